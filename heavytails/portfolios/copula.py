"""Scenarios from a t copula, with or without a stress."""

import math
from collections.abc import Hashable, Mapping
from functools import cached_property, partial

import numpy as np
from scipy import special

from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.portfolios import draws as kernels
from heavytails_kernels.portfolios.streams import Singles
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import MU, VARIANCE

from ..core.flags import warn
from ..core.interface import quantiles
from ..errors import DataError
from ..families.student_t import StudentT
from ..risk.paths import Process
from .scatter import Scatter
from .simulation import Scenarios, Simulation

_TABLE_TAIL = 1e-9  # Rarer draws take a table's last value.
_LEAST_CHANCE, _LARGEST_RESIDUAL = 1e-300, 1e150
# A stress this unlikely lies far beyond the data; one at the second, beyond single floats.
_REMOTE, _IMPOSSIBLE = 1e-3, 1e-50


def _padded(values: Matrix) -> Singles:
    padded = np.zeros([size + -size % kernels.BLOCK for size in values.shape], np.float32)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def _shocks(scatter: Scatter, mean: Vector, df: float, spread: float) -> kernels.Shocks:
    count, width = scatter.loadings.shape
    if count <= 2 * width:  # The Cholesky factor then has fewer terms than the loadings.
        loadings, own = scatter.compressed().loadings, np.empty(0)
    else:
        loadings, own = scatter.loadings, np.sqrt(scatter.own)
    return kernels.Shocks(_padded(loadings), _padded(own), _padded(mean), df, spread)


class Copula:
    """Marginal distributions, joined by the copula of a multivariate t with this `df`."""

    def __init__(self, processes: Mapping[Hashable, Process], df: float) -> None:
        self._processes, self._df, self._law = processes, df, StudentT(df)
        self._stale = np.array([one.stale_share for one in processes.values()], np.float64)
        self._reach = float(self._law.isf(_TABLE_TAIL))

    def _tabulate(self, reach: float) -> Matrix:
        """Each series' residual at shocks out to `reach` on either side."""
        tails = np.maximum(self._law.sf(kernels.table_nodes(reach)), _LEAST_CHANCE)
        # Each side from its own tail: a cdf near 1 has lost the digits that matter.
        below = np.append(tails[:0:-1], 1.0 - tails)
        above = below[::-1].copy()
        tables = np.array([quantiles(one.law, below, above) for one in self._processes.values()])
        return tables.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)

    @cached_property
    def _tables(self) -> Matrix:
        return self._tabulate(self._reach)

    def scenarios(
        self, correlation: Scatter, dynamics: Matrix, simulation: Simulation
    ) -> Scenarios:
        """`dynamics` has a row of `Process.dynamics` for each series."""
        count, df = len(self._processes), self._df
        first_day = later = _shocks(correlation, np.zeros(count), df, df)
        given, flags = np.full(count, np.nan), []
        if not simulation.given:
            tables = self._tables
        else:
            known = np.array(list(map(list(self._processes).index, simulation.given)))
            given[known], shocks = self._standardise(simulation.given, dynamics[known, STATE:])
            mean, scatter, length = correlation.given(known, shocks)
            first_day = _shocks(scatter, mean, df + known.size, df + length)
            widening = math.sqrt(1.0 + length / df)
            tables = self._tabulate(np.abs(mean).max() + widening * self._reach)
            # The given moves can be unlikely together, even if none is alone.
            if (chance := _chance_of(length, known.size, df)) < _REMOTE:
                flags = [*warn({"remote_stress": [f"a chance of {chance:.0e}"]}, stacklevel=5)]
        margins = kernels.Margins(tables, dynamics, self._stale, given)
        draw = partial(kernels.copula_gains, first_day, later, margins)
        return Scenarios(draw, count, simulation, tuple(flags))

    def _standardise(
        self, given: Mapping[Hashable, float], states: Matrix
    ) -> tuple[Vector, Vector]:
        """The residual and the shock that each given return stands for."""
        residuals, tails = np.empty(len(given)), np.empty((2, len(given)))
        for at, (name, gain) in enumerate(given.items()):
            state, law = states[at], self._processes[name].law
            residuals[at] = (math.log1p(gain) - state[MU]) / math.sqrt(state[VARIANCE])
            tails[:, at] = law.cdf(residuals[at]), law.sf(residuals[at])
            if tails[:, at].min() < _IMPOSSIBLE:
                raise DataError(
                    f"The fit to {name!r} gives a return of {gain:+.4g} next "
                    "to no chance, so it cannot say what the others would do. Give a smaller move "
                    '(-0.1 is a fall of 10%), or a heavier tail, such as families="t".'
                )
        return residuals, quantiles(self._law, tails[0], tails[1])


def _chance_of(length: float, count: int, df: float) -> float:
    """The chance that a multivariate t has a greater squared Mahalanobis length."""
    if df == math.inf:
        return float(special.chdtrc(count, length))
    return float(special.fdtrc(count, df, length / count))
