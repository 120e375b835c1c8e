"""Fits that must be doubtful, fits that must not, and what zeros="auto" makes of stale prices."""

import warnings

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from pandas.testing import assert_frame_equal

import heavytails as ht
from heavytails.fitting.views.table_summary import TableSummary
from tests import look_alikes
from tests.fits import reported
from tests.shared_data import sp500_returns
from tests.volatility.simulated import garch_returns

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")

RIVALS = ["normal", "t", "dpu", "laplace_weibull"]


def stale_t(count, share, seed=0, size=2500):
    generator = np.random.default_rng(seed)
    x = 0.014 * generator.standard_t(4, (size, count))
    return np.where(generator.random(x.shape) < share, 0.0, x)


def have(best, flag):
    return best["flags"].map(lambda flags: flag in flags)


def test_stale_zeros_are_doubtful_with_one_warning_and_the_remedy_works():
    x = stale_t(40, 0.05)
    with pytest.warns(ht.DataWarning, match='37 more.*zeros="auto"') as caught:
        kept = ht.fit_many(x, RIVALS, zeros="keep").best()
    assert (len(caught), caught[0].filename) == (1, __file__)
    assert (kept["doubtful"] & have(kept, "stale_zeros")).all()
    with warnings.catch_warnings(action="error"):
        table = ht.fit_many(x, RIVALS, zeros="auto")
    best = table.best()
    assert (best["family"] == "t").mean() >= 0.9
    assert have(best, "zeros_set_aside").all()
    assert not best["doubtful"].any()
    fit, zeros = table[0, "t"], np.count_nonzero(x[:, 0] == 0)
    assert (fit.nobs, fit.rounded_zeros + fit.stale_zeros) == (2500 - fit.stale_zeros, zeros)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(fit.residuals()).sum(), abs=1e-8)
    assert reported(ht.fit(x[:, 0], "t", zeros="auto")) == reported(fit)


def test_dropping_rounded_zeros_leaves_a_gap_that_is_doubtful():
    x = np.round(0.012 * np.random.default_rng(1).standard_t(3.5, (3000, 20)) / 5e-4) * 5e-4
    with pytest.warns(ht.DataWarning, match='gap_at_zero.*zeros="auto"'):
        dropped = ht.fit_many(x, RIVALS, zeros="drop").best()
    assert (dropped["doubtful"] & have(dropped, "gap_at_zero")).all()
    for zeros in ("keep", "auto"):
        assert not ht.fit_many(x, RIVALS, zeros=zeros).best()["doubtful"].any()


@pytest.mark.parametrize("zeros", ["keep", "auto"])
@pytest.mark.parametrize("size", [3000, 300_000])
def test_a_grid_is_seen_where_logarithms_have_blurred_it(size, zeros):
    prices = np.round(1e5 + np.cumsum(5 * np.random.default_rng(2).standard_t(3, size)))
    fit = ht.fit(np.diff(np.log(prices)), "t", zeros=zeros)
    assert fit.doubtful
    assert "coarse_ticks" in fit.flags
    assert "resolution=" in fit.message


def test_two_modes_are_no_grid():
    x = np.random.default_rng(0).normal(np.repeat([3.0, 30.0], 500))
    assert "coarse_ticks" not in ht.fit(x, "normal").flags


@pytest.mark.parametrize(
    ("price", "stale"), [(5, 0.0), (20, 0.0), (100, 0.02), (5, 0.05), (20, 0.2)]
)
def test_a_t_priced_in_cents_is_recovered(price, stale):
    paths = np.cumsum(stale_t(40, stale, seed=price, size=2501), axis=0)
    cents = np.round(100 * price * np.exp(paths - paths.mean(axis=0)))
    table = ht.fit_many(np.diff(np.log(cents), axis=0), RIVALS, zeros="auto")
    assert (table.best()["family"] == "t").mean() >= 0.9
    assert table.params("t")["df"].median() == pytest.approx(4, abs=0.15)
    assert table.to_frame()["stale_zeros"].mean() / 2500 == pytest.approx(stale, abs=0.01)


@pytest.mark.parametrize("size", [500, 2500])
def test_clean_samples_are_not_doubtful(size):
    plain = np.random.default_rng(size).standard_t([2.5, 3, 4, 8] * 25, (size, 100))
    clustered = np.column_stack([garch_returns(size, seed) for seed in range(100)])
    for x in (plain, clustered):
        assert ht.fit_many(x, RIVALS, zeros="auto").best()["doubtful"].mean() < 0.02


def test_the_example_is_not_doubtful():
    assert not ht.fit_many(ht.example_returns(), zeros="auto").best()["doubtful"].any()


SAMPLE = 0.01 * np.random.default_rng(5).standard_t(4, 1000)


@pytest.mark.parametrize(
    ("x", "family", "options", "flag"),
    [
        ([0.01, -0.02], "normal", {}, "too_few_for_level"),
        (SAMPLE[:99], "t", {}, "too_few_for_level"),
        (np.random.default_rng(0).standard_t(0.7, 1000), "t", {}, "no_mean"),
        (np.r_[SAMPLE, np.zeros(1100)], "t", {"zeros": "auto"}, "mostly_stale"),
        (SAMPLE, "utp", {}, "bounded_support"),
        (np.r_[SAMPLE, [0.003] * 200], "normal", {}, "ties"),
        (SAMPLE, "normal", {"fixed": {"sigma": 0.007}}, "var_contradicted"),
        (np.r_[SAMPLE, -9.2], "normal", {}, "var_contradicted"),
        (np.r_[SAMPLE[:249], -9.2], "normal", {"filter": "ewma"}, "var_contradicted"),
    ],
)
def test_each_cause_makes_a_fit_doubtful(x, family, options, flag):
    fit = ht.fit(x, family, **options)
    assert (fit.doubtful, flag in fit.flags) == (True, True)
    assert "DOUBTFUL" in repr(fit)
    assert fit._repr_html_().index("Doubtful") < fit._repr_html_().index(f"({family})")
    assert not ht.fit(SAMPLE[:100], "t").doubtful


