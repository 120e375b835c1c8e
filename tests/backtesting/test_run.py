import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import heavytails as ht
from heavytails.backtesting import windows
from heavytails.families.registry import DEFAULT_FAMILIES
from tests.shared_data import sp500_returns
from tests.volatility.simulated import FILTERS, garch_returns, plain_variances, start_variance

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")

X = garch_returns(400)
DATES = pd.bdate_range("2020-01-01", periods=X.size, name="date")
QUICK = ["t", "historical", "evt"]


def all_forecasts(result):
    measures = result.value_at_risk, result.expected_shortfall
    return np.array([measure(name, 0.99) for name in result.families for measure in measures])


def test_a_forecast_is_for_the_right_day():
    x = np.append(np.tile([1.0, -1.0], 50), -4.0)
    held = ht.GARCH(omega=0.1, alpha=0.3, beta=0.6, mu=0)
    result = ht.backtest(x, "normal", window=100, levels=0.99, filter=held)
    assert np.isnan(result.value_at_risk()[:100]).all()
    assert round(result.value_at_risk()[100], 3) == 2.326
    assert result.forecasts()["breach"].tolist() == [True]


def test_the_default_filter_is_the_robust_one():
    result = ht.backtest(np.append(X, np.nan), "t", window=X.size, levels=0.99)
    assert result.filter == ht.RobustGJR()
    assert_allclose(
        result.value_at_risk()[-1], ht.fit(X, "t", filter="robust").dist.value_at_risk()
    )


@pytest.mark.parametrize("settings", [{"families": "t", "window": 20}, {"families": "dpln"}])
def test_what_the_default_filter_cannot_serve_names_a_remedy_that_works(settings):
    settings = {"window": 100, "refit_every": 100, **settings}
    with pytest.raises(ValueError, match="filter=None"):
        ht.backtest(np.abs(X), **settings)
    assert ht.backtest(np.abs(X), filter=None, **settings).summary()["days"].all()


@pytest.mark.parametrize("filter", [None, *FILTERS, ht.EWMA(mu=None), ht.ARCH(1, None)], ids=str)
@pytest.mark.parametrize(("every", "expanding"), [(1, False), (7, False), (3, True)])
def test_no_look_ahead(filter, every, expanding):
    """The window is under 75 days, so a start value that read past it would show."""
    settings = {"window": 60, "filter": filter, "refit_every": every, "expanding": expanding}
    x, generator = X[:110], np.random.default_rng(every)
    names = ["utp", *QUICK]
    before = all_forecasts(ht.backtest(x, names, **settings))
    assert np.isfinite(before[::2, 60:]).all()
    for day, future in zip(
        [60, *generator.integers(61, 100, 2)], [50.0, np.nan, -0.3], strict=True
    ):
        changed = np.append(x[:day], future * generator.random(x.size - day))
        after = all_forecasts(ht.backtest(changed, names, **settings))
        assert_array_equal(after[:, : day + 1], before[:, : day + 1])
        assert not np.array_equal(after[:, day + 1 :], before[:, day + 1 :])


