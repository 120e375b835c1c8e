"""What the page says of one series."""

import math
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..errors import DataError
from ..estimation.fitted import FittedSample
from ..fitting.result import Fit
from ..plots._points import Sample
from . import curves

_MOST_CURVES = 6  # The best families, which the plots can show; the normal law joins them.
_SENTENCE_GAP = re.compile(r"(?<=\.) ")


class Facts(NamedTuple):
    """A sample's plain moments and extremes."""

    mean: float = math.nan
    deviation: float = math.nan
    skewness: float = math.nan
    kurtosis: float = math.nan
    least: float = math.nan
    greatest: float = math.nan


@dataclass(frozen=True)
class Entry:
    """A fit in its series' ranking. One that does not compete has no rank."""

    fit: Fit
    levels: Vector
    given: Vector | None  # The series, if the fit does not hold it.
    rank: int | None = None
    behind: float = math.nan  # The winner, by the criterion.
    weight: float = math.nan
    tied: bool = False

    @property
    def family(self) -> str:
        return self.fit.family

    @property
    def law(self) -> str:
        return type(self.fit.dist).__name__

    def fitted(self) -> FittedSample:
        return self.fit._fitted_sample(self.given)

    @cached_property
    def value_at_risk(self) -> list[float]:
        return self._figures("value_at_risk")

    @cached_property
    def shortfall(self) -> list[float]:
        return self._figures("expected_shortfall")

    def _figures(self, method: str) -> list[float]:
        """At each level; none from a fit that cannot be trusted to compete."""
        if self.rank is None:
            return [math.nan] * self.levels.size
        return list(getattr(self.fit.dist, method)(self.levels))

    @cached_property
    def breaches(self) -> float:
        """How many of the fitted values are losses beyond the VaR at the highest level."""
        if self.rank is None:
            return math.nan
        fitted = self.fitted()  # Under a filter, the residuals and their law.
        limit = (-self.value_at_risk[-1] - fitted.shift) / fitted.scale
        return int(np.count_nonzero(fitted.values < limit))


@dataclass(frozen=True)
class Series:
    position: int
    label: Hashable
    values: Vector  # With NaN where a row has none.
    entries: list[Entry]  # The best first.
    period: Sequence[str]  # The dates of its first and last values, if it has dates.
    doubts: Sequence[str]
    tails: Sequence[Mapping[Hashable, Any]]  # Rows of `tail_index_many`, for the sides measured.

    @property
    def name(self) -> str:
        return str(self.label)

    @cached_property
    def ranked(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.rank is not None]

    @property
    def best(self) -> Entry | None:
        return self.ranked[0] if self.ranked else None

    @property
    def runner_up(self) -> Entry | None:
        return self.ranked[1] if len(self.ranked) > 1 else None

    @property
    def nobs(self) -> int:
        return max(entry.fit.nobs for entry in self.entries)

    @property
    def status(self) -> str:
        return self.best.fit.status if self.best else "failed"

    @cached_property
    def flags(self) -> list[str]:
        entries = self.ranked[:1] or self.entries
        return list(dict.fromkeys(flag for entry in entries for flag in entry.fit.flags))

    @cached_property
    def remarks(self) -> dict[tuple[str, ...], list[str]]:
        """The messages' sentences, each once, under the families that it is about."""
        subjects: dict[str, list[str]] = {}
        for entry in self.entries:
            for sentence in dict.fromkeys(filter(None, _SENTENCE_GAP.split(entry.fit.message))):
                subjects.setdefault(sentence, []).append(entry.family)
        remarks: dict[tuple[str, ...], list[str]] = {}
        for sentence, families in subjects.items():
            remarks.setdefault(tuple(families), []).append(sentence)
        return remarks

    @cached_property
    def facts(self) -> Facts:
        try:
            sample = Sample(self.values)
        except DataError:
            return Facts()
        values = sample.values
        with np.errstate(all="ignore"):  # Values beyond the range of a fit have no moments here.
            moments = (values.mean(), values.std(ddof=1), *sample.moment_ratios())
        return Facts(*map(float, (*moments, values[0], values[-1])))

    @cached_property
    def drawn(self) -> list[Entry]:
        """The fits that the plots can show."""
        others = self.ranked[_MOST_CURVES:]
        return self.ranked[:_MOST_CURVES] + [one for one in others if one.family == "normal"]

    def agreement(self) -> dict[str, Any]:
        laws = {entry.family: entry.fit.residual_dist for entry in self.drawn}
        return curves.agreement(Sample(self.drawn[0].fitted().values), laws)
