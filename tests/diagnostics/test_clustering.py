"""Intervals and tests where volatility clusters, against the truth of simulated GARCH."""

import numpy as np
import pytest
import scipy.signal
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.volatility.simulated import clustered_chances, garch_paths

pytestmark = pytest.mark.filterwarnings("error::heavytails.DataWarning")

VAR = "value_at_risk_0.99"
X = garch_paths(1, 2500, seed=0)[0]


def interval(fit, name=VAR, **how):
    found = fit.confint(resamples=79, n_jobs=1, **how)
    return found.loc[name, ["lower", "upper"]].to_numpy(float)


def coverage(fits, truth, name=VAR):
    ends = np.array([interval(fit, name, random_state=seed) for seed, fit in enumerate(fits)])
    return np.mean((ends[:, 0] <= truth) & (truth <= ends[:, 1]))


def width(fit, **how):
    lower, upper = interval(fit, **how)
    return upper - lower


def test_the_default_interval_covers_the_unconditional_var():
    truth = -np.quantile(garch_paths(1000, 2500, seed=1), 0.01)
    assert coverage((ht.fit(x, "t") for x in garch_paths(120, 2500, seed=2)), truth) >= 0.88


def test_a_wrong_family_still_covers_what_it_estimates():
    fits = (ht.fit(x, "normal") for x in garch_paths(80, 2500, seed=3))
    assert coverage(fits, 0.01, "sigma") >= 0.85


def test_independent_values_keep_their_method_and_garch_does_them_no_harm():
    fits = [ht.fit(x, "t") for x in np.random.default_rng(0).standard_t(4, (100, 2500))]
    assert sum(fit.stderr(resamples=39).attrs["method"] == "garch" for fit in fits) <= 3
    ratios = [width(fit, method="garch") / width(fit, method="information") for fit in fits[:20]]
    assert 0.85 < np.median(ratios) < 1.35


@pytest.mark.parametrize("family", ["t", "normal", "dpu", "laplace_weibull", "utp"])
def test_intervals_hold_their_estimates_and_follow_the_unit(family):
    found, scaled = (ht.fit(unit * X, family).confint(resamples=39).dropna() for unit in (1, 1e6))
    assert set(found["method"]) == {found.attrs["method"]} == {"garch"}
    assert ((found["lower"] <= found["estimate"]) & (found["estimate"] <= found["upper"])).all()
    ends = ["lower", "upper"]
    assert_allclose(
        scaled.loc[VAR, ends].astype(float), 1e6 * found.loc[VAR, ends].astype(float), 1e-3
    )


def test_an_outlier_hides_no_clustering():
    spoilt = X.copy()
    spoilt[1000] = -1.0
    assert ht.diagnostics.ljung_box(spoilt**2)["pvalue"].min() > 0.5
    assert width(ht.fit(spoilt, "t")) == pytest.approx(width(ht.fit(X, "t")), rel=0.3)
    assert np.isfinite(interval(ht.fit(spoilt, "normal"))).all()


def test_a_positive_family_whose_risk_is_negative():
    gross, logs = ht.fit(np.exp(X), "lognormal"), ht.fit(X, "normal")
    assert_allclose(interval(gross), -np.exp(-interval(logs)), rtol=1e-4)


def test_stale_days_change_only_the_level():
    stale = ht.fit(np.insert(X, np.arange(0, X.size, 4), 0.0), "t").confint(resamples=79)
    plain = interval(ht.fit(X, "t"), "value_at_risk_0.9875", value_at_risk=0.9875)
    assert_allclose(stale.loc[VAR, ["lower", "upper"]].astype(float), plain, rtol=0.1)


