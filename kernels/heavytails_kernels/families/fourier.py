"""A log-likelihood in four parameters and its derivatives, by Fourier inversion.

The density at x is the real part of a sum of weight * exp(-i x t), over nodes t on a ray in the
complex plane. Each derivative is the same sum with other weights, so all points share one table.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel, reduction, scalar
from ..jit.simd import SIMD_WIDTH
from ..numerics.ranks import count_below
from ..numerics.trig import cos_and_sin
from ..numerics.vecmath import fast_exp

PARAMETERS = 4
# Rows of weights: the density, its first derivatives, the lower triangle of its second ones row by
# row, and a spare form of the density.
DENSITY, _FIRST, _SECOND, SPARE = 0, 1, 5, 15
_ROWS = 16
_FIRST_V = -3.2  # The nodes start at exp(-28) of their unit.
_DIGITS = 40.0  # A term that has decayed by exp(-40) is dropped.


class Ray(NamedTuple):
    """Quadrature nodes on a ray. `real` and `imaginary` are the weights, (_ROWS, nodes)."""

    direction: complex  # Below the real axis for positive x, above it for negative x.
    radii: Vector
    log_radii: Vector
    lengths: Vector  # The rule's own weights, over pi.
    real: Matrix
    imaginary: Matrix


@kernel
def build_ray(direction: complex, log_unit: float, log_last: float, step: float) -> Ray:
    """A double-exponential rule on a ray.

    Its radii are unit * exp(v - exp(-v)) for equal steps of v, up to exp(log_last).
    """
    count = SIMD_WIDTH * (int((log_last - log_unit - _FIRST_V) / (step * SIMD_WIDTH)) + 1)
    radii, log_radii, lengths = np.empty(count), np.empty(count), np.empty(count)
    for j in range(count):
        v = log_last - log_unit - step * (count - 1 - j)
        squeeze = fast_exp(-v)
        log_radii[j] = log_unit + v - squeeze
        radii[j] = fast_exp(log_radii[j])
        lengths[j] = radii[j] * (1.0 + squeeze) * step / math.pi
    real, imaginary = np.empty((_ROWS, count)), np.empty((_ROWS, count))
    return Ray(direction, radii, log_radii, lengths, real, imaginary)


@scalar
def set_weight(ray: Ray, row: int, node: int, weight: complex) -> None:
    ray.real[row, node], ray.imaginary[row, node] = weight.real, weight.imag


@scalar
def set_node(
    ray: Ray, node: int, cf: complex, first: tuple[complex, ...], second: tuple[complex, ...]
) -> None:
    """Fill a node's weights from the transform there, and the derivatives of its logarithm."""
    weight = cf * ray.direction * ray.lengths[node]
    set_weight(ray, DENSITY, node, weight)
    set_weight(ray, SPARE, node, weight)
    for i in range(PARAMETERS):
        set_weight(ray, _FIRST + i, node, weight * first[i])
        for j in range(i + 1):
            pair = i * (i + 1) // 2 + j
            set_weight(ray, _SECOND + pair, node, weight * (first[i] * first[j] + second[pair]))


@reduction
def _sum_waves(ray: Ray, x: float, cosines: Vector, sines: Vector, sums: Vector) -> None:
    """Fill `sums`, (_ROWS,), with the inversion integral at x for each row of weights."""
    radii, real, imaginary = ray.radii, ray.real, ray.imaginary
    decay, turn = x * ray.direction.imag, x * ray.direction.real
    alive = count_below(radii, _DIGITS / abs(decay))
    count = min(SIMD_WIDTH * (alive // SIMD_WIDTH + 1), radii.size)
    for j in range(count):
        height = fast_exp(decay * radii[j])
        cosine, sine = cos_and_sin(turn * radii[j])
        cosines[j], sines[j] = height * cosine, height * sine
    for row in range(0, _ROWS, 4):  # Four sums at once read each wave a quarter as often.
        one = two = three = four = 0.0
        for j in range(count):
            one += real[row, j] * cosines[j] + imaginary[row, j] * sines[j]
            two += real[row + 1, j] * cosines[j] + imaginary[row + 1, j] * sines[j]
            three += real[row + 2, j] * cosines[j] + imaginary[row + 2, j] * sines[j]
            four += real[row + 3, j] * cosines[j] + imaginary[row + 3, j] * sines[j]
        sums[row], sums[row + 1], sums[row + 2], sums[row + 3] = one, two, three, four


@kernel
def add_points(
    ray: Ray, x: Vector, weights: Vector, grad: Vector, hess: Matrix, least: float, spare: float
) -> float:
    """The points' negative log-likelihood; its derivatives are added to `grad` and `hess`.

    The result is inf if a density is no more than `least`, the error of its sum. That happens in
    a light tail, and a heavier one then fits better. The spare row serves where |x| > `spare`.
    """
    cosines, sines, sums = np.empty(ray.radii.size), np.empty(ray.radii.size), np.empty(_ROWS)
    total = 0.0
    for k in range(x.size):
        _sum_waves(ray, x[k], cosines, sines, sums)
        density = sums[SPARE if abs(x[k]) > spare else DENSITY]
        if not density > least:
            return math.inf
        total -= weights[k] * math.log(density)
        inverse = 1.0 / density
        for i in range(PARAMETERS):
            score = sums[_FIRST + i] * inverse
            grad[i] -= weights[k] * score
            for j in range(i + 1):
                bend = sums[_SECOND + i * (i + 1) // 2 + j] - score * sums[_FIRST + j]
                hess[i, j] -= weights[k] * bend * inverse
    return total
