"""Geometric sums of a Laplace-Weibull mixture approach the Laplace distribution, under their bound.

A sum stops after each term with probability p, and is scaled by sqrt(p). The bound is 2.10 of
Rachev and SenGupta (1993). The mixture has the weight and shape of their table 1, and the equal
variances that the bound needs. Noise keeps a simulated distance from falling far below 0.001.
"""

import math

import numpy as np
from published import Row, Tables, new_parser, panels, run

import heavytails as ht

GAMMA, SUMS = 5.07, 400_000
TERM = ht.LaplaceWeibull(0.852, 1.0, math.sqrt(2.0 / math.gamma(1.0 + 2.0 / GAMMA)), GAMMA)
LIMIT = ht.Laplace(0.0, 1.0)
STOPPING = (0.9, 0.5, 0.2, 0.1, 0.05, 0.02)


def scaled_sums(p: float) -> np.ndarray:
    sums = math.sqrt(p) * ht.geometric_sum(TERM, p, SUMS, random_state=0)
    return np.append(sums, -sums)  # The distribution is symmetric, and mirroring lessens the noise.


def study() -> Tables:
    shapes, decay = panels(2)
    distances, bounds = [], [ht.laplace_sum_bound(TERM, p) for p in STOPPING]
    for p in STOPPING:
        sums = scaled_sums(p)
        distances.append(ht.stop_loss_distance(sums, LIMIT))
        if p in (0.9, 0.5, 0.1):
            counts, edges = np.histogram(sums, 81, (-4.0, 4.0))
            middles = 0.5 * (edges[1:] + edges[:-1])
            shapes.plot(middles, counts / (sums.size * np.diff(edges)), label=f"p = {p:g}")
    shapes.plot(middles, LIMIT.pdf(middles), "k--", label="Laplace")
    shapes.set(title="The scaled sum", xlabel="Sum", ylabel="Density")
    shapes.legend()

    decay.loglog(STOPPING, bounds, "k-", label="bound")
    decay.loglog(STOPPING, distances, "o-", label=f"{SUMS:,} simulated sums")
    decay.set(title="Distance from the Laplace limit", xlabel="p", ylabel="Stop-loss distance")
    decay.legend()
    return {
        "Distance from the Laplace limit": [
            Row(f"p = {p:g}", None, distance, note=f"the bound is {bound:.5f}")
            for p, distance, bound in zip(STOPPING, distances, bounds, strict=True)
        ]
    }


if __name__ == "__main__":
    tables = run(new_parser(__doc__), study)
