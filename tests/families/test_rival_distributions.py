"""The skew t, Pearson IV, SGN, NIG and GH, against other libraries and on their edges."""

import math

import mpmath
import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from arch.univariate import SkewStudent
from numpy.testing import assert_allclose

import heavytails as ht
from tests.families import battery

GRID = np.array([-9.0, -2.5, -0.7, 0.0, 0.3, 1.0, 4.0, 12.0])


@pytest.mark.parametrize(
    "law",
    [
        ht.SkewT(2.001, 0.4, 1.0, 30.0),
        ht.SkewT(math.inf, -0.6),
        ht.SkewT(7.0, 0.999),
        ht.PearsonIV(0.75, 2.0),
        ht.PearsonIV(1e5, -3e4, 400.0, -60.0),
        ht.PearsonIV(4.0, -3e4, 1e-3),
        ht.SGN(0.0, 1.0, 200.0, 0.0),
        ht.SGN(1.0, 2.0, -200.0, 4e4),
        ht.NIG(1e-3, 5e-4, 1.0),
        ht.NIG(3e3, -2999.0, 0.05, 2.0),
        ht.GH(-3.0, 0.7, 0.7, 2.0),
        ht.GH(-0.9, 0.2, -0.2, 1.0),
        ht.GH(1.3, 2.0, -1.0, 0.0),
        ht.GH(0.0, 1.0, 0.5, 0.01),
        ht.GH(100.0, 20.0, 6.0, 1e-3),
    ],
    ids=repr,
)
def test_battery_on_the_edges(law):
    battery.run_all(law)


@pytest.mark.parametrize(("eta", "lam"), [(5.0, -0.3), (2.3, 0.8), (80.0, 0.1)])
def test_skew_t_is_archs(eta, lam):
    law, peer = ht.SkewT(eta, lam), SkewStudent()
    logpdf = peer.loglikelihood([eta, lam], GRID, np.ones(GRID.size), individual=True)
    assert_allclose(law.logpdf(GRID), logpdf, rtol=1e-11)
    assert_allclose(law.cdf(GRID), peer.cdf(GRID, [eta, lam]), rtol=1e-10)
    assert_allclose(law.ppf([0.001, 0.4, 0.99]), peer.ppf([0.001, 0.4, 0.99], [eta, lam]), 1e-9)


@pytest.mark.parametrize(("m", "nu"), [(3.5, 1.5), (0.6, -2.0), (40.0, 300.0)])
def test_pearson_iv_against_mpmath(m, nu):
    law = ht.PearsonIV(m, nu, 2.0, 0.5)
    with mpmath.workdps(30):
        half = mpmath.mpf(m)
        norm = abs(mpmath.gamma(half + 0.5j * nu) / mpmath.gamma(half)) ** 2
        norm /= mpmath.beta(half - 0.5, 0.5)

        def density(z):
            return norm * (1 + z * z) ** -half * mpmath.exp(-nu * mpmath.atan(z))

        for x in law.ppf([1e-30, 1e-5, 0.3]):
            z = mpmath.mpf((x - 0.5) / 2)
            assert law.logpdf(x) == pytest.approx(float(mpmath.log(density(z) / 2)), abs=1e-11)
            reach = max(abs(z), 1)
            ratio = mpmath.quad(
                lambda t, z=z, reach=reach: (
                    density(z - reach * mpmath.expm1(t)) / density(z) * mpmath.exp(t)
                ),
                [0, 0.1, 0.5, 2, 10, 50, 300],
            )
            assert law.cdf(x) == pytest.approx(float(ratio * reach * density(z)), rel=1e-11, abs=0)


def test_sgn_against_its_construction():
    law = ht.SGN(0.0, 1.0, 2.0, 3.0)
    assert (law.pdf(0.5), law.cdf(0.5)) == pytest.approx((0.545810, 0.48405), abs=5e-6)
    z, other = np.random.default_rng(0).standard_normal((2, 20_000))
    draws = np.where(other < 2 * z / np.sqrt(1 + 3 * z * z), z, -z)
    assert scipy.stats.kstest(draws, law.cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("law", "same"),
    [
        (ht.PearsonIV(2.5, 0.0, 2.0, 1.0), scipy.stats.t(4, 1.0, 1.0)),
        (ht.SGN(0.5, 2.0, 1.5, 0.0), scipy.stats.skewnorm(1.5, 0.5, 2.0)),
        (ht.GH(-2.5, 0.0, 0.0, math.sqrt(5)), scipy.stats.t(5)),
        (ht.GH(1.0, 1.25, -0.75, 0.0, 0.3), scipy.stats.laplace_asymmetric(2.0, 0.3)),
    ],
    ids=["t", "skew normal", "GH as t", "GH as AL"],
)
def test_special_cases(law, same):
    assert_allclose(law.logpdf(GRID), same.logpdf(GRID), rtol=1e-12, atol=1e-13)
    assert_allclose(law.cdf(GRID), same.cdf(GRID), rtol=1e-8)
    assert_allclose(law.sf(GRID), same.sf(GRID), rtol=1e-8)
    assert_allclose([law.mean(), law.var(), law.skewness()], same.stats("mvs"), atol=1e-11)


