"""The likelihoods that come from a Fourier transform, and the sums and waves beneath them."""

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

from heavytails_kernels.families.geometric_stable import likelihood as geometric_stable
from heavytails_kernels.families.stable import likelihood as stable
from heavytails_kernels.numerics.compress import compress_accurately, is_resolved
from heavytails_kernels.numerics.optimize import Data
from heavytails_kernels.numerics.trig import cos_and_sin, exprel

POINTS = np.sort(np.append(np.random.default_rng(0).standard_t(2, 60), [-200, -25, 18, 60]))
WEIGHTS = np.linspace(0.5, 2.0, POINTS.size)


@pytest.mark.parametrize(
    ("module", "theta"),
    [
        (stable, [1.6, 0.3, -0.2, 0.1]),
        (stable, [1.98, -0.9, 0.3, -0.4]),
        (stable, [1.0, 0.7, 0.1, 0.2]),
        (stable, [1.0 + 3e-5, -0.4, 0.1, 0.2]),
        (stable, [0.55, 0.8, -0.3, 0.0]),
        (geometric_stable, [1.6, 0.3, -0.2, 0.1]),
        (geometric_stable, [1.98, -0.9, 0.3, -0.4]),
        (geometric_stable, [1.1, 0.7, 0.1, 3.0]),
    ],
)
def test_value_and_derivatives_are_the_distributions_own(module, theta):
    def value(at):
        return -WEIGHTS @ module.log_densities(POINTS, at)

    def evaluate(at):
        grad, hess = np.zeros(4), np.zeros((4, 4))
        return module.objective(Data(POINTS, WEIGHTS, WEIGHTS[:0]), at, grad, hess), grad, hess

    theta = np.array(theta)
    found, grad, hess = evaluate(theta)
    assert found == pytest.approx(value(theta), abs=1e-5)
    for i, step in enumerate(1e-5 * np.eye(4)):
        slope = (value(theta + step) - value(theta - step)) / 2e-5
        assert grad[i] == pytest.approx(slope, rel=1e-5, abs=1e-4)
        bend = (evaluate(theta + step)[1] - evaluate(theta - step)[1]) / 2e-5
        assert_allclose(hess[i, : i + 1], bend[: i + 1], rtol=1e-4, atol=1e-3)


def test_accurate_compression_sums_a_smooth_function_and_knows_when_it_cannot():
    values = np.sort(np.round(np.random.default_rng(1).standard_t(2, 20_000), 3))
    short = compress_accurately(values, 1.0, 0.5)
    assert short.points.size < 400
    assert np.all(np.diff(short.points) > 0)
    smooth = np.log1p(short.points**2)
    assert short.weights @ smooth == pytest.approx(np.log1p(values**2).sum(), abs=1e-8)
    assert is_resolved(short, smooth)
    assert not is_resolved(short, np.log(1e-3 + short.points**2))


def test_trig():
    x = np.append(np.random.default_rng(2).uniform(-300, 300, 500), np.linspace(-1, 1, 101))
    assert_allclose([cos_and_sin(each) for each in x], np.c_[np.cos(x), np.sin(x)], atol=6e-16)
    assert_allclose([exprel(each) for each in x], scipy.special.exprel(x), rtol=1e-15)
    assert cos_and_sin(1e-200) == (1.0, 1e-200)
