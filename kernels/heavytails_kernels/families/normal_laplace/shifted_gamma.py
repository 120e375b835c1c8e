"""The shifted gamma fit with a shape of 1 or more: the GNL's corner for one-sided data.

theta = (log gap, log shape), where the distribution starts `gap` beyond an end of the points; the
scale follows from the mean.
"""

import math

from ...jit.decorators import Matrix, Vector, norefcount_sum
from ...numerics.optimize import Data
from ...numerics.special import digamma, trigamma
from ...numerics.vecmath import log

END, MEAN = range(2)  # The context: that end, and the points' mean.


@norefcount_sum
def gamma_objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood."""
    gap, shape, end = math.exp(theta[0]), math.exp(theta[1]), data.context[END]
    mean = abs(data.context[MEAN] - end) + gap
    size = logs = shares = squares = 0.0
    for i in range(data.points.size):
        distance = abs(data.points[i] - end) + gap
        size += data.weights[i]
        share = gap / distance
        logs += data.weights[i] * log(distance)
        shares += data.weights[i] * share
        squares += data.weights[i] * share * share
    mean_share, log_scale = gap / mean, math.log(mean / shape)
    grad[0] = size * shape * mean_share - (shape - 1.0) * shares
    grad[1] = shape * (size * (log_scale + digamma(shape)) - logs)
    hess[0, 0] = grad[0] + (shape - 1.0) * squares - size * shape * mean_share**2
    hess[1, 0] = shape * (size * mean_share - shares)
    hess[1, 1] = grad[1] + size * shape * (shape * trigamma(shape) - 1.0)
    return float(size * (shape * (log_scale + 1.0) + math.lgamma(shape)) - (shape - 1.0) * logs)
