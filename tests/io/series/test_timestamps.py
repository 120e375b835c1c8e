"""Finding the columns that date the rows."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict

pytestmark = strict


def test_a_year_beside_a_months_name(read):
    found = read("Year,Month,A\n2024,Feb,11.0\n2023,December,8.0\n2024,Jan,10.0\n")
    assert found["A"].to_dict() == pytest.approx(
        {pd.Timestamp("2024-01"): np.log(10 / 8), pd.Timestamp("2024-02"): np.log(1.1)}
    )


PRICES = random_prices(3, ["A", "B"], rows=120)


A, B = PRICES["A"], PRICES["B"]


def test_year_and_month_give_way_to_a_full_date(read):
    table = PRICES.rename_axis("Timestamp").assign(Year=A.index.year, Month=A.index.month)
    assert_same(read(table.to_csv()), log_returns(PRICES))


@pytest.mark.parametrize("as_numbers", [False, True], ids=["text", "zeros lost"])
@pytest.mark.parametrize(
    ("spelling", "step"), [("%d%m%Y", "B"), ("%m%d%Y", "B"), ("%m.%Y", "MS"), ("%Y.%m", "MS")]
)
def test_dates_that_pass_for_numbers_never_shuffle_the_rows(read, spelling, step, as_numbers):
    prices = PRICES.set_axis(pd.date_range("2001-10-01", periods=len(A), freq=step, name="Date"))
    dates = prices.index.strftime(spelling)
    text = prices.set_axis(pd.to_numeric(dates) if as_numbers else dates)[::-1].to_csv()
    with pytest.raises(ht.DataError, match="--date-format"):
        read(text)
    assert_same(read(text, date_format=spelling), log_returns(prices))


def test_days_counted_from_any_origin_order_the_rows(read):
    prices = PRICES.set_axis(pd.Index(738_000 + 7 * np.arange(len(A)), name="date"))
    assert_same(read(prices[::-1].to_csv()), log_returns(prices))


def test_unknown_dates_that_run_backwards_do_not_reverse_the_returns(read):
    prices = PRICES.set_axis(pd.date_range("2019-11-01", periods=len(A), name="Tarih"))
    text = prices[::-1].to_csv(date_format="%d %m %Y")
    with pytest.raises(ht.DataError, match="--date-format"):
        read(text)
    assert_same(read(text, date_format="%d %m %Y"), log_returns(prices))


def test_times_of_day_in_a_zone_with_summer_time_keep_their_order(read):
    stamps = pd.date_range("2024-11-03 03:00", periods=6, freq="h", tz="UTC")
    local = pd.DataFrame({"A": [10, 11, 12, 13, 14, 15]}, stamps.tz_convert("America/New_York"))
    found = read(local.to_csv())
    assert found.index.tolist() == stamps.tz_localize(None)[1:].tolist()


@pytest.mark.parametrize(
    ("header", "keys", "second"),
    [
        ("month", ["202401", "202402"], "2024-02-01"),
        ("month", ["Jan 2024", "Feb 2024"], "2024-02-01"),
        ("quarter", ["2024Q1", "2024Q2"], "2024-04-01"),
        ("year", ["2023", "2024"], "2024-01-01"),
        ("Datum", ["31. Januar 2024", "1. März 2024"], "2024-03-01"),
        ("year,month,day", ["2024,1,30", "2024,1,31"], "2024-01-31"),
        ("date,time", ["2024-01-31,09:30", "2024-01-31,09:35"], "2024-01-31 09:35"),
        ("time", ['"1,706,659,200,000"', '"1,706,745,600,000"'], "2024-02-01"),
    ],
)
def test_other_ways_to_date_a_row(read, header, keys, second):
    found = read(f"{header},A\n{keys[0]},10.5\n\n{keys[1]},11.5\n,\n")
    assert (found.index.tolist(), found.shape[1]) == ([pd.Timestamp(second)], 1)


def test_unnamed_numeric_dates_may_stand_last(read):
    prices = random_prices()
    text = prices.assign(**{"": prices.index.strftime("%Y%m%d")}).to_csv(index=False)
    assert_same(read(text), log_returns(prices))
