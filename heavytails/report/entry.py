"""What the page says of one fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.samples.flags import CONTRADICTED, TOO_FEW_FOR_LEVEL

from ..estimation.doubts import DEFAULT_LEVEL, notes_of
from ..estimation.fitted import FittedSample
from ..fitting.result import Fit
from . import formats
from .wording import describe_causes


class Place(NamedTuple):
    """A fit's place in its series' ranking. One that does not compete has no rank."""

    rank: int | None = None
    behind: float = math.nan  # The winner, by the criterion.
    weight: float = math.nan
    tied: bool = False


@dataclass(frozen=True)
class Entry:
    fit: Fit
    given: Any  # The series, if the fit does not hold it.
    place: Place
    levels: Vector
    risk: Sequence[Any]  # A row of `FitTable.risk` for each level.

    @property
    def family(self) -> str:
        return self.fit.family

    @property
    def law(self) -> str:
        return type(self.fit.dist).__name__

    @property
    def is_ranked(self) -> bool:
        return self.place.rank is not None

    @property
    def status(self) -> str:
        return self.fit.status if self.is_ranked else self.fit._why_unranked

    @cached_property
    def flags(self) -> list[str]:
        """As judged at the page's levels."""
        return list(dict.fromkeys(flag for row in self.risk or [self.fit] for flag in row.flags))

    @cached_property
    def causes(self) -> list[str]:
        """Why a ranked fit is doubtful at one of the page's levels; empty if it is not."""
        if not (self.is_ranked and any(row.doubtful for row in self.risk or [self.fit])):
            return []
        return describe_causes(self.fit.status, self.flags)

    @property
    def message(self) -> str:
        """The fit's own, with what it says of its VaR said of the page's levels instead."""
        message, default = self.fit.message, formats.level(DEFAULT_LEVEL[0])
        for note in notes_of(TOO_FEW_FOR_LEVEL | CONTRADICTED) if self.risk else ():
            sentence = note.message.format(nobs=self.fit.nobs)
            message = message.replace(sentence, "")
            if levels := self.levels[[note.flag in row.flags for row in self.risk]].tolist():
                message += " " + sentence.replace(default, " or ".join(map(formats.level, levels)))
        return " ".join(message.split())

    @cached_property
    def value_at_risk(self) -> list[float]:
        return [row.value_at_risk if self.is_ranked else math.nan for row in self.risk]

    @cached_property
    def shortfall(self) -> list[float]:
        return [row.expected_shortfall if self.is_ranked else math.nan for row in self.risk]

    @property
    def has_infinite_shortfall(self) -> bool:
        return math.inf in self.shortfall

    @property
    def days(self) -> int:
        """Those that the risk figures describe, which include the stale ones."""
        return self.fit.nobs + self.fit.stale_zeros

    def fitted(self) -> FittedSample:
        return self.fit._fitted_sample(self.given)

    @cached_property
    def breaches(self) -> float:
        """How many of the `days` are losses beyond the VaR at the highest level."""
        if not self.is_ranked:
            return math.nan
        fitted, limit = self.fitted(), -self.value_at_risk[-1]
        # Under a filter, the fitted values are residuals.
        updated = np.count_nonzero(fitted.values < (limit - fitted.shift) / fitted.scale)
        return int(updated) + self.fit.stale_zeros * (limit > 0.0)
