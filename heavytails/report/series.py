"""What the page says of one series."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.truncated import as_seen
from ..diagnostics.observed import values_to_plot
from ..errors import DataError
from ..io.log import WarningRecord
from ..plots._points import Sample
from . import curves
from .entry import Entry
from .wording import NO_FIT

_MOST_CURVES = 6  # The best families, which the plots can show; the normal law joins them.


class Facts(NamedTuple):
    """A sample's plain moments and extremes."""

    mean: float = math.nan
    deviation: float = math.nan
    skewness: float = math.nan
    kurtosis: float = math.nan
    least: float = math.nan
    greatest: float = math.nan

    @classmethod
    def of(cls, values: Vector, weights: Vector | None) -> "Facts":
        weights = np.ones(values.size) if weights is None else weights
        counted = ~np.isnan(values) & (weights > 0.0)
        values, weights = values[counted], weights[counted]
        try:
            sample = Sample(values)
        except DataError:
            return cls()
        with np.errstate(all="ignore"):  # Values beyond the range of a fit have no moments here.
            mean, total = np.average(values, weights=weights), weights.sum()
            centred = (values - mean) / sample.spread
            squares = centred * centred
            second, third, fourth = (
                weights @ powers / total for powers in (squares, squares * centred, squares**2)
            )
            deviation = sample.spread * np.sqrt(second * total / (total - 1.0))
            moments = mean, deviation, third / second**1.5, fourth / second**2
        return cls(*map(float, (*moments, *sample.values[[0, -1]])))


@dataclass(frozen=True)
class Series:
    position: int
    label: Hashable
    name: str  # No two are alike, since links go by it.
    values: Vector  # With NaN where a row has none. Censored data have no rows.
    entries: list[Entry]  # The best first.
    dates: Any  # Those of its rows, unless it has none or shares the panel's.
    period: Sequence[str]  # The dates of its first and last values, if it has dates.
    as_of: str | None
    ended: bool  # Before the others.
    doubts: Sequence[WarningRecord]  # The reader's.
    tails: Sequence[Mapping[Hashable, Any]]  # Rows of `tail_index_many`, for the sides measured.

    @cached_property
    def ranked(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.is_ranked]

    @property
    def left_out(self) -> list[Entry]:
        return self.entries[len(self.ranked) :]

    @property
    def best(self) -> Entry | None:
        return self.ranked[0] if self.ranked else None

    @property
    def runner_up(self) -> Entry | None:
        return self.ranked[1] if len(self.ranked) > 1 else None

    @property
    def is_tied(self) -> bool:
        return self.runner_up is not None and self.runner_up.place.tied

    @property
    def causes(self) -> list[str]:
        """Why it is doubtful; empty if it is not."""
        return self.best.causes if self.best else [NO_FIT]

    @property
    def nobs(self) -> int:
        return max(entry.fit.nobs for entry in self.entries)

    @property
    def stale_zeros(self) -> int:
        return max(entry.fit.stale_zeros for entry in self.entries)

    @property
    def stale_share(self) -> float:
        return self.stale_zeros / max(self.nobs + self.stale_zeros, 1)

    @property
    def status(self) -> str:
        return self.best.status if self.best else "failed"

    @cached_property
    def flags(self) -> list[str]:
        entries = self.ranked[:1] or self.entries
        return list(dict.fromkeys(flag for entry in entries for flag in entry.flags))

    @property
    def tags(self) -> list[str]:
        """The words, beside its name, by which a search finds it."""
        holds = {
            "doubtful": self.causes,
            "tied": self.is_tied,
            "clear": self.runner_up and not self.is_tied,
            "left_out": self.left_out,
            "ended": self.ended,
            "stale_set_aside": self.stale_zeros,
            "check_data": self.doubts,
        }
        tags = [tag for tag, found in holds.items() if found]
        tags += [*self.flags, *self.causes, *(doubt.kind for doubt in self.doubts)]
        tags += [self.best.family, self.best.status] if self.best else []
        tags += [tag for entry in self.left_out for tag in (entry.status, *entry.fit.flags)]
        return list(dict.fromkeys(tag.replace(" ", "_") for tag in tags))

    @cached_property
    def remarks(self) -> dict[tuple[str, ...], list[str]]:
        """The messages' sentences, each once, under the families that it is about.

        Those about every ranked family, and so about the series, are under no family's name.
        """
        subjects: dict[str, list[str]] = {}
        for entry in self.entries:
            for sentence in dict.fromkeys(entry.sentences):
                subjects.setdefault(sentence, []).append(entry.family)
        every = {entry.family for entry in (self.ranked if self.runner_up else self.entries)}
        remarks: dict[tuple[str, ...], list[str]] = {}
        for sentence, families in subjects.items():
            remarks.setdefault(() if every <= {*families} else (*families,), []).append(sentence)
        return remarks

    @cached_property
    def facts(self) -> Facts:
        weights = self.entries[0].fit._spec.weights
        return Facts.of(self.values, weights) if self.values.size else Facts()

    @cached_property
    def drawn(self) -> list[Entry]:
        """The fits that the plots can show."""
        others = self.ranked[_MOST_CURVES:]
        return self.ranked[:_MOST_CURVES] + [one for one in others if one.family == "normal"]

    def agreement(self) -> dict[str, Any]:
        best = self.drawn[0]
        fitted = best.fit._sample(best.given)
        values, laws = fitted.values, {one.family: one.fit.residual_dist for one in self.drawn}
        if not fitted.is_plain:
            values = values_to_plot(fitted, best.fit.residual_dist)
            laws = {name: as_seen(law, fitted.truncation) for name, law in laws.items()}
        return curves.agreement(Sample(values), laws)
