"""`ht.portfolio` as it is used."""

import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import heavytails as ht

from .markets import sp500, t_market

POSITIONS = {"A": 2e6, "C": 5e5, "B": -1e6}


@pytest.fixture(scope="module")
def book():
    return ht.portfolio(t_market(), POSITIONS, n_jobs=1)


def figure(book, column, level=0.975, model="copula", **settings):
    return book.risk(level, models=model, **settings)[column].item()


@pytest.mark.parametrize(
    "settings",
    [
        {"paths": 20_001},
        {"paths": 9_999, "horizon": 3, "given": {"B": 0.04}, "random_state": 5, "max_gain": 0.05},
        {"paths": 5_000, "horizon": 4, "model": "historical"},
        {"model": "historical"},
    ],
)
def test_risk_contributions_and_scenarios_describe_the_same_paths(book, settings):
    losses = -book.scenarios(**settings) * book.positions
    worst = losses.loc[losses.sum(axis=1).sort_values(ascending=False).index]
    size = len(losses) * 0.025
    expected = np.clip(size - np.arange(len(losses)), 0.0, 1.0) @ worst / size
    parts = book.contributions(**settings)
    assert list(parts.index) == list(POSITIONS)
    assert parts.to_numpy() == pytest.approx(expected, rel=1e-10)
    assert parts.sum() == pytest.approx(figure(book, "expected_shortfall", **settings), rel=1e-12)
    edge = worst.iloc[int(np.ceil(size - 1e-9)) - 1].sum()
    assert figure(book, "value_at_risk", **settings) == pytest.approx(edge, rel=1e-12)


def test_skfolio_finds_the_same_shortfall_and_contributions(book):
    skfolio = pytest.importorskip("skfolio")
    theirs = skfolio.Portfolio(book.scenarios(20_001), book.positions / 1e6, cvar_beta=0.975)
    parts = book.contributions(paths=20_001) / 1e6
    assert theirs.cvar == pytest.approx(parts.sum(), rel=1e-12)
    found = theirs.contribution(skfolio.RiskMeasure.CVAR, spacing=1e-7)
    assert found == pytest.approx(parts.to_numpy(), rel=1e-6)


def test_threads_change_nothing():
    market = t_market(30, 300)
    one, three = (ht.portfolio(market, np.linspace(-1, 2, 30), n_jobs=jobs) for jobs in (1, 3))
    settings = {"horizon": 2, "paths": 40_000}
    assert one.risk(**settings).equals(three.risk(**settings))
    assert one.contributions(0.5, **settings).equals(three.contributions(0.5, **settings))
    assert one.scenarios(**settings).equals(one.scenarios(**settings, n_jobs=3))
    assert not one.scenarios(100).equals(one.scenarios(100, random_state=1))


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("stale", [False, True])
def test_one_position_has_the_risk_of_its_own_fit(horizon, stale):
    returns = ht.example_returns()[["ZAR"]].tail(500).copy()
    if stale:
        returns.iloc[::7] = 0.0
    settings = {"horizon": horizon, "paths": 400_000}
    table = ht.fit_many(returns, "t", filter="robust")
    expected = table.risk(losses="simple", **settings)
    found = ht.portfolio(returns, {"ZAR": 1.0}).risk(models="copula", **settings)
    for column in ("value_at_risk", "expected_shortfall"):
        assert found[column].to_numpy() == pytest.approx(expected[column].to_numpy(), rel=0.015)


def test_historical_scenarios_are_past_days_at_todays_volatility(book):
    market, found = t_market().tail(500), book.scenarios(model="historical")
    assert found.index.equals(market.index)
    for name in POSITIONS:
        fit = ht.fit(market[name], "t", filter="robust")
        expected = np.expm1(fit.filter_params["mu"] + fit.volatility * fit.residuals())
        assert found[name].to_numpy() == pytest.approx(expected, abs=1e-12)
    assert book.risk(0.999, models="historical")["flags"].item() == ("too_few_days",)


