"""What the page says of one fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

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
