"""Mean scores for the tests of Laplace against a mixture, for sorted samples of one length.

With e a distance from loc, b = 1 + (1 - e) log e is the unit Laplace distribution's score for
the Weibull shape, and d = 1 - e its score for the rate.
"""

import math

import numpy as np

from ..families.distances import spread_distances
from ..jit.decorators import Matrix, Vector, kernel, reduction
from ..numerics.vecmath import log

# Means of b, b^2, d, d^2, the density's second derivative in the shape over the density, and e.
SHAPE, SHAPE_SQUARE, RATE, RATE_SQUARE, SHAPE_BEND, DISTANCE = range(6)
SCORES = 6


@reduction
def _mean_scores(distances: Vector, means: Vector) -> None:
    shape = shape_square = total = rate_square = curvature = 0.0
    for i in range(distances.size):
        e = distances[i]
        log_e = log(e)
        b = 1.0 + (1.0 - e) * log_e
        shape += b
        shape_square += b * b
        total += e
        rate_square += (1.0 - e) * (1.0 - e)
        curvature += 1.0 + e * log_e * log_e
    size = distances.size
    means[SHAPE], means[SHAPE_SQUARE] = shape / size, shape_square / size
    means[RATE], means[RATE_SQUARE] = 1.0 - total / size, rate_square / size
    means[SHAPE_BEND], means[DISTANCE] = (shape_square - curvature) / size, total / size


@kernel
def score_rows(samples: Matrix, loc: float, means: Matrix) -> None:
    """Fill a row of `means` for each sample. A `loc` of NaN is each sample's median."""
    size = samples.shape[1]
    distances = np.empty(size)
    for row in range(samples.shape[0]):
        values = samples[row]
        median = 0.5 * values[(size - 1) // 2] + 0.5 * values[size // 2]
        spread_distances(values, median if math.isnan(loc) else loc, distances)
        _mean_scores(distances, means[row])