def test_longer_historical_scenarios_join_whole_days():
    market = t_market(2, 120)
    found = ht.portfolio(market, filter=None).scenarios(500, horizon=2, model="historical")
    days = market.to_numpy()
    sums = (days[:, None] + days[None]).reshape(-1, 2)
    assert np.abs(np.log1p(found.to_numpy())[:, None] - sums).max(axis=2).min(axis=1).max() < 1e-14
    assert found.round(12).drop_duplicates().shape[0] > 450


@pytest.mark.parametrize("filter", ["robust", "ewma", None])
def test_the_model_book_is_a_fit_to_past_profits_under_the_same_filter(filter):
    book = ht.portfolio(t_market(), POSITIONS, filter=filter)
    profits = np.expm1(t_market()[list(POSITIONS)]).tail(500) @ pd.Series(POSITIONS)
    law = ht.fit(profits, "skew_t", filter=filter).dist
    assert figure(book, "value_at_risk", model="book") == pytest.approx(law.value_at_risk(0.975))
    assert figure(book, "standard_error", model="book") == 0.0
    assert figure(book, "standard_error", model="book", horizon=5) > 0.0


def test_the_model_book_doubts_a_loss_of_most_of_the_gross():
    wild = ht.portfolio(5 * t_market(), POSITIONS)
    assert figure(wild, "flags", model="book", horizon=100, paths=1000) == ("doubtful_fit",)


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_one_crash_does_not_set_the_default_forecast():
    risk = ht.portfolio(sp500().loc[:"2006-07-26"], {"AMZN": 1.0}).risk(0.99)
    assert risk["value_at_risk"].between(0.03, 0.12).all()


def test_a_textbook_filter_is_flagged_over_a_horizon_that_an_outlier_spoils():
    book = ht.portfolio(sp500().loc[:"2006-10-15"], {"AMZN": 1.0}, filter="gjr")
    assert figure(book, "flags", paths=1000) == ()
    with pytest.warns(ht.DataWarning, match="AMZN.*robust"):
        assert figure(book, "flags", horizon=20, paths=1000) == ("not_robust",)


def test_a_shorts_gains_are_capped_or_its_shortfall_is_infinite(book):
    assert figure(book, "flags") == ()
    assert figure(book, "flags", max_gain=0.05) == ("gain_capped",)
    assert book.scenarios(max_gain=0.05).max(axis=None) == 0.05
    assert figure(book, "expected_shortfall", max_gain=None) == np.inf
    assert np.isinf(book.contributions(max_gain=None)).tolist() == [False, False, True]
    for families, positions in (("normal", POSITIONS), ("t", {"A": 1, "B": 1})):
        other = ht.portfolio(t_market(), positions, families=families)
        assert np.isfinite(figure(other, "expected_shortfall", max_gain=None))


def test_families_are_chosen_for_each_series():
    market = t_market(3)
    market["A"] = np.random.default_rng(0).normal(0.0, 0.01, len(market))

    def chosen(families):
        fits = ht.portfolio(market, families=families, filter=None).fits
        return [fit.family for fit in fits.values()]

    assert chosen(["normal", "t"]) == ["normal", "t", "t"]
    assert chosen({"A": "laplace", "B": ["normal"]}) == ["laplace", "normal", "t"]


def test_returns_and_positions_may_come_in_other_forms(book):
    market, expected = t_market(), book.contributions(paths=2000).to_numpy()
    held = market[list(POSITIONS)]
    for returns, positions in (
        (held.to_numpy(), list(POSITIONS.values())),
        ({"D": market["D"].head(9), **dict(held.items())}, pd.Series(POSITIONS)),
        (market.asfreq("D"), POSITIONS),
    ):
        found = ht.portfolio(returns, positions).contributions(paths=2000)
        assert found.to_numpy() == pytest.approx(expected, rel=1e-5)
    assert pickle.loads(pickle.dumps(book)).risk(paths=2000).equals(book.risk(paths=2000))


