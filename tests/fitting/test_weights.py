"""Relative weights, counts, a truncation for each value, and arguments that change nothing."""

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import heavytails as ht
from heavytails.core.flags import FLAGS
from heavytails.core.truncated import as_seen
from tests.families.test_conformance import sample
from tests.fits import observe, reported

USD = ht.example_returns()["USD"].to_numpy()
DAY = np.arange(USD.size)
DECAY = 0.998 ** DAY[::-1]


@pytest.mark.parametrize("scale", [1e-170, 1 / DECAY.sum(), 1000.0, 1e160])
def test_the_scale_of_weights_does_not_matter(scale):
    families = ["normal", "t", "dpu"]
    plain, scaled = (ht.fit_many(USD, families, weights=s * DECAY) for s in (1.0, scale))
    assert_frame_equal(scaled.to_frame(), plain.to_frame(), rtol=1e-5)


def test_survey_weights_give_the_effective_sample_size_and_its_error():
    rng = np.random.default_rng(0)
    incomes, weights = rng.lognormal(10.5, 0.8, 400), rng.integers(500, 3001, 400)
    fit, size = ht.fit(incomes, "lognormal", weights=weights), weights.sum() ** 2 / sum(weights**2)
    assert (fit.nobs, fit.flags) == (round(size), ())
    assert fit.params["mu"] == pytest.approx(np.average(np.log(incomes), weights=weights))
    assert fit.stderr(resamples=199)["mu"] == pytest.approx(0.8 / np.sqrt(size), rel=0.15)
    assert ht.fit(incomes, "lognormal", counts=weights).nobs == weights.sum()


def test_equal_weights_are_no_weights_and_large_counts_are_not_repeated():
    assert reported(ht.fit(USD, "t", weights=np.full(USD.size, 400))) == reported(ht.fit(USD, "t"))
    assert observe(USD, counts=np.full(USD.size, 400)).points.size == USD.size
    counted = ht.fit(USD, "t", counts=np.full(USD.size, 400))
    assert counted.loglik == pytest.approx(400 * ht.fit(USD, "t").loglik)


def test_one_large_count_is_a_tie_and_one_large_weight_is_not():
    x, heavy = USD[USD != 0][:500], np.where(np.arange(500) == 7, 20_000, 200)
    assert "ties" in ht.fit(x, "normal", counts=heavy).flags
    assert "ties" not in ht.fit(x, "normal", weights=heavy).flags


def neutral(x):
    reach, day = 1e9 * np.abs(x).max(), np.arange(x.size)
    return {
        "weights": {"weights": 1 + 1e-7 * (day % 7)},
        "counts": {"counts": 1 + 1e-9 * (day % 7)},
        "truncate": {"truncate": (-reach, reach)},
        "own truncation": {"truncate": (-reach * (1 + day % 3), None)},
        "resolution": {"resolution": 1e-7 * np.std(x)},
    }


FLAWED = {
    "var_contradicted": np.where(DAY == 100, -3.0, USD),
    "zeros_set_aside": np.where(DAY % 15, USD, 0.0),
    "mostly_stale": np.where(DAY % 3, 0.0, USD),
    "coarse_ticks": np.round(USD / 0.002) * 0.002,
    "ties": np.where(DAY % 8, USD, 0.001),
    "too_few_for_level": USD[:80],
}


@pytest.mark.parametrize("how", neutral(USD))
@pytest.mark.parametrize("flag", FLAWED)
def test_a_neutral_argument_keeps_the_flags_of_flawed_data(flag, how):
    x = FLAWED[flag]
    plain, same = ht.fit(x, "normal"), ht.fit(x, "normal", **neutral(x)[how])
    assert flag in plain.flags
    assert (same.flags, same.doubtful, same.nobs) == (plain.flags, plain.doubtful, plain.nobs)
    assert_frame_equal(same.risk(side="short"), plain.risk(side="short"), rtol=1e-4)


@pytest.mark.filterwarnings("ignore:Bounded support")
@pytest.mark.parametrize("family", ht.list_families())
def test_a_neutral_argument_changes_no_flag(family):
    x = sample(family, size=300)
    plain = ht.fit(x, family)
    for name, how in neutral(x).items():
        same = ht.fit(x, family, **how)
        # A family's own kernel and the general search have their own names for the same edge.
        shared = ([code for code in fit.flags if code in FLAGS] for fit in (same, plain))
        assert (next(shared), same.doubtful) == (next(shared), plain.doubtful), name
    for how in (
        {"weights": np.full(x.size, 0.3)},
        {"counts": np.ones(x.size)},
        neutral(x)["truncate"],
    ):
        assert ht.fit(x, family, **how).flags == plain.flags, how.keys()


