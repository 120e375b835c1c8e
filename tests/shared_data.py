"""Real data that may not be redistributed, found through an environment variable."""

import functools
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

VARIABLE = "HEAVYTAILS_DATA"


def data_path(name):
    """A file under the data folder, such as "papers/ais_female_heights.csv"; or skip the test."""
    folder = os.environ.get(VARIABLE)
    if not folder:
        pytest.skip(f"set {VARIABLE} to the folder of real data; see docs/development.md")
    return Path(folder) / name


def log_returns(prices):
    """Each column's log returns between its consecutive prices, without the library's reader."""
    returns = {name: np.diff(np.log(column.dropna().to_numpy())) for name, column in prices.items()}
    for values in returns.values():
        values.flags.writeable = False
    return returns


@functools.cache
def sp500_returns():
    """Ticker to log returns, for the 589 stocks of the S&P panel."""
    path = data_path("panels/sp500_adjusted_close_2000_2012.csv.gz")
    return log_returns(pd.read_csv(path, index_col=0))


@functools.cache
def ecb_returns():
    """Currency to log returns, for the ECB's 41 reference rates."""
    rates = pd.read_csv(data_path("panels/eurofxref-hist.zip"), index_col=0)
    return log_returns(rates.iloc[::-1, :-1])


@functools.cache
def paper_returns(name):
    """Column to log returns, for a file of prices under papers/."""
    return log_returns(pd.read_csv(data_path(f"papers/{name}.csv"), index_col=0))


def quantile_sample(frozen, size):
    """The `size` quantiles of a distribution at (i - 1/2) / size: a sample without noise."""
    return frozen.ppf((np.arange(size) + 0.5) / size)
