"""The period of returns, from their dates."""

import numpy as np
import pandas as pd
import pytest

from heavytails.data.panel import as_panel
from heavytails.data.periods import period_of_panel

TRADING = pd.bdate_range("2000-01-03", periods=3000).delete(slice(None, None, 28))  # Holidays.
ALL_DAYS = pd.date_range("2000-01-01", periods=3000)
MINUTES = pd.date_range("2024-03-04", periods=5000, freq="5min")


def ten_periods(data):
    return period_of_panel(as_panel(data)).times(10)


def last_of_each(freq):
    return TRADING[~TRADING.to_period(freq).duplicated(keep="last")]


@pytest.mark.parametrize(
    ("dates", "expected"),
    [
        (TRADING, "10 days"),
        (TRADING[::-1], "10 days"),
        (TRADING.tz_localize("Asia/Tokyo"), "10 days"),
        (pd.Index(TRADING.date), "10 days"),
        (ALL_DAYS, "10 days"),
        (TRADING[::3], "30 days"),
        (TRADING[::5], "10 weeks"),
        (TRADING[::10], "20 weeks"),
        (ALL_DAYS[::5], "50 days"),
        (ALL_DAYS[::7], "10 weeks"),
        (last_of_each("W"), "10 weeks"),
        (last_of_each("M"), "10 months"),
        (last_of_each("Q"), "10 quarters"),
        (last_of_each("Y"), "10 years"),
        (pd.period_range("1926-07", periods=99, freq="M"), "10 months"),
        (MINUTES[MINUTES.indexer_between_time("9:30", "16:00")], "50 minutes"),
        (MINUTES[::12], "10 hours"),
        (ALL_DAYS[np.random.default_rng(0).random(3000) < 0.2], "10 periods"),
        (pd.RangeIndex(100), "10 periods"),
    ],
)
def test_the_period_is_the_usual_step(dates, expected):
    assert ten_periods(pd.Series(0.01, dates)) == expected


def test_only_rows_with_values_count_and_mixed_series_have_no_period():
    daily, monthly = pd.Series(0.01, TRADING), pd.Series(0.01, last_of_each("M"))
    table = pd.DataFrame({"daily": daily, "monthly": monthly, "empty": np.nan})
    assert ten_periods(table[["monthly", "empty"]]) == "10 months"
    assert ten_periods(table) == ten_periods({"a": daily, "b": monthly}) == "10 periods"
