"""Standard errors and intervals, against closed forms and statsmodels."""

import re
import warnings

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.tools.numdiff import approx_fprime, approx_hess3

import heavytails as ht
from tests.shared_data import quantile_sample

Z = scipy.stats.norm.ppf(0.975)
METHODS = ("information", "block")
STUDENT = quantile_sample(scipy.stats.t(4, 0.3, 2.0), 1000)


def peer_covariance(logpdf, params, x):
    return np.linalg.inv(-approx_hess3(np.array(params), lambda p: logpdf(x, *p).sum()))


def test_normal_errors_and_intervals_have_their_closed_forms():
    fit = ht.fit(STUDENT, "normal")
    mu, sigma = fit.params.values()
    errors = fit.stderr()
    assert errors.attrs["method"] == "information"
    assert errors.to_dict() == pytest.approx({"mu": sigma / 1000**0.5, "sigma": sigma / 2000**0.5})
    found, signs = fit.confint()[["lower", "upper"]], np.array([-1, 1])
    assert_allclose(found.loc["mu"], mu + signs * Z * sigma / 1000**0.5, rtol=1e-6)
    assert_allclose(found.loc["sigma"], sigma * np.exp(signs * Z / 2000**0.5), rtol=1e-6)
    pivot = scipy.stats.nct(999, scipy.stats.norm.ppf(0.99) * 1000**0.5)
    exact = sigma / 999**0.5 * pivot.ppf([0.025, 0.975]) - mu
    assert_allclose(found.loc["value_at_risk_0.99"], exact, rtol=2e-3)


@pytest.mark.parametrize(("shift", "unit"), [(0, 1), (0, 1e-8), (0, 1e100), (1e6, 1)])
def test_t_errors_match_statsmodels_in_any_unit(shift, unit):
    params = list(ht.fit(STUDENT, "t").params.values())
    expected = np.sqrt(np.diag(peer_covariance(scipy.stats.t.logpdf, params, STUDENT)))
    errors = ht.fit(shift + unit * STUDENT, "t").stderr()
    assert errors.attrs["method"] == "information"
    assert_allclose(errors, expected * [1, unit, unit], rtol=1e-3)


def test_the_risk_interval_has_the_delta_methods_width():
    fit = ht.fit(quantile_sample(scipy.stats.t(4), 20_000), "t")
    params = np.array(list(fit.params.values()))
    covariance = peer_covariance(scipy.stats.t.logpdf, params, fit.residuals())
    slope = approx_fprime(params, lambda p: scipy.stats.t.ppf(0.005, *p)).ravel()
    found = fit.confint(value_at_risk=[0.995], expected_shortfall=None).iloc[-1]
    assert found.name == "value_at_risk_0.995"
    assert found.estimate == pytest.approx(fit.dist.value_at_risk(0.995))
    width = 2 * Z * np.sqrt(slope @ covariance @ slope)
    assert found.upper - found.lower == pytest.approx(width, rel=3e-3)


def test_the_risk_interval_is_close_to_the_profile_likelihoods():
    x = quantile_sample(scipy.stats.t(4), 400)
    fit = ht.fit(x, "t")

    def fall(logs, loss):
        df, scale = np.exp(logs)
        loc = scale * scipy.stats.t.ppf(0.99, df) - loss
        return fit.loglik - scipy.stats.t.logpdf(x, df, loc, scale).sum()

    for loss in fit.confint(method="information").loc["value_at_risk_0.99", ["lower", "upper"]]:
        least = scipy.optimize.minimize(fall, [1.4, 0.0], args=(loss,)).fun
        assert least == pytest.approx(Z**2 / 2, rel=0.05)


def test_a_held_parameter_has_no_error_and_sharpens_the_others():
    fit = ht.fit(STUDENT, "t", fixed={"df": 4})
    errors, scale = fit.stderr(), fit.params["scale"]
    assert errors.attrs["method"] == "information"
    assert_allclose(errors, scale * np.sqrt([0, 7 / 5 / 1000, 7 / 8 / 1000]), rtol=5e-3)


