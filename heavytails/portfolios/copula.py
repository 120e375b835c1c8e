"""Scenarios from a t copula, with or without a stress."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from heavytails_kernels.jit.decorators import Matrix
from heavytails_kernels.portfolios import draws as kernels
from heavytails_kernels.portfolios.streams import Singles

from ..core.distribution import Distribution
from ..core.interface import quantiles
from ..estimation.results import Bools
from ..families.student_t import StudentT
from .scatter import Scatter
from .simulation import Scenarios, Simulation
from .stress import Stress

_TABLE_TAIL = 1e-9  # Rarer draws take a table's last value.
_LEAST_CHANCE, _LARGEST_RESIDUAL = 1e-300, 1e150


def _padded(values: Matrix) -> Singles:
    padded = np.zeros([size + -size % kernels.BLOCK for size in values.shape], np.float32)
    padded[tuple(map(slice, values.shape))] = values
    return padded


def _shocks(scatter: Scatter, df: float) -> kernels.Shocks:
    count, width = scatter.loadings.shape
    if count <= 2 * width:  # The Cholesky factor then has fewer terms than the loadings.
        loadings, own = scatter.compressed().loadings, np.empty(0)
    else:
        loadings, own = scatter.loadings, np.sqrt(scatter.own)
    return kernels.Shocks(_padded(loadings), _padded(own), df)


class Copula:
    """Marginal distributions, joined by the copula of a multivariate t with this `df`."""

    def __init__(self, laws: Sequence[Distribution], stale: Bools, df: float) -> None:
        """`stale` has the past days on which each series had no new price, as (series, days)."""
        self._stale, self._df, shock = stale, df, StudentT(df)
        nodes = kernels.table_nodes(float(shock.isf(_TABLE_TAIL)))
        tails = np.maximum(shock.sf(nodes), _LEAST_CHANCE)
        # Each side from its own tail: a cdf near 1 has lost the digits that matter.
        below = np.append(tails[:0:-1], 1.0 - tails)
        above = below[::-1].copy()
        tables = np.array([quantiles(law, below, above) for law in laws])
        self._tables = tables.clip(-_LARGEST_RESIDUAL, _LARGEST_RESIDUAL)

    def scenarios(
        self,
        correlation: Scatter,
        dynamics: Matrix,
        simulation: Simulation,
        stress: Stress | None = None,
    ) -> Scenarios:
        """`dynamics` has a row of `Process.dynamics` for each series."""
        later = _shocks(correlation, self._df)
        first_day = later if stress is None else _shocks(stress.correlation, self._df)
        lines = np.empty((0, 2)) if stress is None else stress.lines
        stale = self._stale, self._stale.sum(axis=1) > 0
        margins = kernels.Margins(self._tables, dynamics, *stale, lines)
        draw = partial(kernels.copula_gains, first_day, later, margins)
        return Scenarios(draw, len(dynamics), simulation)
