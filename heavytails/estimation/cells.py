"""Grouped data: counts in adjoining cells."""

import math
from typing import NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.search.loss import log_masses

from ..core.distribution import Distribution
from .likelihood import NOTHING, Likelihood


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
        found, lows = np.empty(self.counts.size), np.arange(self.counts.size)
        log_masses(*law._log_tails(self.edges), lows, lows + 1, found)
        return found

    def expected(self, law: Distribution) -> Vector:
        counts: Vector = self.size * np.exp(self.log_masses(law))
        return counts

    @property
    def likelihood(self) -> Likelihood:
        return Likelihood(self, NOTHING, NOTHING, self.edges[:-1], self.edges[1:], self.counts)

    def simulate(self, law: Distribution, generator: np.random.Generator) -> Likelihood:
        chances = self.expected(law)
        counts = generator.multinomial(round(self.size), chances / chances.sum())
        return Cells(self.cuts, counts.astype(np.float64)).likelihood