def test_tied_parameters_and_known_bounds_are_not_estimated():
    x = quantile_sample(scipy.stats.beta(3, 3), 800)
    fit = ht.fit(x, "gbt", bounds=(0, 1), symmetric=True)
    variance = peer_covariance(lambda x, a: scipy.stats.beta.logpdf(x, a, a), [fit.params["a"]], x)
    error = np.sqrt(variance.item())
    assert_allclose(fit.stderr(method="information"), [error, error, 0, 0, 0], rtol=1e-3)


def test_a_centre_given_as_an_option_is_not_estimated():
    x = quantile_sample(scipy.stats.dweibull(1.4), 800)
    fit = ht.fit(x, "double_weibull", zeros="keep", loc=0)
    start = [fit.params["scale"], fit.params["gamma"]]
    covariance = peer_covariance(lambda x, s, c: scipy.stats.dweibull.logpdf(x, c, 0, s), start, x)
    assert_allclose(fit.stderr(), [*np.sqrt(np.diag(covariance)), 0], rtol=1e-3)


def test_the_bootstrap_finds_the_exact_distribution_of_a_normal_fit():
    fit = ht.fit(STUDENT[::25], "normal")
    found = fit.confint(0.9, method="bootstrap", resamples=9999, random_state=1)
    exact = fit.params["sigma"] * np.sqrt(scipy.stats.chi2(39).ppf([0.05, 0.95]) / 40)
    assert list(found.loc["sigma", ["lower", "upper"]]) == pytest.approx(exact, rel=0.01)
    assert set(found["method"]) == {"bootstrap"}
    assert set(found["resamples"]) == {9999}


def test_a_kink_is_resampled():
    fit = ht.fit(quantile_sample(scipy.stats.laplace(0, 2), 2001), "laplace")
    errors = fit.stderr(resamples=3999, random_state=1)
    assert errors.attrs["method"] == "bootstrap"
    assert_allclose(errors, 2 / 2001**0.5, rtol=0.07)
    with pytest.raises(ValueError, match="kinks"):
        fit.stderr(method="information")


def test_an_edge_is_resampled_and_its_interval_reaches_it():
    fit = ht.fit(quantile_sample(scipy.stats.norm(), 300), "t")
    found = fit.confint(random_state=1)
    assert found.attrs["method"] == "bootstrap"
    assert 5 < found.loc["df", "lower"] < found.loc["df", "upper"] == np.inf
    assert fit.stderr(random_state=1)["df"] == np.inf


def test_a_short_sample_that_looks_normal_gets_the_profile_likelihoods_interval():
    x = np.random.default_rng(0).permutation(quantile_sample(scipy.stats.norm(), 60))
    fit, ends = ht.fit(x, "t"), ["lower", "upper"]
    found, refits = (fit.confint(method=way, resamples=199)[ends] for way in ("auto", "bootstrap"))
    assert ((found["lower"] <= refits["lower"]) & (refits["upper"] <= found["upper"])).all()

    def fall(logs):
        df, scale = np.exp(logs)
        loc = scale * scipy.stats.t.ppf(0.99, df) - found.at["value_at_risk_0.99", "upper"]
        return fit.loglik - scipy.stats.t.logpdf(x, df, loc, scale).sum()

    assert scipy.optimize.minimize(fall, [2.0, 0.0]).fun == pytest.approx(Z**2 / 2, rel=0.05)


def test_a_likelihood_far_from_quadratic_is_resampled():
    fit = ht.fit(quantile_sample(scipy.stats.t(15), 300), "t")
    assert fit.status == "ok"
    assert fit.stderr(resamples=99).attrs["method"] == "bootstrap"
    assert fit.stderr(method="information").attrs["method"] == "information"


@pytest.mark.parametrize("family", ["utp", "gbt"])
@pytest.mark.parametrize("options", [{}, {"margin": 0.3}, {"bounds": "kontek"}])
def test_bounds_set_by_a_rule_are_held_and_get_no_interval(family, options):
    fit = ht.fit(STUDENT, family, **options)
    found = fit.confint(resamples=99, random_state=1)[["lower", "upper"]]
    given = ht.fit(STUDENT, family, bounds=fit.dist.support()).confint(resamples=99, random_state=1)
    assert found.loc[["lower", "upper"]].isna().all(axis=None)
    assert_allclose(found.iloc[-2:], given[["lower", "upper"]].iloc[-2:], rtol=1e-5)


