"""Each series' own law and filter."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import MU, carry_on

from ..data.panel import Panel
from ..data.sorting import treat_zeros
from ..estimation.model import choose_models
from ..estimation.spec import FitSpec
from ..fitting.many import fit_table
from ..fitting.ranking import UNRANKED, ranking
from ..fitting.result import Fit
from ..fitting.table import FitTable
from ..risk.paths import Process
from ..volatility.filters import Filter
from .simulation import Threads


@dataclass(frozen=True)
class Marginal:
    fit: Fit
    process: Process
    days: Indices  # Those that were fitted.
    residuals: Vector  # On those days; NaN where there is none.
    stale: Indices  # Those of the days that were set aside.

    def dated_fit(self, index: Any) -> Fit:
        return Fit(self.fit._results, self.fit._spec, self.fit._series, index[self.days])

    def dynamics(self, horizon: int) -> Vector:
        """The process's own; but within one day no residual reaches a variance to be restrained."""
        if horizon == 1 and self.process.state is not None:
            return np.append(np.zeros(STATE), self.process.state)
        return self.process.dynamics

    def is_stale(self, returns: Vector) -> Any:
        """Which of the returns that come next are taken for stale prices."""
        return (returns == 0.0) & (self.stale.size > 0)

    def carry_on(self, returns: Vector) -> tuple[Vector, Vector]:
        """The residuals of the returns that come next, and the variance before and after each."""
        state, counted = self.dynamics(1)[STATE:].copy(), np.isfinite(returns)
        counted &= ~self.is_stale(returns)
        sigmas = np.empty(np.count_nonzero(counted) + 1)
        carry_on(np.append(returns[counted], 0.0), state, sigmas)
        sigmas = sigmas[np.append(0, np.cumsum(counted))]
        return np.where(counted, (returns - state[MU]) / sigmas[:-1], np.nan), sigmas**2


class Recipe(NamedTuple):
    """How the series are fitted."""

    families: Mapping[Hashable, tuple[Any, ...]]  # Each one's candidates.
    filter: Filter | None
    zeros: str
    window: int

    def fit(
        self, names: Sequence[Hashable], returns: Matrix, threads: Threads
    ) -> list[Marginal | str]:
        """For each row of returns, the fit to its last `window` values, or why there is none."""
        days = [np.flatnonzero(~np.isnan(series))[-self.window :] for series in returns]
        groups: dict[tuple[Any, ...], list[int]] = {}
        for place, name in enumerate(names):
            groups.setdefault(self.families[name], []).append(place)
        found: dict[int, Marginal | str] = {}
        for families, places in groups.items():
            samples = [returns[place, days[place]] for place in places]
            fits = self._fit_samples(samples, families, threads)
            for at, (place, best) in enumerate(
                zip(places, ranking(fits._columns, "bic")[:, 0], strict=True)
            ):
                found[place] = self._choose(fits, at, int(best), days[place], samples[at])
        return [found[place] for place in range(len(names))]

    def _fit_samples(self, samples: list[Vector], families: Any, threads: Threads) -> FitTable:
        starts, count = np.cumsum([0, *map(len, samples)]), len(samples)
        # With labels of their own, the short ones are not taken for series that have ended.
        panel = Panel([*range(count)], np.concatenate(samples), starts, own_indexes=[None] * count)
        models, jobs = choose_models(families, None), threads.n_jobs or 1
        return fit_table(panel, models, FitSpec(self.zeros, self.filter), jobs, threads.progress)

    def _choose(
        self, fits: FitTable, at: int, best: int, days: Indices, sample: Vector
    ) -> Marginal | str:
        # A search that did not converge is not ranked, but gives a law, which is then doubtful.
        places = range(len(fits.families)) if best == UNRANKED else [best]
        tried = [fits._fit(at, place) for place in places]
        usable = [fit for fit in tried if fit._results.is_usable[0]]
        if not usable:
            return " ".join(dict.fromkeys(fit.message for fit in tried))
        process, residuals = Process.of(usable[0]._results), treat_zeros(sample, self.zeros).copy()
        kept = ~np.isnan(residuals)
        if self.filter is not None and process.state is not None:
            found = self.filter._residuals(residuals[kept], process.state)
            residuals[kept] = np.append(np.full(self.filter._skip, np.nan), found)
        return Marginal(usable[0], process, days, residuals, days[~kept])
