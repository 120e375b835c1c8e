"""The rivals' analytic derivatives against differences, and the radial rule against plain sums."""

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

from heavytails_kernels.families import pearson_iv, sgn, skew_t
from heavytails_kernels.families.hyperbolic import likelihood as hyperbolic_likelihood
from heavytails_kernels.families.hyperbolic.rule import radial_rule
from heavytails_kernels.numerics.optimize import Data

POINTS = np.sort(np.random.default_rng(0).standard_t(3, 200))


@pytest.mark.parametrize(
    ("module", "theta", "context"),
    [
        (skew_t, [0.1, -0.2, 0.4, 0.3], 0),
        (pearson_iv, [0.1, -0.2, 0.7, 0.9], 0),
        (pearson_iv, [-0.1, 0.2, -1.5, 4.0], 0),
        (sgn, [0.3, 0.4, -1.2, 1.5], 0),
        (hyperbolic_likelihood, [0.1, 0.3, -0.6, 0.4, -1.1], 0),
        (hyperbolic_likelihood, [0.1, -2.0, 0.5, -0.8, 1.3], 0),
        (hyperbolic_likelihood, [0.1, -9.0, 0.5, -0.8, 1.6], 1),
    ],
)
def test_derivatives(module, theta, context):
    data, theta = Data(POINTS, np.ones(POINTS.size), np.zeros(context)), np.array(theta)

    def evaluate(at):
        grad, hess = np.zeros(at.size), np.zeros((at.size, at.size))
        return module.objective(data, at, grad, hess), grad, hess

    _, grad, hess = evaluate(theta)
    for i, step in enumerate(1e-5 * np.eye(theta.size)):
        up, down = evaluate(theta + step), evaluate(theta - step)
        assert grad[i] == pytest.approx((up[0] - down[0]) / 2e-5, rel=1e-6, abs=1e-5)
        assert_allclose(hess[i, : i + 1], (up[1] - down[1])[: i + 1] / 2e-5, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("order", [-20.0, -1.0, 0.3])
@pytest.mark.parametrize("delta", [0.05, 1.0, 300.0])
def test_radial_rule(order, delta):
    weights = np.linspace(0.5, 2.0, POINTS.size)
    radii, *rules = radial_rule(POINTS, weights, delta)
    assert radii.size < 0.4 * POINTS.size
    on_nodes = np.log(scipy.special.kve(order, 3 * radii))
    on_points = np.log(scipy.special.kve(order, 3 * np.hypot(delta, POINTS)))
    for power, rule in enumerate(rules):
        assert rule @ on_nodes == pytest.approx(weights * POINTS**power @ on_points, rel=1e-11)
