"""What the page says of one fit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.flags import LEVEL_BITS, causes, flags_of
from ..fitting.result import Fit
from . import formats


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
        return [flag.label for flag in causes(self.fit.status, self.flags)]

    @property
    def sentences(self) -> list[str]:
        """The text of the fit's flags, with those about its VaR judged at the page's levels."""
        results, by_level = self.fit._results, flags_of(LEVEL_BITS) if self.risk else ()
        own = tuple(flag for flag in results.flag_sets[0] if flag not in by_level)
        sentences = results.sentences(0, own)
        for flag in by_level:
            if levels := self.levels[[flag.code in row.flags for row in self.risk]].tolist():
                sentences += results.sentences(
                    0, (flag,), level=" or ".join(map(formats.level, levels))
                )
        return sentences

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

    @cached_property
    def breaches(self) -> float:
        """How many of the `days` are losses beyond the VaR at the highest level."""
        if not self.is_ranked:
            return math.nan
        sample, limit = self.fit._sample(self.given), -self.value_at_risk[-1]
        # Under a filter, the fitted values are residuals.
        updated = np.count_nonzero(sample.values < (limit - sample.units[0]) / sample.units[1])
        return int(updated) + self.fit.stale_zeros * (limit > 0.0)
