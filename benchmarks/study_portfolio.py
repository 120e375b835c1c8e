"""How well the three models forecast books of S&P stocks, for docs/portfolios.md.

python -m benchmarks.study_portfolio
"""

import warnings

import numpy as np
import pandas as pd

import heavytails as ht
from heavytails.diagnostics.serial import long_run_variance
from tests.portfolios.markets import random_books, sp500

WINDOW, REFIT, PATHS, BOOKS = 500, 50, 8000, 6
LEVELS = (0.975, 0.99)


def forecasts(returns, positions):
    """A row for each model, level and day."""
    result = ht.portfolio(returns, positions, n_jobs=1).backtest(REFIT, levels=LEVELS, paths=PATHS)
    keys = [(model, level) for model in result.families for level in LEVELS]
    days = [result.forecasts(None, *key).rename_axis("day") for key in keys]
    return pd.concat(days, keys=keys, names=["model", "level"])


def optimised(returns):
    """The book of least variance in each window, shorts allowed, held until the next refit."""
    for end in range(WINDOW, len(returns), REFIT):
        past = returns.iloc[end - WINDOW : end].fillna(0.0)
        weights = np.linalg.solve(past.cov(), np.ones(past.shape[1]))
        yield forecasts(returns.iloc[end - WINDOW : end + REFIT], weights / weights.sum())


def summarise(days):
    tails = 1.0 - days.index.get_level_values("level")
    var, shortfall = days["value_at_risk"], days["expected_shortfall"]
    losses = ((-days["return"] - var).clip(lower=0.0) / tails + var) / shortfall + np.log(shortfall)
    by_day = losses.groupby(["level", "day", "model"]).mean().unstack()
    gaps = by_day.sub(by_day["book"], axis=0).stack().groupby(["model", "level"])

    def statistic(gap):
        return (
            gap.mean() / np.sqrt(long_run_variance(gap.to_numpy()) / gap.size) if gap.any() else 0
        )

    breached = 100.0 * days["breach"].groupby(["model", "level"]).mean()
    table = {"breached, %": breached, "FZ less book's": gaps.mean(), "DM": gaps.apply(statistic)}
    return pd.DataFrame(table).round(3)


def main():
    returns = sp500()
    kinds = {
        "equal-weight": random_books(BOOKS, 20, shorts=0, seed=1),
        "long-short": random_books(BOOKS, 20, shorts=10, seed=2),
    }
    for kind, books in kinds.items():
        print(kind, summarise(pd.concat(forecasts(returns, book) for book in books)), flush=True)
    chosen = [list(book) for book in random_books(2, 40, shorts=0, seed=3)]
    days = pd.concat(part for names in chosen for part in optimised(returns[names]))
    print("least variance", summarise(days))


if __name__ == "__main__":
    with warnings.catch_warnings(action="ignore", category=ht.DataWarning):
        main()
