"""A linear stress: each series moves by its beta on today's volatilities and correlations."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import MU, VARIANCE

from ..core.distribution import Distribution
from .scatter import Scatter
from .trackers import Trackers

# In stocks, the scatter about the rule grows with the shock up to this multiple, and no further.
_MOST_GROWTH = 2.3
_LEAST_DEVIATION = 1e-9  # So that a move can be given to cash too.
_CHANCES, _NORMAL_RANGE = np.array([0.025, 0.5, 0.975]), 3.92


class Stress(NamedTuple):
    """Tomorrow's distribution of the modelled series, given some returns."""

    correlation: Scatter
    lines: Matrix  # Each residual's shift and scale, as (series, 2).
    moves: Vector  # The central log returns, less those without the stress.
    rows: list[int]  # The holdings that are given,
    given: Vector  # their log returns,
    inverse: Matrix  # and the least change in the series that changes each of those by 1.

    def exactly(self, trackers: Trackers, logs: Matrix) -> Matrix:
        """`trackers.holdings` for one day. A tracker's drawn parts only nearly meet its stress."""
        errors = self.given[:, None] - trackers.holdings(logs)[self.rows]
        found = trackers.holdings(logs + self.inverse @ errors)
        found[self.rows] = self.given[:, None]
        return found


def medians_and_deviations(laws: Sequence[Distribution]) -> tuple[Vector, Vector]:
    """From the central 95%, which is close to the standard deviation and always exists."""
    low, median, high = np.array([law.ppf(_CHANCES) for law in laws]).T
    return median, (high - low) / _NORMAL_RANGE


def linear_stress(
    trackers: Trackers,
    laws: Sequence[Distribution],
    dynamics: Matrix,
    correlation: Scatter,
    df: float,
    given: Mapping[Hashable, float],
) -> Stress:
    """`given` has simple returns of holdings. The others describe the series of `trackers.book`."""
    rows, logs = list(map(trackers.book.names.index, given)), np.log1p(list(given.values()))
    weights = trackers.mixing[rows].toarray()
    medians, deviations = medians_and_deviations(laws)
    deviations, states = np.maximum(deviations, _LEAST_DEVIATION), dynamics[:, STATE:]
    sigmas = np.sqrt(states[:, VARIANCE])
    units = sigmas * deviations
    surprises = logs - weights @ (states[:, MU] + sigmas * medians)

    def errors(linear: Vector) -> Vector:
        centres = correlation.given(weights * units, linear)[0]
        found: Vector = weights @ trackers.with_convexity(units * centres) - surprises
        return found

    linear = surprises
    if trackers.leveraged:  # Part of a given fund's return is convexity, which moves nothing else.
        from scipy.optimize import least_squares

        linear = least_squares(errors, np.zeros(logs.size)).x
    centres, scatter, distance = correlation.given(weights * units, linear)
    moves = trackers.with_convexity(units * centres)
    # As in a multivariate t of unit variances.
    growth = math.sqrt(1.0 + max(distance - logs.size, 0.0) / (df - 2.0 + logs.size))
    spreads = np.sqrt(scatter.diagonal()) * min(growth, _MOST_GROWTH)
    lines = np.column_stack([medians * (1.0 - spreads) + moves / sigmas, spreads])
    inverse = units[:, None] * np.linalg.pinv(weights * units)
    return Stress(scatter.normalised(), lines, moves, rows, logs, inverse)
