"""Johnson SU, the GED and the lognormal, against SciPy, mpmath and brute force."""

import math

import mpmath
import numpy as np
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.families import battery, samples
from tests.families.outcomes import may_be_stale

TWINS = [
    (ht.JohnsonSU(0.4, 1.1, 0.002, 0.01), scipy.stats.johnsonsu(0.4, 1.1, 0.002, 0.01)),
    (ht.JohnsonSU(-9.0, 2.0, -1.0, 0.02), scipy.stats.johnsonsu(-9.0, 2.0, -1.0, 0.02)),
    (ht.GED(0.4, 0.001, 0.002), scipy.stats.gennorm(0.4, 0.001, 0.002)),
    (ht.GED(7.0, -3.0, 2.0), scipy.stats.gennorm(7.0, -3.0, 2.0)),
    (ht.GED(math.inf, 1.0, 2.0), scipy.stats.uniform(-1.0, 4.0)),
    (ht.LogNormal(2.0, 0.9), scipy.stats.lognorm(0.9, scale=math.exp(2.0))),
]


@pytest.mark.parametrize(("law", "twin"), TWINS)
def test_distribution_is_scipys(law, twin):
    p = np.array([1e-5, 0.01, 0.3, 0.8, 0.999])
    x = twin.ppf(p)
    assert_allclose(law.ppf(p), x, rtol=1e-9)
    assert_allclose([law.pdf(x), law.cdf(x)], [twin.pdf(x), p], rtol=1e-9)
    ours = law.mean(), law.var(), law.skewness(), law.kurtosis() - 3
    assert_allclose(ours, twin.stats("mvsk"), rtol=1e-9)
    battery.run_all(law)


@pytest.mark.parametrize(("beta", "z"), [(0.5, 1e7), (2.0, 40.0), (3000.0, 0.5), (3000.0, 1.001)])
def test_ged_tail_where_scipys_underflows(beta, z):
    tail = mpmath.gammainc(1 / mpmath.mpf(beta), mpmath.mpf(z) ** beta, regularized=True) / 2
    assert ht.GED(beta).logsf(z) == pytest.approx(float(mpmath.log(tail)), rel=1e-11)


@pytest.mark.parametrize("b", [1e3, 3e4, 1e9])
def test_nearly_normal_distributions_keep_their_digits(b):
    johnson, normal = ht.JohnsonSU(0.0, b, 0.0, b), ht.Normal()
    shortfall = normal.expected_shortfall(0.99)
    assert johnson.expected_shortfall(0.99) == pytest.approx(shortfall, rel=2 / b**2 + 1e-11)
    assert johnson.kurtosis() - 3 == pytest.approx(4 / b**2, rel=1e-4, abs=1e-15)
    assert ht.LogNormal(0.0, 1 / b).skewness() == pytest.approx(3 / b, rel=1e-5)


def test_lognormal_fit_is_the_logarithms_normal_fit():
    x = np.random.default_rng(0).lognormal(3.0, 1.5, 500)
    fit = ht.fit(x, "lognormal")
    assert_allclose(list(fit.params.values()), [np.log(x).mean(), np.log(x).std()], rtol=1e-13)
    assert ht.fit_many({"x": x - 5}, "lognormal")["x", "lognormal"].status == "skipped"


def long_samples():
    rng = np.random.default_rng(3)
    stale = 0.001 + 0.01 * rng.standard_t(4, 900)
    stale[:40] = 0.0
    return {
        "t": 0.01 * rng.standard_t(3, 900),
        "sharp": scipy.stats.gennorm.rvs(0.55, size=700, random_state=rng),
        "stale": stale,
        "ticks": np.round(rng.laplace(size=900), 2),
        "skewed": rng.beta(0.5, 3.0, 400),
        "far peak": np.append(rng.normal(-1.2, 1e-3, 300), rng.laplace(0.6, 1.0, 600)),
    }


def ged_profile(x, loc, beta):
    powers = np.mean(np.abs(x - np.reshape(loc, (-1, 1))) ** beta, axis=1)
    height = math.log(2) + scipy.special.gammaln(1 + 1 / beta)
    return -x.size * (height + (np.log(beta * powers) + 1) / beta)


@pytest.mark.parametrize("name", long_samples())
@may_be_stale
def test_no_value_is_a_better_ged_location(name):
    x = long_samples()[name]
    fit = ht.fit(x, "ged", zeros="keep")
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-7)
    for factor in (0.9, 0.97, 1.0, 1.03, 1.1):
        assert fit.loglik >= ged_profile(x, x, factor * fit.params["beta"]).max() - 1e-7


@pytest.mark.parametrize("name", ["t", "sharp", "ticks", "skewed"])
@pytest.mark.parametrize(
    ("family", "peer"), [("ged", scipy.stats.gennorm), ("johnson_su", scipy.stats.johnsonsu)]
)
def test_fit_is_not_below_scipys(family, peer, name):
    x = long_samples()[name]
    fit = ht.fit(x, family)
    assert fit.status in ("ok", "boundary")
    assert fit.loglik >= peer.logpdf(x, *peer.fit(x)).sum() - 1e-7


@pytest.mark.parametrize("shape", ["heavy", "cauchy", "normal", "mirrored j"])
def test_no_johnson_search_from_the_fit_gains(shape):
    for x in samples.simulated(shape, sizes=(35, 200)):
        fit = ht.fit(x, "johnson_su")
        if fit.status == "ok":

            def cost(theta, x=x):
                return -scipy.stats.johnsonsu.logpdf(x, *theta).sum()

            found = scipy.optimize.minimize(cost, list(fit.params.values()), method="Nelder-Mead")
            assert -found.fun <= fit.loglik + 1e-7


@may_be_stale
def test_edges_are_reported():
    grid = (np.arange(400) + 0.5) / 400
    assert "normal_limit" in ht.fit(grid, "johnson_su", zeros="keep").flags
    uniform = ht.fit(grid, "ged", zeros="keep")
    assert (uniform.status, uniform.params["beta"]) == ("boundary", math.inf)
    assert uniform.loglik == pytest.approx(-400 * math.log(np.ptp(grid)))

    gamma = scipy.stats.gamma(4).ppf(grid)
    shifted = ht.fit(gamma, "johnson_su", zeros="keep")
    assert "lognormal_limit" in shifted.flags
    peer = scipy.stats.lognorm
    assert shifted.loglik == pytest.approx(peer.logpdf(gamma, *peer.fit(gamma)).sum(), abs=1e-5)

    stale = np.append(scipy.stats.t(3).ppf(grid), np.zeros(400))
    table = ht.fit_many({"stale": stale}, ["ged", "johnson_su"], zeros="keep")
    assert {"degenerate", "beta_at_floor"} <= set(table["stale", "ged"].flags)
    assert {"degenerate", "scale_at_floor"} <= set(table["stale", "johnson_su"].flags)
