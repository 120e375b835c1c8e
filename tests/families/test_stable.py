"""Stable distributions, against high-precision references, closed forms and identities."""

import itertools
import math
from pathlib import Path

import mpmath
import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.families import battery
from tests.families.outcomes import refusal
from tests.shared_data import ecb_returns, sp500_returns

Stable = ht.Stable
# alpha, beta, x, logpdf, cdf, sf. Zolotarev's integral and Fourier inversion agree to 4e-20.
REFERENCES = np.loadtxt(Path(__file__).with_name("stable_reference.csv"), delimiter=",", skiprows=1)


def test_references():
    for alpha, beta, x, logpdf, cdf, sf in REFERENCES:
        law = Stable(alpha, beta)
        found = law.logpdf(x), law.logcdf(x), law.logsf(x)
        assert_allclose(found, [logpdf, math.log(cdf), math.log(sf)], rtol=0, atol=1e-11)


def awkward_laws(count):
    """Seeded distributions, most of them on or beside an edge."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        near = 10.0 ** rng.uniform(-12, -1, 2)
        alphas = [1.0, 1 - near[0], 1 + near[0], 2 - near[0], 2.0, *rng.uniform(0.3, 2, 3)]
        beta = rng.choice([0.0, 1.0, 1.0, 1 - near[1], near[1], rng.uniform()])
        yield Stable(rng.choice(alphas), beta * rng.choice([-1, 1])), rng


def test_density_is_the_slope_of_each_tail_and_quantiles_invert_it():
    nodes, weights = np.polynomial.legendre.leggauss(60)
    for law, rng in awkward_laws(150):
        for p in 10.0 ** rng.uniform([-1, -5, -12, -60], [-0.3, -1, -5, -12]):
            for quantile, tail in ((law.ppf, law.cdf), (law.isf, law.sf)):
                start, stop = quantile([p, 0.7 * p])
                assert tail(start) == pytest.approx(p, rel=1e-9, abs=0), law
                half = 0.5 * (stop - start)
                area = abs(half) * weights @ law.pdf(start + half * (1 + nodes))
                assert area == pytest.approx(0.3 * p, rel=2e-9, abs=0), (law, p)


def test_far_tails_follow_the_power_law():
    for law, _ in awkward_laws(100):
        if law.alpha < 2 and law.beta > -1:
            alpha, sine = law.alpha, math.sin(0.5 * math.pi * min(law.alpha, 2 - law.alpha))
            weight = (1 + law.beta) * sine * math.gamma(alpha) / math.pi
            for x in (1e60, 1e300):
                log_tail = math.log(weight) - alpha * math.log(x)
                assert law.logsf(x) == pytest.approx(log_tail, abs=1e-11)
                assert law.logpdf(x) == pytest.approx(log_tail + math.log(alpha / x), abs=1e-11)


@pytest.mark.parametrize(("alpha", "beta"), [(0.1, 0.0), (0.1, 1.0), (0.2, -0.6), (0.35, 0.999)])
def test_small_alpha_follows_its_convergent_series(alpha, beta):
    law = Stable.from_s1(alpha, beta)
    with mpmath.workdps(120):
        skew = beta * mpmath.tan(mpmath.pi * alpha / 2)
        turn, size = mpmath.pi * alpha / 2 + mpmath.atan(skew), mpmath.hypot(1, skew)
        for x in (1e-4, 0.03, 2.0, 40.0, 1e9):
            step, index = -size * mpmath.mpf(x) ** -alpha, mpmath.mpf(alpha)
            terms = {
                k: -(step**k) * mpmath.gamma(k * index) * mpmath.sin(k * turn) / mpmath.fac(k)
                for k in range(1, 500)
            }
            density = sum(k * index * term for k, term in terms.items()) / x
            expected = [float(each / mpmath.pi) for each in (density, sum(terms.values()))]
            assert_allclose([law.pdf(x), law.sf(x)], expected, rtol=1e-9)


def test_closed_forms():
    x = np.array([-1e6, -30.0, -2.0, 0.0, 0.4, 7.0, 1e3])
    for law, same in (
        (Stable(2.0, 0.7, 3.0, 1.0), scipy.stats.norm(1.0, 3.0 * math.sqrt(2))),
        (Stable(1.0, 0.0, 3.0, 1.0), scipy.stats.cauchy(1.0, 3.0)),
        (Stable.from_s1(0.5, 1.0, 3.0, -2.01), scipy.stats.levy(-2.01, 3.0)),
    ):
        assert_allclose(law.support(), same.support())
        assert_allclose(law.pdf(x), same.pdf(x), rtol=1e-10)
        assert_allclose(law.cdf(x), same.cdf(x), rtol=1e-10)
    assert Stable.from_s1(0.5, 1.0, 3.0).mode() == pytest.approx(1.0, abs=1e-6)
    assert Stable(2.0, 0.0, 3.0).kurtosis() == pytest.approx(3.0)


@pytest.mark.parametrize("alpha", [1 + 1e-7, 1.05, 1.5, 1.999, 2.0])
def test_mean_loss_beyond_the_centre_of_a_symmetric_distribution(alpha):
    expected = 2 * math.gamma((alpha - 1) / alpha) / math.pi
    assert Stable(alpha, 0.0).expected_shortfall(0.5) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "law",
    [
        Stable(1.5, -1.0, 2.0, 3.0),
        Stable(1.0, 1.0, 0.5),
        Stable(1 - 1e-10, -0.6, 1.5, 0.2),
        Stable(0.7, 1.0, 1.0, -2.0),
        Stable(0.6, 0.3),
        Stable(1.9999, 0.5),
    ],
)
def test_battery_on_unusual_shapes(law):
    battery.run_all(law)
    t = np.array([-2.0, 0.0, 0.3])
    assert_allclose(np.exp(1j * np.outer(t, law.rvs(40_000, 2))).mean(1), law.cf(t), atol=0.015)
    assert_allclose(law.cf([np.inf, -1e308, np.nan]), [0.0, 0.0, np.nan])


def test_samples_follow_the_cdf():
    pvalues = [
        scipy.stats.kstest(law.rvs(1000, rng), law.cdf).pvalue for law, rng in awkward_laws(60)
    ]
    assert min(pvalues) > 1e-4
    assert scipy.stats.kstest(pvalues, "uniform").pvalue > 0.01


@pytest.mark.parametrize("alpha", [0.6, 1.0, 1.7])
def test_s1_form(alpha):
    law, t = Stable.from_s1(alpha, 0.5, 2.0, 0.3), 0.8
    skew = -2 / math.pi * math.log(t) if alpha == 1 else math.tan(0.5 * math.pi * alpha)
    assert law.cf(t) == pytest.approx(np.exp(0.3j * t - (2 * t) ** alpha * (1 - 0.5j * skew)))
    assert law.loc_s1 == pytest.approx(0.3)
    if alpha > 1:
        assert law.mean() == pytest.approx(0.3)


@pytest.mark.parametrize("alpha", [0.6, 1.0, 1 + 1e-12, 1.7, 2.0])
def test_horizon_is_the_distribution_of_a_sum(alpha):
    law, t = Stable(alpha, -0.7, 0.3, 0.1), np.array([-0.4, 0.05, 1.0])
    assert_allclose(law.horizon(10).cf(t), law.cf(t) ** 10, rtol=1e-11)
    with pytest.raises(ValueError, match="horizon"):
        law.horizon(0)


def test_risk_over_a_horizon_is_exact():
    table = ht.fit_many({"x": Stable(1.7, -0.3, 0.01).rvs(500, 0)}, "stable")
    expected = table["x", "stable"].dist.horizon(10).value_at_risk(0.99)
    assert table.risk(levels=[0.99], horizon=10)["value_at_risk"].item() == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "params", "loglik"),
    [
        ("IBM", (1.60336, 0.04782, 0.00752748, 4.1343e-4), 7276.129419),
        ("USD", (1.77318, -0.01946, 0.00353007, -2.605e-6), 26895.604158),
        ("CHF", (1.51303, -0.07313, 0.00156797, 1.577e-5), 31584.344912),
    ],
)
def test_fits_of_real_returns(name, params, loglik):
    x = sp500_returns()[name][-2500:] if name == "IBM" else ecb_returns()[name]
    fit = ht.fit(x, "stable", zeros="keep")
    assert_allclose(list(fit.params.values()), params, rtol=3e-4)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-8)


@pytest.mark.parametrize(("alpha", "beta"), list(itertools.product([0.6, 1.0, 1.8], [0.0, 0.95])))
def test_fit_is_the_maximum_that_scipy_finds(alpha, beta):
    x = Stable(alpha, beta).rvs(400, 3)
    fit = ht.fit(x, "stable")
    best = scipy.optimize.minimize(
        lambda theta: -np.maximum(Stable(*theta).logpdf(x), -1e3).sum(),
        [alpha, beta, 1.0, 0.0],
        bounds=[(0.5, 2), (-1, 1), (0.1, 10), (-3, 3)],
    )
    assert fit.status in ("ok", "boundary")
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-7)
    assert fit.loglik >= -best.fun - 1e-6


def test_held_parameters():
    x = Stable(1.6, 0.5).rvs(600, 2)
    free, tied = ht.fit(x, "stable"), ht.fit(x, "stable", symmetric=True)
    assert ht.fit(x, "stable", fixed={"alpha": free.dist.alpha}).loglik == pytest.approx(
        free.loglik
    )
    assert (tied.dist.beta, tied.nparams) == (0.0, 3)
    assert tied.loglik < free.loglik - 1
    normal = ht.fit(x, "stable", fixed={"alpha": 2.0})
    assert (normal.dist.beta, normal.loglik) == pytest.approx((0.0, ht.fit(x, "normal").loglik))


def test_every_edge_is_reported():
    rng = np.random.default_rng(0)
    light = rng.uniform(size=300)
    fit = ht.fit(light, "stable")
    assert (fit.status, fit.flags, fit.dist.beta) == ("boundary", ("normal_limit",), 0.0)
    assert fit.dist.std() == pytest.approx(light.std())
    assert "one_heavy_tail" in ht.fit(rng.exponential(size=300), "stable").flags
    wild = ht.fit(Stable(0.3, 0.0).rvs(300, 1), "stable")
    assert (wild.dist.alpha, wild.flags[0]) == (0.5, "alpha_at_floor")
    assert (
        "degenerate" in ht.fit(np.append(rng.normal(size=201), np.full(100, 0.1)), "stable").flags
    )
    assert (
        refusal(np.append(rng.normal(size=200), np.full(100, 0.1)), "stable", "ties")
        == "too_many_ties"
    )


@pytest.mark.parametrize("outlier", [-12.0, 40.0, 1e6, -1e40])
def test_one_outlier_ends_the_normal_limit(outlier):
    x = np.append(np.random.default_rng(1).uniform(-2, 2, 3000), outlier)
    fit = ht.fit(x, "stable")
    assert fit.status == "boundary"
    assert 1.9 < fit.dist.alpha < 2.0
    assert fit.dist.beta == np.sign(outlier)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-7)
