"""What the page says of one fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..core.flags import Flag
from ..fitting.result import Fit


@dataclass
class FitRow:
    """A fit as judged at the page's levels. One that is not ranked has no rank and no risk."""

    fit: Fit
    given: Any  # The series, if the fit does not hold it.
    flags: Sequence[str]
    causes: list[Flag]  # Why a ranked fit is doubtful.
    sentences: list[str]
    value_at_risk: list[float]  # For each level, as is the shortfall.
    shortfall: list[float]
    rank: int | None = None
    delta: float = math.nan  # The distance from the winner, by the criterion.
    weight: float = math.nan
    tied: bool = False

    def __post_init__(self) -> None:
        self.family, self.status = self.fit.family, self.fit._why_unranked
        self.law = type(self.fit.dist).__name__ if self.fit._has_fit else ""
        self.days = self.fit.nobs + self.fit.stale_zeros  # The risk figures allow for stale days.

    @cached_property
    def breaches(self) -> float:
        """How many of the `days` are losses beyond the VaR at the highest level."""
        if self.rank is None:
            return math.nan
        sample, limit = self.fit._sample(self.given), -self.value_at_risk[-1]
        # Under a filter, the fitted values are residuals.
        updated = np.count_nonzero(sample.values < (limit - sample.units[0]) / sample.units[1])
        return int(updated) + self.fit.stale_zeros * (limit > 0.0)
