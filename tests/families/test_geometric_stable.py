"""Geometric stable distributions, against Fourier inversion and their limits."""

import itertools
import math

import mpmath
import numpy as np
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.families import battery
from tests.families.outcomes import fit_stale, refusal

GS = ht.GeometricStable
SKEWED = GS(1.5, 0.5, 1.0, 0.2)


def inverted(law, x):
    """pdf(x) and sf(x), x > 0, along the ray at -45 degrees; good to about 1e-13 absolutely."""
    alpha, beta, c, delta, _ = law.params.values()
    t = np.exp(np.arange(-15 - 40 / min(alpha, 1), math.log(70 / x), 0.1) - 0.25j * math.pi)
    skew = -2 / math.pi * np.log(t) if alpha == 1 else math.tan(0.5 * math.pi * alpha)
    v = (c * t) ** alpha * (1 - 1j * beta * skew) - 1j * delta * t
    wave = 0.1 / math.pi * np.exp(-1j * t * x)
    return np.sum(wave * t * (1 if x < c else -v) / (1 + v)).real, np.sum(wave * -v / (1 + v)).imag


def test_reference_values():
    for law, values in (
        (SKEWED, (0.128231591, 0.185878502, 0.182914244)),
        (GS(1.0, 0.6, 1.5, 0.2), (0.125478691, 0.380809247, 0.088402453)),
    ):
        assert (law.pdf(1), law.sf(1), law.pdf(-1)) == pytest.approx(values, abs=1e-9)


@pytest.mark.parametrize("alpha", [0.1, 0.7, 0.999, 1.0, 1.001, 1.3, 1.99, 2 - 1e-9, 2.0])
def test_distribution_inverts_its_characteristic_function(alpha):
    for beta, delta in itertools.product([-1, -0.999999, -0.4, 0, 1], [-300, -1, 0, 0.01, 3]):
        law = GS(alpha, beta, 1.3, delta)
        for x in (1e-3, 2.0, 15.0, 400.0):
            assert (law.pdf(x), law.sf(x)) == pytest.approx(inverted(law, x), rel=1e-11, abs=1e-12)


@pytest.mark.parametrize(("beta", "x"), [(-1.0, 40.0), (-1 + 2.0**-40, 25.0), (0.3, 1e9)])
def test_far_tails_keep_their_relative_accuracy(beta, x):
    with mpmath.workdps(45):
        ray, skew = mpmath.expjpi(-0.25), beta * mpmath.tan(0.75 * mpmath.pi)

        def wave(s):
            t = ray * s / x
            return mpmath.exp(-1j * ray * s) / (1 + t**1.5 * (1 - 1j * skew) - 0.25j * t)

        density = (ray / x * mpmath.quad(wave, [0, 1, 4, 12, 30, 70, 170])).real / mpmath.pi
    assert GS(1.5, beta, 1.0, 0.25).pdf(x) == pytest.approx(float(density), rel=1e-11, abs=0)


def test_limits_and_closed_forms():
    x = np.array([-2000.0, -3.0, 0.0, 0.5, 900.0])
    kappa = math.sqrt(1 + 0.15**2) - 0.15
    law, laplace = GS(2.0, 0.7, 2.0, 0.6), ht.AL(0.0, kappa, 2.0 * math.sqrt(2.0))
    assert_allclose(law.logpdf(x), laplace.logpdf(x), rtol=1e-13)
    assert_allclose(law.logsf(x), laplace.logsf(x), rtol=1e-11)
    assert law.kurtosis() == pytest.approx(laplace.kurtosis())
    for alpha in (1.01, 1.5):
        peak = 1 / (2 * alpha * math.sin(math.pi / alpha))
        assert GS(alpha, 0, 2, 0).pdf(0) == pytest.approx(peak, rel=1e-11)
    assert GS(1, 0, 1, 0).pdf(0) == GS(0.5, 0.3, 1, 0).pdf(0) == math.inf
    power_tail = math.log(1.5 * math.gamma(1.5) * math.sin(0.75 * math.pi) / math.pi)
    assert SKEWED.logsf(1e300) == pytest.approx(power_tail - 1.5 * math.log(1e300), rel=1e-14)


def test_one_sided_distribution_is_mittag_lefflers():
    law, x = GS(0.5, 1.0, 0.5, 0.0), np.array([1e-3, 1.0, 50.0])
    assert law.support() == (0.0, math.inf)
    assert_allclose(law.sf(x), scipy.special.erfcx(np.sqrt(x)), rtol=1e-13)
    assert law.cdf(1e-60) == pytest.approx(2e-30 / math.sqrt(math.pi), rel=1e-12, abs=0)


