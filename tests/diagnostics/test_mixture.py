"""The tests of no mixture: statistics against SciPy's densities, and sizes by simulation."""

import math

import mpmath
import numpy as np
import pytest
import scipy.stats

import heavytails as ht
from heavytails.diagnostics._mixture_scores import ratio_variance
from heavytails.diagnostics._mixture_simulated import NullModel, unbiasing_constants
from tests.volatility.simulated import clustered_chances

PARIS = ht.LaplaceWeibull.from_mu(0.852, 7.97, 45.39, 5.07)
X = PARIS.rvs(500, 0)

# Every form, with known values that are true of a unit Laplace null.
FORMS = [
    ("lmp", {"lam": 1, "scale": 1, "gamma": 2}),
    ("lmp", {"lam": 1}),
    ("c_alpha", {"scale": 1, "gamma": 2}),
    ("davies", {"lam": 1, "gamma": 2}),
    ("davies", {"gamma": 5.07}),
    ("davies", {}),
    ("score", {}),
    ("lmmpu", {"pi": 0.5, "lam": 1}),
    ("lmmpu", {"pi": 0.3, "scale": 1}),
    ("lmmpu", {"lam": 1}),
    ("lmmpu", {"scale": 1}),
    ("lr", {"pi": 0.5}),
    ("lr", {"lam": 1}),
    ("lr", {}),
    ("p3", {}),
    ("wald", {"pi": 0.8}),
]


def rejected(samples, *method, **how):
    return np.mean([ht.mixture_test(x, *method, **how).pvalue <= 0.05 for x in samples])


@pytest.mark.parametrize(("method", "known"), FORMS)
def test_size_about_a_known_centre(method, known):
    samples = np.random.default_rng(0).laplace(size=(600, 101))
    assert 0.015 < rejected(samples, method, loc=0, **known) < 0.08


@pytest.mark.parametrize("length", [11, 30])
@pytest.mark.parametrize(("method", "known"), FORMS)
def test_size_about_the_median_of_a_short_sample(method, known, length):
    samples = np.random.default_rng(0).laplace(0.3, size=(400, length))
    assert 0.02 < rejected(samples, method, resamples=399, **known) < 0.09


@pytest.mark.parametrize(("method", "length"), [("lr", 1000), ("score", 1000), ("score", 501)])
def test_size_on_returns_with_a_drift(method, length):
    samples = np.random.default_rng(0).laplace(0.01, 0.035, (1000, length))
    assert 0.033 < rejected(samples, method) < 0.07


def test_stale_days_are_set_aside():
    samples = np.random.default_rng(0).laplace(0.001, 0.01, (300, 1000))
    assert 0.02 < rejected(np.insert(samples, range(0, 1000, 10), 0.0, axis=1), "score") < 0.08
    assert ht.mixture_test(np.append(X, np.zeros(501)), "score").nobs == pytest.approx(500, abs=5)


def test_size_where_volatility_clusters():
    samples = scipy.stats.laplace.ppf(clustered_chances(100, 1000, seed=0))
    how = {"resamples": 19, "random_state": np.random.default_rng(0)}
    assert rejected(samples, **how) < 0.1
    assert rejected(samples, "lmmpu", lam=1, **how) < 0.15


@pytest.mark.parametrize(("method", "known"), FORMS)
def test_statistic_is_free_of_the_unit(method, known):
    x, powers = np.random.default_rng(1).laplace(size=101), {"lam": -1, "scale": 1}
    scaled = {k: v * 1e-3 ** powers[k] if k in powers else v for k, v in known.items()}
    found = ht.mixture_test(1e-3 * x, method, loc=0, **scaled)
    assert found[:2] == pytest.approx(ht.mixture_test(x, method, loc=0, **known)[:2], rel=1e-4)
    assert found.known == {name: value for name, value in scaled.items() if name != "loc"}


@pytest.mark.parametrize(("scale", "gamma"), [(1, 2), (3.755, 5.07), (0.25, 10), (3, 1.25)])
def test_variance_of_the_density_ratio(scale, gamma):
    def square(e):
        z = e / scale
        return (gamma / scale * z ** (gamma - 1)) ** 2 * mpmath.exp(e - 2 * z**gamma)

    expected = mpmath.quad(square, [scale * cut for cut in (0, 0.5, 1, 1.5, 3, 8, 30, 100)]) - 1
    assert ratio_variance(scale, gamma) == pytest.approx(float(expected), rel=1e-10)


def test_wald_is_the_quadratic_form_of_the_fit():
    law = ht.fit(X, "laplace_weibull", fixed={"pi": 0.8}, loc=0).dist
    theta = np.log([law.lam, law.scale, law.gamma])

    def log_densities(at):
        return ht.LaplaceWeibull(0.8, *np.exp(at)).logpdf(X)

    scores = np.array(
        [log_densities(theta + h) - log_densities(theta - h) for h in 1e-6 * np.eye(3)]
    )
    null = np.array([[0.0, 0.0, 1.0], [1.0, 1.0, 0.0]])
    covariance = null @ np.linalg.inv(scores @ scores.T / 4e-12) @ null.T
    test = ht.mixture_test(X, "wald", pi=0.8, resamples=99, loc=0)
    assert test.statistic == pytest.approx(
        null @ theta @ np.linalg.solve(covariance, null @ theta), 1e-4
    )
    assert (test.pvalue, test.null_law) == (0.01, "monte_carlo")


