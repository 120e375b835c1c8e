"""The t, TSP and GNL objectives against independent values, and their derivatives."""

import math

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails_kernels.families import student_t
from heavytails_kernels.families.normal_laplace import likelihood as gnl
from heavytails_kernels.families.two_sided_power import tsp
from heavytails_kernels.numerics.optimize import Data

POINTS = np.sort(np.random.default_rng(0).standard_t(3, 1500))
NOTHING = np.empty(0)


def evaluate(objective, data, theta):
    grad, hess = np.zeros(len(theta)), np.zeros((len(theta), len(theta)))
    return objective(data, np.array(theta, float), grad, hess), grad, hess


def check_derivatives(objective, data, theta, steps):
    _, grad, hess = evaluate(objective, data, theta)
    for i, step in enumerate(np.diag(steps)):
        up, down = (evaluate(objective, data, theta + sign * step) for sign in (1, -1))
        width = 2 * steps[i]
        assert grad[i] == pytest.approx((up[0] - down[0]) / width, rel=1e-6, abs=1e-6)
        assert_allclose(hess[i, : i + 1], (up[1] - down[1])[: i + 1] / width, rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("df", [0.6, 3.0, 49.0, 51.0, 2000.0])  # The formulas change at 50.
@pytest.mark.parametrize("scale", [0.8, 1e-3])  # At the second, products of factors overflow.
def test_t(df, scale):
    data, theta = Data(POINTS, NOTHING, NOTHING), np.array([0.1, math.log(scale), 1 / df])
    expected = -scipy.stats.t.logpdf(POINTS, df, 0.1, scale).sum()
    assert evaluate(student_t.objective, data, theta)[0] == pytest.approx(expected, rel=1e-12)
    check_derivatives(student_t.objective, data, theta, [1e-5 * scale, 1e-5, 1e-4 / df])


# Wide rooms make the factors too near 1 to multiply; on the last rank the distribution is
# one-sided.
@pytest.mark.parametrize("rank", [700, 40, 1499])
@pytest.mark.parametrize("rooms", [(0.01, 0.05), (3.0, 8.0), (2e4, 3e4)])
def test_tsp(rank, rooms):
    peak, theta = POINTS[rank], np.log(rooms)
    data = Data(POINTS, NOTHING, np.array([peak]))
    low, high = POINTS[0] - rooms[0], POINTS[-1] + (rooms[1] if peak < POINTS[-1] else 0.0)
    reaches = np.where(peak > POINTS, peak - low, high - peak)
    logs = -np.log1p(-np.abs(POINTS - peak)[peak != POINTS] / reaches[peak != POINTS]).sum()
    power = max(POINTS.size / logs, 1.0)
    expected = POINTS.size * math.log((high - low) / power) + (power - 1) * logs
    assert evaluate(tsp.objective, data, theta)[0] == pytest.approx(expected, rel=1e-12)
    check_derivatives(tsp.objective, data, theta, [1e-4, 1e-4])


@pytest.mark.parametrize(
    ("s", "rho"), [(0.7, 0.4), (1.2, 0.002), (0.05, 0.2), (0.05, 3.0), (1e-10, 1.3)]
)
def test_interpolating_the_gnl_changes_nothing(s, rho):
    """A long sample's dense runs are interpolated; pieces of 32 points never are."""
    points = np.sort(np.random.default_rng(1).standard_t(4, 6400))
    weights, context = np.linspace(1, 2, points.size), np.array([0.1, 0.0, 30.0])
    theta = np.log([s, 0.9, 1.1, rho])
    whole = evaluate(gnl.objective, Data(points, weights, context), theta)
    pieces = zip(points.reshape(-1, 32), weights.reshape(-1, 32), strict=True)
    parts = [evaluate(gnl.objective, Data(*piece, context), theta) for piece in pieces]
    for ours, summed in zip(whole, map(sum, zip(*parts, strict=True)), strict=True):
        assert_allclose(ours, summed, rtol=1e-7, atol=1e-5)
    root = math.sqrt(rho)
    law = ht.GNL(0.1 / rho, s / root, root / 0.9, root / 1.1, rho)
    assert whole[0] == pytest.approx(-weights @ law.logpdf(points), abs=1e-8)
