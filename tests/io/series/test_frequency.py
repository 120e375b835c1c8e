"""Prices filled forward, and changes of frequency."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_pieces_agree, assert_same, log_returns, strict, walk, warns_of

pytestmark = strict

DAYS = pd.date_range("2021-01-04", "2023-06-30")
WEEKDAYS = DAYS[DAYS.day_of_week < 5]
FRIDAYS = DAYS[DAYS.day_of_week == 4]
CALENDARS = {
    "weekdays": WEEKDAYS,
    "five weeks": WEEKDAYS[-25:],
    "Sunday to Thursday": DAYS[~DAYS.day_of_week.isin([4, 5])],
    "a special Saturday": WEEKDAYS.union(pd.DatetimeIndex(["2022-02-05"])),
    "Fridays": FRIDAYS,
    "month ends": pd.date_range(DAYS[0], DAYS[-1], freq="BME"),
}


@pytest.mark.parametrize("calendar", CALENDARS)
def test_days_on_which_a_series_never_moves_are_skipped(calendar):
    prices = walk(CALENDARS[calendar]).to_frame()
    filled = prices.reindex(DAYS).ffill().dropna()
    for table in (filled, log_returns(filled)):
        with warns_of("filled_days", match="--no-clean"):
            assert_same(ht.read_returns(table), log_returns(prices))
        assert_same(ht.read_returns(table, clean=False), log_returns(filled))


@pytest.mark.parametrize("every", [1, 5])
def test_each_series_has_its_own_trading_days(every, tmp_path):
    true = {"STOCK": walk(WEEKDAYS), "COIN": walk(DAYS, 1), "FUND": walk(FRIDAYS, 2)}
    true["STOCK"].iloc[100] = true["STOCK"].iloc[99]  # A true zero return.
    filled = pd.DataFrame(true).sort_index().ffill()
    with warns_of("filled_days"):
        found = ht.read_returns(filled, every=every)
    assert [case.series for case in found.attrs["doubts"]] == ["STOCK", "FUND"]
    for name, prices in true.items():
        assert_same(found[[name]].dropna(), log_returns(prices[::every].to_frame(name)))
    assert_pieces_agree(filled, tmp_path, every=every)


def test_a_bad_price_that_is_filled_over_a_weekend_is_one_bad_price():
    prices = walk(WEEKDAYS).to_frame()
    prices.loc[FRIDAYS[20]] /= 2
    with warns_of("filled_days", "bad_price"):
        found = ht.read_returns(prices.asfreq("D").ffill())
    assert_same(found.dropna(), log_returns(prices.drop(FRIDAYS[20])))


@pytest.mark.parametrize("rows", [10, 30, 600])
@pytest.mark.parametrize("chance", [0, 0.01, 0.1, 0.5])
def test_pegs_and_thin_trading_are_not_taken_for_filled_days(rows, chance):
    rng = np.random.default_rng(0)
    moves = rng.normal(0, 0.01, (rows, 100)) * (rng.random((rows, 100)) < chance)
    prices = pd.DataFrame(np.exp(moves.cumsum(axis=0)), WEEKDAYS[:rows]).rename(columns=str)
    assert_same(ht.read_returns(prices, kind="prices"), log_returns(prices))


@pytest.mark.parametrize("frequency", ["B", "D", "min"])
@pytest.mark.parametrize("chance", [0.15, 0.3, 0.5, 0.8])
def test_prices_missing_at_random_are_no_change_of_frequency(frequency, chance):
    times, rng = pd.date_range("2021", periods=1500, freq=frequency), np.random.default_rng(0)
    prices = pd.DataFrame({str(seed): walk(times, seed) for seed in range(10)})
    prices = prices.where(rng.random(prices.shape) < chance)
    assert ht.read_returns(prices, max_gap=1000).count().equals(prices.count() - 1)


@pytest.mark.parametrize(
    ("slow", "quick"),
    [("W-FRI", "B"), ("ME", "B"), ("ME", "W"), ("QE", "ME"), ("D", "h"), ("2min", "min")],
)
@pytest.mark.parametrize("slow_first", [True, False])
def test_only_the_latest_frequency_is_kept(slow, quick, slow_first):
    (first, n), (second, m) = [(slow, 12), (quick, 100)][:: 1 if slow_first else -1]
    early = pd.date_range("2001-01-01", periods=n, freq=first)
    late = pd.date_range(early[-1], periods=m, freq=second)
    prices = walk(early.union(late)).to_frame()
    for table in (prices, log_returns(prices)):
        with warns_of("frequency", match=f"A {table.index[0]:%F}"):
            found = ht.read_returns(table)
        assert len(found) in (m - 1, m)  # The step between the two may be of either.
        assert_same(found, log_returns(prices).iloc[-len(found) :])


WEEKLY_THEN_DAILY = walk(FRIDAYS[:60].union(WEEKDAYS[300:]))


def test_a_change_of_frequency_concerns_one_series(tmp_path):
    prices = pd.DataFrame({"A": WEEKLY_THEN_DAILY, "B": walk(WEEKDAYS), "C": walk(FRIDAYS)})
    with warns_of("frequency"):
        found = ht.read_returns(prices.sort_index())
    assert found.count().tolist() == (prices.count() - [60, 1, 1]).tolist()
    assert [case.series for case in found.attrs["doubts"]] == ["A"]
    for every in (1, 5, "W"):
        assert_pieces_agree(prices, tmp_path, every=every)


def test_weekly_prices_that_were_filled_and_then_became_daily():
    with warns_of("filled_days", "frequency"):
        found = ht.read_returns(WEEKLY_THEN_DAILY.asfreq("B").ffill().to_frame())
    assert_same(found, log_returns(WEEKLY_THEN_DAILY[59:].to_frame()))


def test_a_slow_stretch_in_the_middle_is_a_gap():
    prices = walk(WEEKDAYS[:100].union(FRIDAYS[20:40]).union(WEEKDAYS[200:])).to_frame()
    with warns_of("frequency", "gap"):
        found = ht.read_returns(prices).dropna()
    assert_same(found, pd.concat([log_returns(prices[:100]), log_returns(prices[119:])]))


def test_thinning_keeps_every_stretch_that_is_fine_enough():
    months = pd.date_range("2019-01-01", "2020-12-31", freq="BME")
    prices = walk(months.union(WEEKLY_THEN_DAILY.index)).to_frame()
    assert_same(ht.read_returns(prices, every="M"), log_returns(prices.resample("ME").last()))
    with warns_of("frequency"):
        weekly = ht.read_returns(prices, every="W")
    assert_same(weekly, log_returns(prices[len(months) - 1 :].resample("W").last()))
