"""Tails, quantiles and excesses from a log-density, against distributions with closed forms."""

import math

import numba
import numpy as np
import pytest
import scipy.special
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from heavytails_kernels.jit.callback import as_curve
from heavytails_kernels.numerics.from_density import Density, excess_of, log_tails_of, quantile_of

# Not cached: a cache entry here would outlive a change to the code under test.
kernel = numba.njit(error_model="numpy")

NORMAL, LOMAX, GAMMA, UNIFORM, NOISY = range(5)


@kernel
def log_density(z, context):
    kind, shape = context[0], context[1]
    if kind == NORMAL:
        return -0.5 * (z / shape) ** 2
    if kind == LOMAX:
        return -(shape + 1.0) * math.log1p(abs(z))
    if kind == GAMMA:
        return (shape - 1.0) * math.log(abs(z)) - abs(z)
    if kind == UNIFORM:
        return 0.0 if abs(z) < 1.0 else -math.inf
    return -0.5 * z * z + shape * math.sin(1e9 * z)


@kernel
def evaluate(density, x, other, out):
    log_tails_of(as_curve(log_density), density, x, out[0], out[1])
    excess_of(as_curve(log_density), density, x, x.size > 0, out[2])
    if other.size:
        quantile_of(as_curve(log_density), density, x, other, out[3])


def run(kind, shape, x, width=1.0, inverse=False):
    """Rows: log cdf, log sf, upper excess and, for probabilities, the quantile."""
    x = np.array(x, dtype=float)
    out = np.empty((4, x.size))
    density = Density(np.array([kind, shape], dtype=float), 0.0, width)
    evaluate(density, x, 1.0 - x if inverse else x[:0], out)
    return out


@pytest.mark.parametrize("width", [1e-6, 1.0, 1e6])
def test_normal_tails_whatever_the_width_given(width):
    x = np.concatenate([-np.geomspace(1e150, 50, 40), np.linspace(-37, 37, 300)])
    log_below, log_above, excess, _ = run(NORMAL, 1.0, x, width)
    assert_allclose(log_below, scipy.special.log_ndtr(x), rtol=5e-12)
    assert_allclose(log_above, scipy.special.log_ndtr(-x), rtol=5e-12)
    body = np.abs(x) < 20
    exact = scipy.stats.norm.pdf(x[body]) - x[body] * scipy.stats.norm.sf(x[body])
    assert_allclose(excess[body], exact, rtol=1e-10)


def test_normal_quantiles():
    p = np.concatenate([np.geomspace(1e-300, 0.4, 40), [0.5, 0.6, 0.999]])
    found = run(NORMAL, 1.0, p, inverse=True)[3]
    assert_allclose(found, scipy.special.ndtri(p), rtol=1e-12, atol=1e-14)


@pytest.mark.parametrize("index", [0.05, 0.5, 1.0, 1.01, 3.0, 40.0])
def test_power_tails(index):
    x = np.geomspace(1e-3, 1e300, 60)
    _, log_above, excess, _ = run(LOMAX, index, x)
    assert_allclose(log_above, -index * np.log1p(x) - math.log(2), rtol=1e-10)
    exact = 0.5 * (1 + x) ** (1 - index) / (index - 1) if index > 1 else np.inf
    assert_allclose(excess, exact, rtol=1e-7, atol=1e-300)

    p = np.geomspace(1e-300, 0.4, 30)
    with np.errstate(over="ignore"):
        exact = -np.expm1(-np.log(2 * p) / index)
    assert_allclose(run(LOMAX, index, p, inverse=True)[3], exact, rtol=1e-6)


@pytest.mark.parametrize("shape", [0.05, 0.4, 0.9])
def test_pole(shape):
    x = np.geomspace(1e-12, 500, 50)
    _, log_above, excess, _ = run(GAMMA, shape, x)
    assert_allclose(np.exp(log_above), 0.5 * scipy.special.gammaincc(shape, x), rtol=1e-10)
    exact = shape * scipy.special.gammaincc(shape + 1, x) - x * scipy.special.gammaincc(shape, x)
    assert_allclose(excess, 0.5 * exact, rtol=1e-9)


def test_support_that_ends():
    x = np.array([-2.0, -0.999, -0.3, 0.0, 0.8, 3.0])
    assert_allclose(np.exp(run(UNIFORM, 0.0, x)[0]), np.clip((x + 1) / 2, 0, 1), atol=1e-13)


def test_noise_in_the_density_costs_only_its_own_size():
    x = np.linspace(-9, 9, 37)
    assert_allclose(np.exp(run(NOISY, 1e-9, x)[0]), scipy.special.ndtr(x), rtol=1e-8)


def test_cdf_never_falls_and_ignores_the_order():
    close = 0.7 + np.arange(300) * np.spacing(0.7)
    assert np.all(np.diff(run(NORMAL, 1.0, close)[0]) >= 0.0)
    x = np.random.default_rng(0).normal(0, 3, 100)
    assert_array_equal(run(NORMAL, 1.0, x)[0][np.argsort(x)], run(NORMAL, 1.0, np.sort(x))[0])