@pytest.mark.filterwarnings("ignore:.*Ljung-Box")  # One sample in 100 clusters by chance.
def test_the_interval_for_an_end_of_the_support_reaches_past_the_data():
    law, covered = ht.LPU(0.0, 1.0, 3.0), 0
    for seed in range(100):
        found = ht.fit(law.rvs(100, seed), "lpu").confint(resamples=79, random_state=seed)
        covered += found.loc["beta", "lower"] <= 1.0 <= found.loc["beta", "upper"]
    assert covered >= 92


def test_an_infinite_shortfall_is_no_error():
    found = ht.fit(quantile_sample(scipy.stats.t(0.95), 500), "t").confint(random_state=1)
    shortfall = found.loc["expected_shortfall_0.975"]
    assert 0 < shortfall.lower < shortfall.estimate == shortfall.upper == np.inf


def test_refits_of_another_class_count_for_risk_but_not_for_parameters():
    fit = ht.fit(quantile_sample(scipy.stats.t(3), 200), "tsp")
    assert isinstance(fit.dist, ht.AL)
    counts = fit.confint(resamples=99, random_state=1)["resamples"]
    assert 0 < counts["kappa"] < counts["value_at_risk_0.99"] == 99


@pytest.mark.parametrize("family", ["t", "al"])
def test_a_filtered_fit_reports_in_the_units_of_tomorrows_distribution(family):
    fit = ht.fit(ht.example_returns().iloc[:, 0], family, filter=ht.EWMA(mu=1e-3))
    found = fit.confint(resamples=99, random_state=1)
    risks = [fit.dist.value_at_risk(), fit.dist.expected_shortfall()]
    assert_allclose(found["estimate"], [*fit.params.values(), *risks])
    plain = ht.fit(fit.residuals(), family).confint(resamples=99, random_state=1)
    ends = found[["lower", "upper"]].iloc[-2:], plain[["lower", "upper"]].iloc[-2:]
    assert_allclose(ends[0], fit.volatility * ends[1] - fit.filter_params["mu"])


def test_an_estimated_filter_adds_its_own_error():
    """ARCH(1) with normal errors. Its sigma^2 = omega + alpha x^2 has a regression's error."""
    x = np.random.default_rng(2).normal(size=4000)
    x[-1] = 4.0
    fit = ht.fit(x, "normal", filter=ht.ARCH(1))
    regression = sm.OLS(x[1:] ** 2, sm.add_constant(x[:-1] ** 2)).fit()
    expected = regression.get_prediction([1.0, 16.0]).se_mean.item() / (2 * fit.volatility)
    errors = fit.stderr(random_state=1)
    assert errors.attrs["method"] == "bootstrap"
    assert errors["sigma"] == pytest.approx(expected, rel=0.15)
    as_known = fit.stderr(method="information")["sigma"]
    assert as_known == pytest.approx(fit.params["sigma"] / (2 * 3999) ** 0.5)


def test_blocks_widen_the_intervals_of_clustered_returns_alone():
    clustered = ht.example_returns()["CHF"].abs().rolling(200, 1).mean().to_numpy() ** 2
    x = clustered * np.random.default_rng(0).standard_t(6, clustered.size)

    def widths(fit):
        found = [fit.confint(method=way, resamples=199, random_state=0) for way in METHODS]
        return [(one["upper"] - one["lower"])["value_at_risk_0.99"] for one in found]

    with pytest.warns(ht.DataWarning, match="clusters") as caught:
        usual, block = widths(ht.fit(x, "t"))
    assert (len(caught), block > 2 * usual) == (1, True)
    with warnings.catch_warnings(action="error"):
        usual, block = widths(ht.fit(np.random.default_rng(1).permutation(x), "t"))
    assert block == pytest.approx(usual, rel=0.4)


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize(("method", "filter"), [("auto", None), ("block", "garch")])
def test_a_table_has_each_fits_intervals(method, filter):
    data = ht.example_returns().iloc[:600, :2].assign(flat=0.0)
    table, how = (
        ht.fit_many(data, ["t", "dpu"], filter=filter),
        {"resamples": 39, "random_state": 1},
    )
    found = table.confint(method=method, **how)
    own = table["CAD", "dpu"].confint(method=method, **how)
    assert_allclose(found.loc["CAD", "dpu"][["lower", "upper"]], own[["lower", "upper"]])
    assert found.loc["flat", "lower"].isna().all()
    assert table.confint(method="information", families="dpu")["lower"].isna().all()


