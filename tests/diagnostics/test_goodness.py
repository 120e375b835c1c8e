"""Goodness of fit: statistics against SciPy, and p-values against known null distributions."""

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import heavytails as ht
from heavytails import diagnostics
from heavytails.diagnostics import goodness
from heavytails.diagnostics.binning import equal_count_cuts
from heavytails.families.registry import get_family
from tests.shared_data import quantile_sample


def returns(size=400, seed=0):
    return 0.01 * np.random.default_rng(seed).standard_t(4, size)


def test_statistics_match_scipy():
    x = returns()
    fit = ht.fit(x, "t")
    frozen, known = scipy.stats.t(**fit.params), {"known_params": fit.params, "n_mc_samples": 1}
    counts = np.histogram(frozen.cdf(x), 20, (0, 1))[0]
    expected = {
        "ks": scipy.stats.kstest(x, frozen.cdf).statistic,
        "ad": scipy.stats.goodness_of_fit(scipy.stats.t, x, statistic="ad", **known).statistic,
        "cvm": scipy.stats.cramervonmises(x, frozen.cdf).statistic,
        "chi2": scipy.stats.chisquare(counts).statistic,
    }
    found = fit.gof(9)
    assert list(found.columns) == ["statistic", "pvalue"]
    assert list(found.index) == list(expected)
    assert found["statistic"].to_dict() == pytest.approx(expected, rel=1e-9)
    del expected["chi2"]
    assert diagnostics.edf_statistics(x, fit.dist) == pytest.approx(expected, rel=1e-9)


def test_anderson_darling_survives_a_value_whose_tail_underflows():
    x = np.append(quantile_sample(scipy.stats.norm(), 99), 60.0)
    ranks = 2 * np.arange(100) + 1
    logs = ranks @ scipy.stats.norm.logcdf(x) + ranks[::-1] @ scipy.stats.norm.logsf(x)
    assert diagnostics.edf_statistics(x, ht.Normal())["ad"] == pytest.approx(-100 - logs / 100)


def test_the_p_value_allows_for_the_fitting():
    x = quantile_sample(scipy.stats.laplace(0, 0.01), 300)
    fit = ht.fit(x, "normal")
    assert scipy.stats.kstest(x, fit.dist.cdf).pvalue == pytest.approx(0.19, abs=0.005)
    # 50,000 normal samples, standardised and tested in plain NumPy, give 0.0069.
    assert fit.gof(19_999, 1).loc["ks", "pvalue"] == pytest.approx(0.007, abs=0.002)


def test_p_values_match_scipys_bootstrap():
    x = returns(60, seed=5)
    found = ht.fit(x, "laplace").gof(9999, 1)["pvalue"]
    for test in ("ks", "ad", "cvm"):
        peer = scipy.stats.goodness_of_fit(
            scipy.stats.laplace, x, statistic=test, n_mc_samples=1999, rng=2
        )
        assert found[test] == pytest.approx(peer.pvalue, abs=0.035)


@pytest.mark.parametrize("binning", ["probability", "count"])
def test_true_samples_are_rejected_at_the_nominal_rate(binning):
    pvalues = [
        ht.fit(returns(150, seed), "t").gof(19, seed, binning=binning, n_jobs=1)["pvalue"]
        for seed in range(400)
    ]
    assert_allclose(np.mean(np.array(pvalues) <= 0.2, axis=0), 0.2, atol=0.06)


def test_a_seed_gives_one_answer_on_any_number_of_threads():
    fit = ht.fit(returns(), "t")
    first = fit.gof(299, 7, n_jobs=1)
    assert_frame_equal(first, fit.gof(299, 7, n_jobs=3))
    assert not first.equals(fit.gof(299, 8))
    sequence = np.random.SeedSequence(7)
    assert_frame_equal(fit.gof(99, sequence), fit.gof(99, sequence))


def test_no_two_resamples_are_the_same(monkeypatch):
    seen, measure = [], goodness._refit_distances

    def spy(bins, cuts, samples, refits):
        seen.extend(samples[:, 0])
        return measure(bins, cuts, samples, refits)

    monkeypatch.setattr(goodness, "_refit_distances", spy)
    x = ht.Normal().rvs(50, 3)
    ht.fit(x, "normal").gof(240, 3)
    assert len(set(seen)) == 240


