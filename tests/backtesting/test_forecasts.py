import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails.backtesting.forecasts import Forecasts
from heavytails.backtesting.labels import Labels
from heavytails.backtesting.shortfall import STRATA, stratum_days, stratum_tails
from heavytails.backtesting.windows import Windows
from heavytails.estimation.results import map_runs
from tests.volatility.simulated import garch_returns

DATES = pd.bdate_range("2005-01-03", periods=1200, name="date")
FRAME = pd.DataFrame({name: garch_returns(1200, seed) for seed, name in enumerate("abc")}, DATES)
FRAME.iloc[[900, 1100], 1] = np.nan
SETTINGS = {"families": ["normal", "t", "historical"], "window": 250, "filter": "ewma"}


@pytest.fixture(scope="module")
def result():
    return ht.backtest(FRAME, **SETTINGS)


def test_a_span_is_a_backtest_of_those_days_alone(result):
    first = DATES.get_loc("2007-01-01")
    alone = ht.backtest(FRAME.iloc[first - 250 :].loc[:"2008-06"], **SETTINGS)
    span = {"start": "2007", "end": "2008-06"}
    simulated = ["acerbi_szekely_pvalue", "acerbi_szekely_passed"]
    for method in ("summary", "overview", "ranking", "comparisons"):
        found, expected = getattr(result, method)(**span), getattr(alone, method)()
        pd.testing.assert_frame_equal(
            found.drop(columns=simulated, errors="ignore"),
            expected.drop(columns=simulated, errors="ignore"),
        )
    assert_allclose(result.summary(**span)[simulated[0]], alone.summary()[simulated[0]], atol=0.03)


def test_last_counts_each_series_tested_days(result):
    summary = result.summary(end="2009-05", last=250)
    assert (summary["days"] == 250).all()
    breaches = result.forecasts("b", "t", 0.975).loc[:"2009-05", "breach"]
    assert summary.loc[("b", "t", 0.975), "breaches"] == breaches.tail(250).sum()
    assert result.summary(last=10**6).equals(result.summary())


@pytest.mark.parametrize(
    ("span", "words"),
    [
        ({"start": "2020"}, "no day"),
        ({"end": "2005-06"}, "no day"),
        ({"start": "2008", "end": "2007"}, "no day"),
        ({"start": "soon"}, "labels"),
        ({"start": 300}, "labels"),
        ({"last": 0}, "last"),
    ],
)
def test_wrong_spans(result, span, words):
    with pytest.raises(ValueError, match=words):
        result.ranking(**span)


def test_rows_without_dates_go_by_number():
    result = ht.backtest(FRAME["a"].to_numpy(), "normal", levels=0.99)
    assert result.summary(start=600, end=699)["days"].item() == 100
    with pytest.raises(ValueError, match="labels"):
        result.summary(end="2008")


def test_a_function_of_runs_is_called_once_for_each():
    calls, first, second = [], np.array([1, 1, 1, 2, 2, 1]), np.array([0, 0, 5, 5, 5, 0])
    found = map_runs(lambda *row: calls.append(row) or sum(row), int, first, second)
    assert found.tolist() == (first + second).tolist()
    assert calls == [(1, 0), (1, 5), (2, 5), (1, 0)]
    assert map_runs(abs, int, first[:0]).size == 0


def backtest_of(returns, models, levels, risk, window=0, stratum_losses=np.nan):
    """As a portfolio's: `risk` is (models, VaR and shortfall, rows, levels)."""
    forecasts = Forecasts(len(returns) - window, len(models), len(levels))
    forecasts.series, forecasts.days = returns.to_numpy(), np.arange(len(returns)) - window
    forecasts.risk[:], forecasts.stratum_losses[:] = risk[:, :, window:], stratum_losses
    labels = Labels(returns, [returns.name or 0], returns.index)
    windows = Windows(window, 1, None)
    return ht.Backtest(windows, dict.fromkeys(models), np.array(levels), labels, [forecasts], {})


def given(returns, var):
    risk = np.ones((len(var), 2, len(returns), 1)) * np.reshape(var, (-1, 1, 1, 1))
    return backtest_of(pd.Series(returns), [f"m{at}" for at in range(len(var))], [0.99], risk)


@pytest.mark.parametrize(("apart", "zone"), [(19, "red"), (20, "yellow"), (32, "green")])
def test_one_bad_year_shows_in_a_green_decade(apart, zone):
    returns = np.zeros(2000)
    returns[500 + apart * np.arange(14)] = -2.0
    row = given(returns, [1.0]).summary().iloc[0]
    assert (row["traffic_light"], row["worst_traffic_light"]) == ("green", zone)


def test_a_win_is_clear_only_if_the_runner_up_is_significantly_worse():
    returns = np.random.default_rng(0).normal(size=3000)
    for var, counts in [([2.33, 2.34, 9.0], [0, 1]), ([2.33, 5.0, 9.0], [1, 0])]:
        assert given(returns, var).ranking()[["clear_wins", "tied_wins"]].sum().tolist() == counts


def test_forecasts_from_elsewhere_are_scored_as_our_own():
    returns, levels = FRAME["b"], np.array([0.975, 0.99])
    own = ht.backtest(returns, "normal", window=250, filter=None)
    measures = own.value_at_risk, own.expected_shortfall
    risk = np.array([[np.transpose([one(level=at) for at in levels]) for one in measures]])
    tested, tails = own.forecasts(level=0.99).index, stratum_tails(np.arange(STRATA), levels)
    laws = own.params().loc[tested[stratum_days(tested.size)], ["mu", "sigma"]].to_numpy()
    losses = -(laws[:, :1] + laws[:, 1:] * ht.Normal(0, 1).ppf(tails))
    theirs = backtest_of(returns, ["normal"], levels, risk, 250, losses)
    pd.testing.assert_frame_equal(theirs.summary(), own.summary())
    pd.testing.assert_frame_equal(theirs.forecasts(level=0.99), own.forecasts(level=0.99))


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_a_notebook_shows_the_ranking_and_the_warnings_as_text():
    data = {"<b>$x$": FRAME["a"].where(np.arange(1200) % 4 > 0, 0.0)}
    result = ht.backtest(data, ["t", "utp"], refit_every=100, zeros="keep")
    page = result._repr_html_()
    assert f"{result.ranking()['loss'].iloc[0]:#.5g}" in page
    assert "stale prices (&lt;b&gt;<span>$</span>x" in page
    assert "(utp)" in page
