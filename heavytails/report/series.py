"""What the page says of one series."""

import contextlib
import math
from functools import cached_property
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.flags import NO_USABLE_FIT
from ..data.periods import Period, find_period
from ..data.series import is_censored
from ..data.sorting import treat_zeros
from ..diagnostics.observed import values_to_plot
from ..errors import DataError
from ..estimation.observed import effective_weights
from ..io.log import WARNINGS, row_labels
from ..plots._points import SortedValues, Statistics, sample_statistics
from . import curves
from .panel import FitRow, FittedPanel

_MOST_CURVES = 6  # The plots can show this many of the best families, and the normal.


class SeriesSection:
    """One series' share of a `FittedPanel`'s attributes, and its `fits`, the best first."""

    def __init__(self, panel: FittedPanel, position: int) -> None:
        table, self.position = panel.table, position
        self.label, self.name = table._series[position], panel.names[position]
        self.given, self.tails = panel.given[position], panel.tails[position]
        self.dates = panel.own_dates.get(self.label, panel.dates)
        self.as_of = panel.as_of.get(table._ends.as_of[position])
        self.ended, self.data_warnings = position in panel.ended, panel.data_warnings(position)
        self.next_value_at_risk, self.next_shortfall = panel.next_risk[position].tolist()
        self.next_causes = panel.next_causes[position]
        fits = (FitRow(panel, position, family) for family in range(len(table._columns)))
        self.fits = sorted(fits, key=lambda row: row.rank or math.inf)
        self.ranked = [row for row in self.fits if row.rank is not None]
        self.left_out = self.fits[len(self.ranked) :]
        rivals = [row for row in self.ranked if not row.is_bounded]
        self.best, self.runner_up = [*rivals, None, None][:2]
        self.is_tied = self.runner_up is not None and self.runner_up.tied
        self.causes = self.best.causes if self.best else [NO_USABLE_FIT]
        described = [self.best] if self.best else self.fits
        self.flags = list(dict.fromkeys(code for row in described for code in row.flags))
        self.to_check = [*self.data_warnings, *(code for code in self.flags if code in WARNINGS)]
        self.nobs = max(row.fit.nobs for row in self.fits)
        self.stale_zeros = max(row.fit.stale_zeros for row in self.fits)
        self.stale_share = self.stale_zeros / max(self.nobs + self.stale_zeros, 1)
        normal = [row for row in self.ranked[_MOST_CURVES:] if row.family == "normal"]
        self.plotted = self.ranked[:_MOST_CURVES] + normal

    @cached_property
    def values(self) -> Vector:
        """The returns, with NaN where a row has none. Censored data have no rows."""
        fit, given = self.fits[0].fit, self.given
        if is_censored(given) or fit._spec.censored is not None:
            return np.empty(0)
        values = np.array(fit._series if given is None else given)
        # The zeros that "auto" sets aside were still returns.
        return treat_zeros(values, "drop") if fit._spec.zeros == "drop" else values

    @cached_property
    def period(self) -> Period:
        return find_period([(self.dates, self.values)])

    @cached_property
    def span(self) -> list[str]:
        """The dates of its first and last values, if it has dates."""
        rows = np.flatnonzero(~np.isnan(self.values))
        return row_labels(self.dates, rows[[0, -1]]) if self.dates is not None and rows.size else []

    @cached_property
    def statistics(self) -> Statistics:
        with contextlib.suppress(DataError):
            if self.values.size:
                spec = self.fits[0].fit._spec
                weights = None if spec.weights is None else effective_weights(spec, self.values)
                return sample_statistics(self.values, weights)
        return Statistics(*[math.nan] * len(Statistics._fields))

    @cached_property
    def tags(self) -> list[str]:
        """The words, beside its name, by which a search finds it."""
        holds = {
            "doubtful": self.causes,
            "tied": self.is_tied,
            "clear": self.runner_up and not self.is_tied,
            "left_out": self.left_out,
            "ended": self.ended,
            "check_forecast": self.next_causes,
            "stale_set_aside": self.stale_zeros,
            "check_data": self.to_check,
        }
        tags = [*(tag for tag, found in holds.items() if found), *self.flags]
        tags += [*(flag.label for flag in self.causes), *self.to_check]
        tags += [self.best.family, self.best.status] if self.best else []
        tags += [tag for row in self.left_out for tag in (row.status, *row.fit.flags)]
        return list(dict.fromkeys(tag.replace(" ", "_") for tag in tags))

    @cached_property
    def sentences(self) -> dict[tuple[str, ...], list[str]]:
        """The flags' sentences, each once, under the families that it is about.

        Those about every ranked family, and so about the series, are under the empty tuple.
        """
        subjects: dict[str, list[str]] = {}
        for row in self.fits:
            for sentence in dict.fromkeys(row.sentences):
                subjects.setdefault(sentence, []).append(row.family)
        every = {row.family for row in (self.ranked if self.runner_up else self.fits)}
        grouped: dict[tuple[str, ...], list[str]] = {}
        for sentence, families in subjects.items():
            key = () if every <= set(families) else tuple(families)
            grouped.setdefault(key, []).append(sentence)
        return grouped

    @cached_property
    def breaches(self) -> dict[str, int]:
        """By ranked family, how many losses exceed its VaR at the highest level."""
        sample, counts = self.ranked[0].fit._sample(self.given), {}
        mu, sigma = sample.units  # Under a filter, the fitted values are residuals.
        for row in self.ranked:
            limit = -row.value_at_risk[-1]
            updated = int(np.count_nonzero(sample.values < (limit - mu) / sigma))
            counts[row.family] = updated + row.fit.stale_zeros * (limit > 0.0)
        return counts

    def agreement(self) -> dict[str, Any]:
        """The points of its density, QQ and tail plots."""
        best = self.ranked[0].fit
        sample = best._sample(self.given)
        fits = (row.fit for row in self.plotted)
        laws = {fit.family: sample.as_seen(fit.residual_dist) for fit in fits}
        values = sample.values if sample.is_plain else values_to_plot(sample, best.residual_dist)
        return curves.agreement(SortedValues(values), laws)
