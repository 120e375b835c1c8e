"""The rivals' analytic derivatives against differences, and the radial rule against plain sums."""

import numpy as np
import pytest
import scipy.special
from numpy.testing import assert_allclose

from heavytails_kernels.families import johnson_su, pearson_iv, sgn, skew_t
from heavytails_kernels.families.hyperbolic import fixed_nodes, mixing
from heavytails_kernels.families.hyperbolic import likelihood as hyperbolic_likelihood
from heavytails_kernels.families.hyperbolic.rule import radial_rule
from heavytails_kernels.numerics.optimize import Data

POINTS = np.sort(np.random.default_rng(0).standard_t(3, 200))


@pytest.mark.parametrize(
    ("objective", "theta"),
    [
        (skew_t.objective, [0.1, -0.2, 0.4, 0.3]),
        (pearson_iv.objective, [0.1, -0.2, 0.7, 0.9]),
        (pearson_iv.objective, [-0.1, 0.2, -1.5, 4.0]),
        (sgn.objective, [0.3, 0.4, -1.2, 1.5]),
        (hyperbolic_likelihood.objective, [0.1, 0.3, -0.6, 0.4, -1.1]),
        (hyperbolic_likelihood.objective, [0.1, -2.0, 0.5, -0.8, 1.3]),
        (hyperbolic_likelihood.objective_by_mu, [0.1, -9.0, 0.5, -0.8, 1.6]),
        (johnson_su.objective, [0.4, 0.2]),
        (johnson_su.objective, [-2.0, 2.5]),
    ],
)
def test_derivatives(objective, theta):
    data, theta = Data(POINTS, np.ones(POINTS.size), np.zeros(0)), np.array(theta)

    def evaluate(at):
        grad, hess = np.zeros(at.size), np.zeros((at.size, at.size))
        return objective(data, at, grad, hess), grad, hess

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


@pytest.mark.parametrize("order", [-11.9, -1.0, 0.0, 0.3, 4.0, 11.9])
def test_fixed_nodes_give_the_moving_ones_moments(order):
    table, values = fixed_nodes.moment_table(order), np.empty(fixed_nodes.NODES)
    fixed_nodes.fill_value_table(order, values)
    for radius in np.geomspace(1e-5, 23.99, 40):
        moving = mixing.gig(order, radius, 2.0)
        assert_allclose(fixed_nodes.tabled_gig(table, order, radius, 2.0), moving, 1e-5, 1e-12)
        exact = order * np.log(radius / 2.0) + np.log(2 * scipy.special.kve(order, 2 * radius))
        found = fixed_nodes.tabled_log_scaled(values, order, radius, 2.0)
        assert found == pytest.approx(exact, abs=2e-13)
