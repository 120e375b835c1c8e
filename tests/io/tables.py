"""Small tables of prices, and their returns worked out without the library."""

import contextlib
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from heavytails import DataWarning
from heavytails.io.log import Log

# Any warning that a test does not expect is a fault.
strict = pytest.mark.filterwarnings("error::heavytails.errors.DataWarning")


@contextlib.contextmanager
def warns_of(*kinds, match=None):
    """Expect one warning of each of these kinds from the reader. `match` is for their numbers."""
    spy = mock.patch.object(Log, "issue_warnings", autospec=True, side_effect=Log.issue_warnings)
    with spy as issued, pytest.warns(DataWarning, match=match) as caught:
        yield
    found = {case.kind for call in issued.call_args_list for case in call.args[0].records}
    assert (found, len(caught)) == (set(kinds), len(kinds))


def random_prices(seed=0, names=("AAA", "BBB", "CCC"), rows=45, holes=0):
    """Prices in cents on business days. Some pass 1,000, so that they can have a thousands mark."""
    rng = np.random.default_rng(seed)
    levels = rng.choice([20.0, 300.0, 990.0, 25_000.0], len(names))
    values = np.round(levels * np.exp(np.cumsum(rng.normal(0, 0.01, (rows, len(names))), 0)), 2)
    values[rng.choice(rows, holes, replace=False), rng.integers(len(names), size=holes)] = np.nan
    start = pd.Timestamp("1996-01-01") + pd.Timedelta(days=int(rng.integers(9000)))
    return pd.DataFrame(values, pd.bdate_range(start, periods=rows, name="Date"), list(names))


def log_returns(prices):
    """Between each series' consecutive prices, dated at the later one."""
    columns = {name: np.log(column.dropna()).diff() for name, column in prices.items()}
    return pd.DataFrame(columns).reindex(prices.index).iloc[1:]


def assert_same(found, expected):
    assert found.columns.tolist() == expected.columns.tolist()
    assert found.index.tolist() == expected.index.tolist()
    assert set(found.dtypes) == {np.dtype(float)}
    np.testing.assert_allclose(found.to_numpy(), expected.to_numpy(), rtol=0, atol=1e-14)


def dated(*columns, header="date,A", start="2024-01-01"):
    """CSV text with a row a day. None is an empty cell."""
    days = pd.date_range(start, periods=len(columns[0])).strftime("%Y-%m-%d")
    rows = [
        ["" if cell is None else str(cell) for cell in row]
        for row in zip(days, *columns, strict=True)
    ]
    return "\n".join([header, *map(",".join, rows)]) + "\n"


def walk(dates, seed=0, deviation=0.01):
    """A series of prices on these dates."""
    steps = np.random.default_rng(seed).normal(0, deviation, len(dates))
    return pd.Series(100 * np.exp(np.cumsum(steps)), dates, name="A").round(4)


def assert_pieces_agree(prices, folder, **options):
    """Each series is fitted to the same returns in a piece of its own as in the whole file."""
    prices.rename_axis("date").to_parquet(path := folder / "prices.parquet")
    with warnings.catch_warnings(action="ignore", category=DataWarning):
        whole = ht.fit_many(ht.read_returns(path, **options), "normal", n_jobs=1)
        pieces = ht.fit_parquet(path, "normal", piece_size=1, n_jobs=1, **options)
    columns = ["nobs", "loglik"]
    pd.testing.assert_frame_equal(pieces.to_frame()[columns], whole.to_frame()[columns])