def test_weight_scores():
    def score(lam):
        ratio = scipy.stats.dweibull.pdf(X, 2, 0, 1 / lam) / scipy.stats.laplace.pdf(X, 0, 1 / lam)
        return np.sum(ratio - 1) / math.sqrt(X.size)

    lmp = ht.mixture_test(X, "lmp", lam=6.0, mu=36.0, gamma=2.0, loc=0)
    assert lmp.statistic == pytest.approx(score(6.0) / math.sqrt(0.477511), rel=1e-5)
    assert lmp.pvalue == pytest.approx(scipy.stats.norm.sf(lmp.statistic))
    mean = np.abs(X).mean()
    expected = score(1 / mean) / math.sqrt(0.477511 - 0.113773**2)
    assert ht.mixture_test(X, "c_alpha", scale=mean, gamma=2, loc=0).statistic == pytest.approx(
        expected, 1e-5
    )


def test_shape_scores_and_curvature_are_derivatives_of_the_likelihood():
    e, step = 6.0 * X, 1e-4

    def loglik(gamma=1.0, lam=1.0, pi=0.0):
        weibull = scipy.stats.dweibull.pdf(e, gamma)
        return np.log(pi * scipy.stats.laplace.pdf(e, 0, 1 / lam) + (1 - pi) * weibull).sum()

    slope = (loglik(1 + step) - loglik(1 - step)) / (2 * step)
    found = ht.mixture_test(X, "lmp", lam=6.0, mu=6.0, loc=0).statistic
    assert found == pytest.approx(slope / math.sqrt(1.823681 * X.size), rel=1e-5)

    slopes, curvature = [], 0.0
    for name in ("gamma", "lam"):
        ahead, behind = (loglik(pi=0.3, **{name: 1 + side * step}) for side in (1, -1))
        slopes.append((ahead - behind) / (2 * step * math.sqrt(X.size)))
        curvature += slopes[-1] ** 2 + (ahead + behind - 2 * loglik()) / (step**2 * X.size)
    constants = unbiasing_constants(NullModel("lmmpu", 500, False, 0.3, "mu", 0.05, ()), 0.3)
    found = ht.mixture_test(X, "lmmpu", pi=0.3, mu=6.0, loc=0).statistic
    assert found == pytest.approx(curvature - constants[1:] @ slopes, rel=1e-4)


def test_unbiasing_constants():
    found = unbiasing_constants(NullModel("lmmpu", 500, False, 0.5, "mu", 0.05, ()), 0.5)
    assert found == pytest.approx([1.50, -0.23, -0.05], abs=0.1)


def test_likelihood_ratio_and_p_cubed_come_from_the_fit():
    fit, mean = ht.fit(X, "laplace_weibull", loc=0), np.abs(X).mean()
    for known, scale in (({}, mean), ({"lam": 6.0}, 1 / 6)):
        null = scipy.stats.laplace.logpdf(X, 0, scale).sum()
        found = ht.mixture_test(X, resamples=99, loc=0, **known)
        assert found[:2] == pytest.approx((2 * (fit.loglik - null), 0.01))
    law = ht.fit(X / mean, "laplace_weibull", loc=0).dist
    expected = (1 - law.pi) * ((law.gamma - 1) ** 2 + (law.mu - law.lam) ** 2)
    assert ht.mixture_test(X, "p3", resamples=9, loc=0).statistic == pytest.approx(
        expected, rel=1e-5
    )


def test_davies_finds_the_papers_bump():
    assert ht.mixture_test(X, "davies", gamma=5.07, lam=7.97, loc=0).pvalue < 1e-4


def test_davies_takes_a_gamma_near_one_as_stocks_have():
    near, nearer = (ht.mixture_test(X, "davies", gamma=gamma, loc=0) for gamma in (1.05, 1.02))
    assert nearer.statistic == pytest.approx(near.statistic, abs=0.2)
    rng = np.random.default_rng(0)
    tests = [
        ht.mixture_test(rng.laplace(size=500), "davies", gamma=1.02, loc=0) for _ in range(300)
    ]
    assert 0.005 < np.mean([test.pvalue < 0.05 for test in tests]) < 0.065


def test_seed_fixes_the_pvalue_on_any_number_of_threads():
    x = np.random.default_rng(5).laplace(size=60)
    same = {
        ht.mixture_test(x, resamples=299, random_state=3, n_jobs=n, loc=0).pvalue for n in (1, 2)
    }
    others = {
        ht.mixture_test(x, resamples=299, random_state=seed, loc=0).pvalue for seed in range(4)
    }
    assert (len(same), len(others) > 1) == (1, True)


def test_zeros_are_spread_and_ties_are_doubted():
    found = ht.mixture_test(np.append(X, [0.0, 0.0, np.nan]), "score", loc=0)
    assert (found.nobs, found.zeros, math.isfinite(found.statistic)) == (502, 2, True)
    with pytest.warns(ht.DataWarning, match="continuous"):
        ht.mixture_test(np.round(X, 1), "score", loc=0)
    with pytest.raises(ht.DataError, match="equal loc"):
        ht.mixture_test(np.append(X, np.zeros(501)) + 1.0)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"method": "rao"}, "'lr'"),
        ({"method": "wald"}, "takes as known"),
        ({"method": "c_alpha"}, r"takes as known \(mu, gamma\); got \(nothing\)"),
        ({"method": "lmp", "lam": 1, "mu": 2}, "takes as known"),
        ({"method": "lmmpu", "mu": 1, "scale": 1}, "not both"),
        ({"method": "davies", "gamma": 1.0}, "gamma must"),
        ({"method": "lmp", "lam": 1, "scale": 1e4, "gamma": 2}, "units"),
        ({"method": "score", "gamma_max": 5}, "no option"),
        ({"gamma_min": -1}, "gamma_min"),
        ({"resamples": 0}, "resamples"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises((ValueError, TypeError), match=words):
        ht.mixture_test(X, loc=0, **arguments)
