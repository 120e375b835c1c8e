"""One series' rolling forecasts, put back on its own rows and in its own units."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import SIZE, STATS, TAILS
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..estimation.doubts import flags_at, is_doubtful
from ..estimation.outcome import NO_LAW, Bools
from ..estimation.rows import treated_zeros
from .names import BASELINES
from .rolling import LEVEL_FINDINGS, Plan, Rolled
from .shortfall import probe_days
from .track import EVERY_DAY, SHORTFALL, TRUST_COLUMNS, VALUE_AT_RISK, Days, Doubts, Span, Track

_VERDICT = 2 + LEVEL_FINDINGS  # Its width.


def count_forecasts(series: Vector, window: int) -> int:
    """How many different forecasts the rows get: those in a gap share the next return's."""
    return max(int(np.count_nonzero(~np.isnan(series[:-1]))) - window + 1, 0)


@dataclass(frozen=True)
class RolledTrack(Track):
    """Forecast number d is made from the first window + d values that are present."""

    plan: Plan
    series: Vector
    rolled: Rolled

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
        mu, first_sigma = (column[refits, None] for column in self.rolled.units())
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

    def _verdicts(self, place: int) -> Indices:
        """Each refit's verdict, followed by its findings at each level."""
        own = self.rolled.fits[place][:, [result.STATUS, result.FLAGS]].astype(np.int64)
        return np.hstack([own, self.rolled.remarks[place]])

    def doubts(self, place: int, span: Span = EVERY_DAY) -> Doubts:
        verdicts = self._verdicts(place)[self._tested(span)[0] // self.plan.refit_every]
        firsts = np.flatnonzero(np.diff(verdicts, axis=0, prepend=-1).any(axis=1))
        runs = list(map(tuple, verdicts[firsts].tolist()))
        reader, levels = (
            self.plan.forecasters[place].reader(self.plan.filter),
            self.plan.levels.size,
        )
        flags: list[tuple[str, ...]] = [()] * levels
        doubtful: dict[tuple[int, ...], list[bool]] = {run: [] for run in runs}
        for run, by_level in doubtful.items():
            wording = reader.word(run[:_VERDICT])
            for at, findings in enumerate(run[_VERDICT:]):
                own = flags_at(wording.flags, findings)
                flags[at] = tuple(dict.fromkeys(flags[at] + own))
                by_level.append(is_doubtful(wording.status, own, findings))
        by_run: Bools = np.array([doubtful[run] for run in runs], bool).reshape(-1, levels)
        return Doubts(flags, by_run.repeat(np.diff(firsts, append=len(verdicts)), axis=0))

    def treated_zeros(self) -> tuple[int, int]:
        rounded, stale = treated_zeros(self.rolled.stats).max(axis=1, initial=0)
        return int(rounded), int(stale)

    def fits(self, place: int) -> tuple[Indices, dict[str, Any]]:
        rolled, forecaster, filter = self.rolled, self.plan.forecasters[place], self.plan.filter
        stats = np.pad(rolled.stats, [(0, 0), (0, STATS - TAILS)])
        filtering = np.hstack([stats, rolled.states])
        stats[:, SIZE] -= 0 if filter is None else filter._skip
        verdicts = self._verdicts(place)[:, :_VERDICT]
        outcomes = forecaster.reader(filter).read(rolled.fits[place], stats, filtering, verdicts)
        usable = ~np.isnan(rolled.risk[place, VALUE_AT_RISK, :, 0]) & (outcomes.law != NO_LAW)
        outcomes.law[~usable], (mu, sigma) = NO_LAW, rolled.units()

        figures = {} if forecaster.name in BASELINES else {"loglik": outcomes.loglik}
        figures |= forecaster.params(outcomes, mu, sigma)
        if filter is not None:
            for name, column in filter._columns().items():
                figures[f"{filter.name}_{name}"] = rolled.states[:, column]
            figures["volatility"] = sigma
        figures = {name: np.where(usable, column, np.nan) for name, column in figures.items()}
        columns: dict[str, Any] = {"nobs": outcomes.nobs}
        if "loglik" in figures:
            columns["loglik"] = figures["loglik"]
        status = np.array(outcomes.status, str)
        columns["status"] = np.where(usable | (status == "skipped"), status, "failed")
        columns |= {"flags": outcomes.flags, **figures}
        columns |= {name: getattr(outcomes, name) for name in TRUST_COLUMNS}
        return self._rows()[:: self.plan.refit_every], columns
