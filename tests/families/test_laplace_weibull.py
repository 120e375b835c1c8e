"""The Laplace-Weibull mixture and the double Weibull, against SciPy and plain NumPy."""

import math
import re

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import heavytails as ht
from heavytails.estimation.model import Model
from heavytails_kernels.families.distances import spread_distances
from heavytails_kernels.families.laplace_weibull import double_weibull
from heavytails_kernels.families.laplace_weibull import likelihood as laplace_weibull_likelihood
from tests import look_alikes
from tests.families import battery
from tests.families.outcomes import may_be_stale
from tests.shared_data import quantile_sample, sp500_returns

# Rachev and SenGupta (1993), table 1.
PARIS = ht.LaplaceWeibull.from_mu(0.852, 7.97, 45.39, 5.07)


def plain_spread(x):
    distances = np.sort(np.abs(x))
    zeros = np.count_nonzero(distances == 0.0)
    if zeros:
        distances[:zeros] = 0.5 * distances[2 * zeros - 1] * (np.arange(zeros) + 0.5) / zeros
    return np.sort(distances)


def plain_loglik(distances, pi, lam, scale, gamma):
    z = distances / scale
    laplace = np.log(pi * lam) - lam * distances
    weibull = np.log((1 - pi) * gamma / scale) + (gamma - 1) * np.log(z) - z**gamma
    return np.sum(np.logaddexp(laplace, weibull) - math.log(2.0))


def scipy_best(x, starts=25, **held):
    distances, rng = plain_spread(x), np.random.default_rng(0)
    logs = np.log(distances)
    box = [(-10, 10), (-logs[-1] - 1, -logs[0] + 1), (np.log(np.median(distances) / 2), logs[-1])]
    box.append((0.0, math.log(10.0)))

    def loss(theta):
        values = (1 / (1 + math.exp(-theta[0])), *np.exp(theta[1:]))
        params = dict(zip(("pi", "lam", "scale", "gamma"), values, strict=True))
        return -plain_loglik(distances, **params | held)

    guesses = rng.uniform(*np.transpose(box), size=(starts, 4))
    guesses[:, 0] *= 0.3
    return -min(scipy.optimize.minimize(loss, guess, bounds=box).fun for guess in guesses)


def test_values_at_the_papers_estimate():
    assert (PARIS.scale, PARIS.mu) == pytest.approx((0.471176, 45.39), abs=1e-6)
    assert_allclose(PARIS.pdf([0, 0.1, 0.5]), [3.395220, 1.531603, 0.325646], atol=1e-6)
    assert_allclose(PARIS.cdf([0.1, 0.5]), [0.734039, 0.972920], atol=1e-6)
    assert (PARIS.var(), PARIS.kurtosis()) == pytest.approx((0.055989, 3.777216), abs=1e-6)
    assert_allclose(PARIS.ppf([0.01, 0.05, 0.7]), [-0.569324, -0.438190, 0.079531], atol=1e-6)
    assert_allclose(PARIS.expected_shortfall([0.99, 0.95]), [0.645336, 0.524941], atol=1e-6)


@pytest.mark.parametrize("gamma", [0.4, 1.0, 5.07])
def test_distributions_equal_scipys(gamma):
    x = np.array([-3.0, -0.4, 0.19, 0.21, 0.9, 2.5])
    laplace, weibull = scipy.stats.laplace(0.2, 0.5), scipy.stats.dweibull(gamma, 0.2, 1.3)
    for name in ("pdf", "cdf", "sf"):
        one, other = getattr(laplace, name)(x), getattr(weibull, name)(x)
        assert_allclose(getattr(ht.DoubleWeibull(1.3, gamma, 0.2), name)(x), other, rtol=1e-12)
        for pi in (0.0, 0.3, 1.0):
            found = getattr(ht.LaplaceWeibull(pi, 2.0, 1.3, gamma, 0.2), name)(x)
            assert_allclose(found, pi * one + (1 - pi) * other, rtol=1e-12)


@pytest.mark.parametrize(
    "law",
    [
        PARIS,
        ht.LaplaceWeibull(0.1, 1.0, 3.0, 10.0, -2.0),  # The bump is the mode.
        ht.LaplaceWeibull(0.5, 2.0, 1.0, 0.6),
        ht.LaplaceWeibull(0.0, 2.0, 1.0, 1.5),
        ht.LaplaceWeibull(1.0, 2.0, 1.0, 0.5),
        ht.DoubleWeibull(2.0, 0.6),
    ],
)
def test_battery_on_unusual_shapes(law):
    battery.run_all(law)


