"""The spellings of dates and times."""

import numpy as np
import pandas as pd
import pytest

from tests.io.tables import assert_same, log_returns, random_prices, strict

pytestmark = strict


PRICES = random_prices(3, ["A", "B"], rows=120)


@pytest.mark.parametrize("scale", [1e3, 1e6, 1e9])
def test_each_unix_time_has_its_own_unit(read, scale):
    seconds = PRICES.index.as_unit("s").asi8
    stamps = np.where(np.arange(len(seconds)) % 50 < 20, seconds, seconds * int(scale))
    assert_same(read(PRICES.set_axis(pd.Index(stamps, name="time")).to_csv()), log_returns(PRICES))


def test_unix_times_that_really_pass_1970_keep_one_unit(read):
    prices = PRICES.set_axis(pd.date_range("1966-01-01", periods=len(PRICES), freq="MS"))
    stamps = pd.Index(prices.index.as_unit("ms").asi8, name="timestamp")
    assert_same(read(prices.set_axis(stamps).to_csv()), log_returns(prices))


SHORT = random_prices(3, ["A", "B"], rows=60)


MONTHLY = SHORT.set_axis(pd.date_range("2010-01-01", periods=60, freq="MS", name="Date"))


@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M%z", "%z %d/%m/%Y %H"])
@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/New_York"])
def test_a_format_with_a_zone_keeps_the_local_date(read, spelling, zone):
    text = MONTHLY.tz_localize(zone).to_csv(date_format=spelling)
    assert_same(read(text, date_format=spelling), log_returns(MONTHLY))


@pytest.mark.parametrize(
    ("step", "spell"),
    [
        ("YS", "{:%Y}".format),
        ("W-MON", "{:%G-W%V}".format),
        ("6MS", lambda day: f"{day.year}-S{1 + day.month // 7}"),
    ],
    ids=["years", "weeks", "halves"],
)
def test_the_periods_of_statistical_offices(read, step, spell):
    prices = SHORT.set_axis(pd.date_range("1960-01-01", periods=60, freq=step, name="Date"))
    long = prices.reset_index().melt("Date", var_name="geo", value_name="OBS_VALUE")
    table = pd.DataFrame(
        {"DATAFLOW": "ESTAT:X(1.0)", "LAST UPDATE": "15/03/24 23:00:00"}, long.index
    )
    table = table.assign(geo=long.geo, TIME_PERIOD=long.Date.map(spell), OBS_VALUE=long.OBS_VALUE)
    assert_same(read(table.assign(OBS_FLAG="").to_csv(index=False)), log_returns(prices))


@pytest.mark.parametrize(
    "spelling",
    ["%Y%m%d %H%M%S", "%Y%m%dT%H%M%SZ", "%d%b%Y:%H:%M:%S", "%a %b %d %H:%M:%S %Y"],
)
def test_times_that_are_joined_to_the_date(read, spelling):
    prices = PRICES.shift(17, "h")
    assert_same(read(prices.to_csv(date_format=spelling)), log_returns(prices))


A, B = PRICES["A"], PRICES["B"]


@pytest.mark.parametrize("spelling", ["%Y년 %m월 %d일", "Mo, %d.%m.%Y", "%F (%a)", "'%Y-%m-%d"])
def test_dates_among_words_and_marks(read, spelling):
    text = PRICES.set_axis(A.index.map(lambda day: day.strftime(spelling)))[::-1].to_csv()
    assert_same(read(text), log_returns(PRICES))
