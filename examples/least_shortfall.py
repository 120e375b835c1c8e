"""Let skfolio find the long-only book of least shortfall in our scenarios, then backtest it.

    pip install skfolio
    python examples/least_shortfall.py [PRICES.csv] [--columns A,B,...]

The last 500 days are kept from the optimiser, and the book is judged on those alone.
Without a file it uses the bundled euro reference rates (source: European Central Bank).
"""

import argparse

import pandas as pd
from skfolio import RiskMeasure
from skfolio.optimization import MeanRisk

import heavytails as ht

LEVEL, WINDOW, HELD_OUT = 0.975, 500, 500

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="daily prices")
parser.add_argument("--columns", help="the series to choose from, with commas between")
arguments = parser.parse_args()
try:
    returns = ht.read_returns(arguments.file) if arguments.file else ht.example_returns()
    if arguments.columns:
        returns = returns[arguments.columns.split(",")]
    returns = returns.tail(WINDOW + HELD_OUT)
    past = returns.iloc[:-HELD_OUT]
    scenarios = ht.portfolio(past, window=WINDOW).scenarios(10_000)
except (ht.DataError, KeyError, OSError) as error:
    parser.exit(1, f"Error: {error}\n")

optimiser = MeanRisk(risk_measure=RiskMeasure.CVAR, cvar_beta=LEVEL).fit(scenarios)
weights = pd.Series(optimiser.weights_, scenarios.columns).round(4)
weights = weights[weights > 0.0]
print(f"Weights\n{weights.sort_values(ascending=False).to_string()}\n")

books = {"equal weights": pd.Series(1.0 / scenarios.shape[1], scenarios.columns)}
books["least shortfall"] = weights
rows = {}
for name, positions in books.items():
    # Fresh scenarios: the optimiser has also fitted the noise of those that it saw.
    risk = ht.portfolio(past, positions, window=WINDOW).risk(LEVEL, models="copula", random_state=1)
    result = ht.portfolio(returns, positions, window=WINDOW).backtest(levels=LEVEL, models="copula")
    days = result.forecasts()
    worst = days["return"].nsmallest(round((1.0 - LEVEL) * len(days)))
    rows[name] = {
        "shortfall when chosen, %": 100.0 * risk["expected_shortfall"].item(),
        "shortfall afterwards, %": -100.0 * worst.mean(),
        "days over the daily VaR, %": 100.0 * days["breach"].mean(),
        "Kupiec's p-value": result.summary()["kupiec_pvalue"].item(),
    }
print(f"At {LEVEL:.1%}\n{pd.DataFrame(rows).round(3).to_string()}")
