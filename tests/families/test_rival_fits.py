"""Fits of the skew t, Pearson IV, SGN, NIG and GH: known maxima, limits and rival peaks."""

import math

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.stats

import heavytails as ht
from tests.families.outcomes import fit_stale, refusal
from tests.shared_data import data_path, paper_returns, quantile_sample

FAMILIES = ("skew_t", "pearson_iv", "sgn", "nig", "gh")

# Maximised log-likelihoods of IBM's and Citigroup's returns, the data of Wu (2008).
MAXIMA = {
    "al": (1626.158, 1704.873),
    "t": (1632.462, 1711.361),
    "nig": (1630.725, 1711.463),
    "pearson_iv": (1632.666, 1712.043),
    "skew_t": (1632.994, 1712.335),
    "gh": (1632.462, 1711.680),
}


@pytest.mark.parametrize("family", MAXIMA)
def test_ibm_and_citigroup(family):
    returns = paper_returns("ibm_citigroup_2005_2006")
    found = [ht.fit(returns[name], family).loglik for name in ("IBM", "C")]
    assert found == pytest.approx(MAXIMA[family], abs=1e-3)


def test_gh_agrees_with_wu_and_names_ibms_limit():
    returns = paper_returns("ibm_citigroup_2005_2006")
    ibm, citigroup = ht.fit(returns["IBM"], "gh"), ht.fit(returns["C"], "gh")
    assert (ibm.loglik, citigroup.loglik) == pytest.approx((1632.486, 1711.712), abs=0.05)
    assert (ibm.status, ibm.flags, citigroup.status) == ("boundary", ("t_limit",), "ok")
    assert ibm.dist.alpha == abs(ibm.dist.beta)


def test_sgn_of_the_heights_is_the_published_peak():
    fit = ht.fit(pd.read_csv(data_path("papers/ais_female_heights.csv")).iloc[:, 0], "sgn")
    mu, sigma, lambda1, lambda2 = fit.params.values()
    published = (170.320, 85.518, 4.381, 24.184)
    assert (mu, sigma**2, lambda1, lambda2) == pytest.approx(published, abs=0.01)
    assert fit.loglik == pytest.approx(-347.239, abs=1e-3)
    assert (fit.status, fit.flags) == ("ok", ("runaway_discarded",))


def test_gh_of_laplace_data_names_its_limit():
    fit = ht.fit(quantile_sample(scipy.stats.laplace(0, 0.01), 501), "gh")
    assert fit.loglik >= 1459.6
    assert fit.dist.value_at_risk(0.99) == pytest.approx(0.039, abs=5e-4)
    assert (fit.status, fit.dist.delta) == ("boundary", 0.0)
    assert fit.flags == ("variance_gamma_limit",)
    assert "variance gamma" in fit.message


@pytest.mark.parametrize(
    ("family", "source", "flag"),
    [
        ("skew_t", scipy.stats.t(1.3), "eta_at_floor"),
        ("skew_t", scipy.stats.triang(0.3), "normal_tails"),
        ("skew_t", scipy.stats.expon(), "one_sided"),
        ("pearson_iv", scipy.stats.t(0.35), "m_at_floor"),
        ("pearson_iv", scipy.stats.gamma(6), "inverse_gamma_limit"),
        ("pearson_iv", scipy.stats.uniform(), "normal_limit"),
        ("sgn", scipy.stats.expon(), "runaway"),
        ("sgn", scipy.stats.gamma(8), "skew_normal_limit"),
        ("nig", scipy.stats.uniform(), "normal_limit"),
        ("nig", scipy.stats.gamma(6), "one_sided"),
        ("gh", scipy.stats.uniform(), "normal_limit"),
        ("gh", scipy.stats.expon(), "one_sided"),
        ("gh", scipy.stats.dweibull(0.7), "delta_at_floor"),
        ("gh", ht.GH(2.0, 2.0, 0.5, 0.0), "variance_gamma_limit"),
    ],
)
def test_limits_are_named(family, source, flag):
    x = quantile_sample(source, 400)
    fit = ht.fit(x, family)
    assert fit.status == "boundary"
    assert flag in fit.flags
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-6)


