"""`read_returns` on a folder, beside a pandas loop that checks nothing."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heavytails as ht

from .harness import cpu_seconds, format_seconds, record

FILES, TURNS = 150, 5


def write_bars(folder: Path, days: int) -> None:
    """A file a ticker, as Yahoo writes them; each starts on another day."""
    rng = np.random.default_rng(0)
    dates = pd.bdate_range("2010-01-01", periods=days + FILES, name="Date")
    for number in range(FILES):
        close = 50 * np.exp(np.cumsum(rng.normal(0, 0.01, days)))
        factors = {"Open": 1.002, "High": 1.01, "Low": 0.99, "Close": 1.0, "Adj Close": 0.9}
        bars = pd.DataFrame({name: (close * factor).round(6) for name, factor in factors.items()})
        bars["Volume"] = rng.integers(10**5, 10**7, days)
        bars.set_axis(dates[number : number + days]).to_csv(folder / f"T{number}.csv")


def plain_loop(folder: Path) -> pd.DataFrame:
    closes = {
        path.stem: pd.read_csv(path, index_col=0, parse_dates=True)["Adj Close"]
        for path in sorted(folder.iterdir())
    }
    return np.log(pd.concat(closes, axis=1, sort=True)).diff().iloc[1:]


@pytest.mark.parametrize("days", [250, 2500])
def test_a_folder(tmp_path: Path, days: int) -> None:
    write_bars(tmp_path, days)
    np.testing.assert_allclose(ht.read_returns(tmp_path), plain_loop(tmp_path), atol=1e-14)
    works = lambda: ht.read_returns(tmp_path), lambda: plain_loop(tmp_path)
    ours, plain = np.min([[cpu_seconds(work, 1) for work in works] for _ in range(TURNS)], axis=0)
    detail = f"{format_seconds(ours / FILES)} a file against {format_seconds(plain / FILES)}"
    name = f"A folder of {days:,}-day files: time over a pandas loop's"
    record(name, ours / plain, 1.5, at_most=True, detail=detail)
