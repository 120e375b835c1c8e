"""Parquet in pieces. tests/fitting/test_out_of_core.py compares pieces with the whole."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict

pytestmark = strict


SHORT = random_prices(3, ["A", "B"], rows=60)


LONG = SHORT.reset_index().melt("Date", var_name="ticker", value_name="close")


@pytest.mark.parametrize("oddity", ["string_view", "footer"])
def test_parquet_that_arrow_reads_only_when_asked_to(tmp_path, oddity):
    table = pa.table(LONG.assign(Date=LONG["Date"].astype(str))).replace_schema_metadata()
    if oddity == "footer":
        writer = pq.ParquetWriter(tmp_path / "a.parquet", table.schema, store_schema=False)
        writer.write_table(table)
        writer.add_key_value_metadata({"notes": "x" * 101_000_000})
        writer.close()
    else:
        views = [("Date", pa.string_view()), ("ticker", pa.string_view()), ("close", pa.float64())]
        pq.write_table(table.cast(pa.schema(views)), tmp_path / "a.parquet")
    assert_same(ht.read_returns(tmp_path), log_returns(SHORT))
    assert ht.fit_parquet(tmp_path, "normal").to_frame()["nobs"].tolist() == [59, 59]
