"""Returns with a known volatility, and the filters' recursion written out plainly."""

import numpy as np

FILTERS = ["ewma", "arch", "garch", "gjr", "robust"]


def garch_returns(size, seed=0, gamma=0.06):
    shocks = np.random.default_rng(seed).standard_t(6, size) / np.sqrt(1.5)
    variance, returns = 1e-4, np.empty(size)
    for t, z in enumerate(shocks):
        shock = np.sqrt(variance) * z
        returns[t] = 3e-4 + shock
        variance = 4e-6 + (0.06 + gamma * (shock < 0)) * shock**2 + 0.87 * variance
    return returns


def start_variance(shocks):
    return np.average(shocks[:75] ** 2, weights=0.94 ** np.arange(min(75, shocks.size)))


def plain_variances(returns, start, mu, omega=0.0, alpha=0.0, beta=0.0, gamma=0.0, cap=np.inf):
    """Each day's variance, and then tomorrow's."""
    variances = [omega + (alpha + gamma / 2 + beta) * start]
    for shock in returns - mu:
        square = min(shock**2, cap * variances[-1])
        variances.append(omega + (alpha + gamma * (shock < 0)) * square + beta * variances[-1])
    return np.array(variances)


def garch_paths(count, size, seed, alpha=0.08, beta=0.90, gamma=0.0):
    """Rows of stationary GJR returns with t(6) shocks and a standard deviation of 1%."""
    paths = np.random.default_rng(seed).standard_t(6, (size + 500, count)) / np.sqrt(1.5)
    variance, omega = np.ones(count), 1.0 - alpha - gamma / 2 - beta
    for day in paths:
        day *= np.sqrt(variance)
        variance = omega + (alpha + gamma * (day < 0)) * day**2 + beta * variance
    return 0.01 * paths[500:].T.copy()


def clustered_chances(count, size, seed, **coefficients):
    """Rows of uniform values that depend on each other as `garch_paths` do."""
    paths = garch_paths(count, size, seed, **coefficients)
    return (paths.argsort(axis=None).argsort().reshape(paths.shape) + 0.5) / paths.size
