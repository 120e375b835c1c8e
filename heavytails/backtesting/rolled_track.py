"""One series' rolling forecasts, put back on its own rows and in its own units."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.flags import codes
from ..estimation.batch import fit_batch, make_batch
from ..estimation.results import Results
from .forecasters import named_params
from .names import BASELINES
from .rolling import Plan, Rolled
from .shortfall import probe_days
from .track import EVERY_DAY, SHORTFALL, TRUST_COLUMNS, VALUE_AT_RISK, Days, Doubts, Span, Track


def count_forecasts(series: Vector, window: int) -> int:
    """How many different forecasts the rows get: those in a gap share the next return's."""
    return max(int(np.count_nonzero(~np.isnan(series[:-1]))) - window + 1, 0)


@dataclass(frozen=True)
class RolledTrack(Track):
    """Forecast number d is made from the first window + d values that are present."""

    plan: Plan
    series: Vector
    rolled: Rolled

    @cached_property
    def results(self) -> list[Results]:
        """Each forecaster's refits."""
        parts = [self.rolled.fits[first] for first in sorted(self.rolled.fits)]
        if not parts:
            batch = make_batch(np.empty(0), np.zeros(1, np.int64), "keep", self.plan.filter)
            return [fit_batch(one, batch, self.plan.levels) for one in self.plan.forecasters]
        return list(map(Results.concatenate, zip(*parts, strict=True)))

    def _rows(self) -> Indices:
        """The row of the return that each forecast is for; after the last return, the next row."""
        present = np.flatnonzero(~np.isnan(self.series))
        return np.append(present, present[-1:] + 1)[self.plan.window :][: self.rolled.sigma.size]

    def _tested(self, span: Span) -> tuple[Indices, Indices]:
        """The numbers of the span's forecasts that have a return, and their rows."""
        rows = self._rows()
        numbers = np.flatnonzero(np.isfinite(self.series[rows]))
        numbers = numbers[span.of(rows[numbers])]
        return numbers, rows[numbers]

    def _in_units(self, standard: Matrix, numbers: Indices) -> Matrix:
        """The residuals' losses as the data's. The last two axes are `numbers` and levels."""
        if self.plan.filter is None:
            return standard
        refits, sigma = numbers // self.plan.refit_every, self.rolled.sigma[numbers, None]
        mu, first_sigma = (column[refits, None] for column in self.results[0].units)
        losses = np.where((sigma > 0.0) & (sigma < np.inf), sigma, np.nan) * standard - mu
        # A VaR that falls on the stale days must be exactly 0, or they might all breach it.
        return np.where(standard == mu / first_sigma, 0.0, losses)

    def _risk(self, standard: Matrix, numbers: Indices) -> Matrix:
        return self._in_units(standard.take(numbers // self.plan.refit_every, axis=-2), numbers)

    def days(self, span: Span = EVERY_DAY) -> Days:
        numbers, rows = self._tested(span)
        risk = self._risk(self.rolled.risk, numbers)
        return Days(rows, self.series[rows], self.rolled.sigma[numbers], risk)

    def failed_days(self) -> Indices:
        """For each forecaster, how many of `days` have no forecast."""
        var = self._risk(self.rolled.risk[:, VALUE_AT_RISK, :, :1], self._tested(EVERY_DAY)[0])
        counts: Indices = np.isnan(var).sum(axis=(1, 2))
        return counts

    def by_row(self, place: int, measure: int, level: int) -> Vector:
        present = ~np.isnan(self.series)
        numbers = np.cumsum(present) - present - self.plan.window
        found, standard = np.full(self.series.size, np.nan), self.rolled.risk[place, measure]
        found[numbers >= 0] = self._risk(standard, numbers[numbers >= 0])[:, level]
        return found

    def probes(self) -> tuple[Matrix, Matrix]:
        rolled = self.rolled
        if not rolled.sigma.size:
            return rolled.probes, rolled.probes
        numbers = probe_days(int(np.count_nonzero(~np.isnan(self.series))) - self.plan.window)
        return self._in_units(rolled.probes, numbers), self._risk(
            rolled.risk[:, SHORTFALL], numbers
        )

    def doubts(self, place: int, span: Span = EVERY_DAY) -> Doubts:
        refits, days = np.unique(
            self._tested(span)[0] // self.plan.refit_every, return_inverse=True
        )
        results = self.results[place][refits]
        flag_sets, doubtful = results.flags_at(results.level_bits)
        distinct = [{id(flags): flags for flags in column}.values() for column in flag_sets.T]
        return Doubts(
            [codes(flag for flags in one for flag in flags) for one in distinct], doubtful[days]
        )

    def treated_zeros(self) -> tuple[int, int]:
        first = self.results[0]
        return int(first.rounded_zeros.max(initial=0)), int(first.stale_zeros.max(initial=0))

    def fits(self, place: int) -> tuple[Indices, dict[str, Any]]:
        results, filter = self.results[place], self.plan.filter
        usable = ~np.isnan(self.rolled.risk[place, VALUE_AT_RISK, :, 0]) & results.has_fit
        figures = {} if results.model.name in BASELINES else {"loglik": results.loglik}
        figures |= named_params(results.only(usable))
        if filter is not None and results.states is not None:
            for name, column in filter._columns().items():
                figures[f"{filter.name}_{name}"] = results.states[:, column]
            figures["volatility"] = results.units[1]
        figures = {name: np.where(usable, column, np.nan) for name, column in figures.items()}
        columns: dict[str, Any] = {"nobs": results.nobs}
        if "loglik" in figures:
            columns["loglik"] = figures["loglik"]
        status = results.status.astype(str)
        columns["status"] = np.where(usable | (status == "skipped"), status, "failed")
        columns |= {"flags": results.flags, **figures}
        columns |= {name: getattr(results, name) for name in TRUST_COLUMNS}
        return self._rows()[:: self.plan.refit_every], columns
