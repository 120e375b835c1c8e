"""Vendors' files as they were downloaded, real panels, and the bundled example."""

import math

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from heavytails.io.example import example_path
from tests.shared_data import data_path

from .tables import assert_same, log_returns, strict, warns_of

pytestmark = strict

# For each file, how pandas must be told to read it, and the column or columns of prices.
VENDORS = {
    "yahoo_nifty50": ({}, "Adj Close"),
    "yfinance_three_tickers": ({"header": [0, 1]}, "Close"),
    "stooq_spx": ({}, "Close"),
    "fred_dexuseu": ({"na_values": "."}, "DEXUSEU"),
    "nasdaq_com_aapl": (
        {"converters": {"Close/Last": lambda cell: float(cell[1:])}, "date_format": "%m/%d/%Y"},
        "Close/Last",
    ),
    "investing_com_nasdaq100": ({"thousands": ",", "date_format": "%m/%d/%Y"}, "Price"),
    "investing_com_german_btcusd": (
        {"thousands": ".", "decimal": ",", "date_format": "%d.%m.%Y"},
        "Zuletzt",
    ),
}


@pytest.mark.parametrize("name", VENDORS)
def test_a_vendors_file_needs_no_options(name):
    path, (options, column) = data_path(f"as-downloaded/{name}.csv"), VENDORS[name]
    prices = pd.read_csv(path, index_col=0, parse_dates=True, **options)[column].sort_index()
    if prices.ndim == 1:
        prices = prices.to_frame(column if "fred" in name else name)
    assert_same(ht.read_returns(path), log_returns(prices))


def test_binance():
    path = data_path("as-downloaded/binance_klines_ethusdt_1h.csv")
    close = pd.read_csv(path, header=None, index_col=0)[4]
    prices = close.set_axis(pd.to_datetime(close.index, unit="ms")).to_frame(path.stem)
    assert_same(ht.read_returns(path), log_returns(prices))


@pytest.mark.filterwarnings("ignore:Jumps")
def test_a_long_table():
    path = data_path("as-downloaded/long_format_five_stocks.csv")
    long = pd.read_csv(path, parse_dates=["date"], date_format="%b %d %Y")
    prices = long.pivot(index="date", columns="symbol", values="price")[long.symbol.unique()]
    assert_same(ht.read_returns(path), log_returns(prices))


def test_kenneth_frenchs_returns():
    path = data_path("as-downloaded/french_49_industries.csv")
    expected = pd.read_csv(path, skiprows=11, nrows=1147, index_col=0).rename(columns=str.strip)
    expected.index = pd.to_datetime(expected.index.astype(str), format="%Y%m")
    with warns_of("another_table"):
        found = ht.read_returns(path)
    assert_same(found, expected.mask(expected == -99.99))
    assert "look like percent" in found.attrs["description"]


def test_the_stock_panel():
    path = data_path("panels/sp500_adjusted_close_2000_2012.csv.gz")
    with pytest.warns(ht.DataWarning) as caught:
        found = ht.read_returns(path)
    assert [len(str(warning.message)) < 300 for warning in caught] == [True] * 3
    prices = pd.read_csv(path, index_col=0, parse_dates=True)
    # On two days of 2001 ten stocks lack an adjustment, as Lehman does on two days of 2000.
    stocks = ["DGX", "EFX", "EQT", "ESRX", "GENZ", "LH", "OKE", "PKI", "STT", "STZ"]
    prices.loc[["2001-04-30", "2001-05-07"], stocks] = np.nan
    prices.loc[["2000-07-26", "2000-08-17"], "LEHMQ"] = np.nan
    assert_same(found, np.log(prices / prices.ffill(limit=3).shift()).iloc[1:])
    cases = {case[:3] for case in found.attrs["doubts"]}
    splits = {"JAVA": "2007-11-12", "ITT": "2011-11-01", "BF.B": "2012-08-13"}
    assert {("split", *split) for split in splits.items()} <= cases


def test_the_currency_panel_gets_no_return_across_nine_missing_years():
    with pytest.warns(ht.DataWarning) as caught:
        found = ht.read_returns(data_path("panels/eurofxref-hist.zip"))
    assert "ISK 2008-12-10 to 2018-01-31" in str(caught[0].message)
    assert found.shape == (7141, 41)
    assert math.isnan(found.loc["2018-02-01", "ISK"])
    assert found.loc["2015-01-15", "CHF"] == pytest.approx(-0.156, abs=5e-4)


@pytest.mark.parametrize("name", ["ais_female_heights", "us_weekly_wages_cps1988"])
def test_heights_and_wages_stay_as_given(name):
    path = data_path(f"papers/{name}.csv")
    assert_same(ht.read_returns(path), pd.read_csv(path))


def test_the_example_is_credited_and_gives_no_warning():
    prices = pd.read_csv(example_path(), index_col=0, parse_dates=True)
    assert prices.shape == (2501, 12)
    assert_same(ht.example_returns(), log_returns(prices))
    assert "European Central Bank" in example_path().with_name("README.md").read_text()


def test_the_examples_rates_are_as_published():
    published = pd.read_csv(data_path("panels/eurofxref-hist.zip"), index_col=0).sort_index()
    bundled = pd.read_csv(example_path(), index_col=0)
    pd.testing.assert_frame_equal(bundled, published[bundled.columns].tail(2501), check_exact=True)
