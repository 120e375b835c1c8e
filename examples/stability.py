"""Test Mandelbrot's stable model: is alpha the same for daily, weekly and monthly returns?

    python examples/stability.py [PRICES.csv]

Sums of independent stable values keep their alpha. Short samples bias the estimate, so the sums
of real returns are set beside sums of as many values drawn from each series' own daily fit.
Without a file it uses the bundled euro reference rates (source: European Central Bank).
"""

import argparse

import numpy as np
import pandas as pd

import heavytails as ht

PERIODS = {"daily": 1, "weekly": 5, "monthly": 21}
LEAST_DAYS = 2000
SIMULATIONS = 20

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="daily prices")
file = parser.parse_args().file
try:
    frame = ht.read_returns(file) if file else ht.example_returns()
except (ht.DataError, OSError) as error:
    parser.exit(1, f"Error: {error}\n")
returns = {name: x.dropna().to_numpy() for name, x in frame.items() if x.count() >= LEAST_DAYS}
if not returns:
    parser.exit(1, f"Error: monthly returns need a series of at least {LEAST_DAYS:,} days.\n")


def alphas(series):
    """By series and period, for sums over runs of days that do not overlap."""
    found = {}
    for period, days in PERIODS.items():
        sums = {name: x[x.size % days :].reshape(-1, days).sum(1) for name, x in series.items()}
        found[period] = ht.fit_many(sums, "stable").params("stable")["alpha"]
    return pd.DataFrame(found)


daily = ht.fit_many(returns, "stable")
laws = {name: daily[name, "stable"].dist for name in daily.best().query("not doubtful").index}
if not laws:
    parser.exit(1, "Error: no series has a stable fit that can be relied on.\n")
real = alphas({name: returns[name] for name in laws})

generator, copies = np.random.default_rng(0), SIMULATIONS if len(laws) < 100 else 1
simulated = alphas(
    {
        (name, copy): law.rvs(returns[name].size, generator)
        for name, law in laws.items()
        for copy in range(copies)
    }
)

print(f"Median alpha of {len(laws)} series\n")
print(pd.DataFrame({"real": real.median(), "if stable": simulated.median()}).round(2), end="\n\n")
rises = [(one["monthly"] > one["daily"]).mean() for one in (real, simulated)]
print("alpha rises from daily to monthly in {:.0%} of them; if stable, in {:.0%}.".format(*rises))
tails = ht.tail_index_many({name: returns[name] for name in laws})
print(
    f"The median tail index is {tails['index'].median():.2f}, and its interval is wholly above 2 "
    f"for {(tails['lower'] > 2).mean():.0%} of the tails. A stable tail's index is its alpha."
)
