"""A ragged panel of prices, and the ways to store it as Parquet."""

import numpy as np
import pandas as pd

from tests.io.tables import random_prices

FAMILIES = ["normal", "t"]


def ragged_prices(count=14):
    """With a young series, a long gap, a split, a dead series and days that most series lack."""
    prices = random_prices(1, ["NA", "BRK.B", *(f"S{i:02}" for i in range(count - 2))], rows=120)
    prices.iloc[:70, 1] = prices.iloc[30:40, 2] = np.nan
    prices.iloc[60:, 3] /= 2
    prices.iloc[:, 4] = 7.0
    prices.iloc[90:95, 1:] = np.nan
    return prices


def _long(prices):
    return prices.reset_index().melt("Date", var_name="ticker", value_name="close").dropna()


def _bars(close):
    return pd.DataFrame({"Open": close * 1.01, "Close": close, "Volume": 100}).dropna()


def _closed_for_a_week(prices):
    return prices.drop(prices.index[20:25]).reindex(prices.index)


def _untraded(long):
    idle = np.arange(len(long)) % 17 == 16
    return long.assign(close=long["close"].mask(idle).ffill(), volume=100 * ~idle)


# Each gives a table for each file's name.
LAYOUTS = {
    "wide": lambda prices: {"all": prices},
    "newest first": lambda prices: {"all": prices[::-1].reset_index()},
    "text dates": lambda prices: {"all": prices.set_axis(prices.index.strftime("%d/%m/%Y"))},
    "period index": lambda prices: {"all": prices.to_period("D")},
    "long, with a column of periods": lambda prices: {"all": _long(prices.to_period("D"))},
    "undated returns": lambda prices: {"all": np.log(prices).diff().reset_index(drop=True)},
    "two levels": lambda prices: {"all": pd.concat({"Open": prices + 1, "Close": prices}, axis=1)},
    "a week of blank rows": lambda prices: {"all": _closed_for_a_week(prices)},
    "long, with untraded days": lambda prices: {"all": _untraded(_long(prices))},
    "two levels, with untraded days": lambda prices: {
        "all": _untraded(_long(prices)).pivot(index="Date", columns="ticker")
    },
    "long": lambda prices: {"all": _long(prices)},
    "long, by period": lambda prices: {"a": _long(prices[:50]), "b": _long(prices[50:])},
    "long, by number": lambda prices: {
        "all": _long(prices.set_axis(range(1000, 1000 + prices.shape[1]), axis=1))
    },
    "by period": lambda prices: {"part.0": prices[:50], "part.1": prices[45:]},
    "by series": lambda prices: {"a": prices.iloc[:, :5], "b": prices.iloc[:, 5:]},
    "partitioned by ticker": lambda prices: {
        f"year={year}/ticker={name}/part-0": _bars(part[name])
        for year, part in enumerate([prices[:80], prices[80:]])
        for name in prices
    },
    "long, partitioned by year": lambda prices: {
        "year=1/part-0": _long(prices[:50]),
        "year=2/part-0": _long(prices[50:]),
    },
    "with an empty part": lambda prices: {"part-0": _long(prices)[:0], "part-1": _long(prices)},
    "a file a series and year": lambda prices: {
        f"{name}_{year}": _bars(part[name])
        for year, part in enumerate([prices[:80], prices[80:]], 2020)
        for name in prices
    },
    "a file a series": lambda prices: {
        name: _bars(prices[name].shift(hour, "h")) for hour, name in enumerate(prices)
    },
}


def write_panel(folder, prices, layout="wide"):
    folder.mkdir(exist_ok=True)
    for name, table in LAYOUTS[layout](prices).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        table.to_parquet(folder / f"{name}.parquet", row_group_size=50)
    return folder


def assert_equal_tables(found, expected):
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame(), check_exact=True)
