"""From claims above a deductible, capped by a policy limit, to the price of a reinsurance layer.

The claims are simulated, so that every answer can be set beside the truth.
Run: python examples/insurance_layer.py
"""

import numpy as np
import scipy.integrate
import scipy.stats

import heavytails as ht

TRUTH = ht.LogNormal(mu=9.0, sigma=1.6)
DEDUCTIBLE, POLICY_LIMIT = 10_000.0, 500_000.0
LAYER = (250_000.0, 1_000_000.0)  # It pays the part of each loss between these.
CLAIMS_A_YEAR = 400


def recorded_claims(seed: int = 0) -> scipy.stats.CensoredData:
    """Losses under the deductible are never reported, and larger ones are booked at the limit."""
    losses = TRUTH.rvs(9000, seed)
    reported = losses[losses > DEDUCTIBLE]
    capped = reported > POLICY_LIMIT
    return scipy.stats.CensoredData.right_censored(np.minimum(reported, POLICY_LIMIT), capped)


def layer_price(law: ht.Distribution) -> float:
    """The expected payment in a year: for each reported claim, the area under its tail."""
    area, _ = scipy.integrate.quad(law.sf, *LAYER)
    return CLAIMS_A_YEAR * area / law.sf(DEDUCTIBLE)


def main() -> dict[str, float]:
    claims, seen = recorded_claims(), (DEDUCTIBLE, None)
    print(f"{len(claims):,} claims, of which {claims.num_censored()} reached the policy limit.\n")

    table = ht.fit_many({"claims": claims}, ["lognormal", "gpd", "dpln"], truncate=seen)
    print(table.compare().loc["claims", ["rank", "delta", "tied"]], "\n")
    fit = table["claims", table.best().loc["claims", "family"]]
    print(fit.confint(value_at_risk=None, expected_shortfall=None), "\n")
    print(fit.gof(199), "\n")

    booked = np.minimum(TRUTH.rvs(9000, 0), POLICY_LIMIT)
    laws = {
        "truth": TRUTH,
        **{family: table["claims", family].dist for family in table.families},
        "lognormal, ignoring both": ht.fit(booked[booked > DEDUCTIBLE], "lognormal").dist,
    }
    prices = {name: layer_price(law) for name, law in laws.items()}
    print(f"Expected yearly loss of the layer from {LAYER[0]:,.0f} to {LAYER[1]:,.0f}:")
    for name, price in prices.items():
        print(f"  {name:<26}{price:>12,.0f}")
    print("Families that tie on the claims seen can differ beyond the limit, where there are none.")
    return prices


if __name__ == "__main__":
    main()
