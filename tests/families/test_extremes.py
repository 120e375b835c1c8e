"""Distributions at the edges of the floats give the value, inf, or a clear refusal."""

import math
import types

import mpmath
import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht

HUGE = 10**400


def test_gl_with_a_tiny_shape_is_a_gamma_distribution_beside_its_end():
    law, gamma = ht.GL(0.0, 110, math.inf, 0.001), scipy.stats.gamma(0.001, scale=1 / 110)
    p = np.array([0.5, 0.7, 0.73, 0.75, 0.9])
    assert_allclose(law.ppf(p), gamma.ppf(p), rtol=1e-8)
    assert_allclose(law.cdf(gamma.ppf(p)), p, rtol=1e-11)
    assert_allclose(law.logpdf(gamma.ppf(p)), gamma.logpdf(gamma.ppf(p)), rtol=1e-11)
    assert ht.GL(7.47e-5, 110, math.inf, 0.001).ppf(0.7) == pytest.approx(7.47e-8, rel=1e-15)


def test_gl_keeps_its_power_law_all_the_way_into_a_cusp():
    law = ht.GL(0.0, 110, 50, 0.001)
    x = np.array([1e-60, 1e-120, 1e-180, 1e-240])
    for side in (1, -1):
        masses = side * (law.cdf(side * x) - scipy.stats.beta.cdf(110 / 160, 0.001, 0.001))
        assert_allclose(masses / x**0.002, masses[0] / x[0] ** 0.002, rtol=1e-10)


@pytest.mark.parametrize("horizon", [10**6, 10**9, 10**16])
def test_gnl_at_a_very_long_horizon_is_all_but_normal(horizon):
    law = ht.GNL(1e-3, 0.005, 110, 90, 0.7).horizon(horizon)
    z = scipy.stats.norm.ppf([1e-6, 0.01, 0.6])
    found = (law.ppf([1e-6, 0.01, 0.6]) - law.mean()) / law.std()
    assert_allclose(found, z + law.skewness() * (z * z - 1) / 6, atol=2e-5)
    shortfall = (law.expected_shortfall(0.99) + law.mean()) / law.std()
    assert shortfall == pytest.approx(scipy.stats.norm.pdf(z[1]) / 0.01, abs=1e-3)


@pytest.mark.parametrize(
    ("law", "exact"),
    [
        (ht.Normal(0, 0.01), mpmath.fac2(199) * mpmath.mpf(0.01) ** 200),
        (ht.Laplace(0, 0.01), mpmath.fac(200) * mpmath.mpf(0.01) ** 200),
        (ht.GL(0, 100, 100, 1), mpmath.fac(200) / mpmath.mpf(100) ** 200),
        (ht.GH(1, 100, 0, 0), mpmath.fac(200) / mpmath.mpf(100) ** 200),
        (ht.DoubleWeibull(1e-4, 0.5), mpmath.fac(400) * mpmath.mpf(1e-4) ** 200),
        (ht.DPU(-1, 1, math.inf, math.inf), 1 / 201),
        (ht.TP(0.9, 1, -1, 1), 1 / 201),
        (ht.GBT(2, 3, 1), mpmath.beta(202, 3) / mpmath.beta(2, 3)),
        (ht.DPLN(-1, 0.1, math.inf, math.inf), 1.0),
        (ht.Normal(0, 100), math.inf),
    ],
)
def test_moment_of_a_high_order(law, exact):
    assert law.moment(200) == pytest.approx(float(exact), rel=1e-9, abs=0)


def test_long_calls_come_back_to_python_so_that_ctrl_c_is_seen(monkeypatch):
    kernels, sizes = ht.StudentT._kernels, []

    def counting(kernel):
        return lambda points, *rest: (sizes.append(points.size), kernel(points, *rest))

    names = ("logpdf", "log_tails", "quantile", "excess")
    spied = types.SimpleNamespace(**{name: counting(getattr(kernels, name)) for name in names})
    monkeypatch.setattr(ht.StudentT, "_kernels", spied)
    law, p = ht.StudentT(3), np.linspace(0.5, 0.999, 30_000)
    law.ppf(p)
    assert sum(sizes) < 1000
    for method in (law.pdf, law.cdf, law.expected_shortfall):
        method(p)
    assert max(sizes) < 10_000


def test_beta_distribution_with_nearly_all_its_mass_on_an_end_has_moments():
    law, twin = ht.GBT(40.0, 1e-4, 1.0), scipy.stats.beta(40.0, 1e-4)
    assert_allclose([law.var(), law.skewness()], twin.stats("vs"), rtol=1e-6)


def test_moments_beyond_the_floats_are_infinite():
    assert ht.DoubleWeibull(0.01, 0.001).var() == math.inf
    assert ht.DoubleWeibull(0.01, 0.001).skewness() == 0.0
    assert ht.GNL(0, 1, 2, 3, 1).cumulant(400) == math.inf
    assert (ht.Normal(0, 1e200).var(), ht.Normal(0, 1e200).std()) == (math.inf, 1e200)


def test_whole_numbers_beyond_the_floats_count_as_infinite():
    law = ht.GNL(0, 0.01, 100, 100, 1)
    assert law.cdf([-HUGE, HUGE]).tolist() == [0.0, 1.0]
    assert (law.pdf(HUGE), law.log_mgf(HUGE), ht.StudentT(HUGE).df) == (0.0, math.inf, math.inf)
    refused = {
        "mu must lie": lambda: ht.Normal(HUGE),
        "order": lambda: law.moment(HUGE),
        "horizon": lambda: law.horizon(HUGE),
        "rho": lambda: law.horizon(10**30),
        "level": lambda: law.value_at_risk(HUGE),
        "tilt": lambda: law.tilt(HUGE),
        "times": lambda: law.paths([HUGE]),
        "spot": lambda: law.option_price(HUGE, 1, 1),
        "rate": lambda: law.option_price(1, 1, 1, rate=HUGE),
        "loc": lambda: ht.fit([1, 2, 3, 4], "double_weibull", loc=HUGE),
        "dimension": lambda: law.rvs(HUGE),
    }
    for cause, call in refused.items():
        with pytest.raises(ValueError, match=cause):
            call()
