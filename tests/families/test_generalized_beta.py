"""GB2, GB and GBT against mpmath, SciPy, a plain search and known fits."""

import math

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.special
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails_kernels.families.generalized_beta import fit as gb
from heavytails_kernels.families.generalized_beta import gbt
from heavytails_kernels.numerics.optimize import Data
from tests.families import battery
from tests.families.outcomes import may_be_stale
from tests.shared_data import data_path, paper_returns, quantile_sample

LAWS = [
    ht.GB2(1.8, 1024, 1.14, 3.2),
    ht.GB2(0.7, 2, 1.1, 2.1),  # A pole at 0, and no variance.
    ht.GB2(0.05, 1, 4000, 4000),
    ht.GB2(2, 1e4, 1.5, 1e8),
    ht.GB2(2, 1e-4, 1e8, 2.6),
    ht.GB2(1e9, 3, 2e-9, 5e-9),
    ht.GB(2, 1.5, 0.6, 1.3, 2.2),
    ht.GB(3, 1, 0, 2, 1),
    ht.GB(1.5, 1, 0.999, 2, 1.4),
    ht.GBT(2, 3, 1.5),
    ht.GBT(0.8, 2.5, 0.2, 0, 7),
    ht.GBT(5e4, 7e4, 1.1, -3, 4),
]


@pytest.mark.parametrize("law", LAWS, ids=repr)
def test_distribution(law):
    battery.run_all(law)


def test_spot_values():
    assert ht.GBT(2, 3, 1.5).pdf(0.3) == pytest.approx(1.973294, abs=1e-6)
    law = ht.GB(2, 1.5, 0.6, 1.3, 2.2)
    assert (law.pdf(1), law.cdf(1)) == pytest.approx((0.809681, 0.509038), abs=1e-6)
    assert law.support() == pytest.approx((0, 1.5 / math.sqrt(0.4)))


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (ht.GB2(2.5, 3, 1, 1.7), scipy.stats.burr12(2.5, 1.7, scale=3)),
        (ht.GB2(2.5, 3, 0.6, 1), scipy.stats.burr(2.5, 0.6, scale=3)),
        (ht.GB2(1, 1, 1, 4), scipy.stats.betaprime(1, 4)),
        (ht.GB(1, 2, 0, 3, 1), scipy.stats.beta(3, 1, scale=2)),
        (ht.GBT(1, 4, 1, -1, 2), scipy.stats.beta(1, 4, -1, 3)),
        (ht.GBT(2, 1, 3), scipy.stats.gausshyper(2, 1, 3, 2)),
    ],
    ids=lambda law: repr(law) if isinstance(law, ht.Distribution) else "",
)
def test_special_cases_equal_scipys_up_to_the_ends(law, peer):
    x = law.ppf([0.001, 0.3, 0.9, 0.999])
    assert_allclose(law.pdf(x), peer.pdf(x), rtol=1e-11)
    assert_allclose(law.cdf(x), peer.cdf(x), rtol=1e-9)
    assert law.mean() == pytest.approx(peer.mean(), rel=1e-9)
    ends = np.array([end for end in law.support() if math.isfinite(end)])
    just_inside = ends + 1e-14 * np.sign(law.median() - ends)
    assert_allclose(law.pdf(ends), peer.pdf(just_inside), atol=1e-6)


