"""Tickers in a long table, and rows without a trade."""

import numpy as np
import pandas as pd

from tests.io.tables import assert_same, log_returns, random_prices, strict, warns_of

pytestmark = strict


PRICES = random_prices(3, ["A", "B"], rows=120)


def test_untraded_rows_are_skipped_in_every_layout(read):
    idle = np.arange(len(PRICES)) % 20 >= 15  # Whole weeks, as in a long holiday.
    close = PRICES.mask(np.c_[idle, idle]).ffill()
    volume = 0 * close + 1000 * ~idle[:, None]
    bars = pd.concat({"Close": close, "Volume": volume}, axis=1, names=["Price", "Ticker"])
    for table in (bars, bars.stack(future_stack=True)):
        with warns_of("untraded"):
            assert_same(read(table.to_csv()), log_returns(PRICES[~idle]))
        assert_same(read(table.to_csv(), clean=False), log_returns(close))


def test_a_record_names_the_series_that_is_named_after_its_file(read):
    bars = pd.DataFrame({"Close": PRICES["A"], "Volume": 1000})
    bars.iloc[30] = bars.iloc[29, 0], 0
    with warns_of("untraded"):
        found = read(bars.to_csv())
    assert [case.series for case in found.attrs["doubts"]] == found.columns.tolist() == ["data"]


def test_tickers_match_in_any_case_unless_they_share_a_date(read):
    text = "date,ticker,close\n2024-01-01,ab,10\n2024-01-02,AB,11\n2024-01-03,AB,12\n"
    assert read(text).count().to_dict() == {"AB": 2}
    assert read(text + "2024-01-02,ab,10.5\n").count().to_dict() == {"ab": 1, "AB": 1}
