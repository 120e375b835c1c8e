"""Which family would have forecast losses best? Every default family and both baselines, with and
without the robust volatility filter, over a whole market.

Data: one file of daily prices with a column for each stock. docs/study.md has the results for 589
S&P 500 stocks.
"""

import argparse
import time
import warnings
from pathlib import Path

import pandas as pd

import heavytails as ht

FILTERS = {"none": None, "robust": "robust"}


def rankings(result: ht.Backtest) -> pd.DataFrame:
    """Both rankings beside the tests of coverage, best quantile loss first.

    A win is clear where the runner-up in that series is significantly worse.
    """
    quantile, joint = result.ranking("quantile"), result.ranking("fissler_ziegel")
    table = pd.DataFrame(
        {
            "quantile_loss_bp": 1e4 * quantile["loss"],
            "quantile_p": quantile["pvalue"],
            "quantile_wins": quantile["wins"],
            "quantile_clear": quantile["clear_wins"],
        }
    )
    table[["fz_loss", "fz_p", "fz_wins", "fz_clear"]] = joint[
        ["loss", "pvalue", "wins", "clear_wins"]
    ]
    tests = ["failed", "breach_rate", "kupiec_passed", "independence_passed", "mcneil_frey_passed"]
    return table.join(result.overview()[tests])


def quantile_losses(result: ht.Backtest, family: str, level: float) -> pd.DataFrame:
    margin: pd.DataFrame = result.returns + result.value_at_risk(family, level)
    return margin * (1.0 - level - (margin < 0.0))


def gain_from_filter(plain: ht.Backtest, filtered: ht.Backtest) -> pd.DataFrame:
    """How much the filter lowers the quantile loss, on the days that have both forecasts."""
    rows = {}
    for level in plain.levels:
        for family in plain.families:
            before = quantile_losses(plain, family, level)
            gain = before - quantile_losses(filtered, family, level)
            shares = (gain.sum() / before.where(gain.notna()).sum()).dropna()
            rows[level, family] = shares.median(), (shares > 0.0).mean()
    index = pd.MultiIndex.from_tuples(list(rows), names=["level", "family"])
    return pd.DataFrame(list(rows.values()), index, ["median_gain", "series_that_gain"])


def show(heading: str, table: pd.DataFrame) -> None:
    print(f"\n{heading}\n{table.to_string(float_format='{:.4f}'.format)}", flush=True)


def study(returns: pd.DataFrame, window: int, refit_every: int) -> dict[str, ht.Backtest]:
    results, in_sample = {}, {}
    for name, filter in FILTERS.items():
        start = time.process_time()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ht.DataWarning)  # They are printed below.
            result = ht.backtest(returns, window=window, refit_every=refit_every, filter=filter)
        show(f"Filter: {name} ({time.process_time() - start:.0f} s of CPU)", rankings(result))
        print(f"Compared on {result.ranking()['days'].max():,} days.", *result.warnings, sep="\n")
        results[name] = result
        in_sample[name] = ht.fit_many(returns, filter=filter).best("bic")["family"].value_counts()
    show("What the filter gains", gain_from_filter(results["none"], results["robust"]))
    show("Wins by BIC on the whole sample", pd.DataFrame(in_sample).fillna(0).astype(int))
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prices", type=Path, nargs="?", help="default: the bundled exchange rates")
    parser.add_argument("--window", type=int, default=500, help="default: 500")
    parser.add_argument("--refit-every", type=int, default=1, help="default: 1")
    arguments = parser.parse_args()
    try:
        path = arguments.prices
        returns = ht.example_returns() if path is None else ht.read_returns(path)
        study(returns, arguments.window, arguments.refit_every)
    except (ValueError, OSError) as error:
        parser.exit(1, f"Error: {error}\n")


if __name__ == "__main__":
    main()
