import numpy as np
import pandas as pd
import pytest

import heavytails as ht

from .markets import random_books, sp500, t_market

POSITIONS = {"A": 2.0, "B": -1.0, "C": 1.0, "D": 0.5}


def backtest(market, positions=POSITIONS, **settings):
    settings = {"refit_every": 40, "paths": 1000, **settings}
    return ht.portfolio(market, positions, window=250, n_jobs=1).backtest(**settings)


def all_forecasts(result):
    measures = result.value_at_risk, result.expected_shortfall
    return np.array([measure(model, 0.99) for measure in measures for model in result.families])


@pytest.mark.parametrize("day", [290, 307])
def test_no_forecast_sees_its_own_day_or_a_later_one(day):
    market = t_market(4, 340)
    market["C"] = market["B"] + 0.1 * market["C"]
    market.iloc[::17, 3] = np.nan
    changed = market.copy()
    changed.iloc[day:] *= -3.0
    before, after = all_forecasts(backtest(market)), all_forecasts(backtest(changed, n_jobs=3))
    assert np.isfinite(before[:, 250:]).all()
    assert np.array_equal(before[:, : day + 1], after[:, : day + 1], equal_nan=True)
    assert (before[:, day + 1] != after[:, day + 1]).all()


def test_a_forecast_is_the_risk_of_the_days_before_it():
    market = t_market(4, 293)
    result = backtest(market, paths=200_000, refit_every=41)
    expected = ht.portfolio(market[:291], POSITIONS, window=250).risk(0.99, paths=400_000)
    for model, tolerance in (("copula", 0.02), ("historical", 1e-12), ("book", 1e-6)):
        found = result.value_at_risk(model, 0.99).iloc[291]
        assert found == pytest.approx(expected.loc[model, "value_at_risk"].item(), rel=tolerance)


def test_between_refits_the_forecasts_follow_the_volatility():
    market, held = t_market(4, 280), ht.GJR(omega=5e-6, alpha=0.05, gamma=0.1, beta=0.85, mu=0.0)
    market.iloc[-3] = -0.06
    book = ht.portfolio(market, {"A": 1.0}, window=250, filter=held)
    found = book.backtest(100, models="copula", levels=0.99, paths=100_000).value_at_risk()
    single = ht.backtest(market["A"], "t", window=250, filter=held, refit_every=100, levels=0.99)
    expected = -np.expm1(-single.value_at_risk())
    assert found[250:].to_numpy() == pytest.approx(expected[250:].to_numpy(), rel=0.04)
    assert found.iloc[-2] > 1.5 * found.iloc[-3]


def test_a_true_model_passes_the_usual_tests():
    result = backtest(t_market(4, 1250), refit_every=100, paths=2000)
    summary = result.summary().loc["book"]
    assert result.families == ["copula", "historical", "book"]
    assert (summary["days"] == 1000).all()
    assert (summary.loc["copula", ["kupiec_pvalue", "acerbi_szekely_pvalue"]] > 0.02).all(axis=None)
    assert summary["acerbi_szekely_pvalue"].notna().all()
    assert len(result.ranking("fissler_ziegel")) == 6


def test_missing_returns_count_as_zero_or_join_or_skip_days():
    market = t_market(4, 400)
    market.iloc[300, 2] = market.iloc[310, 0] = market.iloc[351:364, 0] = market.iloc[:260, 3] = (
        np.nan
    )
    with pytest.warns(ht.DataWarning) as caught:
        profits = backtest(market).returns["book"]
    left_out, skipped = (str(warning.message) for warning in caught)
    assert ": D." in left_out
    assert ": 13." in skipped
    made = np.expm1(market) * pd.Series(POSITIONS)
    assert profits[made.index[300]] == pytest.approx(made.iloc[300, :2].sum())
    assert made.index[310] not in profits
    both = np.expm1(market.iloc[310:312, :3].sum()) @ pd.Series(POSITIONS)[:3]
    assert profits[made.index[311]] == pytest.approx(both)
    assert profits[made.index[351:364]].isna().all()
    assert profits.iloc[-1] == pytest.approx(made.iloc[-1].sum())


def test_a_history_within_the_window_is_refused():
    with pytest.raises(ht.DataError, match="shorter window"):
        backtest(t_market(4, 250))


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize("shorts", [0, 5])
def test_books_of_real_stocks(shorts):
    """A small version of benchmarks/study_portfolio.py."""
    summaries = [
        ht.portfolio(sp500(), book, n_jobs=1)
        .backtest(100, models=["copula", "book"], paths=2000)
        .summary(resamples=1)
        .loc["book"]
        for book in random_books(3, 10, shorts, seed=shorts)
    ]
    total = sum(summary[["days", "breaches", "fissler_ziegel_loss"]] for summary in summaries)
    assert 0.007 < total["breaches"]["copula", 0.99] / total["days"]["copula", 0.99] < 0.015
    losses = total["fissler_ziegel_loss"]
    assert not shorts or (losses["copula"] <= losses["book"]).all()