def test_a_truncated_sample_is_checked_against_the_truncated_distribution(tmp_path):
    x = np.random.default_rng(0).standard_t(4, 5000)
    table = ht.fit_many(x[x > -0.5], ["t", "normal"], truncate=(-0.5, None))
    table.save(tmp_path / "fits")
    for one in (table, ht.load(tmp_path / "fits")):
        assert not one[0, "t"].risk()["doubtful"].any()
        assert not one[0, "t"].risk(side="short", horizon=5)["doubtful"].any()


def claims():
    rng = np.random.default_rng(0)
    losses, deductibles = rng.lognormal(8, 1.2, 4000), rng.uniform(500, 6000, 4000)
    return losses[losses > deductibles], deductibles[losses > deductibles]


@pytest.mark.parametrize("limit", [np.inf, 30_000.0])
def test_claims_above_their_own_deductibles(limit):
    x, deductibles = claims()

    def loss(params):
        law = scipy.stats.lognorm(params[1], scale=np.exp(params[0]))
        terms = np.where(x > limit, law.logsf(limit), law.logpdf(x))
        return -np.sum(terms - law.logsf(deductibles))

    data = scipy.stats.CensoredData.right_censored(x.clip(max=limit), x > limit)
    fit = ht.fit(x if limit == np.inf else data, "lognormal", truncate=(deductibles, None))
    theirs = scipy.optimize.minimize(loss, [8, 1], method="Nelder-Mead", tol=1e-8)
    assert fit.loglik == pytest.approx(-theirs.fun, abs=1e-5)
    assert_allclose(list(fit.params.values()), [8, 1.2], rtol=0.05)
    errors = fit.stderr(method="bootstrap", resamples=99), fit.stderr(method="information")
    assert_allclose(*errors, rtol=0.3)
    assert fit.gof(39)["pvalue"].min() > 0.025
    with pytest.raises(ht.DataError, match="outside the truncation"):
        ht.fit(data, "lognormal", truncate=(deductibles + 500, None))


def test_each_series_of_a_table_has_its_own_deductibles(tmp_path):
    x, deductibles = claims()
    data, lows = {"a": x, "b": 2 * x[:900]}, {"b": 2 * deductibles[:900], "a": deductibles}
    table = ht.fit_many(data, "lognormal", truncate=(lows, None))
    table.save(tmp_path / "fits")
    for name in data:
        fit = ht.fit(data[name], "lognormal", truncate=(lows[name], None))
        assert reported(table[name, "lognormal"]) == reported(fit)
        loaded = ht.load(tmp_path / "fits")[name, "lognormal"]
        assert_frame_equal(loaded.gof(9, data=data[name]), fit.gof(9))


def test_pooled_truncations_are_a_mixture_of_truncated_normals():
    lows, highs, weights = np.array([[-np.inf, -1.0, 0.5], [1.0, np.inf, 2.0], [1.0, 2.0, 3.0]])
    ours, x = as_seen(ht.Normal(0, 1), (lows, highs), weights), np.array([-2.0, 0.1, 0.7, 1.5, 3])
    theirs = scipy.stats.truncnorm(lows[:, None], highs[:, None])
    assert_allclose(ours.cdf(x), weights @ theirs.cdf(x) / 6)
    assert_allclose(ours.pdf(x), weights @ theirs.pdf(x) / 6)
    assert_allclose(ours.ppf(ours.cdf(x)), x)


def test_too_small_an_effective_sample_is_refused_as_such():
    x = np.random.default_rng(0).normal(size=600)
    with pytest.raises(ht.DataError, match="effective sample size is 3"):
        ht.fit(x, "t", weights=0.5 ** np.arange(600))


def test_a_polars_table_of_weights_is_matched_by_name():
    polars = pytest.importorskip("polars")
    rng = np.random.default_rng(0)
    data, weights = rng.normal(size=(2, 200)), rng.random((2, 200))
    table = ht.fit_many(
        polars.DataFrame({"a": data[0], "b": data[1]}),
        "normal",
        weights=polars.DataFrame({"b": weights[1], "a": weights[0]}),
    )
    means = np.average(data, axis=1, weights=weights)
    assert table.params("normal")["mu"].to_numpy() == pytest.approx(means, abs=1e-6)


def test_counts_are_compared_as_independent_values():
    rng = np.random.default_rng(0)
    x, counts = rng.standard_t(3, 300), rng.integers(1, 9, 300)
    counted = ht.fit_many(x, ["t", "laplace"], counts=counts).compare()
    shuffled = ht.fit_many(rng.permutation(x.repeat(counts)), ["t", "laplace"]).compare(lags=0)
    assert counted["vuong"].iloc[1] == pytest.approx(shuffled["vuong"].iloc[1])


def test_an_array_of_weights_is_matched_by_position_to_series_named_by_numbers():
    data, weights = np.random.default_rng(0).random((2, 200, 2))
    table = ht.fit_many({1: data[:, 0], 2: data[:, 1]}, "normal", weights=weights)
    means = np.average(data, axis=0, weights=weights)
    assert table.params("normal")["mu"].to_numpy() == pytest.approx(means, abs=1e-6)
