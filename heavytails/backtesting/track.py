"""What a backtest needs to know of one series' forecasts, wherever they were made."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..estimation.results import Bools
from ..volatility.filters import Filter

VALUE_AT_RISK, SHORTFALL = range(2)
TRUST_COLUMNS = ("doubtful", "rounded_zeros", "stale_zeros")  # The last ones of a table of fits.


@dataclass(frozen=True)
class Design:
    """How the forecasts were made. A forecaster's *place* is its position among the `names`."""

    names: Sequence[str]
    levels: Vector
    window: int
    filter: Filter | None
    refit_every: int
    expanding: bool


class Span(NamedTuple):
    """Which days to score: those from row `first` up to `stop`, and of them only the `last`."""

    first: int | None = None
    stop: int | None = None
    last: int | None = None

    def of(self, rows: Indices) -> slice:
        """The part of these rising rows that is in the span."""
        first = int(np.searchsorted(rows, self.first or 0))
        stop = rows.size if self.stop is None else int(np.searchsorted(rows, self.stop))
        return slice(first if self.last is None else max(first, stop - self.last), stop)


EVERY_DAY = Span()


class Days(NamedTuple):
    """The rows of a series that are tested: each has a finite return, and was due a forecast."""

    rows: Indices
    returns: Vector
    sigma: Vector
    risk: Matrix  # (forecasters, VaR and shortfall, days, levels); NaN where the fit failed.


class Doubts(NamedTuple):
    """What is known against one forecaster's forecasts for some `Days`."""

    flags: Sequence[tuple[str, ...]]  # For each level, those that any of the fits has.
    doubtful: Bools  # By day and level.


class Track(ABC):
    """One series, and every forecaster's forecasts for it."""

    series: Vector

    @abstractmethod
    def days(self, span: Span = EVERY_DAY) -> Days:
        """The days of the span that are tested."""

    @abstractmethod
    def by_row(self, place: int, measure: int, level: int) -> Vector:
        """A forecaster's `VALUE_AT_RISK` or `SHORTFALL` for every row."""

    @abstractmethod
    def probes(self) -> tuple[Matrix, Matrix]:
        """Each probe's loss and its day's shortfall, both as (forecasters, probes, levels)."""

    @abstractmethod
    def doubts(self, place: int, span: Span = EVERY_DAY) -> Doubts:
        """Those of a forecaster on `days`."""

    def treated_zeros(self) -> tuple[int, int]:
        """The most zeros that one window had spread as rounded, and set aside as stale."""
        return 0, 0

    def fits(self, place: int) -> tuple[Indices, dict[str, Any]]:
        """The first row that each of a forecaster's refits forecasts, and their columns."""
        raise ValueError("these forecasts come from a model whose parameters are not kept")
