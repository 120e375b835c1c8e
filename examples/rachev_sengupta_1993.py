"""Rachev and SenGupta (1993): the Laplace-Weibull mixture of their table 1, by simulation.

The paper fits 60 monthly changes in the prices of Paris flats, which we could not obtain. So this
fits samples from the paper's estimate: its exact quantiles, which must give it back, and random
samples, which show how much 60 values can say. As in the paper, the centre is held at 0.
"""

import numpy as np
from published import Row, Tables, new_parser, panels, run

import heavytails as ht

PUBLISHED = {"pi": 0.852, "lam": 7.97, "mu": 45.39, "gamma": 5.07}
LAW = ht.LaplaceWeibull.from_mu(**PUBLISHED)
SAMPLES = 400


def refits(length: int) -> dict[str, np.ndarray]:
    samples = LAW.rvs((length, SAMPLES), random_state=length)
    options = {"laplace_weibull": {"loc": 0}}
    table = ht.fit_many(samples, "laplace_weibull", options=options, progress=False)
    params = table.params("laplace_weibull")
    params["mu"] = params["scale"] ** -params["gamma"]
    return {name: params[name].to_numpy() for name in PUBLISHED}


def summary(name: str, estimates: np.ndarray) -> Row:
    low, middle, high = np.quantile(estimates, [0.05, 0.5, 0.95])
    return Row(name, PUBLISHED[name], middle, note=f"90% of fits lie from {low:.3g} to {high:.3g}")


def study() -> Tables:
    tables, ax = {}, panels(2)
    quantiles = LAW.ppf((np.arange(10_000) + 0.5) / 10_000)
    for method in ("mle", "em"):
        law = ht.fit(quantiles, "laplace_weibull", method=method, loc=0).dist
        tables[f"10,000 quantiles of table 1, by {method}"] = [
            Row(name, value, getattr(law, name), 0.01 * value) for name, value in PUBLISHED.items()
        ]

    sample = LAW.rvs(2500, random_state=0)
    laws = {
        "table 1": LAW,
        "refitted": ht.fit(sample, "laplace_weibull", loc=0).dist,
        "Laplace": ht.fit(sample, "laplace").dist,
    }
    ht.plots.density(sample, laws, ax=next(ax)).set(
        title="2,500 values from table 1", xlabel="Monthly change"
    )

    spread = next(ax)
    for length in (60, 500, 2500):
        found = refits(length)
        tables[f"Median of {SAMPLES} fits to {length} values"] = [
            summary(name, estimates) for name, estimates in found.items()
        ]
        spread.plot(found["pi"], found["gamma"], ".", alpha=0.6, label=f"{length} values")
    spread.plot(LAW.pi, LAW.gamma, "k+", markersize=14, label="table 1")
    spread.set(title="Estimates from random samples", xlabel="pi", ylabel="gamma")
    spread.legend()
    return tables


if __name__ == "__main__":
    tables = run(new_parser(__doc__), study)
