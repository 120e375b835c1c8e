"""Grouped data: counts in adjoining cells."""

import math
from typing import NamedTuple

import numpy as np

from heavytails_kernels.contract.law import LOG_TAILS
from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.search.cells import log_masses

from ..core.distribution import Distribution

_STAND_INS = 500
_OPEN_REACH = 0.15  # Of the span of the finite edges: the mean depth of an open cell's values.


class Cells(NamedTuple):
    """The whole line, cut at finite `cuts`. Beyond a closed outer edge lies an empty cell."""

    cuts: Vector
    counts: Vector  # One more than the cuts. They sum to the sample size.

    @property
    def size(self) -> float:
        return math.fsum(self.counts)

    @property
    def edges(self) -> Vector:
        return np.concatenate([[-np.inf], self.cuts, [np.inf]])

    def log_masses(self, law: Distribution) -> Vector:
        found, address = np.empty(self.counts.size), LOG_TAILS.address(law._kernels.log_tails)
        log_masses(address, law._vector, *law.support(), self.cuts, found)
        return found

    def loglik_terms(self, law: Distribution) -> Vector:
        """Each occupied cell's part in the log-likelihood."""
        occupied = self.counts > 0.0
        terms: Vector = self.counts[occupied] * self.log_masses(law)[occupied]
        return terms

    def expected(self, law: Distribution) -> Vector:
        counts: Vector = self.size * np.exp(self.log_masses(law))
        return counts

    def stand_ins(self, low: float = -math.inf, high: float = math.inf) -> Vector:
        """A sorted sample within (low, high) that has these shares, evenly spread in each cell."""
        edges, reached = self.edges.clip(low, high), np.cumsum(self.counts) / self.size
        levels = (np.arange(_STAND_INS) + 0.5) / _STAND_INS
        cell = np.searchsorted(reached, levels)
        depth = 1.0 - (reached[cell] - levels) * self.size / self.counts[cell]
        depth = depth.clip(1e-4, 1.0 - 1e-4)
        reach = _OPEN_REACH * (float(np.ptp(self.cuts)) or abs(self.cuts[0]) or 1.0)
        start, stop = edges[cell], edges[cell + 1]
        with np.errstate(invalid="ignore"):
            inside = start + depth * (stop - start)
        values = np.where(np.isinf(start), stop + reach * np.log(depth), inside)
        filled: Vector = np.where(np.isinf(stop), start - reach * np.log1p(-depth), values)
        return filled
