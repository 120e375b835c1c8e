"""A seeded market with the faults of the real one, so that hard cases run without real data."""

import functools

import numpy as np
import pandas as pd

from tests.shared_data import log_returns

DAYS, ORDINARY = 3175, 24


def _moves(generator, count):
    """GARCH returns of about 2% a day, with t shocks of 3.5 to 8 degrees of freedom."""
    df = np.linspace(3.5, 8.0, count)
    moves, variance = generator.standard_t(df, (DAYS, count)) * np.sqrt(1 - 2 / df), np.ones(count)
    for day in moves:
        day *= np.sqrt(variance)
        variance = 0.02 + 0.08 * day**2 + 0.90 * variance
    return 0.02 * moves


@functools.cache
def prices():
    """In cents. The ordinary stocks are numbered, and each of the others is named for its fault."""
    generator = np.random.default_rng(2012)
    faults = ["STALE", "FROZEN", "COLLAPSE", "PEG", "SPLIT", "HALT", "SHORT"]
    names = [*(f"S{number}" for number in range(ORDINARY)), *faults]
    dates = pd.bdate_range("2000-02-01", periods=DAYS, name="Date")
    moves = pd.DataFrame(_moves(generator, len(names)), dates, names)
    moves.loc[generator.random(DAYS) < 0.45, "STALE"] = 0.0
    moves.loc[generator.random(DAYS) < 0.995, "FROZEN"] = 0.0
    moves.loc[dates[2400] : dates[2410], "COLLAPSE"] -= 0.5
    levels = np.exp(moves.cumsum() - moves.cumsum().mean()) * generator.uniform(8, 60, len(names))
    levels["COLLAPSE"] *= 0.3 / levels["COLLAPSE"].iloc[2411:].min()
    levels["PEG"] = 7.45 + 0.004 * generator.standard_t(3, DAYS)
    levels.loc[dates[2000] :, "SPLIT"] /= 4
    levels.loc[dates[1000] : dates[1200], "HALT"] = levels.loc[: dates[-100], "SHORT"] = np.nan
    return levels.round(2)


@functools.cache
def returns():
    return log_returns(prices())