@pytest.mark.parametrize("beta", [-1.0, 0.6])
def test_distribution_passes_smoothly_through_alpha_1_when_delta_makes_up_for_beta(beta):
    x, at_one = np.array([-5.0, -0.1, 0.3, 4.0]), GS(1.0, beta, 1.0, 0.2)
    for alpha in (1 - 1e-6, 1 + 1e-6):
        near = GS(alpha, beta, 1.0, 0.2 - beta / math.tan(0.5 * math.pi * (1 - alpha)))
        assert_allclose(near.pdf(x), at_one.pdf(x), rtol=1e-4)
        assert_allclose(near.cf(x), at_one.cf(x), rtol=1e-4)
        assert scipy.stats.kstest(near.rvs(5000, 1), at_one.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    "law",
    [
        GS(1.5, -1.0, 2.0, 0.4, 3.0),
        GS(2.0, 0.0, 1.0, -0.5),
        GS(1.0, 0.6, 1.5, 0.2),
        GS(1.0, 1.0, 0.5, 0.0),
        GS(0.7, 0.3, 1.0, 0.0),
        GS(0.7, 1.0, 1.0, -2.0),
        GS(0.6, 1.0, 1.0, 0.0),
    ],
)
def test_battery_on_unusual_shapes(law):
    battery.run_all(law)
    t = np.array([-2.0, 0.0, 0.3])
    assert_allclose(np.exp(1j * np.outer(t, law.rvs(40_000, 2))).mean(1), law.cf(t), atol=0.015)
    p = [0.01, 0.4, 0.9]
    assert_allclose(law._affine(1.0, 3.0).ppf(p), 1.0 + 3.0 * law.ppf(p), rtol=1e-10)


@pytest.mark.parametrize(
    ("law", "size"), [(SKEWED, 600), (GS(1.9, -0.5, 0.01, 0), 600), (GS(1.2, 0, 5, 1), 60)]
)
def test_fit_is_the_maximum_that_scipy_finds(law, size):
    x = law.rvs(size, 3)
    fit = ht.fit(x, "geometric_stable", loc=0)

    def loss(theta):
        return -GS(theta[0], theta[1], law.c * theta[2], law.c * theta[3]).logpdf(x).sum()

    box = [(1.05, 2), (-1, 1), (0.1, 10), (-30, 30)]
    best = scipy.optimize.minimize(loss, [law.alpha, law.beta, 1, law.delta / law.c], bounds=box)
    assert fit.loglik >= -best.fun - 1e-4
    assert fit.loglik > ht.fit(x, "geometric_stable", method="regression", loc=0).loglik


@pytest.mark.parametrize("alpha", [0.5, 0.97, 1.0, 1.03, 1.1, 1.6])
@pytest.mark.parametrize("method", ["mle", "regression"])
def test_fit_recovers_the_distribution_on_either_side_of_alpha_1(alpha, method):
    drift = 0.0 if alpha in (0.5, 1.0) else -0.5 * math.tan(0.5 * math.pi * alpha)
    law = GS(alpha, 0.5, 1.0, drift)
    fit = ht.fit(law.rvs(10_000, 5), "geometric_stable", method=method, loc=0)
    assert (fit.dist.alpha, fit.dist.beta) == pytest.approx((alpha, 0.5), abs=0.1)
    grid = law.ppf(np.linspace(0.02, 0.98, 25))
    assert_allclose(fit.dist.cdf(grid), law.cdf(grid), atol=0.03)
    if alpha < 0.99 and method == "mle":
        assert "regression_only" in fit.flags


def test_zeros_are_spread():
    x = np.round(SKEWED.rvs(1500, 1), 1)
    fit = fit_stale(x, "geometric_stable", loc=0)
    assert "zeros_spread" in fit.flags
    assert fit.loglik == pytest.approx(fit.dist.logpdf(fit.dist._scored_points(x)).sum())
    assert fit.dist.alpha == pytest.approx(1.5, abs=0.1)


def test_a_value_far_into_a_light_tail_keeps_its_likelihood():
    x = np.append(np.random.default_rng(0).laplace(size=400), -90.0)
    fit = ht.fit(x, "geometric_stable", loc=0, fixed={"alpha": 2.0})
    # The asymmetric Laplace distribution's maximum about 0 has a closed form.
    roots = sum(math.sqrt(np.maximum(side, 0.0).mean()) for side in (x, -x))
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(-x.size * (1 + 2 * math.log(roots)), abs=1e-6)


def test_edges_and_held_parameters():
    x = np.random.default_rng(0).standard_normal(300)
    light = ht.fit(x, "geometric_stable", loc=0)
    assert (light.status, light.flags, light.dist.beta) == ("boundary", ("laplace_limit",), 0.0)
    held = ht.fit(x, "geometric_stable", loc=0, fixed={"alpha": 2.0}, symmetric=True)
    assert (held.dist.c, held.nparams) == pytest.approx((np.abs(x).mean(), 1), rel=1e-4)
    with pytest.raises(ValueError, match="alpha"):
        ht.fit(x, "geometric_stable", fixed={"alpha": 0.9})
    assert (
        refusal(x + 50.0, "geometric_stable", "regression", method="regression", loc=0)
        == "no_regression"
    )
