"""Ranking, ties and hold-out scores, recomputed with SciPy and statsmodels."""

import numpy as np
import pytest
import scipy.stats
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal

import heavytails as ht
from heavytails import diagnostics
from tests.shared_data import quantile_sample


def shuffled(frozen, size):
    return np.random.default_rng(0).permutation(quantile_sample(frozen, size))


X = shuffled(scipy.stats.t(3, 0, 0.01), 2000)


def gains(table, x):
    student, laplace = table["x", "t"].params, table["x", "laplace"].params
    return scipy.stats.t.logpdf(x, **student) - scipy.stats.laplace.logpdf(x, **laplace)


@pytest.mark.parametrize(("criterion", "halved"), [("aic", 0.5), ("bic", 0.5), ("loglik", 1.0)])
def test_differences_and_weights(criterion, halved):
    table = ht.fit_many({"x": X[:150], "flat": np.ones(9)}, ["normal", "laplace", "al", "t"])
    found = table.compare(criterion)
    assert list(found.index.unique("series")) == ["x"]
    found = found.loc["x"]
    values = np.array([getattr(table["x", family], criterion) for family in found.index])
    assert found.index[0] == table.best(criterion).loc["x", "family"]
    assert list(found["rank"]) == [1, 2, 3, 4]
    assert_allclose(found["delta"], np.sort(np.abs(values - values[0])))
    odds = np.exp(-halved * found["delta"])
    assert_allclose(found["weight"], odds / odds.sum())


@pytest.mark.parametrize(("lags", "used"), [(0, 0), (None, 7)])
def test_vuongs_statistic_is_a_t_ratio_of_the_penalised_gains(lags, used):
    table = ht.fit_many({"x": X}, ["laplace", "t"])
    penalty = 0.5 * np.log(2000)
    peer = sm.OLS(gains(table, X) - penalty / 2000, np.ones(2000))
    peer = peer.fit(cov_type="HAC", cov_kwds={"maxlags": used})
    found = table.compare(lags=lags).loc["x", "laplace"]
    assert (found.vuong, found.pvalue) == pytest.approx((peer.tvalues[0], peer.pvalues[0]))
    assert (found.basis, found.tied) == ("vuong", False)
    laws = table["x", "t"].dist, table["x", "laplace"].dist
    bare = diagnostics.vuong(X, *laws, penalty=penalty, lags=lags)
    assert bare == pytest.approx((found.vuong, found.pvalue))


def test_a_small_lead_is_a_tie():
    x = shuffled(scipy.stats.t(3), 700)
    found = ht.fit_many({"x": x}, ["laplace", "t"]).compare().loc["x", "laplace"]
    assert found.delta > 6
    assert (found.basis, found.tied) == ("vuong", True)


def test_nested_families_are_not_tested():
    found = ht.fit_many({"x": X}, ["normal", "t"]).compare().loc["x"]
    assert list(found["basis"]) == ["winner", "nested"]
    assert found[["pvalue", "tied"]].isna().all(axis=None)
    held = ht.fit_many({"x": X}, ["normal", "t"], options={"t": {"fixed": {"df": 4}}})
    assert held.compare().loc[("x", "normal"), "basis"] == "vuong"


def test_families_that_meet_at_the_true_distribution_are_tied():
    x = shuffled(scipy.stats.laplace(), 1000)
    found = ht.fit_many({"x": x}, ["al", "double_weibull"], options={"double_weibull": {"loc": 0}})
    found = found.compare().iloc[1]
    assert (found.basis, found.tied) == ("overlapping", True)
    assert found.vuong > 3  # The normal reference alone would call the penalty a certain lead.
    assert found.pvalue == pytest.approx(scipy.stats.chi2(5).sf(found.delta))


def test_a_score_freezes_the_parameters():
    fit, later = ht.fit(X[:1500], "t"), X[1500:]
    frozen = scipy.stats.t(**fit.params)
    found = fit.score(np.append(later, np.nan), bins=10)
    ks = scipy.stats.kstest(later, frozen.cdf)
    chi2 = scipy.stats.chisquare(np.histogram(frozen.cdf(later), 10, (0, 1))[0])
    expected = [500, frozen.logpdf(later).sum(), ks.statistic, ks.pvalue, *chi2]
    assert_allclose(found.drop(["ad", "cvm"]), expected)


@pytest.mark.parametrize("family", ["t", "laplace_weibull"])
@pytest.mark.parametrize("zeros", ["keep", "drop"])
@pytest.mark.filterwarnings("ignore:.*gap_at_zero")
def test_the_fitted_series_scores_the_fits_log_likelihood(family, zeros):
    x = X.round(3)
    fit = ht.fit(x, family, zeros=zeros)
    assert_allclose(fit.score(x)[["nobs", "loglik"]], [fit.nobs, fit.loglik])


def test_a_value_beyond_the_support_scores_minus_infinity():
    found = ht.fit(X, "utp").score([0.0, 0.01, -0.01, -5.0])
    assert (found.loglik, found.ad) == (-np.inf, np.inf)


def test_a_filter_carries_on_into_the_held_out_days():
    x = ht.example_returns().iloc[:1100, 0].to_numpy()
    fit = ht.fit(x[:1000], "t", filter="garch")
    mu, omega, alpha, beta = (fit.filter_params[name] for name in ("mu", "omega", "alpha", "beta"))
    variance, expected = fit.volatility**2, 0.0
    for value in x[1000:]:
        expected += fit.residual_dist.logpdf((value - mu) / variance**0.5) - 0.5 * np.log(variance)
        variance = omega + alpha * (value - mu) ** 2 + beta * variance
    assert fit.score(x[1000:]).loglik == pytest.approx(expected)


def test_a_filter_does_not_carry_on_backwards():
    returns = ht.example_returns()[["USD"]]
    fitted, backwards = returns.iloc[:500], returns.iloc[500:600][::-1]
    table = ht.fit_many(fitted, "t", filter="ewma")
    for score in (table.score, table["USD", "t"].score):
        with pytest.raises(ht.DataError, match="not in order"):
            score(backwards)
    plain = ht.fit(fitted, "t")
    assert_allclose(plain.score(backwards), plain.score(backwards[::-1]))


def test_a_table_scores_by_name_and_explains_its_gaps():
    table = ht.fit_many({"a": X[:500], "b": X[500:900], "flat": np.ones(9)}, ["t", "normal"])
    found = table.score({"flat": X[:9], "b": [np.nan], "a": X[1500:]})
    scores = found.drop(columns="message")
    assert_array_equal(scores.loc["a", "normal"], table["a", "normal"].score(X[1500:]))
    assert "Too few values" in found.loc[("b", "t"), "message"]
    assert "no spread" in found.loc[("flat", "t"), "message"]
    assert found.loc[["b", "flat"], "loglik"].isna().all()


def test_bad_arguments_are_explained():
    table = ht.fit_many({"x": X}, ["t", "laplace"])
    with pytest.raises(ValueError, match=r"criterion.*aic.*bic.*loglik"):
        table.compare("hqic")
    with pytest.raises(ValueError, match=r"significance.*\(0, 0\.5\]"):
        table.compare(significance=0.95)
    with pytest.raises(ht.DataError, match="zero or infinite density"):
        diagnostics.vuong(X, ht.Normal(), ht.LPU(-0.01, 0.01, 3))