@pytest.mark.parametrize(
    ("x", "how"),
    [
        (X, {"weights": 0.9995 ** np.arange(X.size)[::-1]}),
        (np.where(np.arange(X.size) % 9, X, 0.0), {"weights": np.linspace(0.5, 1, X.size)}),
        (X[X < 0.015], {"truncate": (None, 0.015)}),
        (X.round(3), {"resolution": 0.001}),
    ],
    ids=["weighted", "weighted and stale", "truncated", "rounded"],
)
def test_observed_returns_cluster_too(x, how):
    fit = ht.fit(x, "t", **how)
    assert width(fit) == pytest.approx(width(ht.fit(X, "t")), rel=0.4)
    assert "Warning" not in fit.summary(39)


def test_the_order_of_a_cross_section_is_no_clustering():
    incomes = ht.LogNormal(10.0, 0.8).rvs(1000, 0)
    expected = interval(ht.fit(incomes, "lognormal"), "sigma")
    for ordered in (np.sort(incomes), np.sort(incomes)[::-1]):
        assert_allclose(interval(ht.fit(ordered, "lognormal"), "sigma"), expected)
    in_groups = np.sort(incomes.reshape(4, -1)).ravel()
    with pytest.warns(ht.DataWarning, match="autocorrelated"):
        assert_allclose(interval(ht.fit(in_groups, "lognormal"), "sigma"), expected)


def test_a_warning_is_left_only_where_the_method_misses_the_dependence():
    for method in ("information", "bootstrap"):
        with pytest.warns(ht.DataWarning, match="clusters"):
            assert width(ht.fit(X, "t"), method=method) < 0.5 * width(ht.fit(X, "t"))
    with pytest.warns(ht.DataWarning, match="filter"):
        interval(ht.fit(X, "t", filter=ht.ARCH(1)))
    with pytest.warns(ht.DataWarning, match="block"):
        interval(ht.fit(scipy.signal.lfilter([1.0], [1.0, -0.6], np.sign(X) + X), "normal"))


@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (lambda: ht.fit(X, "t", filter="ewma"), "filter"),
        (lambda: ht.fit(X[:15], "normal"), "at least 20"),
        (lambda: ht.fit(scipy.stats.CensoredData(X, right=[0.02] * 9), "t"), "time order"),
        (lambda: ht.fit_grouped([-3, -1, 0, 1, 3], [16, 34, 34, 16], "normal"), "time order"),
    ],
)
def test_garch_is_refused_where_it_cannot_apply(fit, words):
    with pytest.raises(ValueError, match=words):
        fit().confint(method="garch")


def test_a_table_and_a_summary_choose_for_each_series():
    table = ht.fit_many({"clustered": X, "shuffled": np.random.default_rng(0).permutation(X)}, "t")
    found = table.confint(resamples=79).xs(VAR, level="quantity")
    assert found["method"].tolist() == ["garch", "information"]
    assert f"{found['upper'].iloc[0]:.5g}" in table["clustered", "t"].summary(79)


def test_gof_keeps_its_size_and_finds_a_wrong_family():
    samples = scipy.stats.laplace.ppf(clustered_chances(100, 2500, seed=4, alpha=0.06, beta=0.935))
    pvalues = [ht.fit(x, "laplace").gof(19, seed)["pvalue"] for seed, x in enumerate(samples)]
    assert np.mean(np.array(pvalues) <= 0.05) < 0.09
    assert ht.fit(X, "normal").gof(99).loc["ad", "pvalue"] == 0.01


def test_vuongs_variance_reaches_as_far_as_the_clustering():
    first, second = ht.StudentT(4.0, 0.0, 0.007), ht.StudentT(8.0, 0.0, 0.008)
    samples = garch_paths(200, 2500, seed=5)
    lead = np.mean(np.sum(first.logpdf(samples) - second.logpdf(samples), axis=1))

    def rejections(**how):
        tests = [ht.diagnostics.vuong(x, first, second, penalty=lead, **how) for x in samples]
        return np.mean([test.pvalue < 0.05 for test in tests])

    assert rejections() < rejections(lags=8) - 0.05
