"""A book: its holdings' returns on common days, their amounts, and how they are modelled."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..data.panel import Panel
from ..errors import DataError
from ..estimation.results import Bools
from ..estimation.spec import FitSpec

MOST_MISSING = 0.25  # Of the gross exposure, for a day to count as one of the book's.

_ENDED_AFTER = 5  # Rows without a return; fewer could be a holiday.


def common_days(panel: Panel, names: Sequence[Hashable]) -> tuple[Matrix, Any, Indices, int]:
    """A `Book`'s `returns`, `labels`, `rows` and `length`, for these of the panel's series."""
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
    rows = np.flatnonzero(~np.isnan(returns).all(axis=0))
    index = pd.RangeIndex(whole.shape[1]) if panel.index is None else panel.index
    length = np.flatnonzero(~np.isnan(whole).all(axis=0)).max(initial=-1) + 1
    return returns.take(rows, axis=1), index[rows], rows, int(length)


class Book(NamedTuple):
    """The checked arguments of `portfolio`. A day is one on which any holding has a return."""

    names: list[Hashable]
    amounts: Vector  # All 0 without positions.
    returns: Matrix  # (series, days)
    labels: Any  # Of the days, as a pandas index.
    rows: Indices  # Each day's index among the rows that were given.
    length: int  # How many of those there are, up to the last return of any series, held or not.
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

    def bridged(self, first: int, stop: int) -> Bools:
        """Where a return follows a gap, and so may span several days."""
        gaps = np.isnan(self.returns[:, max(first - 1, 0) : stop - 1])
        return gaps if first else np.hstack([np.zeros((len(gaps), 1), bool), gaps])

    def profits(self, stop: int) -> tuple[Vector, Vector]:
        """What the positions would have made on each day, and the share of them with no return.

        A missing return counts as 0, and a day on which too much is missing is NaN.
        """
        known, made = np.zeros(stop), np.zeros(stop)
        for amount, series in zip(self.amounts, self.returns[:, :stop], strict=True):
            if amount:
                present = np.isfinite(series)
                known += abs(amount) * present
                made += amount * np.expm1(series, where=present, out=np.zeros(stop))
        missing = 1.0 - known / (np.abs(self.amounts).sum() or 1.0)
        return np.where(missing > MOST_MISSING + 1e-12, np.nan, made), missing