@pytest.mark.parametrize("size", [5, 18, 700])
@pytest.mark.parametrize("family", ["t", "al", "dpu", "lpu", "utp", "gnl", "laplace_weibull"])
def test_interpolated_statistics_of_resamples_equal_exact_ones(family, size):
    law = ht.fit(returns(), family).dist
    samples = np.sort(law.rvs((10, size), 1))
    for cuts in (np.empty(0, np.int64), equal_count_cuts(samples[0], 4)):
        found = goodness._refit_distances(4, cuts, samples, [law] * 10)
        exact = [goodness._distances(x, law, 4, cuts, fitted=True) for x in samples]
        assert_allclose(found, exact, rtol=2e-5, atol=1e-4 * np.sqrt(size / 700))


@pytest.mark.parametrize("family", ht.list_families())
def test_every_family_accepts_a_sample_of_its_own_quantiles(family):
    x = scipy.stats.norminvgauss(2.0, 0.5, -0.002, 0.015).rvs(150, random_state=11)
    law = ht.fit(np.exp(20 * x) if get_family(family).positive else x, family).dist
    options = {"bounds": law.support()} if "lower" in law.params else {}
    fit = ht.fit(quantile_sample(law, 150), family, **options)
    assert fit.gof(9, 0)["pvalue"].min() >= 0.5


def test_a_support_that_ends_on_the_data_leaves_the_tests_their_power():
    found = ht.fit(returns(), "lpu").gof(99, 0)
    assert np.isfinite(found["statistic"]).all()
    assert found.loc["ad", "pvalue"] == 0.01


def test_a_filtered_fit_is_tested_on_its_residuals():
    fit = ht.fit(ht.example_returns().iloc[:, 0], "t", filter="garch")
    assert_frame_equal(fit.gof(49, 1), ht.fit(fit.residuals(), "t").gof(49, 1))


def test_failed_refits_are_reported():
    """The moment equations have no solution for many short samples."""
    x = quantile_sample(ht.NL(0.0, 1.0, 1.0, 1.0), 60)
    with pytest.warns(ht.DataWarning, match="of 99 resamples"):
        ht.fit(x, "nl", method="moments").gof(99, 1)


def test_a_table_gives_each_fits_own_result():
    data = {"b": returns(300), ("a", 1): returns(200, 1), "flat": np.zeros(50)}
    table = ht.fit_many(data, ["t", "normal"])
    found = table.gof(49, 3)
    assert found.index.names == ["series", "family", "test"]
    assert list(found.index.droplevel("test").unique()) == list(table)
    assert_array_equal(found.iloc[8:12], table[("a", 1), "t"].gof(49, 3))
    assert_array_equal(found.loc["b", "normal"], table["b", "normal"].gof(49, 3))
    assert found.loc["flat"].isna().all(axis=None)
    assert_array_equal(table.gof(49, 3, families="T"), found.xs("t", level="family"))


def test_a_table_takes_numpy_values_for_its_families_and_bins():
    table = ht.fit_many({"long": returns(300), "short": returns(20)}, ["t", "normal", "laplace"])
    found = table.gof(9, 3, families=np.array(["t", "normal"]), bins=np.int64(30))
    assert_frame_equal(found, table.gof(9, 3, families=["t", "normal"], bins=30))
    assert found["pvalue"].isna().tolist() == [False] * 8 + [True] * 8
    with pytest.raises(ValueError, match="no family"):
        table.gof(families=[])


