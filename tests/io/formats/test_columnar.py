"""Tables in memory."""

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict

pytestmark = strict


FRAMES = {
    "newest first": lambda prices: prices[::-1],
    "a column of dates": lambda prices: prices.reset_index(),
    "text dates": lambda prices: prices.set_axis(prices.index.strftime("%d.%m.%Y")),
    "date objects": lambda prices: prices.set_axis(prices.index.date).astype(object),
    "a zone": lambda prices: prices.tz_localize("Asia/Tokyo"),
    "periods": lambda prices: prices.to_period("D"),
    "nullable": lambda prices: prices.convert_dtypes(),
    "long": lambda prices: prices.rename_axis(columns="ticker").stack().rename("close"),
    "long and filtered": lambda prices: prices.reset_index().melt("Date").dropna(),
    "two levels": lambda prices: pd.concat({"Open": prices + 1, "Close": prices}, axis=1),
    "a list of columns": lambda prices: [prices[name] for name in prices],
    "Polars": lambda prices: pl.from_pandas(prices.reset_index()),
    "Arrow": pa.table,
}


@pytest.mark.parametrize("form", FRAMES)
def test_a_table_in_memory_reads_as_its_file_would(form):
    prices = random_prices(holes=2)
    assert_same(ht.read_returns(FRAMES[form](prices)), log_returns(prices))
    pd.testing.assert_frame_equal(prices, random_prices(holes=2))
