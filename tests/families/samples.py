"""Small samples of the shapes that trip up a search over order statistics."""

import numpy as np

TOY = np.array([0.10, 0.25, 0.30, 0.40, 0.45, 0.60, 0.75, 0.80])

SHAPES = {
    "heavy": lambda rng, size: rng.standard_t(2.5, size),
    "cauchy": lambda rng, size: rng.standard_cauchy(size),
    "normal": lambda rng, size: rng.standard_normal(size),
    "uniform": lambda rng, size: rng.random(size),
    "u": lambda rng, size: rng.beta(0.4, 0.5, size),
    "j": lambda rng, size: rng.beta(0.5, 3.0, size),
    "mirrored j": lambda rng, size: -rng.exponential(size=size),
    "tied": lambda rng, size: np.round(2.0 * rng.standard_t(4, size)),
    "clusters": lambda rng, size: rng.normal(size=size) + 8.0 * rng.integers(3, size=size),
}


def simulated(shape, sizes=(8, 9, 12, 20, 35, 60), seed=0):
    rng = np.random.default_rng([seed, list(SHAPES).index(shape)])
    return [np.sort(SHAPES[shape](rng, size)) for size in sizes]


def windows(stocks, count, size):
    """Windows from evenly spaced stocks, at different dates."""
    long_enough = [x for x in stocks.values() if x.size >= 2000 and np.mean(x == 0) < 0.3]
    chosen = long_enough[:: len(long_enough) // count][:count]
    return [np.sort(x[97 * k % 1500 :][:size]) for k, x in enumerate(chosen)]
