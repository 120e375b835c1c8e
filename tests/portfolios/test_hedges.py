"""Close hedges: copies, funds against their baskets, and different calendars and closing times."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht

from .markets import t_market

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")

MILLION, NORMAL_99 = 1e6, 2.3263


def fit(returns, positions, **settings):
    """Every series is in the model, held or not."""
    positions = dict.fromkeys(returns, 0.0) | positions
    return ht.portfolio(returns, positions, n_jobs=1, progress=False, **settings)


def var(book, **settings):
    return book.risk(0.99, paths=20_000, **settings)["value_at_risk"].to_numpy()


def bridged(series, closed):
    """The returns of prices that are missing on the closed days."""
    return series.cumsum()[~closed].diff().reindex(series.index)


def under_a_calendar(series, kind, generator):
    some = generator.random(series.size) < 0.05
    if kind == "late start":
        return series.mask(np.arange(series.size) < generator.integers(30, 120))
    if kind == "lost returns":
        return series.mask(some)
    if kind == "holidays":  # The same in every series.
        return series.mask(np.arange(series.size) % 23 == 7, 0.0)
    if kind == "stale days":
        return bridged(series, some).fillna(0.0)
    if kind == "four-day week":
        return bridged(series, series.index.day_of_week == 4)
    return bridged(series, some) if kind == "gaps" else series


CALENDARS = [
    "full",
    "late start",
    "lost returns",
    "holidays",
    "stale days",
    "four-day week",
    "gaps",
]


@pytest.mark.parametrize("seed", range(21))
def test_a_long_and_an_equal_short_in_identical_series_have_no_risk(seed):
    generator = np.random.default_rng(seed)
    count, pairs = [(1, 1), (5, 3), (54, 1), (30, 30)][seed % 4]
    market = t_market(count, 330, seed=seed).set_axis(range(count), axis=1)
    own, shared = CALENDARS[seed % 7], generator.choice(CALENDARS[:4])
    market = market.apply(under_a_calendar, args=(shared, generator))
    positions = {}
    for pair in range(pairs):
        market[f"copy {pair}"] = under_a_calendar(market[pair], own, generator)
        amount = MILLION * generator.choice([-1.0, 0.5, 2.0])
        positions |= {pair: amount, f"copy {pair}": -amount}
    filter = [None, "robust", "gjr", "ewma", "robust"][seed % 5]
    book = fit(market, positions, filter=filter, window=280)
    for horizon in (1, int(generator.integers(2, 12))):
        settings = {"horizon": horizon, "paths": 1000}
        for given in (None, {"copy 0": -0.1}):
            risk = book.risk(given=given, **settings)
            assert (risk[["value_at_risk", "expected_shortfall"]].abs() < 1.0).all(axis=None)
        for model in ("copula", "historical"):
            assert abs(book.contributions(model=model, **settings).sum()) < 1.0
            gains = book.scenarios(model=model, **settings)
            assert np.allclose(gains[0], gains["copy 0"], atol=1e-9)
            assert gains[0].std() > 0.005
    result = fit(market, positions, filter=filter, window=200).backtest(75, paths=1000)
    # A backtest leaves out a holding until it has 100 returns, and the book is then not hedged.
    first = market.notna().cumsum().ge(100).all(axis=1).argmax()
    for model in result.families:
        found = result.value_at_risk(model, 0.99)
        assert found[market.index[first + 75] :].abs().max() < 1.0


@pytest.mark.parametrize("others", [0, 70])
@pytest.mark.parametrize("error", [0.0002, 0.002, 0.005, 0.007])
def test_a_near_copy_has_the_risk_of_its_tracking_error(others, error):
    market = t_market(1 + others, 500, df=1e4).set_axis(range(1 + others), axis=1)
    market["copy"] = market[0] + np.random.default_rng(1).normal(0.0, error, 500)
    book = fit(market, {0: MILLION, "copy": -MILLION}, filter=None)
    assert var(book) == pytest.approx(NORMAL_99 * MILLION * error, rel=0.15)
    assert book.correlation.loc[0, "copy"] == pytest.approx(
        market[0].corr(market["copy"]), abs=0.04
    )


@pytest.mark.parametrize(("count", "size"), [(4, 4), (60, 10), (60, 60), (260, 260)])
def test_a_fund_against_its_basket_has_the_risk_of_its_tracking_error(count, size):
    market, generator = t_market(count, 250), np.random.default_rng(2)
    weights = pd.Series(generator.dirichlet(np.full(size, 5.0)), market.columns[:size])
    errors = generator.normal(0.0, 2e-4, 250)
    market["fund"] = np.log1p(np.expm1(market[weights.index]) @ weights) + errors
    book = fit(market, {"fund": MILLION, **(-MILLION * weights)}, filter=None)
    expected = NORMAL_99 * MILLION * 2e-4
    assert var(book) == pytest.approx(expected, rel=0.3)
    assert var(book, horizon=4) == pytest.approx(2 * expected, rel=0.3)
    assert var(book, given={"fund": -0.1}) < 4 * expected


def test_a_market_is_closed_for_all_its_stocks_at_once():
    market = t_market(8, 500, loading=0.9)
    closed = market.copy()
    closed.iloc[5::25, :4] = 0.0
    positions = {"A": MILLION, "B": -MILLION}
    assert var(fit(closed, positions)) == pytest.approx(var(fit(market, positions)), rel=0.08)
    still = fit(closed, positions).scenarios(10_000) == 0.0
    assert still[list("ABCD")].all(axis=1).equals(still["A"])
    assert still.mean().to_numpy() == pytest.approx([0.04] * 4 + [0.0] * 4, abs=0.008)


def coin_and_fund(error, days=1100):
    generator, dates = np.random.default_rng(3), pd.date_range("2020-01-01", periods=days)
    coin = pd.Series(0.02 * generator.standard_t(5, days), dates)
    fund = bridged(coin, dates.day_of_week > 4) + generator.normal(0.0, error, days)
    return pd.DataFrame({"coin": coin, "fund": fund})


@pytest.mark.parametrize("weekends", [np.nan, 0.0])
def test_a_coin_against_a_fund_that_is_closed_at_weekends(weekends):
    book = fit(coin_and_fund(1e-4).fillna(weekends), {"coin": MILLION, "fund": -MILLION})
    assert var(book) == pytest.approx(NORMAL_99 * 100, rel=0.25)
    result = book.backtest(100, levels=0.99, paths=2000)
    assert result.returns.tail(250).abs().max().item() < 500
    assert (result.summary(resamples=1)["breach_rate"] < 0.03).all()


def test_returns_are_summed_between_shared_trading_days():
    market, positions = coin_and_fund(0.02), {"coin": MILLION, "fund": -MILLION}
    weekdays = market.assign(coin=bridged(market["coin"], market["fund"].isna()))
    expected = fit(weekdays.dropna(), positions).risk()
    pd.testing.assert_frame_equal(fit(market, positions).risk(), expected, rtol=1e-4)


def test_no_calendar_looks_ahead():
    market, positions = coin_and_fund(0.02, 480), {"coin": MILLION, "fund": -MILLION}
    results = [
        fit(returns, positions, window=250).backtest(30, paths=1000)
        for returns in (market, market[:440], market.assign(fund=market["fund"][:440]))
    ]
    for model in results[0].families:
        whole, *others = (one.value_at_risk(model, 0.99)[:"2021-03-15"] for one in results)
        assert whole.count() > 50
        assert all(map(whole.equals, others))


def test_a_weekly_holding_makes_the_period_a_week_and_says_so():
    market = t_market(2, 1501)
    market["B"] = bridged(market["B"], market.index.day_of_week != 4)
    with pytest.warns(ht.DataWarning, match="5 rows"):
        ht.portfolio(market, [1, 1], window=250)


def test_a_small_weekly_holding_is_not_taken_for_a_daily_one():
    market = t_market(5)
    market["B"] = bridged(market["B"], market.index.day_of_week != 4)
    with pytest.raises(ht.DataError, match=r"B: .*every="):
        ht.portfolio(market, np.ones(5))


def two_closes(seed, days=500, offset=12):
    """One asset with a daily deviation of 1%, priced in two markets so many hours apart."""
    prices = np.random.default_rng(seed).normal(0.0, 0.01 / 24**0.5, 24 * (days + 1)).cumsum()
    return pd.DataFrame({"east": np.diff(prices[::24]), "west": np.diff(prices[offset::24])})


@pytest.mark.parametrize(("others", "offset"), [(0, 12), (0, 1), (0, 20), (60, 12)])
def test_markets_that_close_apart_move_together_over_a_horizon(others, offset):
    hedged, both = [], []
    for seed in range(4):
        stocks = t_market(others, 500, seed=seed + 9).reset_index(drop=True)
        market = two_closes(seed, offset=offset).join(stocks)
        hedged.append(var(fit(market, {"east": MILLION, "west": -MILLION}), horizon=10))
        both.append(var(fit(market, {"east": MILLION, "west": MILLION}), horizon=10))
    apart = 2 * offset / 24  # In days' variances.
    assert np.array(hedged) == pytest.approx(NORMAL_99 * 1e4 * apart**0.5, rel=0.33)
    assert np.mean(both, axis=0) == pytest.approx(NORMAL_99 * 1e4 * (40 - apart) ** 0.5, rel=0.1)


def test_a_second_listing_that_is_recent_lags_too():
    market = two_closes(1)
    market.iloc[:250, 0] = np.nan
    found = var(fit(market, {"east": MILLION, "west": -MILLION}), horizon=10)
    assert found == pytest.approx(NORMAL_99 * 1e4, rel=0.33)


def test_whole_markets_lag_though_no_single_stock_shows_it():
    found = []
    for seed in range(4):
        own = np.random.default_rng(seed + 9).normal(0.0, 0.02, (500, 40))
        market = pd.DataFrame(np.repeat(two_closes(seed).to_numpy(), 20, axis=1) + own)
        positions = dict(enumerate(np.repeat([MILLION, -MILLION], 20) / 20))
        found.append(var(fit(market, positions), horizon=10))
    # Independent days would give 87,000.
    assert np.mean(found, axis=0) == pytest.approx(NORMAL_99 * 1e4 * 5**0.5, rel=0.2)


def test_the_market_that_closed_first_catches_up_with_a_stress():
    book = fit(two_closes(0), {"east": MILLION, "west": -MILLION})
    gains = book.scenarios(10_000, horizon=3, given={"west": -0.05}).median()
    assert gains.to_numpy() == pytest.approx(-0.05, abs=0.008)


@pytest.mark.parametrize("count", [2, 20, 100])
def test_ordinary_books_get_no_correction(count):
    for seed in range(5):
        book = ht.portfolio(t_market(count, 500, seed=seed), np.ones(count), filter=None)
        assert book._joint.lags is None
        assert not book._joint.trackers.rows


def test_a_bid_ask_bounce_or_a_market_that_reverts_is_no_lag():
    market = t_market(10, 501)
    noise = np.random.default_rng(0).normal(0.0, 0.01, (502, 2))
    market["A"] += np.diff(noise[:, 0])
    assert fit(market.add(np.diff(noise[:, 1]), axis=0), {"A": 1.0})._joint.lags is None