def test_density_at_the_centre():
    assert [ht.DoubleWeibull(2.0, gamma).pdf(0.0) for gamma in (0.5, 1, 2)] == [math.inf, 0.25, 0]
    assert ht.LaplaceWeibull(1.0, 3.0, 1.0, 0.5).pdf(0.0) == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("objective", "theta"),
    [
        (laplace_weibull_likelihood.objective, [0.4, -0.3, 0.2, 0.9]),
        (double_weibull.objective, [0.2, 0.3]),
    ],
)
def test_derivatives_match_differences(objective, theta):
    rng, size = np.random.default_rng(1), len(theta)
    distances = rng.exponential(size=50)
    data = laplace_weibull_likelihood.mixture_data(np.log(distances), rng.uniform(0.5, 2.0, 50))

    def at(point):
        grad, hess = np.empty(size), np.zeros((size, size))
        return objective(data, np.array(point), grad, hess), grad, hess

    _, grad, hess = at(theta)
    for i, step in enumerate(1e-6 * np.eye(size)):
        ahead, behind = at(theta + step), at(theta - step)
        assert grad[i] == pytest.approx((ahead[0] - behind[0]) / 2e-6, rel=1e-6)
        assert_allclose(hess[i, : i + 1], (ahead[1] - behind[1])[: i + 1] / 2e-6, rtol=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_zeros_are_spread_in_order(seed):
    rng = np.random.default_rng(seed)
    x = np.sort(np.append(rng.laplace(size=30), np.zeros(rng.integers(31))))
    found = np.empty(x.size)
    spread_distances(x, 0.0, found)
    assert_allclose(found, plain_spread(x), rtol=1e-15)
    assert_allclose(np.sort(np.abs(PARIS._scored_points(x))), found, rtol=1e-15)


@pytest.mark.parametrize("method", ["mle", "em"])
def test_fit_to_the_papers_quantiles(method):
    fit = ht.fit(quantile_sample(PARIS, 1000), "laplace_weibull", method=method, loc=0)
    found = (fit.dist.pi, fit.dist.lam, fit.dist.mu, fit.dist.gamma)
    assert found == pytest.approx((0.85093, 7.9959, 44.479, 5.0382), rel=2e-4)
    assert (fit.status, fit.nparams, round(fit.loglik, 4)) == ("ok", 4, 110.1616)


STOCKS = {
    "IBM": (13, 0.5263, 63.159, 0.008579, 1.2458, 8656.680),
    "XOM": (35, 0.0296, 26.727, 0.011469, 1.1429, 8782.982),
    "MSFT": (53, 0.1172, 34.456, 0.012305, 1.0474, 8180.995),
    "GE": (71, 0.2371, 40.306, 0.011272, 1.0898, 8156.574),
    "AAPL": (34, 0.00245, 5.264, 0.020180, 1.0557, 7045.011),
    "BAC": (38, 0.1102, 16.539, 0.013585, 1.0020, 7428.079),
}


@pytest.mark.parametrize("ticker", STOCKS)
def test_six_stocks(ticker):
    x, (zeros, *params, loglik) = sp500_returns()[ticker], STOCKS[ticker]
    fit = ht.fit(x, "laplace_weibull", loc=0, zeros="keep")
    assert list(fit.params.values()) == pytest.approx([*params, 0.0], rel=0.002)
    assert fit.loglik == pytest.approx(loglik, abs=1e-3)
    assert fit.loglik == pytest.approx(plain_loglik(plain_spread(x), *fit.dist._vector[:4]))
    assert fit.flags == ("zeros_spread",)
    assert re.search(rf"\b{zeros}\b", fit.message)


@pytest.mark.parametrize("seed", range(8))
def test_fit_is_no_lower_than_scipy_from_many_starts(seed):
    rng = np.random.default_rng(seed)
    x = np.round(rng.laplace(size=80) if seed % 2 else rng.standard_t(3, 150), 2)
    fit = ht.fit(x, "laplace_weibull", loc=0, zeros="keep")
    assert fit.loglik >= scipy_best(x) - 1e-5
    assert fit.loglik == pytest.approx(fit.dist.logpdf(fit.dist._scored_points(x)).sum())


@pytest.mark.parametrize("held", [{"pi": 0.5}, {"gamma": 2.0}, {"lam": 6.0, "scale": 0.4}])
def test_held_parameters(held):
    x = PARIS.rvs(200, 3)
    fit = ht.fit(x, "laplace_weibull", fixed=held, loc=0)
    assert fit.params.items() >= held.items()
    assert fit.nparams == 4 - len(held)
    assert fit.loglik == pytest.approx(scipy_best(x, **held), abs=1e-4)


@pytest.mark.parametrize("name", ["S0", "COLLAPSE"])
@may_be_stale
def test_prices_in_cents_reach_the_maximum_of_their_spread_sample(name):
    x = look_alikes.returns()[name]
    fit = ht.fit(x, "laplace_weibull", loc=0, zeros="keep")
    assert "zeros_spread" in fit.flags
    assert fit.loglik == pytest.approx(plain_loglik(plain_spread(x), *fit.dist._vector[:4]))
    assert fit.loglik > scipy_best(x, starts=8) - 1e-4


def test_holding_pi_at_an_end_fits_one_part():
    x = PARIS.rvs(200, 3)
    laplace = ht.fit(x, "laplace_weibull", fixed={"pi": 1}, loc=0)
    assert (laplace.dist.lam, laplace.nparams) == pytest.approx((1 / np.abs(x).mean(), 1))
    weibull = ht.fit(x, "laplace_weibull", fixed={"pi": 0}, gamma_min=0.2, scale_floor=0, loc=0)
    assert weibull.loglik == pytest.approx(ht.fit(x, "double_weibull", loc=0).loglik)
    assert laplace.status == weibull.status == "ok"


def test_em_climbs_at_every_step_and_says_when_it_is_cut_short():
    x = np.random.default_rng(0).standard_t(4, 400)
    em = {"method": "em", "start": ht.LaplaceWeibull(0.2, 0.4, 0.9, 1.2)}
    fits = [ht.fit(x, "laplace_weibull", max_steps=steps, loc=0, **em) for steps in range(25)]
    assert np.all(np.diff([fit.loglik for fit in fits]) > 0.0)
    assert {fit.status for fit in fits} == {"not_converged"}
    assert fits[7].loglik == pytest.approx(fits[7].dist.logpdf(x).sum())
    whole = ht.fit(x, "laplace_weibull", loc=0, **em)
    nearby = scipy.optimize.minimize(
        lambda params: -plain_loglik(np.abs(x), *params),
        whole.dist._vector[:4],
        method="Nelder-Mead",
    )
    assert whole.loglik == pytest.approx(-nearby.fun, abs=1e-4)
    # EM finds the peak nearest its start. This sample has a higher one.
    best = ht.fit(x, "laplace_weibull", loc=0)
    assert best.loglik > whole.loglik + 0.3
    assert ht.fit(
        x, "laplace_weibull", method="em", start=best.dist, loc=0
    ).loglik == pytest.approx(best.loglik)


@pytest.mark.parametrize("gamma", [0.3, 1.0, 7.0])
def test_double_weibull_fit_equals_scipys(gamma):
    x = ht.DoubleWeibull(0.02, gamma).rvs(300, 1)
    fit = ht.fit(x, "double_weibull", loc=0)
    shape, _, scale = scipy.stats.weibull_min.fit(np.abs(x), gamma, floc=0, scale=0.02)
    assert (fit.dist.gamma, fit.dist.scale) == pytest.approx((shape, scale), rel=5e-3)
    assert fit.loglik >= scipy.stats.dweibull.logpdf(x, shape, 0, scale).sum() - 1e-9


@pytest.mark.parametrize("family", ["laplace_weibull", "double_weibull", "geometric_stable"])
def test_loc_is_zero_a_number_or_the_median(family):
    x = PARIS.rvs(301, 4)
    plain, moved = ht.fit(x, family, loc=0), ht.fit(x + 5.0, family, loc=5.0)
    assert (moved.dist.loc, moved.nparams) == (5.0, plain.nparams)
    assert moved.loglik == pytest.approx(plain.loglik, abs=1e-6)
    assert ht.fit(x + 5.0, family, fixed={"loc": 5.0}).dist == moved.dist
    centred = ht.fit(x + 5.0, family, loc="median")
    assert (centred.dist.loc, centred.nparams) == (np.median(x + 5.0), plain.nparams + 1)
    points = centred.dist._scored_points(x + 5.0)
    assert centred.loglik == pytest.approx(centred.dist.logpdf(points).sum())
    with pytest.raises(ht.DataError, match=r'50\.1%.*zeros="auto"'):
        ht.fit(np.append(x, np.zeros(302)), family, zeros="keep")


def test_edges_are_reported():
    weibull = ht.fit(quantile_sample(ht.DoubleWeibull(1.0, 2.0), 400), "laplace_weibull")
    assert (weibull.status, weibull.flags, weibull.dist.pi) == ("boundary", ("weibull_limit",), 0)
    x = quantile_sample(ht.Laplace(0.0, 2.0), 400)
    laplace = ht.fit(x, "laplace_weibull", gamma_min=3.0, scale_floor=50.0)
    assert (laplace.status, laplace.flags, laplace.dist.pi) == ("boundary", ("laplace_limit",), 1)
    assert laplace.dist.lam == pytest.approx(1 / np.abs(x).mean())
    peaked = quantile_sample(ht.DoubleWeibull(1.0, 0.6), 400)
    assert ht.fit(peaked, "laplace_weibull").status == "boundary"
    assert ht.fit(peaked, "laplace_weibull", gamma_min=0.2).dist.gamma == pytest.approx(0.6, 0.02)


def test_spikes_are_never_passed_off_as_fits():
    rng = np.random.default_rng(0)
    noise = np.append(rng.laplace(size=300), 1e-17 * rng.standard_normal(30))
    coarse = rng.choice([-2, -1, 0, 1, 2], 500, p=[0.1, 0.3, 0.2, 0.3, 0.1])
    for x, edge in ((noise, "lam_at_ceiling"), (coarse, "gamma_at_ceiling")):
        fit = ht.fit(x, "laplace_weibull", loc=0, zeros="keep")
        assert fit.status == "boundary"
        assert {"degenerate", edge} <= set(fit.flags)
    held = ht.fit(coarse, "laplace_weibull", fixed={"gamma": 10}, loc=0, zeros="keep")
    assert (held.status, held.flags[0]) == ("boundary", "degenerate")
    assert "degenerate" in ht.fit([-1.0, 1.0] * 20, "double_weibull", loc=0, zeros="keep").flags
    with pytest.raises(ht.DataError, match="at least 10"):
        ht.fit(rng.laplace(size=9), "laplace_weibull", loc=0, zeros="keep")


@pytest.mark.parametrize("outlier", [1e3, 1e12, 1e100])
def test_one_wild_value_gets_a_part_of_its_own(outlier):
    body = PARIS.rvs(300, 0)
    fit = ht.fit(np.append(body, outlier), "laplace_weibull")
    assert fit.status in ("ok", "boundary")
    assert fit.dist.ppf(0.75) == pytest.approx(np.quantile(np.abs(body), 0.5), rel=0.3)
    assert ht.fit(np.append(body, outlier), "double_weibull").status in ("ok", "boundary")


def test_fit_ignores_signs():
    x = PARIS.rvs(200, 8)
    assert_array_equal(*(ht.fit(y, "laplace_weibull", loc=0).dist._vector for y in (x, np.abs(x))))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"loc": "mean"}, "median"),
        ({"loc": math.nan}, "loc"),
        ({"loc": 1.0, "fixed": {"loc": 2.0}}, "twice"),
        ({"gamma_min": 3, "gamma_max": 2}, "gamma_min.*gamma_max"),
        ({"gamma_max": math.inf}, "gamma_max"),
        ({"fixed": {"mu": 1.0}}, "'mu'"),
        ({"fixed": {"pi": 1.5}}, r"pi.*1\.5"),
        ({"method": "em", "start": (0.5, 1, 1, 1)}, "start"),
        ({"method": "em", "fixed": {"pi": 1}}, "two parts"),
    ],
)
def test_bad_options(options, words):
    with pytest.raises(ValueError, match=words):
        ht.fit(PARIS.rvs(50, 0), "laplace_weibull", **options)


def test_floor_keeps_the_laplace_part_off_the_residuals_of_zero_returns():
    rng = np.random.default_rng(0)
    x = np.append(rng.standard_t(5, 2000), -1e-4 * rng.uniform(0.5, 2.0, 60))
    assert ht.fit(x, "laplace_weibull", loc=0).dist.lam > 1000
    options = Model("laplace_weibull").for_residuals().options
    fit = ht.fit(x, "laplace_weibull", loc=0, **options)
    assert fit.dist.lam * np.median(np.abs(x)) == pytest.approx(20.0)
    assert (fit.status, fit.flags) == ("boundary", ("lam_at_ceiling",))
    assert ht.fit(x, "laplace_weibull", filter="ewma", loc=0).residual_dist.lam < 100
