"""The marginal models: each series' own distribution and volatility filter."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Vector
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import MU, filter_ahead

from ..data.panel import Panel
from ..data.sorting import treat_zeros
from ..estimation.model import choose_models
from ..estimation.spec import FitSpec
from ..fitting.many import fit_table
from ..fitting.ranking import UNRANKED, ranking
from ..fitting.result import Fit
from ..risk.paths import Process
from ..volatility.filters import GJR
from .book import Book

_MUCH_MISSING = 0.05  # Of the gross exposure, on the average day.


class Marginal(NamedTuple):
    """One series' fit to its window. Days are columns of `Book.returns`."""

    fit: Fit
    process: Process
    days: Indices  # Those that were fitted.
    residuals: Vector  # On those days; NaN where there is none.
    stale: Indices  # The days whose zeros were set aside as stale prices.

    def dated_fit(self, labels: Any) -> Fit:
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
    groups: dict[Any, list[int]] = {}
    for series, name in enumerate(book.names):
        groups.setdefault(book.families[name], []).append(series)
    found: list[Any] = [None] * len(days)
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
            found[members[row]] = _first_usable(fits, book.spec, days[members[row]], samples[row])
    unfitted = {book.names[at]: fit for at, fit in enumerate(found) if isinstance(fit, str)}
    return [fit for fit in found if not isinstance(fit, str)], unfitted


def _first_usable(fits: list[Fit], spec: FitSpec, days: Indices, sample: Vector) -> Marginal | str:
    usable = [fit for fit in fits if fit._results.is_usable[0]]
    if not usable:
        return " ".join(dict.fromkeys(fit.message for fit in fits))
    process, residuals = Process.of(usable[0]._results), treat_zeros(sample, spec.zeros).copy()
    kept = ~np.isnan(residuals)
    if spec.filter is not None and process.state is not None:
        found = spec.filter._residuals(residuals[kept], process.state)
        residuals[kept] = np.append(np.full(spec.filter._skip, np.nan), found)
    return Marginal(usable[0], process, days, residuals, days[~kept])


def fit_profits(book: Book, end: int) -> tuple[Marginal | None, tuple[str, ...]]:
    """The model "book" and its flags: one fit to the positions' daily profits before `end`."""
    profits, missing = book.profits(end)
    total = book._replace(names=["book"], returns=profits[None], n_jobs=1, progress=False)
    total = total._replace(families={"book": ("skew_t",)}, spec=FitSpec("keep", GJR()))
    fits, _ = fit_marginals(total, end)
    if not fits:
        return None, ("no_fit",)
    return fits[0], ("incomplete_history",) if missing[fits[0].days].mean() > _MUCH_MISSING else ()
