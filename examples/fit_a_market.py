"""Fit every series in a file, see which family wins, and read off the risk of the winners.

    python examples/fit_a_market.py [PRICES.csv]

Without a file it uses the bundled euro reference rates (source: European Central Bank).
"""

import argparse

import heavytails as ht

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("file", nargs="?", help="daily prices")
file = parser.parse_args().file
try:
    returns = ht.read_returns(file) if file else ht.example_returns()
except (ht.DataError, OSError) as error:
    parser.exit(1, f"Error: {error}\n")

table = ht.fit_many(returns)
best = table.best("bic")

print(best["family"].value_counts(dropna=False).to_string(), end="\n\n")
print(f"{'series':<8}{'family':<17}{'VaR 99%':>9}{'if normal':>11}{'ES 97.5%':>10}")
risk = table.risk([0.975, 0.99])  # Unlike a fit's `dist`, it allows for stale days.
var, shortfall = risk["value_at_risk"], risk["expected_shortfall"]
for series, family in best["family"].dropna().head(20).items():
    print(
        f"{series:<8}{family:<17}{var[series, family, 0.99]:>9.2%}"
        f"{var[series, 'normal', 0.99]:>11.2%}{shortfall[series, family, 0.975]:>10.2%}"
    )