@pytest.mark.parametrize("interest", [0.0, 1e-4, "by calendar day"])
def test_cash_has_no_risk(book, interest):
    market = t_market()
    if isinstance(interest, str):
        interest = 1e-4 * np.where(market.index.day_of_week == 0, 3.0, 1.0)
    market["cash"] = interest
    earned = 1e6 * market["cash"].tail(500).mean()
    held = ht.portfolio(market, {**POSITIONS, "cash": 1e6})
    found, expected = (one.risk()["expected_shortfall"].to_numpy() for one in (held, book))
    assert found + earned == pytest.approx(expected, rel=0.02)
    assert held.contributions(horizon=2)["cash"] == pytest.approx(-2 * earned, rel=1e-3, abs=1e-6)
    assert held.correlation["cash"].to_numpy() == pytest.approx([0, 0, 0, 1], abs=1e-9)
    assert list(held.fits) == list(POSITIONS)
    assert "cash" in held._repr_html_()
    assert held.backtest(100, paths=1000).summary(resamples=1)["days"].eq(200).all()


def test_a_gap_in_cash_is_a_day_without_interest():
    market = t_market()
    market["cash"] = np.where(np.arange(700) % 20 == 0, 2e-3, np.nan)
    alone, held = (ht.portfolio(market, {"A": 1.0, "cash": amount}) for amount in (0.0, 1.0))
    found, expected = (one.risk()["value_at_risk"].to_numpy() for one in (held, alone))
    assert found + 1e-4 == pytest.approx(expected, rel=0.01)
    assert held.backtest(100, paths=1000).summary(resamples=1)["days"].eq(200).all()


@pytest.mark.parametrize("days", [10, 100, 550])
def test_a_last_price_that_is_carried_forward_is_an_end(days):
    filled, ended, books = t_market(2, 1200), t_market(2, 1200), []
    filled.iloc[-days:, 0], ended.iloc[-days:, 0] = 0.0, np.nan
    for market in (filled, ended):
        with pytest.warns(ht.DataWarning):
            books.append(ht.portfolio(market, [1.0, 1.0]))
    assert "series_ended" in figure(books[0], "flags", paths=1000)
    assert books[0].risk(paths=1000).equals(books[1].risk(paths=1000))


def test_a_series_that_seldom_trades_has_not_ended():
    market = t_market(2)
    market.loc[np.random.default_rng(0).random(700) < 0.45, "A"] = 0.0
    market.iloc[-10:, 0] = 0.0
    assert figure(ht.portfolio(market, [1.0, 1.0]), "flags", paths=1000) == ()


def test_a_book_of_cash_alone_has_no_risk():
    risk = ht.portfolio(t_market().assign(cash=0.0), {"cash": 1e6}).risk(horizon=3, paths=1000)
    assert risk["expected_shortfall"].to_numpy() == pytest.approx(0.0, abs=1e-6)


@pytest.mark.parametrize("late", ["B", "ABC"])
def test_holdings_without_a_return_on_the_last_day_are_named(late):
    market = t_market(8)
    market.loc[market.index[-1], list(late)] = np.nan
    with pytest.warns(ht.DataWarning, match="series_ended") as caught:
        book = ht.portfolio(market, np.ones(8))
    assert [name for name in market if f" {name} (" in str(caught[0].message)] == list(late)
    assert book.as_of == market.index[-1]
    assert book.risk(paths=1000)["flags"].tolist() == [("series_ended",)] * 6


def test_ended_and_doubtful_holdings_are_named():
    market = t_market(4, 1200)
    market.iloc[600:, 0] = market.iloc[:-60, 1] = np.nan
    with pytest.warns(ht.DataWarning) as caught:
        book = ht.portfolio(market, [1, 1, 9, 9])
    ended, doubtful, assumed = (str(warning.message) for warning in caught)
    assert ": A (2012-04-19)." in ended
    assert "B (too few values" in doubtful
    assert ": A." in assumed
    assert book.correlation.loc["A", "C"] == pytest.approx(0.49, abs=0.12)
    assert book.warnings == (ended, doubtful, assumed)
    flags = ("series_ended", "doubtful_holding", "assumed_correlation")
    assert figure(book, "flags", paths=1000) == flags


