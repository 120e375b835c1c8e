"""Fit every series in a file, see which family wins, and read off the risk of the winners.

    python examples/fit_a_market.py [PRICES.csv]

Without a file it uses the bundled euro reference rates (source: European Central Bank).
"""

import sys

import heavytails as ht

returns = ht.read_returns(sys.argv[1]) if len(sys.argv) > 1 else ht.example_returns()
table = ht.fit_many(returns)
best = table.best("bic")

print(best["family"].value_counts(dropna=False).to_string(), end="\n\n")
print(f"{'series':<8}{'family':<17}{'VaR 99%':>9}{'if normal':>11}{'ES 97.5%':>10}")
for series, family in best["family"].dropna().head(20).items():
    law, normal = table[series, family].dist, table[series, "normal"].dist
    print(
        f"{series:<8}{family:<17}{law.value_at_risk(0.99):>9.2%}"
        f"{normal.value_at_risk(0.99):>11.2%}{law.expected_shortfall(0.975):>10.2%}"
    )