@pytest.mark.parametrize(
    ("p", "q"), [(0.3, 2), (40, 0.02), (300, 500), (1.5, 1e6), (1e6, 0.7), (0.01, 0.03)]
)
def test_far_tails_keep_their_digits(p, q):
    law = ht.GB2(1 + 100 / min(p, q), 1, p, q)
    tails = np.array([1e-200, 1e-20, 0.01, 0.45])
    with mpmath.workdps(70):
        for x in [*law.ppf(tails), *law.isf(tails)]:
            w = mpmath.mpf(x) ** law.a
            density = law.a * w**p / (x * mpmath.beta(p, q) * (1 + w) ** (mpmath.mpf(p) + q))
            # Each tail is the density of log w times a series of positive terms.
            shape, other, y = (p, q, w / (1 + w)) if x < law.median() else (q, p, 1 / (1 + w))
            series = mpmath.hyp2f1(mpmath.mpf(shape) + other, 1, mpmath.mpf(shape) + 1, y)
            tail = density * x / law.a * series / shape
            found = law.logcdf(x) if x < law.median() else law.logsf(x)
            assert law.logpdf(x) == pytest.approx(float(mpmath.log(density)), abs=1e-10)
            assert found == pytest.approx(float(mpmath.log(tail)), abs=1e-10)


@pytest.mark.parametrize("q", [2.0001, 2.1, 9.0])
def test_gb2_moments_equal_the_closed_form_up_to_the_tail_index(q):
    beta = scipy.special.beta
    assert ht.GB2(2, 3, 1.3, q).moment(4) == pytest.approx(81 * beta(3.3, q - 2) / beta(1.3, q))
    assert ht.GB2(2, 3, 1.3, 2).moment(4) == math.inf


@pytest.mark.parametrize(
    ("objective", "context", "theta"),
    [
        (gbt.objective, [0.4], [0.2, 0.5, 0.9]),
        (gb.objective, [0.4], [0.2, 0.3, 0.1, 1.9]),
        (gb.objective, [0.4, gb._BY_C], [0.2, 0.5, 0.6, 0.2, 0.7]),
        (gb.objective, [0.4, gb._BY_END], [0.2, 0.3, 0.6, 0.7, 1.5]),
    ],
)
def test_gradients(objective, context, theta):
    data = Data(np.linspace(-3, 2, 30), np.linspace(1, 2, 30), np.array(context, float))
    theta, grad, unused = np.array(theta), np.empty(len(theta)), np.empty((5, 5))
    differences = [
        objective(data, theta + step, grad, unused) - objective(data, theta - step, grad, unused)
        for step in 1e-6 * np.eye(theta.size)
    ]
    assert math.isfinite(objective(data, theta, grad, unused))
    assert_allclose(grad, np.array(differences) / 2e-6, rtol=1e-6)


def test_gb2_on_the_wages():
    wages = pd.read_csv(data_path("papers/us_weekly_wages_cps1988.csv")).iloc[:, 0]
    fit = ht.fit(wages, "gb2")
    assert fit.params == pytest.approx({"a": 1.8105, "b": 1024.0, "p": 1.1419, "q": 3.237}, 1e-4)
    assert (fit.loglik, fit.status) == (pytest.approx(-203672.28, abs=0.01), "ok")
    wider = ht.fit(wages, "gb")
    assert (wider.loglik, wider.status, wider.flags) == (fit.loglik, "boundary", ("gb2_limit",))


@may_be_stale
def test_gbt_on_konteks_series():
    expected = {"DJI": 386.288, "XOM": 511.437, "MSFT": 479.260, "WMT": 461.382}
    expected |= {"GE": 378.780, "PG": 445.135, "BAC": 375.775}
    for name, x in paper_returns("dji_and_six_stocks_2008_2010").items():
        fit = ht.fit(x, "gbt", bounds="kontek", zeros="keep")
        on_unit_scale = fit.loglik + x.size * math.log(fit.dist.upper - fit.dist.lower)
        assert on_unit_scale == pytest.approx(expected[name], abs=1e-3)
        if name == "DJI":
            assert fit.dist._vector[:3] == pytest.approx([8.068, 10.150, 1.025], abs=1e-3)


def plain_gb_loglik(x, a, b, c, p, q):
    w = (x / b) ** a
    if (1 - c) * w.max() >= 1:
        return -1e10
    logs = p * np.log(w) + (q - 1) * np.log1p((c - 1) * w) - (p + q) * np.log1p(c * w)
    return np.sum(logs + np.log(a / x) - scipy.special.betaln(p, q))