@pytest.mark.parametrize("lam", [-30.0, -2.2, -0.5, 0.0, 0.5, 1.2, 15.0])
@pytest.mark.parametrize("delta", [1e-6, 0.7, 2e3])
def test_gh_density_against_mpmath(lam, delta):
    law = ht.GH(lam, 3.0, 1.0, delta, 1.0)
    with mpmath.workdps(40):
        gamma, order = mpmath.sqrt(8), mpmath.mpf(lam) - 0.5
        norm = (gamma / delta) ** lam / mpmath.besselk(lam, delta * gamma)
        for x in (-40.0, 1.0, 1.5, 700.0):
            radius = mpmath.hypot(delta, x - 1)
            shape = (radius / 3) ** order * mpmath.besselk(order, 3 * radius) * mpmath.exp(x - 1)
            exact = float(mpmath.log(norm * shape / mpmath.sqrt(2 * mpmath.pi)))
            assert law.logpdf(x) == pytest.approx(exact, rel=1e-13, abs=2e-12)


def test_gh_and_nig_are_scipys():
    law, peer = ht.GH(1.2, 3.0, 1.0, 0.7, 1.0), scipy.stats.genhyperbolic(1.2, 2.1, 0.7, 1.0, 0.7)
    assert_allclose(law.cdf(GRID[1:-1]), peer.cdf(GRID[1:-1]), rtol=1e-8)
    assert_allclose([law.mean(), law.var(), law.skewness(), law.kurtosis() - 3], peer.stats("mvsk"))
    nig = scipy.stats.norminvgauss(2.1, 0.7, 1.0, 0.7)
    assert_allclose(ht.NIG(3.0, 1.0, 0.7, 1.0).logpdf(GRID), nig.logpdf(GRID), rtol=1e-12)


def test_gh_with_a_pole():
    # With lam = 1/2 it is the distribution of the product of two standard normal values.
    law = ht.GH(0.5, 1.0, 0.0, 0.0)
    assert (law.pdf(0.0), law.mode(), law.var()) == (math.inf, 0.0, pytest.approx(1.0))
    for x in (1e-6, 0.5, 5.0):
        inner = mpmath.quad(lambda z: mpmath.besselk(0, z), [0, x]) / mpmath.pi
        assert law.cdf(x) == pytest.approx(0.5 + float(inner), rel=1e-11)


@pytest.mark.parametrize("delta", [0.01, 1.0, 80.0, 1e6])
def test_nig_moments_do_not_cancel_near_the_normal_distribution(delta):
    law, gamma = ht.NIG(5.0, 3.0, delta), 4.0
    assert law.var() == pytest.approx(delta * 25 / gamma**3, rel=1e-10)
    assert law.skewness() == pytest.approx(1.8 / math.sqrt(delta * gamma), rel=1e-8)
    assert law.kurtosis() == pytest.approx(3 + 3 * (1 + 4 * 0.36) / (delta * gamma), rel=1e-9)


def test_a_narrow_peak_is_not_missed():
    law = ht.NIG(400.0, 0.0, 0.005, 0.0)
    assert_allclose([law.cdf(0.1), law.cdf(0.2), law.sf(-0.3)], 1.0, rtol=0, atol=1e-12)
    assert np.all(np.diff(law.cdf(np.linspace(-0.5, 0.5, 5001))) >= 0.0)


def test_nig_horizon_is_the_distribution_of_a_sum():
    law = ht.NIG(2.0, -0.5, 0.8, 0.1)
    sums = scipy.stats.norminvgauss(1.6, -0.4, 0.1, 0.8).rvs((5, 4000), random_state=1).sum(axis=0)
    assert scipy.stats.kstest(sums, law.horizon(5).cdf).pvalue > 0.01
    with pytest.raises(ValueError, match="horizon"):
        law.horizon(0)


@pytest.mark.parametrize(
    ("law", "params", "words"),
    [
        (ht.NIG, (1.0, 1.0, 1.0), "less.*alpha"),
        (ht.GH, (0.0, 1.0, -1.0, 1.0), "less.*alpha"),
        (ht.GH, (-1.0, 1.0, 0.0, 0.0), "lam > 0"),
        (ht.SkewT, (2.0, 0.0), "eta"),
        (ht.PearsonIV, (0.5, 0.0), r"\bm\b"),
        (ht.SGN, (0.0, 1.0, 1.0, -1.0), "lambda2"),
    ],
)
def test_parameters_of_no_distribution_are_refused(law, params, words):
    with pytest.raises(ValueError, match=words):
        law(*params)


def test_the_light_tail_of_a_nearly_one_sided_distribution():
    """Fitted to 30 returns of the yen. Rounding puts noise of about 1e-12 in its density."""
    law = ht.NIG(2128102.153308899, 2127850.457117202, 0.0015592168987617068, -0.10550608254449072)
    points = [-0.10401196704682193, -0.05, -0.02, 0.0]
    for x, found in zip(points, law.logcdf(points), strict=True):
        top = law.logpdf(x)
        width = min(0.01, 1e-9 / abs(top - law.logpdf(x - 1e-9)))
        area, _ = scipy.integrate.quad(
            lambda t, x=x, top=top: np.exp(law.logpdf(t) - top), x - 40 * width, x, epsabs=0
        )
        assert found == pytest.approx(top + np.log(area), abs=1e-6)