def test_gh_is_students_t_where_symmetric_tails_are_heavy_enough():
    x = np.append(quantile_sample(scipy.stats.t(5), 400), [-30.0, 30.0])
    fit, student = ht.fit(x, "gh"), ht.fit(x, "t")
    assert (fit.flags, fit.dist.alpha, fit.dist.beta) == (("t_limit",), 0.0, 0.0)
    assert -2 * fit.dist.lam == pytest.approx(student.dist.df, rel=1e-4)


@pytest.mark.parametrize("sign", [1, -1])
def test_gh_reaches_the_exponential_distribution(sign):
    rng = np.random.default_rng(3)
    for size in (30, *[20] * 40):
        x = rng.gamma(1.0 if size == 30 else 2.0, size=size)
        fit = ht.fit(sign * x, "gh")
        assert fit.loglik > -size * (1 + math.log(x.mean() - x.min())) - 1e-5
        assert fit.loglik == pytest.approx(fit.dist.logpdf(sign * x).sum(), abs=1e-6)


@pytest.mark.parametrize(
    ("family", "zeros"), [("skew_t", 200), ("pearson_iv", 50), ("nig", 100), ("gh", 100)]
)
def test_ties_that_leave_no_maximum_are_refused(family, zeros):
    x = np.append(quantile_sample(scipy.stats.t(4), 100), np.zeros(zeros))
    assert refusal(x, family, "ties") == "too_many_ties"
    assert math.isfinite(fit_stale(x[:-1], family).loglik)


def test_gh_on_stale_prices_is_degenerate():
    fit = fit_stale(np.append(quantile_sample(scipy.stats.t(4), 300), np.zeros(200)), "gh")
    assert {"degenerate", "delta_at_floor"} <= set(fit.flags)


def gh_within_bounds(p):
    delta = math.exp(p[3]) + (0.05 if p[0] < 1 else 0.0)
    return ht.GH(p[0], math.hypot(math.exp(p[1]), p[2]), p[2], delta, p[4])


# Each family's distributions over all of R^k, for data whose mean distance from the median is 1.
UNBOUNDED = {
    "skew_t": (
        4,
        lambda p: ht.SkewT(2.001 + math.exp(p[0]), math.tanh(p[1]), p[2], math.exp(p[3])),
    ),
    "pearson_iv": (4, lambda p: ht.PearsonIV(0.75 + math.exp(p[0]), p[1], math.exp(p[2]), p[3])),
    "nig": (4, lambda p: ht.NIG(math.hypot(math.exp(p[0]), p[1]), p[1], math.exp(p[2]), p[3])),
    "gh": (5, gh_within_bounds),
}


@pytest.mark.parametrize("family", UNBOUNDED)
@pytest.mark.parametrize("seed", range(3))
def test_no_plain_search_from_random_starts_does_better(family, seed):
    rng = np.random.default_rng(seed)
    x = np.append(rng.standard_t(3, 40), rng.normal(2.0, 0.3, 10 * seed))
    x = (x - np.median(x)) / np.abs(x - np.median(x)).mean()
    size, make = UNBOUNDED[family]

    def cost(p):
        return -make(p).logpdf(x).sum()

    searches = (
        scipy.optimize.minimize(cost, start, bounds=[(-6, 6)] * size)
        for start in rng.normal(size=(4, size))
    )
    assert ht.fit(x, family).loglik >= -min(search.fun for search in searches) - 1e-6


@pytest.mark.parametrize("family", FAMILIES)
def test_mirrored_data_give_the_mirrored_distribution(family):
    x = scipy.stats.nct(4, 0.8).rvs(900, random_state=2)
    fit, mirrored = ht.fit(x, family), ht.fit(-x, family)
    assert mirrored.loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert mirrored.dist.ppf(0.01) == pytest.approx(-fit.dist.isf(0.01), rel=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_huge_outlier_does_not_stall_the_search(family):
    x = np.append(np.random.default_rng(0).standard_t(4, 100), -1e8)
    fit = ht.fit(x, family)
    assert fit.status in ("ok", "boundary")
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-6)
    assert fit.loglik > ht.fit(x, "normal").loglik
