"""Weighted, truncated, rounded and censored data, against likelihoods written with SciPy."""

import math
import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import heavytails as ht
from heavytails.estimation.batch import fit_batch, fit_rows
from heavytails.estimation.coarse import is_merged
from heavytails.estimation.model import Model
from heavytails.estimation.observed import batch_of_samples
from heavytails.estimation.spec import FitSpec
from heavytails.families.registry import get_family
from heavytails_kernels.contract.result import LOGLIK, PARAMS
from heavytails_kernels.search.compression import compress_around_kink
from tests.families.test_conformance import sample
from tests.fits import observe, reported

X = stats.t(4, 0.1, 2.0).rvs(600, random_state=1)
WEIGHTS = np.random.default_rng(2).gamma(2.0, size=X.size)
TICKS = np.where(np.arange(X.size) % 2, 0.5, 0.02)
LIMITS = np.random.default_rng(3).normal(3.0, 2.0, X.size)
SEEN = (X > -1.0) & (X < 9.0)


def in_cells(law, middles, ticks):
    return np.log(law.cdf(middles + ticks / 2) - law.cdf(middles - ticks / 2))


def censored(x, limits):
    return stats.CensoredData.right_censored(np.minimum(x, limits), x > limits)


BRACKETED = stats.CensoredData(
    X[:300], left=X[300:400] + 1, right=X[400:500] - 1, interval=X[500:, None] + [-1, 2]
)
CASES = {
    "weighted": (observe(X, counts=WEIGHTS), lambda law: WEIGHTS @ law.logpdf(X)),
    "truncated": (
        observe(X[SEEN], truncate=(-1, 9)),
        lambda law: np.sum(law.logpdf(X[SEEN]) - math.log(law.cdf(9) - law.cdf(-1))),
    ),
    "rounded": (observe(X.round(), resolution=1), lambda law: in_cells(law, X.round(), 1).sum()),
    "ticks": (
        observe(X, counts=WEIGHTS, resolution=TICKS),
        lambda law: WEIGHTS @ in_cells(law, X, TICKS),
    ),
    "fine": (observe(X, resolution=2**-30), lambda law: np.sum(law.logpdf(X) - 30 * math.log(2))),
    "censored": (
        observe(censored(X, LIMITS)),
        lambda law: np.where(X > LIMITS, law.logsf(LIMITS), law.logpdf(X)).sum(),
    ),
    "bracketed": (
        observe(BRACKETED),
        lambda law: (
            law.logpdf(X[:300]).sum()
            + np.sum(law.logcdf(X[300:400] + 1) + law.logsf(X[400:500] - 1))
            + in_cells(law, X[500:] + 0.5, 3).sum()
        ),
    ),
    "deductible and limit": (
        observe(censored(X[X > -1], 4.0), truncate=(-1, None)),
        lambda law: np.sum(np.where(X > 4, law.logsf(4), law.logpdf(X))[X > -1] - law.logsf(-1)),
    ),
}


def estimate(model, data):
    return ht.Fit(fit_batch(model, batch_of_samples([data])), FitSpec())


def simulated(data, law, count, seed):
    generator = np.random.default_rng(seed)
    return [data.simulate(law, generator) for _ in range(count)]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(("family", "source"), [("t", stats.t), ("laplace", stats.laplace)])
def test_the_maximum_of_the_likelihood_as_written_with_scipy(case, family, source):
    (likelihood, loglik), model = CASES[case], Model(family)
    fit = estimate(model, likelihood)
    params = list(fit.dist.params.values())
    assert fit.status == "ok"
    assert fit.loglik == pytest.approx(loglik(source(*params)), abs=1e-6)
    assert fit.loglik == pytest.approx(likelihood.loglik(fit.dist), abs=1e-8)
    found = optimize.minimize(lambda p: -loglik(source(*p)), params, method="Nelder-Mead")
    assert fit.loglik > -found.fun - 1e-6
    assert reported(estimate(model, pickle.loads(pickle.dumps(likelihood)))) == reported(fit)


