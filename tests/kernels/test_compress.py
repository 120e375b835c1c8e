import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from heavytails_kernels.numerics.compress import compress, distinct_values
from heavytails_kernels.numerics.gauss_rule import ORDER, SCRATCH_SIZE, gauss_rule

RNG = np.random.default_rng(4)
SAMPLES = {
    "t": RNG.standard_t(3, 2500),
    "cauchy": RNG.standard_cauchy(20_000),
    "short": RNG.standard_normal(30),
    "one-sided": RNG.exponential(size=700),
    "ticks with rounding noise": np.round(RNG.standard_t(4, 3000), 1) + 1e-16 * RNG.random(3000),
    "a spike": np.append(RNG.standard_normal(500), np.zeros(400)),
    "tiny gaps": np.append(1e-200 * np.arange(9), [0.01, 1.0]),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_each_panel_keeps_its_moments(name):
    values = np.sort(SAMPLES[name])
    points, weights = compress(values)
    assert np.all(weights > 0.0)
    assert np.all(np.diff(points) >= 0.0)
    cuts = 0.25 * np.sinh(0.45 * (np.arange(-60, 60) + 0.5))
    for panel in np.unique(np.digitize(values, cuts)):
        low, width = cuts[panel - 1], cuts[panel] - cuts[panel - 1]
        inside = np.digitize(points, cuts) == panel
        own = (values[np.digitize(values, cuts) == panel] - low) / width
        found = weights[inside] @ np.vander((points[inside] - low) / width, 8)
        assert inside.sum() <= 5
        assert_allclose(found, np.vander(own, 8).sum(axis=0), rtol=1e-10, atol=1e-12)


def test_a_smooth_likelihood_hardly_moves():
    values = np.sort(SAMPLES["t"])
    points, weights = compress(values)
    assert points.size < 90
    assert weights @ np.log1p(points**2 / 3) == pytest.approx(
        np.log1p(values**2 / 3).sum(), abs=1e-5
    )


def test_few_distinct_values_are_kept_with_their_counts():
    points, weights = compress(np.array([-1e100, 0.0, 0.0, 0.0, 0.01, 2.0, 2.0]))
    assert_array_equal(points, [-1e100, 0.0, 0.01, 2.0])
    assert_array_equal(weights, [1, 3, 1, 2])
    assert compress(np.empty(0))[0].size == 0


def test_a_weighted_gauss_rule_keeps_the_weighted_moments():
    rng = np.random.default_rng(5)
    points, weights = np.sort(rng.uniform(-1, 1, 200)), np.exp(3 * rng.standard_normal(200))
    nodes, found = np.empty((2, ORDER))
    assert gauss_rule(points, weights, nodes, found, np.empty(SCRATCH_SIZE)) == ORDER
    assert np.all(found > 0.0)
    expected = weights @ np.vander(points, 2 * ORDER)
    assert_allclose(found @ np.vander(nodes, 2 * ORDER), expected, atol=1e-13 * weights.sum())


def test_ties_add_their_weights():
    values = np.array([1.0, 1.0, 2.0, 3.0, 3.0])
    assert_array_equal(distinct_values(values, np.empty(0)), [[1, 2, 3], [2, 1, 2]])
    assert_array_equal(distinct_values(values, np.arange(5.0)), [[1, 2, 3], [1, 2, 7]])
