"""A book's holdings, their amounts and returns, and the checks of arguments that name them."""

import math
import numbers
from collections.abc import Hashable, Iterable, Mapping, Sequence
from decimal import Decimal
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..arguments import Interval
from ..data.ends import filled_end
from ..data.panel import Panel
from ..errors import DataError, some_names, with_guess
from ..estimation.results import Bools
from ..estimation.spec import FitSpec
from .calendars import MOST_MISSING, shared_days, sum_between
from .cash import is_cash

NAMES_SHOWN = 20  # Enough of a book's holdings to act on.

_ENDED_AFTER = 5  # Rows without a return; fewer could be a holiday.


def listed(names: Iterable[object]) -> str:
    return some_names(names, NAMES_SHOWN)


def refuse_unknown(names: Iterable[Hashable], known: Sequence[Hashable], complaint: str) -> None:
    """Raise `complaint`, whose {} stands for the names that are not known."""
    present = set(known)
    if unknown := [name for name in names if name not in present]:
        guessed = [with_guess(name, known) for name in unknown[:NAMES_SHOWN]]
        raise DataError(complaint.format(listed([*guessed, *unknown[NAMES_SHOWN:]])))


def _is_number(value: Any) -> bool:
    is_real = isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool)
    return is_real and math.isfinite(value)


def _named_numbers(given: Any, argument: str) -> dict[Hashable, float]:
    """A mapping or a pandas Series of finite numbers, each under a name of its own."""
    if not isinstance(given, Mapping | pd.Series):
        raise TypeError(
            f'{argument} must map names to numbers, as a dict or a pandas Series: {{"IBM": 0.1}}; '
            f"got a {type(given).__name__}"
        )
    names = pd.Index(list(given.keys()), dtype=object, tupleize_cols=False)
    if repeated := list(names[names.duplicated()].unique()):
        raise DataError(f"{argument} names {listed(repeated)} more than once. Give one for each.")
    if odd := [f"{name}: {value!r}" for name, value in given.items() if not _is_number(value)]:
        raise DataError(f"{argument} must be finite numbers; got {listed(odd)}.")
    return {name: float(value) for name, value in given.items()}


def check_positions(positions: Any, series: Sequence[Hashable]) -> dict[Hashable, float]:
    """The amounts by name. A list must have one for each series, and None gives them all 0."""
    if positions is None:
        return dict.fromkeys(series, 0.0)
    if isinstance(positions, list | tuple | np.ndarray):
        if len(positions) != len(series):
            raise DataError(
                f"There are {len(positions)} positions for {len(series)} series. Give one for "
                "each, or a dict from names to amounts."
            )
        positions = dict(zip(series, positions, strict=True))
    amounts = _named_numbers(positions, "positions")
    refuse_unknown(amounts, series, "The returns have no series for these positions: {}.")
    if not any(amounts.values()):
        raise DataError("The book is empty: at least one position must not be 0.")
    return amounts


def check_stress(given: Any, series: Sequence[Hashable], max_gain: float) -> dict[Hashable, float]:
    """Tomorrow's simple returns by name; empty without a stress."""
    if given is None or (hasattr(given, "__len__") and len(given) == 0):
        return {}
    gains = _named_numbers(given, "given")
    refuse_unknown(gains, series, "given names {}, which the book lacks. A position of 0 adds it.")
    for name, gain in gains.items():
        argument = f"given[{name!r}], a simple return up to max_gain (-0.1 is a fall of 10%),"
        Interval(-1.0, max_gain, "(]").check(argument, gain)
    return gains


def common_days(
    panel: Panel, names: Sequence[Hashable], amounts: Vector, zeros: str
) -> tuple[Matrix, Any, Indices, Indices, int]:
    """A `Book`'s fields from `returns` to `length`, for these of the panel's series."""
    lengths = np.diff(panel.starts)
    labels = [own for own in panel.own_indexes if own is not None]
    if np.ptp(lengths) or not all(labels[0].equals(own) for own in labels):
        raise DataError(
            "The series differ in length or labels, and their days cannot be matched. Pass a "
            "table with NaN for missing days, or pandas Series with distinct dates."
        )
    whole = panel.values.reshape(lengths.size, -1)
    indices = {name: at for at, name in enumerate(panel.names)}
    returns = whole[[indices[name] for name in names]]
    for series in returns if zeros != "keep" else ():
        series[filled_end(series)] = np.nan
    rows = np.flatnonzero(~np.isnan(returns).all(axis=0))
    index = pd.RangeIndex(whole.shape[1]) if panel.index is None else panel.index
    length = np.flatnonzero(~np.isnan(whole).all(axis=0)).max(initial=-1) + 1
    days = np.flatnonzero(shared_days(returns.take(rows, axis=1), amounts))
    summed = sum_between(returns.take(rows, axis=1), days)
    for series in filter(is_cash, summed):  # A gap in cash is a day without interest.
        np.nan_to_num(series[np.argmin(np.isnan(series)) :], copy=False)
    return summed, index[rows[days]], rows[days], np.diff(days, prepend=-1), int(length)


class Book(NamedTuple):
    """The checked arguments of `portfolio`. Its days are the holdings' shared trading days."""

    names: list[Hashable]
    amounts: Vector  # All 0 without positions.
    returns: Matrix  # (series, days)
    labels: Any  # Of the days, as a pandas index.
    rows: Indices  # Each day's index among the rows that were given.
    spans: Indices  # How many rows each day sums: several, after some markets were closed.
    length: int  # How many rows were given, up to the last return of any series, held or not.
    families: Mapping[Hashable, Any]  # Each series' candidates, as a tuple; None for the defaults.
    spec: FitSpec
    window: int
    df: float | None
    factors: int | str | None
    n_jobs: int
    progress: bool | None

    def only(self, kept: Bools) -> "Book":
        names = list(compress(self.names, kept))
        return self._replace(names=names, amounts=self.amounts[kept], returns=self.returns[kept])

    def last_days(self, end: int) -> Indices:
        """Each series' last day with a return, of the first `end`."""
        back: Indices = np.argmin(np.isnan(self.returns[:, :end])[:, ::-1], axis=1)
        return end - 1 - back

    def has_ended(self, end: int) -> Bools:
        """Whether each series had stopped by day `end`."""
        now = self.rows[end - 1] + 1 if end < self.rows.size else self.length
        ended: Bools = now - 1 - self.rows[self.last_days(end)] > _ENDED_AFTER
        return ended

    def follows_gap(self, first: int, stop: int) -> Bools:
        """Where, as (series, days), a return follows a gap and so may span several days."""
        gaps = np.isnan(self.returns[:, max(first - 1, 0) : stop - 1])
        return gaps if first else np.hstack([np.zeros((len(gaps), 1), bool), gaps])

    @property
    def profits(self) -> Vector:
        """What the positions would have made on each day. A missing return counts as 0."""
        made = np.zeros(self.returns.shape[1])
        for amount, series in zip(self.amounts, self.returns, strict=True):
            if amount:
                made += amount * np.expm1(np.where(np.isfinite(series), series, 0.0))
        return made

    @property
    def missing(self) -> Vector:
        """The share of the gross exposure with no return on each day; NaN if that is too much."""
        sizes = np.abs(self.amounts)
        shares = sizes @ ~np.isfinite(self.returns) / (sizes.sum() or 1.0)
        return np.where(shares > MOST_MISSING + 1e-12, np.nan, shares)
