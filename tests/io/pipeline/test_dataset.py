"""Several files as one dataset: partitions, periods and empty parts."""

import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict, warns_of

pytestmark = strict


PRICES = random_prices(names=["A/B", "BRK.B", "NA"], rows=30)


LONG = PRICES.reset_index().melt("Date", var_name="ticker", value_name="close")


@pytest.mark.parametrize("keys", [["ticker"], ["market", "ticker"], ["month"], ["ticker", "month"]])
def test_a_dataset_gives_what_one_file_gives(tmp_path, keys):
    table = LONG.assign(market="US", month=LONG["Date"].dt.month)
    table[list({"Date", "ticker", "close", *keys})].to_parquet(tmp_path, partition_cols=keys)
    assert_same(ht.read_returns(tmp_path), log_returns(PRICES))


def test_dates_in_folder_names_are_read_but_not_in_pieces(tmp_path):
    LONG.assign(Date=LONG["Date"].dt.date).to_parquet(tmp_path, partition_cols=["Date"])
    assert_same(ht.read_returns(tmp_path), log_returns(PRICES))
    with pytest.raises(ht.DataError, match="Partition"):
        ht.fit_parquet(tmp_path, "normal")


def test_files_that_people_named_keep_their_names(write):
    path = write(PRICES[["NA"]].set_axis(["close"], axis=1).to_csv(), "run=3/ACME.csv")
    assert ht.read_returns(path.parent).columns.tolist() == ["ACME"]


@pytest.mark.parametrize(
    ("files", "column", "name"),
    [
        (["2023", "2024"], "ACME", "ACME"),
        (["prices_2023Q4", "prices_2024Q1"], "ACME", "ACME"),
        (["ETHUSDT-1d-2022-01", "ETHUSDT-1d-2022-02"], "close", "ETHUSDT-1d"),
        (["part-00000-1f", "part-00001-1f"], "close", "close"),
    ],
)
def test_one_series_in_several_files_stays_one(write, files, column, name):
    prices = PRICES[["NA"]].set_axis([column], axis=1)
    parts = zip([prices[:12], prices[12:]], files, strict=True)
    paths = [write(part.to_csv(), f"{file}.csv") for part, file in parts]
    assert_same(ht.read_returns(paths), log_returns(prices).set_axis([name], axis=1))


@pytest.mark.parametrize("files", [["CL_2024_03", "CL_2024_06"], ["1925", "2002"]])
def test_files_that_are_named_like_periods_but_overlap_stay_apart(write, files):
    paths = [write(PRICES["NA"].rename("close").to_csv(), f"{file}.csv") for file in files]
    assert ht.read_returns(paths).columns.tolist() == files


def test_an_empty_part_is_reported_and_stops_nothing(tmp_path):
    LONG[:0].to_parquet(tmp_path / "part-0.parquet")
    for read in (ht.read_returns, ht.fit_parquet):
        with pytest.raises(ht.DataError, match="has no rows"):
            read(tmp_path)
    LONG.to_parquet(tmp_path / "part-1.parquet")
    with warns_of("empty_file", match="part-0"):
        assert_same(ht.read_returns(tmp_path), log_returns(PRICES))
