"""Which files of a folder or an archive are read, and what their series are called."""

import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict, warns_of

pytestmark = strict


SHORT = random_prices(3, ["A", "B"], rows=60)


LONG = SHORT.reset_index().melt("Date", var_name="ticker", value_name="close")


def closes(name, rows=slice(None)):
    return SHORT[name].rename("Close")[rows].to_csv()


FOLDERS = {
    "checkpoints": (
        {"A.csv": closes("A"), "B.csv": closes("B"), ".ipynb_checkpoints/A-1.csv": closes("A")},
        ["A", "B"],
    ),
    "markets": ({"lse/X.csv": closes("A"), "nyse/X.csv": closes("B")}, ["lse/X", "nyse/X"]),
    "years": (
        {
            f"{year}/{name}.csv": closes(name, rows)
            for year, rows in [(2001, slice(30)), (2002, slice(30, None))]
            for name in "AB"
        },
        ["A", "B"],
    ),
    "an index": ({"_GSPC.csv": closes("A"), "x.csv": closes("B"), "_SUCCESS": ""}, ["_GSPC", "x"]),
    "no extensions": ({"A": closes("A"), "B": closes("B"), "chart.png": "x"}, ["A", "B"]),
    "a file of any name": ({"prices.out": SHORT.to_csv(), "README": "x"}, ["A", "B"]),
    "Hive": (
        {
            "ticker=A/000000_0": SHORT[["A"]].set_axis(["close"], axis=1).to_parquet(),
            "ticker=B/7f3a": SHORT[["B"]].set_axis(["close"], axis=1).to_parquet(),
            "ticker=B/_committed.csv": "x\n1\n",
            "_manifest.parquet": pd.DataFrame({"rows": [60, 60]}).to_parquet(),
            "_temporary/0/part-0.parquet": LONG.to_parquet(),
        },
        ["A", "B"],
    ),
}


@pytest.mark.parametrize("packing", [None, "zip", "gztar"])
@pytest.mark.parametrize("case", FOLDERS)
def test_an_archive_reads_as_its_folder(write, tmp_path, case, packing):
    files, names = FOLDERS[case]
    for name, content in files.items():
        write(content, f"in/prices/{name}")
    path = tmp_path / "in"
    path = shutil.make_archive(tmp_path / "all", packing, path) if packing else path / "prices"
    assert_same(ht.read_returns(path), log_returns(SHORT).set_axis(names, axis=1))


def test_what_a_folder_leaves_unread_gives_a_warning(write, tmp_path):
    for name, content in {"A.csv": closes("A"), "old/B.csv": closes("B")}.items():
        write(content, name)
    write("", "C.csv"), write("Date,Close\n", "D.csv")
    with warns_of("unread_folder", "empty_file"):
        found = ht.read_returns(tmp_path)
    assert found.columns.tolist() == ["A"]
    assert [case.series for case in found.attrs["doubts"]] == ["old", "C.csv", "D.csv"]
    assert ht.read_returns(tmp_path / "old").columns.tolist() == ["B"]


@pytest.mark.parametrize("read", [ht.read_returns, lambda path: ht.fit_parquet(path, "normal")])
def test_the_null_partition_is_no_ticker(tmp_path, read):
    table = pd.concat([LONG, LONG[:5].assign(ticker=None)])
    pq.write_to_dataset(pa.table(table.reset_index(drop=True)), tmp_path, ["ticker"])
    (tmp_path / "ticker=A" / "part-9.parquet").touch()
    with warns_of("unread_folder", "empty_file", match="ticker=__HIVE_DEFAULT_PARTITION__|part-9"):
        found = read(tmp_path)
    assert list(getattr(found, "series", found)) == ["A", "B"]
