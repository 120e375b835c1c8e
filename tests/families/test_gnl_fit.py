"""Fitting the NL, GL and GNL."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails_kernels.families.normal_laplace import likelihood as gnl_likelihood
from heavytails_kernels.families.normal_laplace import nl
from heavytails_kernels.families.normal_laplace import shifted_gamma as gnl_shifted_gamma
from heavytails_kernels.numerics.optimize import Data
from tests import look_alikes
from tests.families.gnl_reference import heavy_loglik
from tests.families.outcomes import fit_stale, may_be_stale, refusal
from tests.shared_data import paper_returns, quantile_sample, sp500_returns

STUDENT = scipy.stats.nct(5, 0.3, 0, 0.01)


def derivatives(objective, data, theta):
    grad, hess = np.zeros(theta.size), np.zeros((theta.size, theta.size))
    value = objective(data, theta, grad, hess)
    return value, grad, np.tril(hess) + np.tril(hess, -1).T


@pytest.mark.parametrize(
    ("objective", "context", "theta"),
    [
        (gnl_likelihood.objective, [0.1, 1, 30], [-0.5, 0.1, -0.2, -1.0]),
        (gnl_likelihood.objective, [0.1, 1, 30], [-3.0, 0.1, -50.0, 1.0]),
        (gnl_likelihood.objective, [0.1, 0, 30], [-23.0, 0.1, 0.3, 0.7]),
        (nl.objective, [0.1, 1, 30], [-0.5, 0.1, -0.2, 0.0]),
        (nl.objective, [0.1, 1, 30], [0.2, -50.0, -3.0, 0.0]),
        (gnl_shifted_gamma.gamma_objective, [-9.0, 0.1], [0.3, 1.0]),
    ],
)
def test_derivatives_match_differences(objective, context, theta):
    points = np.sort(np.random.default_rng(0).standard_t(6, 150))
    data, theta = Data(points, np.linspace(1, 2, 150), np.array(context, float)), np.array(theta)
    _, grad, hess = derivatives(objective, data, theta)
    free = 3 if objective is nl.objective else theta.size
    for i, step in enumerate(1e-5 * np.eye(theta.size)[:free]):
        above, below = (derivatives(objective, data, theta + sign * step) for sign in (1, -1))
        assert grad[i] == pytest.approx((above[0] - below[0]) / 2e-5, rel=1e-6, abs=1e-4)
        assert_allclose(hess[i], (above[1] - below[1]) / 2e-5, rtol=1e-5, atol=1e-4)


@pytest.mark.parametrize(
    ("stock", "family", "method", "loglik", "params"),
    [
        ("IBM", "gnl", "moments", 1628.1770, (0.009779, 7.818e-4, 77.412, 44.968, 0.07165)),
        ("IBM", "gnl", "mle", 1630.8985, (8.6e-5, 1.094e-4, 103.1, 103.3, 0.331)),
        ("IBM", "nl", "mle", 1629.6119, (-1.84e-4, 1.493e-5, 155.2, 160.6)),
        ("C", "gnl", "moments", 1708.6423, (0.010798, 9.883e-4, 90.800, 73.516, 0.05388)),
        ("C", "gnl", "mle", 1711.5188, (-1.51e-4, 5.44e-5, 133.4, 156.7, 0.459)),
        ("C", "nl", "mle", 1711.2293, (-2.95e-4, 1.270e-5, 177.4, 204.1)),
    ],
)
def test_wus_two_stocks(stock, family, method, loglik, params):
    fit = ht.fit(paper_returns("ibm_citigroup_2005_2006")[stock], family, method=method)
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    mu, sigma, *rest = fit.params.values()
    assert mu == pytest.approx(params[0], abs=1e-6)
    assert_allclose([sigma**2, *rest], params[1:], rtol=2e-3)


def test_no_five_parameter_search_improves_on_the_fit():
    """The fit pins the mean and searches four; this shares nothing with it but the density."""
    x = STUDENT.rvs(300, random_state=3) * 100
    fit = ht.fit(x, "gnl")

    def cost(p):
        return -ht.GNL(p[0], *np.exp(p[1:])).logpdf(x).sum()

    found = scipy.optimize.minimize(cost, [0.0, 0.0, 0.0, 0.0, -0.5], method="BFGS")
    assert fit.loglik == pytest.approx(-found.fun, abs=1e-5)
    assert fit.dist.mean() == pytest.approx(x.mean(), abs=1e-12)


def check_is_the_maximum(x):
    fits = {family: ht.fit(x, family, zeros="keep") for family in ("gnl", "nl", "gl")}
    for family, fit in fits.items():
        assert fit.status in ("ok", "boundary"), family
        assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), rel=0, abs=1e-7), family
        assert fit.loglik > heavy_loglik(x, family) - 1e-3, family
        assert fits["gnl"].loglik > fit.loglik - 1e-5, family


@pytest.mark.parametrize(
    ("ticker", "length"),
    [
        ("AEP", 2500),
        ("TIE", 2500),
        ("LEHMQ", 2500),
        *((t, 500) for t in ("L", "HCBK", "PBI", "GE", "WPX")),
    ],
)
@may_be_stale
def test_hard_stocks_reach_the_maximum(ticker, length):
    check_is_the_maximum(sp500_returns()[ticker][-length:])


@pytest.mark.parametrize(
    ("ticker", "first", "length"),
    [("CCL", 2674, 500), ("ADI", 2302, 100), ("BF.B", 1242, 250), ("CTL", 1140, 250)],
    ids=["peak between two others", "peak at a small rho", "kink", "another kink"],
)
def test_windows_with_a_flat_ridge_or_a_kink_reach_the_maximum(ticker, first, length):
    check_is_the_maximum(sp500_returns()[ticker][first : first + length])


@pytest.mark.parametrize(("ticker", "start", "size"), [("ADBE", 256, 30), ("JCP", 2365, 20)])
def test_a_peak_that_rests_on_a_value_has_converged(ticker, start, size):
    check_is_the_maximum(sp500_returns()[ticker][start : start + size])


@pytest.mark.parametrize(
    ("ticker", "start", "size"),
    [("PCG", 1888, 120), ("WLP", 1490, 120), ("DISCA", 1625, 60), ("IBM", 2832, 20)],
)
def test_nl_finds_the_higher_of_a_short_samples_peaks(ticker, start, size):
    x = sp500_returns()[ticker][start : start + size]
    assert ht.fit(x, "nl").loglik > heavy_loglik(x, "nl") - 1e-3


@pytest.mark.parametrize(
    ("name", "first", "length"),
    [
        ("S0", 0, 500),
        ("S3", 0, 250),
        ("S6", 2000, 250),
        ("S5", 0, 250),
        ("S9", 1000, 120),
        ("S0", 1000, 20),
    ],
    ids=["small rho", "another", "no normal part", "kink", "floor", "peak on a value"],
)
def test_hard_windows_of_a_seeded_market_reach_the_maximum(name, first, length):
    check_is_the_maximum(look_alikes.returns()[name][first : first + length])


def test_a_vanishing_tail_ends_at_the_shifted_gamma():
    ticks = [-10, -8, -7, -6, -5, -4, -3, -2, -1, 0, 1, 2, 3, 4, 7, 8, 10, 12, 13]
    x = np.repeat(ticks, [1, 3, 1, 3, 2, 4, 6, 5, 5, 3, 8, 4, 2, 4, 3, 3, 1, 1, 1]).astype(float)
    for family in ("gl", "gnl"):
        fit = ht.fit(x, family)
        assert (fit.status, fit.flags[0]) == ("boundary", "gamma_limit")


@pytest.mark.parametrize("size", [20, 120])
@pytest.mark.parametrize("name", ["norm", "uniform", "expon", "cauchy", "laplace", "ticks"])
def test_awkward_samples_reach_the_maximum(name, size):
    if name == "ticks":
        check_is_the_maximum(np.round(300 * STUDENT.rvs(size, random_state=4)))
    else:
        check_is_the_maximum(getattr(scipy.stats, name).rvs(size=size, random_state=4))


@pytest.mark.parametrize(
    ("family", "source", "flag"),
    [
        ("gnl", scipy.stats.uniform(), "normal_limit"),
        ("nl", scipy.stats.uniform(), "normal_limit"),
        ("gl", scipy.stats.uniform(), "rho_at_limit"),
        ("nl", scipy.stats.gennorm(0.7), "al_limit"),
        ("gnl", scipy.stats.gennorm(0.3), "sigma_at_floor"),
        ("gnl", scipy.stats.gennorm(1.3), "gl_limit"),
        ("gnl", scipy.stats.gamma(0.7), "gamma_limit"),
        ("nl", scipy.stats.gamma(3), "normal_left_tail"),
    ],
)
def test_each_edge_is_named(family, source, flag):
    fit = ht.fit(quantile_sample(source, 301), family)
    assert fit.status == "boundary"
    assert flag in fit.flags
    assert "degenerate" not in fit.flags


def test_a_mirrored_sample_swaps_the_tails():
    x = quantile_sample(scipy.stats.gamma(3), 200)
    for family in ("nl", "gnl"):
        fit, mirrored = ht.fit(x, family), ht.fit(-x, family)
        assert mirrored.loglik == pytest.approx(fit.loglik, abs=1e-6)
        assert mirrored.dist.alpha == fit.dist.beta == math.inf


def test_gamma_draws_end_at_the_shifted_gamma():
    x = np.random.default_rng(1).gamma(1.6, size=200)
    known = scipy.stats.gamma(*scipy.stats.gamma.fit(x))
    fit = ht.fit(x, "gnl")
    assert "gamma_limit" in fit.flags
    assert fit.loglik == pytest.approx(known.logpdf(x).sum(), abs=1e-4)


def test_ties_are_flagged_then_refused():
    x = quantile_sample(scipy.stats.t(4, 0, 0.01), 300)
    fit = fit_stale(np.append(x, np.zeros(200)), "gnl")
    assert {"sigma_at_floor", "degenerate"} <= set(fit.flags)
    unit = np.abs(x).sum() / 500
    assert fit.dist.sigma * math.sqrt(fit.dist.rho) == pytest.approx(0.05 * unit)
    assert refusal(np.append(x, np.zeros(301)), "gnl", r"50\.1%.*auto") == "too_many_ties"


@pytest.mark.parametrize(
    ("family", "symmetric", "orders"),
    [("gnl", False, range(1, 6)), ("gnl", True, (1, 2, 4, 6)), ("nl", False, range(1, 5))],
)
def test_moments_match_the_samples_cumulants(family, symmetric, orders):
    x = quantile_sample(ht.GNL(0.1, 1.0, 0.8, 1.2, 0.8), 20_000)
    fit = ht.fit(x, family, method="moments", symmetric=symmetric)
    m2, m3, m4, m5, m6 = scipy.stats.moment(x, range(2, 7))
    sixth = m6 - 15 * m4 * m2 - 10 * m3**2 + 30 * m2**3
    wanted = [x.mean(), m2, m3, m4 - 3 * m2**2, m5 - 10 * m3 * m2, sixth]
    assert_allclose([fit.dist.cumulant(k) for k in orders], [wanted[k - 1] for k in orders], 1e-9)
    assert fit.nparams == len(orders)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-6)


@pytest.mark.parametrize(
    ("family", "symmetric", "source", "reason"),
    [
        ("gnl", False, scipy.stats.uniform(), "kurtosis.* 3"),
        ("nl", False, scipy.stats.skewnorm(8), "skew and kurtosis"),
        ("gnl", False, scipy.stats.laplace(), "skew and kurtosis"),
        ("gnl", True, scipy.stats.gennorm(1.8), "sixth cumulant"),
        ("nl", False, scipy.stats.t(3), r"negative sigma\^2"),
    ],
)
def test_moments_say_why_there_is_no_solution(family, symmetric, source, reason):
    with pytest.raises(ht.DataError, match=reason):
        ht.fit(quantile_sample(source, 400), family, method="moments", symmetric=symmetric)


@pytest.mark.parametrize("family", ["nl", "gnl"])
def test_em_climbs_to_the_same_maximum(family):
    x = quantile_sample(STUDENT, 300)
    early = [ht.fit(x, family, method="em", max_steps=steps) for steps in (1, 2, 5, 20)]
    assert {fit.status for fit in early} == {"not_converged"}
    assert np.all(np.diff([fit.loglik for fit in early]) > 0)
    fit = ht.fit(x, family, method="em")
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(ht.fit(x, family).loglik, abs=3e-4)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-8)


def test_em_keeps_to_the_floor():
    fit = fit_stale(np.append(quantile_sample(STUDENT, 90), np.zeros(60)), "gnl", method="em")
    assert {"sigma_at_floor", "degenerate"} <= set(fit.flags)


@pytest.mark.parametrize("option", [{"tolerance": 0}, {"max_steps": 2.5}])
def test_em_checks_its_options(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        ht.fit(np.arange(9.0), "gnl", method="em", **option)
