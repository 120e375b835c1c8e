"""Draw the README's picture from the bundled exchange rates. Source of the rates: ECB."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
from matplotlib.ticker import PercentFormatter

import heavytails as ht

CURRENCY, FAMILIES = "CHF", ["t", "normal", "gnl"]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, default="fit.png", help="default: fit.png")
    path = parser.parse_args().figure

    returns = ht.example_returns()[CURRENCY]
    table = ht.fit_many(returns, FAMILIES)
    figure, (body, tail) = plt.subplots(1, 2, figsize=(9.0, 3.4), layout="constrained")
    table.plot(CURRENCY, "density", ax=body)
    table.plot(CURRENCY, "tails", side="left", ax=tail)
    body.set(title=f"Euro in Swiss francs, {len(returns):,} days (ECB)", xlabel="Daily log return")
    tail.set(title="The chance of a large loss", xlabel="Loss, from the median")
    tail.set_xticks([0.001, 0.003, 0.01, 0.03])
    for ax in (body, tail):
        ax.xaxis.set_major_formatter(PercentFormatter(1.0, decimals=1))
    figure.savefig(path, dpi=120)
