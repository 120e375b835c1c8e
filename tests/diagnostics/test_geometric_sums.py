"""Geometric sums, the stop-loss distance and the two bounds on it."""

import math

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from numpy.testing import assert_array_equal

import heavytails as ht

MATCHED = math.sqrt(2.0 / math.gamma(1.0 + 2.0 / 5.07))
MIXTURE = ht.LaplaceWeibull(0.852, 1.0, MATCHED, 5.07)


@pytest.mark.parametrize(
    ("law", "alpha"), [(ht.Laplace(0.0, 2.0), 2.0), (ht.GeometricStable(0.7, 0.5, 1.0, 0.0), 0.7)]
)
def test_geometric_stable_distributions_are_fixed_points(law, alpha):
    sums = ht.geometric_sum(law, 0.1, 5000, 0)
    assert scipy.stats.kstest(0.1 ** (1 / alpha) * sums, law.cdf).pvalue > 0.01


@pytest.mark.parametrize(("p", "size"), [(1.0, 5), (0.3, 200_000), (2e-6, 4)])
def test_sums_count_their_terms_across_blocks(p, size):
    sums = ht.geometric_sum(ht.Normal(1.0, 1e-12), p, size, 4)
    assert_array_equal(np.round(sums), np.random.default_rng(4).geometric(p, size))


def test_shapes():
    assert ht.geometric_sum(MIXTURE, 0.5, (2, 3)).shape == (2, 3)
    assert ht.geometric_sum(MIXTURE, 0.5, 0).shape == (0,)


def test_distances_with_known_values():
    distance = ht.stop_loss_distance
    assert distance(ht.Normal(0, 1), ht.Normal(0, 3)) == pytest.approx(2 / math.sqrt(2 * math.pi))
    assert distance(ht.StudentT(1.5), ht.StudentT(1.5, 0.3)) == pytest.approx(0.3)
    assert distance([-1.0, 1.0], [0.0]) == pytest.approx(0.5)
    assert distance([0.0], ht.Laplace(0.0, 3.0)) == pytest.approx(1.5)
    weibull = ht.DoubleWeibull(MATCHED, 5.07)
    assert distance(weibull, ht.Laplace(0.0, 1.0)) == pytest.approx(0.18969, abs=1e-5)


def test_distances_between_distributions_without_means():
    law = ht.GeometricStable(0.6, 0.3, 1.0, 0.0)
    assert ht.stop_loss_distance(law, law) == 0.0
    # Either change moves every value one way, by 0.25 on average.
    for moved in (law._affine(0.25, 1.0), ht.GeometricStable(0.6, 0.3, 1.0, -0.25)):
        assert ht.stop_loss_distance(law, moved) == pytest.approx(0.25, rel=1e-5)
    for other in (law._affine(0.0, 1.001), ht.StudentT(1.0), ht.Normal(0, 1), [0.0, 1.0]):
        assert ht.stop_loss_distance(law, other) == math.inf


def true_distance(law, p):
    """From the characteristic functions, for a distribution whose Laplace part is the unit one."""
    t, x = np.arange(0.01, 150.0, 0.02), np.linspace(0.0, 4.0, 81)
    waits = np.arange(-12.0, 3.5, 0.02)
    distances = law.scale * np.exp(waits / law.gamma)
    weights = np.exp(waits - np.exp(waits))
    weibull = np.cos(math.sqrt(p) * np.outer(t, distances)) @ weights / weights.sum()
    term = law.pi / (1 + p * t * t) + (1 - law.pi) * weibull
    gap = p * term / (1 - (1 - p) * term) - 1 / (1 + t * t)
    return np.abs(np.cos(np.outer(x, t)) @ (gap / t**2)).max() * 0.02 / math.pi


@pytest.mark.parametrize(
    ("p", "bound", "true"), [(0.5, 0.0447, 0.0154), (0.1, 0.0289, 0.0033), (0.01, 0.0098, 0.0003)]
)
def test_laplace_bound(p, bound, true):
    assert ht.laplace_sum_bound(MIXTURE, p) == pytest.approx(bound, abs=5e-5)
    assert ht.laplace_sum_bound(MIXTURE._affine(0, 7.0), p) == pytest.approx(7 * bound, abs=4e-4)
    assert true_distance(MIXTURE, p) == pytest.approx(true, abs=1e-4)


@pytest.mark.parametrize("gamma", [0.7, 2.0])
@pytest.mark.parametrize("r", [2.0, 2.5, 3.0])
def test_laplace_bound_at_other_orders(gamma, r):
    law = ht.LaplaceWeibull(0.3, 1.0, math.sqrt(2.0 / math.gamma(1.0 + 2.0 / gamma)), gamma)
    weibull, laplace = ht.DoubleWeibull(law.scale, gamma), ht.Laplace(0.0, 1.0)
    x = np.linspace(0.0, 150.0, 150_001)
    kappa = 2 * r * scipy.integrate.trapezoid(x ** (r - 1) * abs(weibull.sf(x) - laplace.sf(x)), x)
    first = 0.5 * ht.stop_loss_distance(weibull, laplace)
    expected = 0.7 * (first + 0.75 * 0.25 ** (r / 2 - 1) * kappa / (2 * r * (r - 1)))
    assert ht.laplace_sum_bound(law, 0.25, r) == pytest.approx(expected, rel=1e-5)
    assert true_distance(law, 0.25) < expected


def test_simulated_sums_have_the_true_distance():
    sums = math.sqrt(0.5) * ht.geometric_sum(MIXTURE, 0.5, 500_000, 0)
    found = ht.stop_loss_distance(np.append(sums, -sums), ht.Laplace(0.0, 1.0))
    assert found == pytest.approx(0.0154, abs=0.002)


def test_stable_bound_is_met_by_shifted_terms():
    limit = ht.GeometricStable(0.5, 0.0, 1.0, 0.0)
    # 1 / p terms, a share 1 - pi of them shifted by 2, and the sum scaled by p^2.
    expected = 0.1**2 * (1 / 0.1) * 0.25 * 2.0
    found = ht.stable_sum_bound(limit, limit._affine(2.0, 1.0), 0.75, 0.1)
    assert found == pytest.approx(expected, rel=1e-5)
    assert ht.stable_sum_bound(limit, MIXTURE, 0.75, 0.1) == math.inf


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ht.geometric_sum(MIXTURE, 0.0, 5), "p must"),
        (lambda: ht.geometric_sum([1.0], 0.5, 5), "expected a continuous distribution"),
        (lambda: ht.laplace_sum_bound(ht.LaplaceWeibull(0.5, 1, 1, 2), 0.5), "scale = 1.41421"),
        (lambda: ht.laplace_sum_bound(MIXTURE._affine(1.0, 1.0), 0.5), "loc = 0"),
        (lambda: ht.laplace_sum_bound(MIXTURE, 0.5, r=4), "r must"),
        (lambda: ht.stable_sum_bound(ht.GeometricStable(1.5, 0, 1, 0), MIXTURE, 0.5, 0.5), "alpha"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises((ValueError, TypeError), match=words):
        call()