def test_percentages_are_refused_in_any_one_series():
    returns = ht.example_returns()
    for name in returns:
        with pytest.raises(ht.DataError, match=f"^{name}: .*--percent"):
            ht.portfolio(returns.assign(**{name: 100 * returns[name]}), np.ones(12))
    monthly = 15 * t_market(2, 300).set_axis(pd.date_range("1990", periods=300, freq="MS"))
    assert len(ht.portfolio(monthly, [1, 1]).fits) == 2


def test_without_positions_there_are_only_scenarios():
    with pytest.warns(ht.DataWarning, match="E: All"):
        book = ht.portfolio(t_market().assign(E=0.0))
    assert list(book.scenarios(10)) == list("ABCD")
    assert book.positions is None
    for method in (book.risk, book.contributions, book.backtest):
        with pytest.raises(ht.DataError, match="only scenarios"):
            method()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"positions": {"a": 1, "ZZ": 2}}, r"'a' \(did you mean 'A'\?\), 'ZZ'"),
        ({"positions": pd.Series([1, 2], ["A", "A"])}, "names A more than once"),
        ({"positions": {"A": "much", "B": np.nan}}, "A: 'much', B: nan"),
        ({"positions": {"A": 0}}, "book is empty"),
        ({"positions": [1, 2]}, "2 positions for 6 series"),
        ({"positions": {"A": 1, "E": 1, "F": 1}}, "cannot be fitted. F: Too few"),
        ({"families": {"Q": "t"}}, "'Q'"),
        ({"df": 1}, r"df.*\[2, inf\]"),
        ({"factors": 0}, "factors"),
        ({"returns": t_market()[::-1]}, "not in order"),
        ({"returns": [np.ones(5), np.ones(6)]}, "differ in length"),
    ],
)
def test_a_wrong_book_is_explained(settings, message):
    with pytest.raises(ValueError, match=message):
        ht.portfolio(**{"returns": t_market().assign(E=0.0, F=np.nan), **settings})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"given": {"D": -0.1}}, "given.*'D'"),
        ({"given": {"A": -10}}, r"given\['A'\].*-10"),
        ({"given": {"A": -0.1}, "models": "book"}, "stress.*'copula'"),
        ({"models": "garch"}, "model.*'historical'"),
        ({"models": []}, r"model.*got \[\]"),
        ({"paths": 100}, "paths=1000"),
        ({"paths": 10**9}, "limit"),
        ({"horizon": 10**7}, "horizon"),
        ({"max_gain": -1}, "max_gain"),
    ],
)
def test_a_wrong_request_is_explained(book, settings, message):
    with pytest.raises(ValueError, match=message):
        book.risk(**settings)


def test_a_wide_book_needs_little_memory_and_too_large_a_table_is_refused():
    book = ht.portfolio(t_market(700, 120), np.ones(700), families="laplace", n_jobs=1)
    book.risk(paths=1000)
    tracemalloc.start()
    book.risk(models="copula", paths=20_000)  # All its scenarios would take 112 MB.
    with pytest.raises(ht.DataError, match=r"1,000,000 scenarios for 700 series.*limits.bytes"):
        book.scenarios(1_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 30e6


def test_the_whole_panel_as_it_is():
    returns = sp500()
    with pytest.warns(ht.DataWarning):
        names = list(ht.portfolio(returns, n_jobs=1).fits)
    with pytest.warns(ht.DataWarning) as caught:
        book = ht.portfolio(returns, dict.fromkeys(names, 1 / len(names)), n_jobs=1)
    assert len(names) > 570
    assert any("series_ended" in str(warning.message) for warning in caught)
    var = book.risk(0.99, paths=10_000)["value_at_risk"]
    assert 0.012 < var.min() < var.max() < 0.035