def test_a_loaded_table_takes_its_data_again(tmp_path):
    data = {"a": returns(200), "b": returns(200, 1)}
    table = ht.fit_many(data, ["t", "laplace"])
    table.save(tmp_path / "fits.json")
    loaded = ht.load(tmp_path / "fits.json")
    assert_frame_equal(loaded.gof(19, 1, data=dict(reversed(data.items()))), table.gof(19, 1))
    assert_frame_equal(loaded.compare(data=data), table.compare())
    assert_frame_equal(loaded["a", "t"].confint(data=data["a"]), table["a", "t"].confint())
    assert list(loaded.compare().loc["a", "basis"]) == ["winner", "no_data"]
    assert "need the sample" in loaded["a", "t"].summary()
    with pytest.raises(ht.DataError, match="data="):
        loaded.gof()
    with pytest.raises(ht.DataError, match="lack the series 'b'"):
        loaded.gof(data={"a": data["a"]})
    with pytest.raises(ht.DataError, match="not the series"):
        loaded["a", "t"].gof(data=data["b"])


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        ({"resamples": 0}, ValueError, "resamples"),
        ({"resamples": 10**9}, ht.DataError, "limits.resamples"),
        ({"bins": 401}, ValueError, "must not exceed"),
        ({"bins": 1}, ValueError, "2 or more"),
        ({"binning": "width"}, ValueError, "'probability', 'count'"),
        ({"n_jobs": 0}, ValueError, "n_jobs"),
    ],
)
def test_bad_arguments_are_explained(arguments, error, words):
    with pytest.raises(error, match=words):
        ht.fit(returns(), "t").gof(**arguments)


@pytest.mark.parametrize("binning", ["probability", "count"])
def test_textbook_chi_square_matches_scipy_and_gof(binning):
    x = returns().round(4)
    fit = ht.fit(x, "t")
    found = diagnostics.chi_square(x, fit.dist, 12, binning=binning, nparams=3)
    edges = [-np.inf, *found.edges, np.inf]
    observed = np.diff([np.sum(x <= edge) for edge in edges])
    expected = 400 * np.diff(scipy.stats.t(**fit.params).cdf(edges))
    peer = scipy.stats.chisquare(observed, expected, ddof=3)
    assert (found.statistic, found.pvalue) == pytest.approx(tuple(peer))
    resampled = fit.gof(1, bins=12, binning=binning)
    assert resampled.loc["chi2", "statistic"] == pytest.approx(peer.statistic)
    assert diagnostics.chi_square(x, fit.dist, edges).statistic == pytest.approx(peer.statistic)


def test_equal_counts_never_split_ties():
    assert list(equal_count_cuts(np.array([1, 2, 3, 3, 4, 5.0]), 2)) == [2]  # The lower of two.
    assert list(equal_count_cuts(np.array([1, 3, 3, 3, 4, 5.0]), 2)) == [4]
    assert list(equal_count_cuts(np.array([1, 3, 3, 3, 3, 3.0]), 3)) == [1]


def test_chi_square_needs_a_degree_of_freedom_and_a_distribution():
    with pytest.raises(ValueError, match="at least 5 bins"):
        diagnostics.chi_square(returns(), ht.Normal(), 4, nparams=3)
    with pytest.raises(TypeError, match=r"fit\.dist"):
        diagnostics.chi_square(returns(), ht.fit(returns(), "t"))


@pytest.mark.parametrize("family", ["utp", "gtp", "gbt"])
def test_bounds_from_a_margin_are_tested_as_if_given(family):
    fit = ht.fit(ht.StudentT(3, 0, 0.01).rvs(2000, 5), family)
    tests = fit.gof(99, 1)
    held = ht.fit(fit._series, family, bounds=fit.dist.support()).gof(99, 1)
    assert_allclose(tests, held)
    assert tests.loc["ad", "pvalue"] == 0.01


@pytest.mark.parametrize("step", [0.0, 0.001])
def test_stale_days_and_a_grid_are_no_cause_for_rejection(step):
    generator, pvalues = np.random.default_rng(0), []
    for x in 0.012 * generator.standard_t(4, (100, 1000)):
        x = (step * np.round(x / step) if step else x) * (generator.random(x.size) > 0.1)
        pvalues.append(ht.fit(x, "t").gof(19, generator)["pvalue"])
    assert 0.01 < np.mean(np.array(pvalues) <= 0.05) < 0.1
    assert ht.fit(x, "normal").gof(99).loc["ad", "pvalue"] == 0.01