@pytest.mark.parametrize("family", ["gb2", "gb"])
@pytest.mark.parametrize("seed", range(3))
def test_a_plain_search_finds_nothing_higher(family, seed):
    rng = np.random.default_rng(seed)
    x = ht.GB(2, 1, 0.5 * seed, 1.5, 2.5).rvs(150, rng)

    def loss(theta):
        a, b, p, q = np.exp(np.clip(theta[:4], -3, 4))
        c, q = (1.0, q) if family == "gb2" else (math.sin(theta[4]) ** 2, 1 + q)
        return -plain_gb_loglik(x, a, b, c, p, q)

    starts = rng.normal([0.5, 0.5, 0, 0.5, 1.4], 0.3, (4, 5))
    best = min(scipy.optimize.minimize(loss, start, method="Nelder-Mead").fun for start in starts)
    assert -best - 1e-6 < ht.fit(x, family).loglik < -best + 3


@pytest.mark.parametrize(
    ("law", "flag"),
    [
        (scipy.stats.pareto(2.5), "pareto_limit"),
        (scipy.stats.powerlaw(3), "power_limit"),
        (scipy.stats.loglaplace(3), "double_pareto_limit"),
        (scipy.stats.lognorm(0.5), "lognormal_limit"),
        (scipy.stats.weibull_min(2), "generalized_gamma_limit"),
        (scipy.stats.invweibull(2), "inverse_gamma_limit"),
    ],
)
def test_limits_of_gb2_are_named_and_reached(law, flag):
    x = quantile_sample(law, 401)
    fit = ht.fit(x, "gb2")
    assert (fit.status, fit.flags[0]) == ("boundary", flag)
    assert fit.loglik > law.logpdf(x).sum()
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-8)


def test_b_stays_finite_near_the_lognormal_distribution():
    for seed in range(20):
        z = np.random.default_rng(seed).uniform(-40, 40, 200)
        fit = ht.fit(np.exp(z), "gb2")
        assert fit.status == "boundary"
        assert fit.loglik > ht.fit(z, "normal").loglik - z.sum() - 0.2


def test_gb_can_end_on_the_largest_value():
    x = ht.GB(2, 1, 0.9, 2, 0.8).rvs(500, 0)
    fit = ht.fit(x, "gb")
    assert (fit.params["q"], fit.flags[0]) == (1.0, "ends_at_maximum")
    assert x.max() < fit.dist.support()[1] < x.max() * (1 + 1e-9)


def test_gbt_names_its_gamma_limit():
    odds = quantile_sample(scipy.stats.uniform(), 200)
    for x, flag in ((odds / (1 + odds), "gamma_limit"), (1 / (1 + odds), "inverse_gamma_limit")):
        fit = ht.fit(x, "gbt", bounds=(0, 1))
        assert (fit.status, fit.flags[0], fit.nparams) == ("boundary", flag, 3)


def test_gbt_with_the_best_margin_beats_any_other():
    x = scipy.stats.beta(3, 5).rvs(300, random_state=1)
    best = ht.fit(x, "gbt", margin="auto")
    assert best.nparams == 5
    for margin in (0.01, 0.05, 0.2, 3, 100):
        assert best.loglik >= ht.fit(x, "gbt", margin=margin).loglik - 1e-6


def test_families_whose_support_the_data_leave_are_skipped():
    x = np.random.default_rng(0).standard_normal(50)
    table = ht.fit_many([x], ["gb2", "gb", "gbt", "normal"], options={"gbt": {"bounds": (0, 1)}})
    for family, reason in (("gb2", "positive"), ("gb", "positive"), ("gbt", "bounds")):
        assert (table[0, family].status, table[0, family].flags) == (
            "skipped",
            ("outside_support",),
        )
        assert reason in table[0, family].message
    assert table.best().loc[0, "family"] == "normal"
    with pytest.raises(ht.DataError, match="positive"):
        ht.fit(np.append(np.abs(x), 0.0), "gb2")
