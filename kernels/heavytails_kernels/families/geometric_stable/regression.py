"""Regression estimates from the empirical characteristic function, by two least-squares lines."""

import math

import numpy as np

from ...jit.decorators import Vector, kernel, reduction
from ...numerics.trig import cos_and_sin
from .likelihood import ALPHA, BETA, DELTA, LOG_C

_LEAST_ALPHA = 0.1
_LOG_FREQUENCIES = np.linspace(math.log(0.1), 0.0, 10)


@kernel
def _line(x: Vector, y: Vector) -> tuple[float, float, float]:
    """The least-squares slope, and the means of x and y."""
    mean_x = mean_y = square = product = 0.0
    for i in range(x.size):
        mean_x += x[i] / x.size
        mean_y += y[i] / x.size
    for i in range(x.size):
        square += (x[i] - mean_x) ** 2
        product += (x[i] - mean_x) * (y[i] - mean_y)
    return product / square, mean_x, mean_y


@reduction
def _sum_of_waves(offsets: Vector, t: float) -> tuple[float, float]:
    cosines = sines = 0.0
    for i in range(offsets.size):
        cosine, sine = cos_and_sin(t * offsets[i])
        cosines += cosine
        sines += sine
    return cosines, sines


@kernel
def regress(offsets: Vector, theta: Vector) -> bool:
    """Fill theta from v = 1 / (empirical characteristic function) - 1; False if Re v <= 0."""
    count = _LOG_FREQUENCIES.size
    log_real, imaginary, skew = np.empty(count), np.empty(count), np.empty(count)
    for j in range(count):
        t = math.exp(_LOG_FREQUENCIES[j])
        cosines, sines = _sum_of_waves(offsets, t)
        inverse = offsets.size / (cosines * cosines + sines * sines)
        if not cosines * inverse > 1.0:
            return False
        log_real[j], imaginary[j] = math.log(cosines * inverse - 1.0), -sines * inverse / t
    slope, mean_log_t, mean_log_real = _line(_LOG_FREQUENCIES.copy(), log_real)
    alpha = min(max(slope, _LEAST_ALPHA), 2.0)
    # At exactly 1 the distribution is written differently; a hair beside it is the same to seven
    # digits.
    alpha = alpha if abs(alpha - 1.0) > 1e-7 else 1.0 + 1e-7
    log_c = mean_log_real / alpha - mean_log_t
    for j in range(count):
        log_t = _LOG_FREQUENCIES[j]
        skew[j] = -math.exp(alpha * (log_c + log_t) - log_t) * math.tan(0.5 * math.pi * alpha)
    beta, mean_skew, mean_imaginary = _line(skew, imaginary)
    beta = 0.0 if alpha == 2.0 else min(max(beta, -1.0), 1.0)
    theta[ALPHA], theta[BETA], theta[LOG_C] = alpha, beta, log_c
    theta[DELTA] = beta * mean_skew - mean_imaginary
    return True