@pytest.mark.parametrize("filter", [None, "ewma", "garch", "robust"])
@pytest.mark.parametrize("warm_start", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_no_look_ahead_with_stale_prices_or_warm_starts(filter, warm_start, seed):
    generator = np.random.default_rng(seed)
    x = np.where(generator.random(X.size) < 0.15, 0.0, X.round(3))[:240]
    every, names = [1, 1, 6][seed], ["gnl", "laplace_weibull", *QUICK]
    settings = {"filter": filter, "refit_every": every, "zeros": "auto", "warm_start": warm_start}
    result = ht.backtest(x, names, window=200, **settings)
    before, day = all_forecasts(result), generator.integers(205, 235)
    assert result.params("t")[["rounded_zeros", "stale_zeros"]].any().all()
    assert_array_equal(result.returns[0], x)
    assert (result.summary().loc[(0, "t"), "days"] == 40).all()
    for future in (np.zeros(30), generator.normal(size=300), [np.nan]):
        after = all_forecasts(
            ht.backtest(np.append(x[:day], future), names, window=200, **settings)
        )
        assert_array_equal(after[:, : day + 1], before[:, : day + 1])


@pytest.mark.parametrize("filter", [None, *FILTERS])
@pytest.mark.parametrize(("expanding", "zeros"), [(False, "keep"), (True, "keep"), (False, "auto")])
def test_rolling_fits_are_fresh_fits(filter, expanding, zeros):
    x = X[:160].round(4)  # Ties, for the sorted window to step over.
    x[::9] *= zeros == "keep"
    families = ["normal", "t", "dpu", "utp", "gnl", "laplace_weibull"]
    result = ht.backtest(x, families, window=140, filter=filter, expanding=expanding, zeros=zeros)
    samples = [x[0 if expanding else day - 140 : day] for day in range(140, 160)]
    table = ht.fit_many(
        [np.append([np.nan] * (160 - w.size), w) for w in samples],
        families,
        filter=filter,
        zeros=zeros,
    )
    risk = table.risk(0.99)
    for family in families:
        rolled, fresh = result.params(family), [table[at, family] for at in range(20)]
        for name in ("loglik", "status", "nobs", "flags", "doubtful", "stale_zeros"):
            assert rolled[name].tolist() == [getattr(fit, name) for fit in fresh]
        assert_allclose(rolled[table.params(family).columns], table.params(family), rtol=1e-12)
        for name in ("value_at_risk", "expected_shortfall"):
            found = getattr(result, name)(family, 0.99)[140:]
            assert_allclose(found, risk.xs(family, level="family")[name], rtol=1e-7)


@pytest.mark.parametrize("filter", [None, "ewma"])
def test_the_baselines_report_their_fits(filter):
    result = ht.backtest(X, ["historical", "evt"], window=390, filter=filter)
    for name in result.families:
        fits = result.params(name)
        assert set(zip(fits["status"], fits["flags"], fits["doubtful"], strict=True)) == {
            ("ok", (), False)
        }


def test_flags_follow_each_window_and_level():
    x = 0.01 * np.random.default_rng(2).standard_t(2, 500)
    result = ht.backtest(x, "t", window=200, levels=(0.99, 0.999))
    fits = result.params()
    assert 10 < np.sum(fits["df"] <= 2) < 290
    assert ["no_variance" in flags for flags in fits["flags"]] == (fits["df"] <= 2).tolist()
    usual, far = result.summary().to_dict("records")
    assert (usual["doubtful"], far["doubtful"]) == (fits["doubtful"].sum(), 300)
    assert set(far["flags"]) - set(usual["flags"]) == {"too_few_for_level"}
    assert result.forecasts(level=0.999)["doubtful"].all()
    day = fits["df"].idxmax()
    assert "no_variance" not in result.summary(start=day, end=day)["flags"].iloc[0]


@pytest.mark.parametrize(("zeros", "flag"), [("keep", "stale_zeros"), ("drop", "gap_at_zero")])
def test_the_remedy_for_zeros_is_named_and_works(zeros, flag):
    x = np.where(np.arange(X.size) % 8, X.round(3), 0.0)
    (warning,) = ht.backtest(x, "t", window=250, zeros=zeros).warnings
    assert flag in warning
    assert 'zeros="auto"' in warning
    remedied = ht.backtest(x, "t", window=250, zeros="auto")
    assert not remedied.warnings
    assert remedied.summary()["doubtful"].max() < 5


@pytest.mark.parametrize("filter", [None, ht.EWMA(mu=None)])
def test_a_var_on_the_stale_days_is_not_breached_by_them(filter):
    x = np.where(np.arange(X.size) % 2, X, 0.0)
    settings = {"window": 200, "levels": 0.6, "refit_every": 7, "filter": filter, "zeros": "auto"}
    result = ht.backtest(x, ["t", "historical"], **settings)
    for family in result.families:
        days = result.forecasts(family=family)
        assert (days["value_at_risk"] == 0.0).all()
        assert_array_equal(days["breach"], x[200:] < 0.0)
        assert_allclose(days["expected_shortfall"].mean(), -x.clip(max=0).mean() / 0.4, rtol=0.25)


def test_stale_days_between_refits_leave_the_variance_alone():
    x = np.where(np.arange(X.size) % 5, X, 0.0)
    settings = {"window": 200, "levels": 0.99, "refit_every": 500, "filter": "ewma"}
    var = ht.backtest(x, "t", zeros="auto", **settings).value_at_risk()
    assert_array_equal(np.diff(var[200:]) == 0.0, x[200:-1] == 0.0)


@pytest.mark.parametrize("filter", [None, "garch", "robust"])
def test_warm_starts_reach_the_fresh_fits_on_stocks(filter):
    stocks = [x[:750] for x in sp500_returns().values() if x.size > 750][::60]
    fresh, warm = (ht.backtest(stocks, filter=filter, warm_start=on) for on in (False, True))
    found = [[one.params(name)["loglik"] for name in DEFAULT_FAMILIES] for one in (warm, fresh)]
    assert np.isclose(*found, rtol=0, atol=1e-3, equal_nan=True).mean() >= 0.995
    assert not np.array_equal(*found, equal_nan=True)


def test_warm_starts_do_not_depend_on_the_threads():
    x, settings = garch_returns(900, 3), {"window": 400, "filter": "garch", "warm_start": True}
    names = ["t", "gnl", "laplace_weibull"]
    alone = ht.backtest(x, names, n_jobs=1, **settings)
    with ThreadPoolExecutor(2) as pool:
        shared = ht.backtest(x, names, executor=pool, **settings)
    assert_array_equal(all_forecasts(shared), all_forecasts(alone))
    fresh = ht.backtest(x, "t", window=400, filter="garch").params()
    assert_allclose(alone.params("t")["loglik"], fresh["loglik"], rtol=0, atol=1e-3)


def test_between_refits_the_variance_moves_and_the_parameters_stay():
    result = ht.backtest(X, "t", window=300, levels=0.99, filter="gjr", refit_every=60)
    assert result.params().index.tolist() == [300, 360]
    for day in (300, 360):
        window = X[day - 300 : day]
        fit, start = ht.fit(window, "t", filter="gjr"), start_variance(window - window.mean())
        variances = plain_variances(X[day - 300 : day + 60], start, **fit.filter_params)[300:-1]
        expected = np.sqrt(variances) * fit.residual_dist.value_at_risk() - fit.filter_params["mu"]
        assert_allclose(result.value_at_risk()[day : day + 60], expected, rtol=1e-10)


def test_a_negative_arch_weight_gives_no_negative_variance():
    x = np.append(np.tile([0.02, -0.005, 0.015], 20), [0.5, 0.01])
    result = ht.backtest(x, "normal", window=60, levels=0.99, filter=ht.ARCH(1), refit_every=5)
    fit = ht.fit(x[:60], "normal", filter=ht.ARCH(1))
    assert fit.filter_params["alpha1"] < 0
    expected = np.sqrt(fit.filter_params["omega"]) * fit.residual_dist.value_at_risk()
    assert_allclose(result.value_at_risk()[61], expected)


def test_historical_simulation_reads_the_window():
    x = X.round(3)
    result = ht.backtest(x, "historical", window=200, levels=(0.975, 0.9875), filter=None)
    losses = -np.sort(np.lib.stride_tricks.sliding_window_view(x[:-1], 200))
    assert_array_equal(result.value_at_risk(level=0.975)[200:], losses[:, 4])
    assert_allclose(result.expected_shortfall(level=0.975)[200:], losses[:, :5].mean(axis=1))
    assert_allclose(result.expected_shortfall(level=0.9875)[200:], losses[:, :3] @ [0.4, 0.4, 0.2])


@pytest.mark.parametrize("law", [stats.t(1.5), stats.t(4), stats.laplace(), stats.norm()])
def test_the_pareto_tail_is_scipys_or_better(law):
    x = law.rvs(1001, random_state=3)
    result = ht.backtest(x, "evt", window=1000, levels=0.99, filter=None)
    xi, scale, threshold = result.params()[["xi", "scale", "threshold"]].iloc[0]
    losses = np.sort(-x[:1000])
    assert threshold == losses[-101]
    excesses, ours = losses[-100:] - threshold, stats.genpareto(xi, 0, scale)
    theirs = stats.genpareto(*stats.genpareto.fit(excesses, floc=0))
    assert 0 < ours.logpdf(excesses).sum() - theirs.logpdf(excesses).sum() + 1e-9 < 1e-3
    var = threshold + ours.isf(0.1)
    assert_allclose(result.value_at_risk()[-1], var)
    assert_allclose(result.expected_shortfall()[-1], (var + scale - xi * threshold) / (1 - xi))


@pytest.mark.parametrize("filter", [None, "garch"])
def test_gaps_and_late_listings_keep_their_dates(filter):
    frame = pd.DataFrame({"full": X, "late": X, "young": X}, DATES)
    frame.iloc[[*range(50), 200, 201, 330, *range(390, 400)], 1] = np.nan
    frame.iloc[:350, 2] = np.nan
    settings = {"window": 100, "levels": 0.99, "filter": filter, "refit_every": 4}
    with pytest.warns(ht.DataWarning, match="young"):
        result = ht.backtest(frame, "t", **settings)
    var, packed = result.value_at_risk(), ht.backtest(frame["late"].dropna(), "t", **settings)
    assert var.index.equals(DATES)
    assert var["late"].first_valid_index() == DATES[150]
    pd.testing.assert_series_equal(var["late"][frame["late"].notna()], packed.value_at_risk())
    pd.testing.assert_frame_equal(result.forecasts("late"), packed.forecasts())
    pd.testing.assert_frame_equal(result.params().xs("late"), packed.params())
    assert result.summary()["days"].tolist() == [300, 237, 0]
    apart = {name: column.dropna() for name, column in frame.items()}
    assert_array_equal(ht.backtest(apart, "t", **settings).value_at_risk(), var)


def test_an_empty_last_row_gets_tomorrows_forecast():
    result = ht.backtest(np.append(X, np.nan), "t", window=X.size, levels=0.99, filter=None)
    assert_allclose(result.value_at_risk()[-1], ht.fit(X, "t").dist.value_at_risk())
    assert result.summary()["days"].tolist() == [0]


@pytest.mark.parametrize("filter", [None, "garch"])
@pytest.mark.parametrize("spoilt", [np.zeros(120), [np.inf]])
def test_failed_days_have_no_forecast_and_are_counted(spoilt, filter):
    x = np.insert(X, 200, spoilt)
    with pytest.warns(ht.DataWarning, match="(?i)failed") as caught:
        result = ht.backtest(x, "t", window=100, levels=0.99, filter=filter, zeros="keep")
    row, scored = result.summary().iloc[0], np.isfinite(x[100:])
    assert row["failed"] == np.isnan(result.value_at_risk()[100:][scored]).sum() >= 100
    assert f"t {row['failed']}." in str(caught[0].message)
    assert row["days"] + row["failed"] == scored.sum()
    assert {"too_many_ties", "infinite"} & set(row["flags"])
    assert (result.params()["status"] == "failed").sum() == row["failed"]


def test_zeros_and_options_reach_the_fits():
    x = np.insert(X, range(0, 400, 2), 0.0)
    options = {"t": {"fixed": {"df": 4}}}
    result = ht.backtest(
        x, "t", window=390, levels=0.99, zeros="drop", options=options, filter=None
    )
    expected = ht.fit(X[9:-1], "t", fixed={"df": 4}).dist.value_at_risk()
    assert_allclose(result.value_at_risk()[-1], expected)


def test_a_family_may_have_the_name_of_a_filters_parameter():
    result = ht.backtest(X, [stats.gamma], window=390, refit_every=10, filter="gjr")
    fit = ht.fit(X[:390], "normal", filter="gjr")
    assert result.params()["gjr_gamma"].item() == fit.filter_params["gamma"]


def test_warnings_point_at_the_caller_and_stay_in_the_result():
    with pytest.warns(ht.DataWarning) as caught:
        result = ht.backtest({"ok": X, "{text}": ["a"] * 9, "short": X[:9]}, "t", window=390)
    assert {warning.filename for warning in caught} == {__file__}
    assert result.warnings == tuple(str(warning.message) for warning in caught)
    unusable, short = result.warnings
    assert "{text}" in unusable
    assert "short." in short


def test_bounded_support_is_warned_of():
    with pytest.warns(ht.DataWarning, match=r"(?i)bounded.* utp\."):
        ht.backtest(X, ["t", "utp"], window=390)


def test_forecasts_have_the_shape_of_the_returns():
    def var(data):
        return ht.backtest(data, "normal", window=300, levels=0.99).value_at_risk()

    alone = var(X.tolist())
    assert alone.shape == X.shape
    assert_array_equal(var(np.column_stack([X, X])), np.column_stack([alone, alone]))
    assert_array_equal(var({"a": X, "b": X[:350]})["b"], alone[:350])
    assert_array_equal(var([X[:350], X])[1], alone)
    named = pd.Series(X, DATES, name="a")
    pd.testing.assert_series_equal(var(named), pd.Series(alone, DATES, name="a"))


@pytest.mark.parametrize("filter", [None, "ewma"])
def test_blocks_threads_and_processes_change_nothing(filter, monkeypatch):
    def run(**how):
        result = ht.backtest([X, X[::-1]], QUICK, window=100, filter=filter, **how)
        return all_forecasts(result), result.summary()

    forecasts, summary = run(n_jobs=1)
    monkeypatch.setattr(windows, "_BLOCK_VALUES", 700)
    others = [run(n_jobs=3)]
    if filter:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            others.append(run(executor=pool))
    for other_forecasts, other_summary in others:
        assert_array_equal(other_forecasts, forecasts)
        pd.testing.assert_frame_equal(other_summary, summary, check_exact=True)


def test_memory_is_the_outputs():
    x = np.random.default_rng(0).normal(size=52_000)
    ht.backtest(x[:2100], "normal", window=2000)
    tracemalloc.start()
    ht.backtest(x, "normal", window=2000, n_jobs=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6  # The windows side by side would take 800 MB.


@pytest.mark.parametrize(
    ("settings", "error", "words"),
    [
        ({"window": 400}, ht.DataError, "400 values"),
        ({"window": 2.5}, ValueError, "window"),
        ({"window": 30}, ValueError, "evt.* 50"),
        ({"families": "t", "window": 10, "filter": "gjr"}, ValueError, "gjr"),
        ({"refit_every": 0}, ValueError, "refit_every"),
        ({"levels": 0.8}, ValueError, r"evt.* 0\.9"),
        ({"levels": 99}, ValueError, r"0\.99\?"),
        ({"families": "historic"}, ValueError, r"'historical'\?"),
        ({"families": []}, ValueError, "no family"),
        ({"options": {"evt": {"share": 0.2}}}, ValueError, "baseline"),
        ({"returns": pd.Series(X, DATES[::-1])}, ht.DataError, "oldest first"),
        ({"returns": ["a", "b"]}, ht.DataError, "text"),
    ],
)
def test_wrong_requests(settings, error, words):
    with pytest.raises(error, match=words):
        ht.backtest(**{"returns": X, "families": QUICK, "window": 100, **settings})


def test_wrong_look_ups_name_what_there_is():
    result = ht.backtest(X, QUICK, window=390)
    with pytest.raises(KeyError, match=r"0\.975, 0\.99"):
        result.value_at_risk("T", 0.95)
    with pytest.raises(ValueError, match="family"):
        result.params()
    with pytest.raises(ValueError, match="fissler_ziegel"):
        result.ranking("mse")


@pytest.mark.filterwarnings("error::pandas.errors.PerformanceWarning")
def test_tables_can_be_sliced_whatever_the_names():
    data, levels = {"z": X, ("a", 1): X[::-1], 7: -X}, (0.99, 0.95)
    result = ht.backtest(data, QUICK, window=380, levels=levels)
    assert result.summary().loc["z", "evt"].index.tolist() == [0.99, 0.95]
    assert result.comparisons().loc[0.95, "evt"].index.tolist() == ["t", "historical"]
    assert len(result.params("t").loc["z"]) == 20
    assert len(ht.fit_many(data, ["t", "normal"]).risk(levels).loc["z", "normal"]) == 2
    assert ht.backtest(X, "t", window=380).comparisons().empty


def test_the_plot_counts_the_breaches():
    pytest.importorskip("matplotlib")
    from matplotlib.figure import Figure

    result = ht.backtest(pd.Series(X, DATES), QUICK, window=100)
    legend = result.plot(family="t", ax=Figure().subplots()).get_legend()
    count = result.summary()["breaches"].xs((0, "t", 0.99))
    assert legend.get_texts()[0].get_text().startswith(f"t: {count} breach")