def test_a_bound_on_the_side_of_gains_is_not_doubtful():
    fit = ht.fit(-scipy.stats.lomax.rvs(4, size=500, random_state=0), "lpu")
    assert ("bounded_support" in fit.flags, fit.doubtful) == (True, False)


@pytest.mark.parametrize("form", ["frame", "dict", "array"])
def test_a_series_that_ended_is_doubtful_under_a_filter(form, tmp_path):
    frame = ht.example_returns().iloc[-600:, :3].copy()
    frame.iloc[-20:, 1] = frame.iloc[-3:, 2] = np.nan
    forms = {"dict": {name: one.dropna() for name, one in frame.items()}, "array": frame.to_numpy()}
    table = ht.fit_many(forms.get(form, frame), "t", filter="ewma")
    assert have(table.best(), "series_ended").tolist() == [False, True, False]
    assert table.best()["doubtful"].tolist() == [False, True, False]
    assert not ht.fit_many(forms.get(form, frame), "t").best()["doubtful"].any()
    table.save(tmp_path / "fits")
    assert_frame_equal(ht.load(tmp_path / "fits").risk(), table.risk())


def test_series_that_come_apart_must_each_run_forwards():
    usd = ht.example_returns()["USD"]
    with pytest.raises(ht.DataError, match="oldest first"):
        ht.fit_many({"forwards": usd, "backwards": usd[::-1]}, "t", filter="ewma")


@pytest.mark.parametrize("filter", [None, "garch", "arch"])
def test_dated_residuals_leave_out_the_stale_days(filter):
    x = pd.Series(stale_t(1, 0.1)[:, 0], pd.bdate_range("2010-01-01", periods=2500))
    fit = ht.fit(x, "t", zeros="auto", filter=filter)
    dated = fit.residuals(dated=True)
    assert dated.tolist() == fit.residuals().tolist()
    assert np.count_nonzero(x[dated.index] == 0) <= fit.rounded_zeros
    large = x[dated.index].abs() > 0.005
    assert (np.sign(dated[large]) == np.sign(x[dated.index][large])).all()


def test_wins_are_tied_as_compare_says():
    table = ht.fit_many(ht.example_returns(), ["t", "dpu", "laplace_weibull"])
    compared = table.compare()
    tied = compared.loc[compared["rank"] == 2, "tied"].tolist()
    summary = TableSummary(table)
    summary.add_wins()
    assert summary.tied.tolist() == tied
    assert 0 < sum(int(row[-1]) for row in summary.parts[0].rows) == sum(tied) < len(tied)


@pytest.mark.parametrize(
    ("name", "rounded", "stale", "df", "loglik"),
    [
        ("IBM", 0, 0, 2.7774, 8649.650),
        ("MNST", 25, 547, 3.8723, 4997.474),
        ("FNMA", 0, 289, 1.5836, 5494.454),
        ("CCMO", 2, 439, 2.6316, 286.266),
    ],
)
def test_stocks_with_stale_prices(name, rounded, stale, df, loglik):
    fit = ht.fit(sp500_returns()[name], "t", zeros="auto")
    assert (fit.rounded_zeros, fit.stale_zeros) == (rounded, stale)
    assert (round(fit.params["df"], 4), round(fit.loglik, 3)) == (df, loglik)


def test_each_fault_of_a_market_is_flagged_or_corrected():
    with pytest.warns(ht.DataWarning):
        returns = ht.read_returns(look_alikes.prices())
    found = {doubt[:2] for doubt in returns.attrs["doubts"]}
    assert found >= {("split", "SPLIT"), ("gap", "HALT")}
    kept, cured = (ht.fit_many(returns, RIVALS, zeros=zeros) for zeros in ("keep", "auto"))
    doubted = cured.best().query("doubtful").index
    assert {"FROZEN", "PEG", "SHORT"} <= set(doubted) <= {"FROZEN", "PEG", "SHORT", "COLLAPSE"}
    assert kept.best().loc["STALE", "doubtful"]
    breaches = returns["STALE"] < -cured["STALE", "t"].risk(0.99)["value_at_risk"].item()
    assert scipy.stats.binomtest(breaches.sum(), breaches.size, 0.01).pvalue > 0.01


def test_the_panels_winners():
    best = ht.fit_many(sp500_returns(), options={"laplace_weibull": {"loc": 0}}).best()
    wins = {"t": 433, "laplace_weibull": 145, "normal": 6, "gnl": 3, "dpu": 1}
    assert best["family"].value_counts().to_dict() == wins
    assert best["doubtful"].mean() < 0.03
    stale = {name: sp500_returns()[name] for name in ("WAMUQ", "CCMO", "ABI")}
    assert ht.fit_many(stale, zeros="keep").best()["doubtful"].all()
    risk = ht.fit_many(stale, "t", zeros="auto").risk(0.99)["value_at_risk"]
    for (name, _, _), loss in risk.items():
        breaches = np.count_nonzero(stale[name] < -loss)
        assert scipy.stats.binomtest(breaches, stale[name].size, 0.01).pvalue > 0.01
