"""Weeks and months count only once they are finished."""

import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_pieces_agree, assert_same, log_returns, strict, walk, warns_of

pytestmark = strict


@pytest.mark.parametrize(
    ("frequency", "end", "every", "expected"),
    [
        ("B", "2023-11-02", "M", "2023-10-31"),
        ("B", "2023-11-29", "M", "2023-10-31"),
        ("B", "2023-11-30", "M", "2023-11-30"),
        ("B", "2023-09-29", "M", "2023-09-30"),  # A Friday.
        ("D", "2023-09-29", "M", "2023-08-31"),
        ("B", "2024-03-28", "M", "2024-03-31"),  # Before Good Friday.
        ("B", "2021-05-28", "M", "2021-05-31"),  # Before Memorial Day.
        ("W-FRI", "2023-10-27", "M", "2023-10-31"),
        ("W-FRI", "2023-10-20", "M", "2023-09-30"),
        ("MS", "2023-10-01", "M", "2023-10-31"),
        ("B", "2023-11-02", "W", "2023-10-29"),
        ("B", "2023-11-03", "W", "2023-11-05"),
        ("B", "2024-03-28", "W", "2024-03-31"),
        ("W-MON", "2023-10-30", "W", "2023-11-05"),
        ("6h", "2023-11-02", "W", "2023-10-29"),
    ],
)
def test_an_unfinished_period_is_left_out(frequency, end, every, expected):
    prices = walk(pd.date_range("2020-06-01", end, freq=frequency)).to_frame()
    periods = log_returns(prices.resample({"M": "ME", "W": "W"}[every]).last())
    assert_same(ht.read_returns(prices, every=every), periods[:expected])
    assert_same(ht.read_returns(prices, every=every, clean=False), periods)


def test_monthly_prices_that_end_with_todays():
    days = pd.date_range("2020-01-01", "2023-10-31", freq="BME").union([pd.Timestamp("2023-11-20")])
    assert ht.read_returns(walk(days).to_frame(), every="M").index[-1] == days[-2]


def test_a_holiday_is_learnt_from_earlier_years():
    days = pd.bdate_range("2018-01-01", "2020-12-30")
    closed = days[days.strftime("%m-%d") != "12-31"]
    months = [ht.read_returns(walk(own).to_frame(), every="M").index[-1] for own in (days, closed)]
    assert [end.month for end in months] == [11, 12]


def test_a_series_that_stops_inside_a_month_is_reported(tmp_path):
    days = pd.bdate_range("2022-01-01", "2023-11-02")
    prices = pd.DataFrame({name: walk(days, seed) for seed, name in enumerate("ABCD")})
    prices.loc["2023-03-10":, "B"] = prices.loc["2023-04-01":, "C"] = None
    prices.loc["2022-06-10":"2022-12-31", "D"] = None
    with warns_of("unfinished", "gap"):
        found = ht.read_returns(prices, every="M")
    assert found.count().to_dict() == {"A": 21, "B": 13, "C": 14, "D": 13}
    stops = [case[1:3] for case in found.attrs["doubts"] if case.kind == "unfinished"]
    assert stops == [("B", "2023-03-09"), ("D", "2022-06-09")]
    assert_pieces_agree(prices, tmp_path, every="M")


@pytest.mark.parametrize("start", ["2023-10-02", "2023-11-01"])
def test_one_finished_month_gives_no_return(start, tmp_path):
    prices = walk(pd.bdate_range(start, "2023-11-20")).to_frame()
    with pytest.raises(ht.DataError, match=r"too few.*--every"):
        ht.read_returns(prices, every="M")
    older = walk(pd.bdate_range("2022-01-03", "2023-11-20"))
    assert_pieces_agree(pd.DataFrame({"OLD": older, "NEW": prices["A"]}), tmp_path, every="M")