@pytest.mark.parametrize("family", ht.list_families())
def test_counts_equal_repeats_for_every_family(family):
    """Halves are not repeated, so they take the general search where the repeats do not."""
    x, times = sample(family, size=400), 1 + np.arange(400) % 3
    model, repeated = Model(family), ht.fit(x.repeat(times), family)
    assert estimate(model, observe(x, counts=times)).dist == repeated.dist
    halved = estimate(model, observe(x, counts=times / 2))
    if "loc" in model.estimator.preset:  # Repeats of the centre are spread, and a count is not.
        gap = np.sort(np.abs(x - repeated.params["loc"]))[2]
        assert halved.params["loc"] == pytest.approx(repeated.params["loc"], abs=gap)
        model = Model(family, {"loc": 0.0})
        halved = estimate(model, observe(x, counts=times / 2))
        repeated = ht.fit(x.repeat(times), family, loc=0.0)
    assert 2 * halved.loglik == pytest.approx(repeated.loglik, abs=1e-4)


@pytest.mark.parametrize("family", ht.list_families())
def test_every_family_takes_everything_at_once(family):
    x = sample(family, size=400)
    low, high = np.quantile(x, [0.05, 0.9])
    data = observe(censored(x[x > low], high), truncate=(low, None), resolution=(high - low) / 30)
    law = ht.fit(x, family).dist
    options = {"bounds": law.support()} if get_family(family).bounds else {}
    fit = estimate(Model(family, options), data)
    assert fit.status in ("ok", "boundary")
    assert fit.loglik == pytest.approx(data.loglik(fit.dist), abs=1e-6)
    assert fit.loglik >= data.loglik(law)


def test_counts_too_large_to_repeat():
    times, model = 80 + np.arange(X.size) % 40, Model("dpu", {"symmetric": True})
    data, fit = observe(X, counts=times), ht.fit(X.repeat(times), "dpu", symmetric=True)
    assert data.points.size == X.size
    assert estimate(model, data).loglik == pytest.approx(fit.loglik, abs=1e-6)
    assert simulated(data, fit.dist, 1, 0)[0].points.size == times.sum()


@pytest.mark.parametrize("case", CASES)
def test_simulated_data_are_observed_alike_and_give_their_distribution_back(case):
    data, law, model = CASES[case][0], ht.StudentT(4.0, 0.1, 2.0), Model("t")
    drawn = simulated(data, law, 40, 4)
    assert all(one.size == pytest.approx(data.size) for one in drawn)
    assert np.mean([one.points.size for one in drawn]) == pytest.approx(data.points.size, rel=0.25)
    batch = batch_of_samples(drawn)
    rows = fit_rows(model, batch, near=law)
    assert np.median(rows[:, PARAMS + 1 : PARAMS + 3], axis=0) == pytest.approx([0.1, 2], abs=0.08)
    assert rows[:, LOGLIK] == pytest.approx(fit_rows(model, batch)[:, LOGLIK], abs=1e-6)


def test_a_shared_limit_stays_the_limit():
    data = CASES["deductible and limit"][0]
    for one in simulated(data, ht.StudentT(4.0, 0.1, 2.0), 5, 5):
        assert (list(one.lows), list(one.highs)) == ([4.0], [np.inf])
        assert -1.0 <= one.points[0] < one.points[-1] <= 4.0


def test_intervals_that_all_but_coincide_are_searched_as_one():
    prices = np.round(1e6 + np.cumsum(stats.t(3, 0, 5).rvs(100_000, random_state=6)))
    data = observe(np.diff(np.log(prices)), resolution=1e-6)
    fit = estimate(Model("t"), data)
    assert is_merged(data)
    assert fit.dist.df == pytest.approx(3.0, rel=0.05)
    for name, step in (("df", 2e-4), ("loc", 2e-10), ("scale", 2e-10)):
        for moved in (fit.dist.params[name] - step, fit.dist.params[name] + step):
            assert data.loglik(ht.StudentT(**fit.dist.params | {name: moved})) < fit.loglik


