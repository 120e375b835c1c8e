"""A seeded panel of prices, for where the real one is not at hand.

It has the real one's size and the traits that set the speed: heavy tails, clustered volatility,
a common factor, prices in cents, and stocks that list late. Its fits mean nothing.
"""

from pathlib import Path

import numpy as np
import pandas as pd

STOCKS, DAYS = 589, 3200


def _garch(rng: np.random.Generator, df: np.ndarray) -> np.ndarray:
    """A column of unit variance for each number of degrees of freedom."""
    returns = rng.standard_t(df, (DAYS, df.size)) * np.sqrt(1 - 2 / df)
    variance = np.ones(df.size)
    for today in returns:
        today *= np.sqrt(variance)
        variance = 0.015 + 0.06 * today**2 + 0.925 * variance
    return returns


def prices() -> pd.DataFrame:
    rng = np.random.default_rng(0)
    market, own = _garch(rng, np.array([8.0])), _garch(rng, rng.uniform(4, 8, STOCKS))
    returns = 3e-4 + 0.013 * rng.uniform(0.5, 1.5, STOCKS) * market
    returns += rng.uniform(0.01, 0.028, STOCKS) * own
    levels = np.exp(returns.cumsum(axis=0))
    levels *= rng.uniform(3, 30, STOCKS) / levels.min(axis=0)
    listed = np.where(rng.random(STOCKS) < 0.2, rng.integers(0, DAYS - 600, STOCKS), 0)
    levels[np.arange(DAYS)[:, None] < listed] = np.nan
    dates = pd.bdate_range("2000-01-03", periods=DAYS, name="Date")
    return pd.DataFrame(levels.round(2), dates, [f"S{number:03d}" for number in range(STOCKS)])


def write(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    prices().to_csv(path, compression={"method": "gzip", "compresslevel": 1})
