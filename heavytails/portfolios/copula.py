"""Scenarios from a t copula, with or without a stress."""

import math
import warnings
from collections.abc import Hashable, Mapping, Sequence
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.portfolios import draws as kernels
from heavytails_kernels.portfolios.streams import Singles
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import MU, VARIANCE

from ..core.interface import quantiles
from ..errors import DataError, DataWarning
from ..families.student_t import StudentT
from ..risk.paths import Process
from .scatter import Scatter
from .simulation import Scenarios, Simulation

_TABLE_TAIL = 1e-9  # Rarer draws take a table's last value.
_LEAST_CHANCE, _LARGEST_RESIDUAL = 1e-300, 1e150
# A stress this unlikely lies far beyond the data; one at the second, beyond single floats.
_REMOTE, _IMPOSSIBLE = 1e-3, 1e-50
_REMOTE_STRESS = (
    "The fitted model gives this stress a chance of {:.0e}, far beyond what its data can show. It "
    "moves the other series by amounts as rare, which may be absurd. Compare a smaller stress, or "
    "a longer window."
)


class Stress(NamedTuple):
    """Tomorrow's simple return of some series, by series index."""

    returns: Mapping[int, float]
    names: Sequence[Hashable]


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

    def __init__(self, processes: Sequence[Process], df: float) -> None:
        self._processes, self._df, self._law = processes, df, StudentT(df)
        self._stale = np.array([process.stale_share for process in processes], np.float64)

    def _tabulate(self, reach: float) -> Matrix:
        """Each series' residual at shocks out to `reach` on either side."""
        tails = np.maximum(self._law.sf(kernels.table_nodes(reach)), _LEAST_CHANCE)
        # Each side from its own tail: a cdf near 1 has lost the digits that matter.
        below = np.append(tails[:0:-1], 1.0 - tails)
        above = below[::-1].copy()
        tables = np.array([quantiles(process.law, below, above) for process in self._processes])
        return tables.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)

    @cached_property
    def _reach(self) -> float:
        return float(self._law.isf(_TABLE_TAIL))

    @cached_property
    def _tables(self) -> Matrix:
        return self._tabulate(self._reach)

    def scenarios(
        self,
        correlation: Scatter,
        dynamics: Matrix,
        simulation: Simulation,
        stress: Stress | None = None,
    ) -> Scenarios:
        count, df = len(self._processes), self._df
        first_day = later = _shocks(correlation, np.zeros(count), df, df)
        given, flags = np.full(count, np.nan), []
        if stress is None:
            tables = self._tables
        else:
            known = np.array(list(stress.returns))
            given[known], shocks = self._standardise(stress, dynamics)
            mean, scatter, length = correlation.given(known, shocks)
            first_day = _shocks(scatter, mean, df + known.size, df + length)
            widening = math.sqrt(1.0 + length / df)
            tables = self._tabulate(np.abs(mean).max() + widening * self._reach)
            # The given moves can be unlikely together, even if none is alone.
            if (chance := _chance_of(length, known.size, df)) < _REMOTE:
                flags = ["remote_stress"]
                warnings.warn(_REMOTE_STRESS.format(chance), DataWarning, stacklevel=5)
        margins = kernels.Margins(tables, dynamics, self._stale, given)
        draw = partial(kernels.copula_gains, first_day, later, margins)
        return Scenarios(draw, count, simulation, tuple(flags))

    def _standardise(self, stress: Stress, dynamics: Matrix) -> tuple[Vector, Vector]:
        """The residual and the shock that each given return stands for."""
        residuals, tails = np.empty(len(stress.returns)), np.empty((2, len(stress.returns)))
        for at, (series, gain) in enumerate(stress.returns.items()):
            state, law = dynamics[series, STATE:], self._processes[series].law
            residuals[at] = (math.log1p(gain) - state[MU]) / math.sqrt(state[VARIANCE])
            tails[:, at] = law.cdf(residuals[at]), law.sf(residuals[at])
            if tails[:, at].min() < _IMPOSSIBLE:
                raise DataError(
                    f"The fit to {stress.names[series]!r} gives a return of {gain:+.4g} next "
                    "to no chance, so it cannot say what the others would do. Give a smaller move "
                    '(-0.1 is a fall of 10%), or a heavier tail, such as families="t".'
                )
        return residuals, quantiles(self._law, tails[0], tails[1])


def _chance_of(length: float, count: int, df: float) -> float:
    """The chance that a multivariate t has a greater squared Mahalanobis length."""
    if df == math.inf:
        return float(special.chdtrc(count, length))
    return float(special.fdtrc(count, df, length / count))