def test_a_distribution_that_hides_nearly_all_its_mass_is_flagged():
    x = stats.pareto(1.5).rvs(500, random_state=3) ** stats.uniform(0.5, 1).rvs(500, random_state=4)
    fit = estimate(Model("lognormal"), observe(x, truncate=(1, None)))
    assert (fit.status, fit.flags[0]) == ("boundary", "mostly_unseen")
    index = 1 / np.log(x).mean()  # Its limit is a Pareto distribution.
    assert fit.loglik == pytest.approx(stats.pareto(index).logpdf(x).sum(), abs=0.5)


def test_missing_values_take_their_weights_along():
    data = observe([1.0, np.nan, 3.0, 2.0], counts=[0.5, np.nan, 0.0, 1.5])
    assert (list(data.points), list(data.weights)) == ([1.0, 2.0], [0.5, 1.5])


@pytest.mark.parametrize(
    ("family", "data", "flag"),
    [
        ("t", observe([1.0, 2.0], [0.5, 0.6]), "too_few"),
        ("t", observe([], truncate=(0, 1)), "too_few"),
        ("t", observe([1.0] * 9, [0.5] * 9), "constant"),
        ("t", observe([*X, np.inf], truncate=(-99, None)), "infinite"),
        ("t", observe([0, 1, 2] * 9, resolution=1), "too_few_distinct"),
        ("gb2", observe(X, resolution=1), "outside_support"),
        ("gb2", observe([-1, *abs(X)], [1e-9, *WEIGHTS]), "outside_support"),
    ],
)
def test_refusals(family, data, flag):
    fit = estimate(Model(family), data)
    assert (fit.params, fit.flags) == ({}, (flag,))


@pytest.mark.parametrize(
    ("data", "keywords", "error", "words"),
    [
        (X, {"weights": [1, 2]}, ht.DataError, "600"),
        ([1, 2], {"weights": [1, -2]}, ht.DataError, "position 1 has -2"),
        ([1, 2], {"weights": [np.nan, 2]}, ht.DataError, "position 0 has nan"),
        ([1, 2], {"weights": [0, 0]}, ht.DataError, "Every weight is 0"),
        ([1, 2], {"weights": ["a", "b"]}, ht.DataError, "real number"),
        ([1, 2], {"truncate": 1}, TypeError, r"\(low, high\)"),
        ([1, 2], {"truncate": (3, 0)}, ValueError, "low below high"),
        (
            [1, 2],
            {"truncate": (1.5, None)},
            ht.DataError,
            "outside the truncation",
        ),
        ([1, 2], {"resolution": 0}, ValueError, r"resolution.*\(0, inf\)"),
        ([1, 2], {"resolution": "fine"}, TypeError, "step"),
        ([1, 2], {"resolution": [1, 0]}, ht.DataError, "position 1 has 0"),
        ([1, 2], {"resolution": 1e-30}, ht.DataError, "lost in the rounding"),
        (BRACKETED, {"weights": WEIGHTS}, ValueError, "neither weights"),
        (censored(X[:2], -99), {}, ht.DataError, "same side"),
        (censored(X, 1), {"truncate": (None, 1)}, ht.DataError, "outside the truncation"),
    ],
)
def test_errors(data, keywords, error, words):
    with pytest.raises(error, match=words):
        observe(data, **keywords)


def test_only_maximum_likelihood_takes_such_data():
    with pytest.raises(ValueError, match='method="mle"'):
        estimate(Model("gnl", {"method": "em"}), CASES["weighted"][0])


@pytest.mark.parametrize("seed", range(5))
def test_a_summary_sums_a_kinked_function(seed):
    generator = np.random.default_rng(seed)
    x, weights = np.sort(generator.standard_t(2, 5000).round(seed + 1)), generator.random(5000)
    kink = generator.normal()
    points, shares = compress_around_kink(x, weights, 0.0, 0.25, kink)

    def terms(at):
        return np.log1p(abs(at - kink)) + (at > kink) + np.log1p(at**2)

    assert points.size < 400 or seed < 2
    assert shares @ terms(points) == pytest.approx(weights @ terms(x), abs=1e-4)
