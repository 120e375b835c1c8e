"""Datasets that are divided into folders such as ticker=AAPL."""

import pytest

import heavytails as ht

from .tables import assert_same, log_returns, random_prices, strict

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
    with pytest.raises(ht.DataError, match="Partition it by ticker"):
        ht.fit_parquet(tmp_path, "normal")


def test_files_that_people_named_keep_their_names(write):
    path = write(PRICES[["NA"]].set_axis(["close"], axis=1).to_csv(), "run=3/ACME.csv")
    assert ht.read_returns(path.parent).columns.tolist() == ["ACME"]
