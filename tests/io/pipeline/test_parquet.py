"""Parquet in pieces. tests/fitting/test_out_of_core.py compares pieces with the whole."""

import subprocess
import sys

import numpy as np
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


def test_arrow_never_holds_much_of_a_long_file(tmp_path):
    """In a process of its own, since Arrow's peak cannot be reset."""
    days, tickers = np.divmod(np.arange(3_000_000), 1000)
    returns = np.random.default_rng(0).normal(0, 0.01, days.size)
    table = pa.table({"date": days.astype("M8[D]"), "permno": tickers, "ret": returns})
    pq.write_table(table, path := tmp_path / "a.parquet", row_group_size=20_000)
    script = (
        "import sys, pyarrow, heavytails as ht;"
        "ht.fit_parquet(sys.argv[1], 'normal', columns=[7, 8]);"
        "print(pyarrow.default_memory_pool().max_memory())"
    )
    peak = int(subprocess.check_output([sys.executable, "-c", script, path]))
    assert peak < 0.75 * path.stat().st_size
