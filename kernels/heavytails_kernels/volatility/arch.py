"""ARCH(p) by least squares: a_t^2 regressed on 1 and a_(t-1)^2 ... a_(t-p)^2.

`coefficients` are (omega, alpha_1, ..., alpha_p), so their number sets the order. `shocks` are
finite, in time order, and not all zero; no mean is removed from them.
"""

import math

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel
from ..numerics.optimize import Data, Search, as_objective, minimize
from ..numerics.sums import dot

# In the non-negative refit, as a share of the mean square. At 0, p calm days in a row would
# forecast no variance at all.
LEAST_OMEGA = 1e-4
_TOLERANCE, _MOST_STEPS = 1e-12, 200


@kernel
def _normal_equations(shocks: Vector, order: int, mean_square: float) -> Data:
    """The regression's right side and, as context, its flat Gram matrix, for squares of mean 1."""
    size, width = shocks.size, order + 1
    squares, ones = np.empty(size), np.ones(size - order)
    for t in range(size):
        squares[t] = shocks[t] * shocks[t] / mean_square
    response = squares[order:]
    # This weight puts the sum of squares on the scale of a log-likelihood, as `minimize` expects.
    weight = response.size / max(dot(response, response) / response.size, 1.0)
    gram, right = np.zeros(width * width), np.empty(width)
    for i in range(width):
        column = squares[order - i : size - i] if i else ones
        right[i] = weight * (dot(column, response) / column.size)
        for j in range(i + 1):
            other = squares[order - j : size - j] if j else ones
            gram[i * width + j] = gram[j * width + i] = weight * (dot(column, other) / column.size)
    return Data(right, right[:0], gram)


@kernel
def _objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """Half the weighted sum of squared errors, less a constant."""
    right, gram, width = data.points, data.context, theta.size
    value = 0.0
    for i in range(width):
        grad[i] = -right[i]
        for j in range(width):
            grad[i] += gram[i * width + j] * theta[j]
        for j in range(i + 1):
            hess[i, j] = gram[i * width + j]
        value += 0.5 * theta[i] * (grad[i] - right[i])
    return value


@kernel
def _solve(equations: Data, mean_square: float, non_negative: bool, coefficients: Vector) -> None:
    width = coefficients.size
    lower, upper = np.empty(width), np.empty(width)
    for i in range(width):
        coefficients[i] = 0.0 if i else 1.0  # A constant variance.
        lower[i] = -math.inf if not non_negative else 0.0 if i else LEAST_OMEGA
        upper[i] = math.inf
    search = Search(lower, upper, _TOLERANCE, _MOST_STEPS, True)
    minimize(as_objective(_objective), equations, coefficients, search)
    coefficients[0] *= mean_square


@kernel
def variance_after(shocks: Vector, day: int, coefficients: Vector) -> float:
    """The variance of `day` given the shocks before it; p <= day <= shocks.size."""
    variance: float = coefficients[0]
    for lag in range(1, coefficients.size):
        variance += coefficients[lag] * shocks[day - lag] * shocks[day - lag]
    return variance


@kernel
def fill_variances(shocks: Vector, coefficients: Vector, variances: Vector) -> bool:
    """The shocks.size - p + 1 variances from day p to tomorrow; True if all are positive."""
    order, positive = coefficients.size - 1, True
    for i in range(variances.size):
        variances[i] = variance_after(shocks, order + i, coefficients)
        positive = positive and variances[i] > 0.0
    return positive


@kernel
def fit_arch(shocks: Vector, non_negative: bool, coefficients: Vector, variances: Vector) -> bool:
    """Fill `coefficients` and `variances`; True if the coefficients were held non-negative.

    They are when the plain regression gives a variance that is not positive. With
    `non_negative` they also are whenever one is negative, which makes every later forecast safe.
    """
    mean_square = dot(shocks, shocks) / shocks.size
    equations = _normal_equations(shocks, coefficients.size - 1, mean_square)
    held = False
    while True:
        _solve(equations, mean_square, held, coefficients)
        usable = fill_variances(shocks, coefficients, variances)
        if non_negative:
            for i in range(coefficients.size):
                usable = usable and (coefficients[i] >= 0.0 if i else coefficients[i] > 0.0)
        if usable or held:
            return held
        held = True
