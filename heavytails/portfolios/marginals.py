"""The marginal models: each series' own distribution and volatility filter."""

import math
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Vector
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import MU, filter_ahead

from ..core.flags import Flag
from ..data.panel import Panel
from ..data.sorting import treat_zeros
from ..estimation.model import choose_models
from ..estimation.spec import FitSpec
from ..families.normal import Normal
from ..fitting.many import fit_table
from ..fitting.ranking import UNRANKED, ranking
from ..fitting.result import Fit
from ..risk.paths import Process
from .book import Book
from .calendars import holidays
from .cash import DECIMALS, is_cash, is_constant

_CASH_SCALE = 1e-18  # Lets cash pass for a distribution, and rounds away in every return.
_TOO_SELDOM = Flag(
    "",
    "Most of its returns span several of the book's periods, and would be taken for one.",
    "Give all series the same dates, without times of day; or use longer periods, as with "
    "{option:every=W}.",
)


class Marginal(NamedTuple):
    """One series' fit to its window. Days are columns of `Book.returns`."""

    fit: Fit | None  # None for cash, and for a spread that is taken as normal.
    process: Process
    days: Indices  # Those that were fitted.
    residuals: Vector  # On those days; NaN where there is none.
    stale: Indices  # The days whose zeros were set aside, as stale prices or holidays.

    @classmethod
    def cash(cls, returns: Vector) -> "Marginal":
        rate, none = round(float(returns.mean()), DECIMALS), np.empty(0, np.int64)
        return cls(None, Process(Normal(rate, _CASH_SCALE)), none, np.empty(0), none)

    @property
    def is_cash(self) -> bool:
        return not self.days.size

    @property
    def stale_share(self) -> float:
        """The chance of a stale day or a holiday."""
        return self.stale.size / max(np.union1d(self.days, self.stale).size, 1)

    def dated_fit(self, labels: Any) -> Fit:
        assert self.fit is not None
        return Fit(self.fit._results, self.fit._spec, self.fit._series, labels[self.days])

    def dynamics(self, horizon: int) -> Vector:
        """`Process.dynamics`. One day needs no cap or damping, which are slow to work out."""
        if horizon == 1 and self.process.state is not None:
            return np.append(np.zeros(STATE), self.process.state)
        return self.process.dynamics

    def is_stale(self, returns: Vector) -> Any:
        """Which of the returns that come next are taken for stale prices."""
        return (returns == 0.0) & (self.stale.size > 0)

    def filter_ahead(self, returns: Vector) -> tuple[Vector, Vector]:
        """The residuals of the returns that come next, and the variance before and after each."""
        state, counted = self.dynamics(1)[STATE:].copy(), np.isfinite(returns)
        counted &= ~self.is_stale(returns)
        sigmas = np.empty(np.count_nonzero(counted) + 1)
        filter_ahead(np.append(returns[counted], 0.0), state, sigmas)
        sigmas = sigmas[np.append(0, np.cumsum(counted))]
        return np.where(counted, (returns - state[MU]) / sigmas[:-1], np.nan), sigmas**2


def fit_marginals(book: Book, end: int) -> tuple[list[Marginal], dict[Hashable, str]]:
    """The best fits to the last `window` values before day `end`, and why some series have none."""
    days = [np.flatnonzero(~np.isnan(series[:end]))[-book.window :] for series in book.returns]
    first = max(end - book.window, 0)
    closed = holidays((book.returns[:, first:end] == 0.0) & (book.spec.zeros != "keep"))
    shut = [first + np.flatnonzero(own) for own in closed]
    found: list[Any] = [None] * len(days)
    groups: dict[Any, list[int]] = {}
    for series, name in enumerate(book.names):
        # Without positions nothing is held as cash, and such a series is left out.
        if book.amounts.any() and is_cash(sample := book.returns[series, days[series]]):
            found[series] = Marginal.cash(sample)
        elif (steps := np.diff(days[series][days[series] >= first])).size and np.median(steps) > 1:
            found[series] = _TOO_SELDOM.text()
        else:
            days[series] = np.setdiff1d(days[series], shut[series], assume_unique=True)
            groups.setdefault(book.families[name], []).append(series)
    for families, members in groups.items():
        samples = [book.returns[series, days[series]] for series in members]
        starts, count = np.cumsum([0, *map(len, samples)]), len(samples)
        # With labels of their own, the short ones are not taken for series that have ended.
        panel = Panel([*range(count)], np.concatenate(samples), starts, own_indexes=[None] * count)
        models = choose_models(families, None)
        table = fit_table(panel, models, book.spec, book.n_jobs, book.progress)
        for row, best in enumerate(ranking(table._columns, "bic")[:, 0].tolist()):
            # A search that did not converge is not ranked, but still serves, as a doubtful fit.
            tried = range(len(table.families)) if best == UNRANKED else [best]
            fits = [table._fit(row, family) for family in tried]
            at = members[row]
            found[at] = _first_usable(fits, book.spec, days[at], samples[row], shut[at])
    unfitted = {book.names[at]: fit for at, fit in enumerate(found) if isinstance(fit, str)}
    return [fit for fit in found if not isinstance(fit, str)], unfitted


def _first_usable(
    fits: list[Fit], spec: FitSpec, days: Indices, sample: Vector, holidays: Indices
) -> Marginal | str:
    usable = [fit for fit in fits if fit._results.is_usable[0]]
    if not usable:
        return " ".join(dict.fromkeys(fit.message for fit in fits))
    process, residuals = Process.of(usable[0]._results), treat_zeros(sample, spec.zeros).copy()
    kept = ~np.isnan(residuals)
    if spec.filter is not None and process.state is not None:
        found = spec.filter._residuals(residuals[kept], process.state)
        residuals[kept] = np.append(np.full(spec.filter._skip, np.nan), found)
    return Marginal(usable[0], process, days, residuals, np.append(days[~kept], holidays))


def fit_one(book: Book, series: Vector, family: str) -> Marginal | None:
    """The fit to a series that is made from the holdings', under the book's filter."""
    sample = series[~np.isnan(series)][-book.window :]
    if is_constant(sample):
        return Marginal.cash(sample)
    one = book._replace(names=[0], amounts=np.zeros(1), returns=series[None], n_jobs=1)
    fits, _ = fit_marginals(one._replace(families={0: (family,)}, progress=False), series.size)
    return fits[0] if fits else None


def fit_spread(book: Book, spread: Vector) -> Marginal:
    """A t, or else a normal distribution with no filter: a tracker is never refused for this."""
    days = np.flatnonzero(~np.isnan(spread))[-book.window :]
    law = Normal(0.0, max(math.sqrt(np.mean(spread[days] ** 2)), _CASH_SCALE))
    return fit_one(book, spread, "t") or Marginal(None, Process(law), days, spread[days], days[:0])
