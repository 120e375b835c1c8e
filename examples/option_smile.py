"""Fit a GNL to one price series, simulate its Brownian-Laplace motion, and price its options.

    python examples/option_smile.py [PRICES.csv] [--column NAME] [--plot smile.png]

Black-Scholes gives every strike one volatility. The GNL's prices imply a smile, which flattens as
the sum of more days nears the normal distribution. Without a file it uses the bundled euro rate of
the rand (source: European Central Bank). Interest is taken as 0.
"""

import argparse
import math

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import ndtr

import heavytails as ht

Array = NDArray[np.float64]

SPOT, DAYS_A_YEAR = 100.0, 252
EXPIRIES = (5, 21, 63)
DISTANCES = np.linspace(-3.0, 3.0, 25)  # Of strikes from the spot, in sd of the return to expiry.


def black_scholes_call(strike: float, sd: float) -> float:
    upper = math.log(SPOT / strike) / sd + sd / 2
    return float(SPOT * ndtr(upper) - strike * ndtr(upper - sd))


def implied_volatility(price: float, strike: float, days: int) -> float:
    sd = brentq(lambda sd: black_scholes_call(strike, sd) - price, 1e-6, 10.0)
    return float(sd * math.sqrt(DAYS_A_YEAR / days))


def smile(law: ht.GNL, days: int) -> tuple[Array, Array, Array]:
    """Strikes, call prices and implied yearly volatilities."""
    strikes = SPOT * np.exp(DISTANCES * law.horizon(days).std())
    prices = law.option_price(SPOT, strikes, days)
    implied = [implied_volatility(*pair, days) for pair in zip(prices, strikes, strict=True)]
    return strikes, prices, np.array(implied)


def draw(law: ht.GNL, name: str, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    left, right = figure.subplots(1, 2)
    times = np.linspace(0, EXPIRIES[-1], 8 * EXPIRIES[-1] + 1)
    left.plot(times, SPOT * np.exp(law.paths(times, 6, random_state=0)).T, linewidth=1)
    left.set(title=f"{name}: simulated prices", xlabel="Days", ylabel="Price")
    for days in EXPIRIES:
        strikes, _, implied = smile(law, days)
        right.plot(strikes, 100 * implied, label=f"GNL, {days} days")
    flat = 100 * law.std() * math.sqrt(DAYS_A_YEAR)
    right.axhline(flat, color="black", linestyle="--", linewidth=1, label="Black-Scholes")
    right.set(title="Implied volatility", xlabel="Strike", ylabel="Percent a year")
    right.legend(frameon=False)
    figure.savefig(path, dpi=120)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="daily prices")
    parser.add_argument("--column", help="the series to use (default: the last)")
    parser.add_argument("--plot", metavar="PATH", help="also draw the paths and the smiles")
    arguments = parser.parse_args()
    try:
        returns = ht.read_returns(arguments.file) if arguments.file else ht.example_returns()
        name = arguments.column or returns.columns[-1]
        if name not in returns:
            parser.error(f"there is no column {name!r}")
        fit = ht.fit(returns[name], "gnl")
    except (ht.DataError, OSError) as error:
        parser.exit(1, f"Error: {error}\n")
    law = ht.GNL(**fit.params)
    print(name, ", ".join(f"{key} {value:.4g}" for key, value in fit.params.items()), fit.message)
    print(f"Black-Scholes volatility: {law.std() * math.sqrt(DAYS_A_YEAR):.1%}")

    for days in EXPIRIES:
        ends = SPOT * np.exp(law.risk_neutral().paths([days], 400_000, random_state=days))
        sd = law.horizon(days).std()
        print(f"\nCalls at {days} days")
        print(f"{'strike':>8}{'GNL':>10}{'simulated':>11}{'Black-Scholes':>15}{'implied':>9}")
        for strike, price, implied in list(zip(*smile(law, days), strict=True))[::4]:
            simulated, flat = np.maximum(ends - strike, 0.0).mean(), black_scholes_call(strike, sd)
            print(f"{strike:>8.2f}{price:>10.4f}{simulated:>11.4f}{flat:>15.4f}{implied:>9.1%}")
    if arguments.plot:
        draw(law, name, arguments.plot)


if __name__ == "__main__":
    main()