def test_intervals_of_risk_allow_for_stale_days():
    x = np.random.default_rng(1).permutation(np.append(STUDENT, np.zeros(STUDENT.size // 4)))
    fit = ht.fit(x, "t", zeros="auto")
    estimate = fit.confint().loc["value_at_risk_0.99", "estimate"]
    assert estimate == pytest.approx(fit.dist.value_at_risk(0.9875), rel=1e-3)
    assert f"{estimate:.6g}" in fit._repr_html_()


def test_a_series_that_seldom_moves_stops_nothing_and_has_no_risk_interval():
    moves = np.random.default_rng(1).permutation(STUDENT[::10])
    data = {"pegged": np.append(np.zeros(9900), moves), "free": moves}
    with warnings.catch_warnings(action="ignore"):
        table = ht.fit_many(data, "t")
    found = table.confint(value_at_risk=[0.99, 0.999], resamples=79).droplevel("family")
    ends = found[["estimate", "lower", "upper"]]
    blank = [("pegged", "value_at_risk_0.99"), ("pegged", "expected_shortfall_0.975")]
    assert ends.loc[blank].isna().all(axis=None)
    assert ends.drop(blank).notna().all(axis=None)
    risk = table["pegged", "t"].risk(0.999)["value_at_risk"].item()
    assert ends.at[("pegged", "value_at_risk_0.999"), "estimate"] == pytest.approx(risk)
    assert "VaR" not in table["pegged", "t"].summary(39)


def test_the_summary_shows_what_the_methods_give():
    fit = ht.fit(np.random.default_rng(1).permutation(STUDENT), "t")
    text = fit.summary(99)
    rows = {name: cells for name, *cells in (re.split(" {3,}", line) for line in text.splitlines())}
    interval = fit.confint().loc["df"]
    expected = [interval.estimate, fit.stderr()["df"], interval.lower, interval.upper]
    assert_allclose(np.array(rows["df"], float), expected, rtol=1e-4)
    assert_allclose(np.array(rows["Chi-square"], float), fit.gof(99, 0).loc["chi2"], rtol=1e-4)
    assert "observed information" in text
    assert "Warning" not in text
    assert repr(text) == text


def test_a_summary_gives_risk_only_where_the_notebook_does(tmp_path):
    stale = np.append(quantile_sample(scipy.stats.t(1, 0, 0.01), 300), np.zeros(100))
    with pytest.warns(ht.DataWarning, match="stale_zeros"):
        table = ht.fit_many(
            {"returns": STUDENT, "heights": STUDENT + 170, "stale": stale}, "dpu", zeros="keep"
        )
    assert "degenerate" in table["stale", "dpu"].flags
    table.save(tmp_path / "fits")
    for fits in (table, ht.load(tmp_path / "fits")):
        for name, family in fits:
            fit = fits[name, family]
            assert ("VaR" in fit.summary(39)) == ("VaR" in fit._repr_html_()) == (name == "returns")


def test_a_summary_names_its_filter_with_or_without_the_sample(tmp_path):
    table = ht.fit_many(ht.example_returns()["USD"].iloc[:300], "utp", filter="ewma")
    table.save(tmp_path / "fits")
    for fits in (table, ht.load(tmp_path / "fits")):
        text = fits["USD", "utp"].summary(39)
        assert "by the ewma filter" in text
        assert " nan" not in text  # Bounds from a margin have no error.
        assert "1 family, ewma filter." in fits._repr_html_()


def test_a_failed_fit_has_a_summary_but_no_errors():
    fit = ht.fit_many({"flat": np.ones(30)}, "t")["flat", "t"]
    assert "no spread" in fit.summary()
    with pytest.raises(ht.DataError, match="no spread"):
        fit.stderr()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"level": 0.05}, "Did you mean 0.95"),
        ({"value_at_risk": 99}, "Did you mean 0.99"),
        ({"method": "wald"}, "'auto', 'information', 'bootstrap', 'block'"),
        ({"method": "bootstrap", "resamples": 38}, "at least 39 resamples"),
    ],
)
def test_bad_arguments_are_explained(arguments, words):
    with pytest.raises(ValueError, match=words):
        ht.fit(STUDENT, "t").confint(**arguments)
