"""The shared root finder, quadrature and optimiser, on problems with known answers."""

import math

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

from heavytails_kernels.jit.callback import as_curve
from heavytails_kernels.numerics.multistart import VALUE, multistart
from heavytails_kernels.numerics.optimize import Data, Search, as_objective, minimize
from heavytails_kernels.numerics.quadrature import integrate, integrate_outwards
from heavytails_kernels.numerics.roots import solve_between, solve_rising

INF = math.inf


@numba.njit
def power(x, context):
    return math.copysign(abs(x) ** context[0], x)


@numba.njit
def root(exponent, target, low, high):
    curve, context = as_curve(power), np.array([exponent])
    if math.isnan(high):
        return solve_rising(curve, context, target, low, 1.0, 0.0)
    return solve_between(curve, context, target, low, high, 0.0)


@numba.njit
def area(exponent, low, high):
    if high == INF:
        return integrate_outwards(as_curve(power), np.array([exponent]), low, low, 1e-12)
    return integrate(as_curve(power), np.array([exponent]), low, high, 1e-12)


@pytest.mark.parametrize("exponent", [0.05, 1.0, 9.0])
@pytest.mark.parametrize("answer", [-3e-9, 0.7, 4e20])
def test_roots(exponent, answer):
    target = math.copysign(abs(answer) ** exponent, answer)
    for high in (1e25, math.nan):
        assert root(exponent, target, -1.0, high) == pytest.approx(answer, rel=1e-13, abs=0)


def test_a_root_that_is_not_there():
    assert math.isnan(root(1.0, 5.0, 0.0, 1.0))
    assert root(0.001, 5.0, 0.0, math.nan) == INF


@pytest.mark.parametrize(
    ("exponent", "low", "high"),
    [(3.0, -1.0, 2.0), (-0.5, 0.0, 4.0), (-3.0, 2.0, INF), (-1.5, 1e6, INF)],
)
def test_quadrature(exponent, low, high):
    exact = (high ** (exponent + 1) - abs(low) ** (exponent + 1)) / (exponent + 1)
    assert area(exponent, low, high) == pytest.approx(exact, rel=1e-10)


@numba.njit
def valley(data, theta, grad, hess):
    """Rosenbrock's function, or with a context of 1 a tilted double well with a saddle at 0."""
    x, y = theta
    if data.context[0]:
        grad[0], grad[1] = 4 * x * (x * x - 1) + 0.3 * x * x, 2 * y
        hess[0, 0], hess[1, 1] = 12 * x * x - 4 + 0.6 * x, 2.0
        return (x * x - 1) ** 2 + 0.1 * x**3 + y * y
    grad[0], grad[1] = -400 * x * (y - x * x) - 2 * (1 - x), 200 * (y - x * x)
    hess[0, 0], hess[1, 0], hess[1, 1] = 1200 * x * x - 400 * y + 2, -400 * x, 200.0
    return 100 * (y - x * x) ** 2 + (1 - x) ** 2


@numba.njit
def search_from(starts, is_well, upper, steps, has_hessian):
    data = Data(upper, upper, np.array([is_well]))
    search = Search(np.full(2, -INF), upper, 1e-12, steps, has_hessian)
    theta = starts[0].copy()
    _, converged = minimize(as_objective(valley), data, theta, search)
    return theta, converged, multistart(as_objective(valley), data, starts, search)


@pytest.mark.parametrize("has_hessian", [True, False])
class TestOptimiser:
    start, free = np.array([[-1.2, 1.0]]), np.full(2, INF)

    def test_curved_valley(self, has_hessian):
        theta, converged, _ = search_from(self.start, 0.0, self.free, 200, has_hessian)
        assert converged
        assert_allclose(theta, [1, 1], atol=1e-5)

    def test_ends_exactly_on_a_bound(self, has_hessian):
        theta, converged, _ = search_from(self.start, 0.0, np.array([0.5, INF]), 200, has_hessian)
        assert (converged, *theta) == (True, 0.5, pytest.approx(0.25))

    def test_says_when_it_ran_out_of_steps(self, has_hessian):
        assert not search_from(self.start, 0.0, self.free, 3, has_hessian)[1]

    def test_leaves_a_saddle_and_lists_each_minimum_once(self, has_hessian):
        starts = np.array([[0.0, 0.0], [2.0, 1.0], [1.5, -1.0], [-2.0, 0.5], [-0.7, 0.0]])
        theta, _, minima = search_from(starts, 1.0, self.free, 200, has_hessian)
        assert abs(theta[0]) > 0.9
        assert_allclose(minima[:, 0], np.sort(np.roots([4, 0.3, -4])), atol=1e-5)
        assert minima[0, VALUE] < minima[1, VALUE]
