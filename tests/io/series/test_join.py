"""The memory that joining series takes."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import random_prices, strict

pytestmark = strict


DAYS = pd.date_range("2021-01-01", "2023-06-30")


WEEKDAYS = DAYS[DAYS.day_of_week < 5]


def own_times(tickers, days, each_day=1):
    rng = np.random.default_rng(0)
    dates = np.tile(WEEKDAYS[:days].repeat(each_day), tickers)
    return pd.DataFrame(
        {
            "date": dates + pd.to_timedelta(57_000_000 + rng.permutation(dates.size), "ms"),
            "ticker": np.repeat([f"T{i}" for i in range(tickers)], days * each_day),
            "close": 100 + rng.normal(size=dates.size).round(2),
        }
    )


def peak_memory(work):
    tracemalloc.start()
    try:
        return work(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_memory_follows_the_size_of_the_file(write):
    path = write(own_times(300, 40).to_csv(index=False))
    found, peak = peak_memory(lambda: ht.read_returns(path))
    assert (found.shape, found.count().min()) == ((39, 300), 39)
    assert peak < 15 * path.stat().st_size
    path = write(random_prices(names=[f"S{i}" for i in range(1500)], rows=6).to_csv())
    found, peak = peak_memory(lambda: ht.read_returns(path))
    assert (found.shape, peak < 1500 * 3000) == ((5, 1500), True)


def test_series_that_share_no_times_are_read_a_few_at_a_time():
    table = own_times(1500, 12, each_day=3)
    with pytest.raises(ht.DataError, match=r"54,000 values.*--columns"):
        ht.read_returns(table)
    assert ht.read_returns(table, columns="T0,T1").count().tolist() == [35, 35]
