"""Whether the Laplace-Weibull and geometric stable fits reach the maximum, on the S&P panel."""

import math

import numba
import numpy as np
import pytest
import scipy.optimize

import heavytails as ht
from heavytails.estimation.model import default_model
from heavytails_kernels.contract.sample import Sample
from heavytails_kernels.contract.warm_start import new_warm_state
from heavytails_kernels.families.distances import measure_distances
from heavytails_kernels.families.laplace_weibull.likelihood import (
    mixture_box,
    mixture_data,
    objective,
)
from heavytails_kernels.numerics.optimize import Search, as_objective, minimize
from tests.shared_data import sp500_returns

from .harness import record

STARTS = 200
MISS = 0.01


def panel(days=None):
    series = [x if days is None else x[-days:] for x in sp500_returns().values()]
    return [x for x in series if np.mean(x == 0.0) <= 0.5]


SAMPLES = {
    "S&P panel": panel,
    "S&P, last 500 days": lambda: panel(500),
    "S&P, last 100 days": lambda: panel(100),
    "Laplace, n = 500": lambda: list(np.random.default_rng(0).laplace(size=(400, 500))),
}


@numba.njit
def least_value(data, starts, search):
    least = math.inf
    for row in range(len(starts)):
        least = min(least, minimize(as_objective(objective), data, starts[row], search)[0])
    return least


def best_of_random_starts(x, generator):
    """Every search runs to its end on the whole sample: none of the fit's short cuts is used."""
    settings = default_model("laplace_weibull").estimator._settings
    sample = Sample(np.sort(x), float(np.median(x)), 1.0, 1, 2, new_warm_state())
    distances = measure_distances(sample, settings)
    logs, (lower, upper) = distances.logs, mixture_box(distances, settings)
    starts = generator.uniform(
        [-7.0, -logs[-1], lower[2], 0.0], [7.0, -logs[0], logs[-1], upper[3]], (STARTS, 4)
    )
    starts[::2, 1] = generator.normal(0.0, 0.7, STARTS // 2)
    data = mixture_data(logs, np.ones(x.size))
    return distances.log_jacobian - least_value(data, starts, Search(lower, upper, 1e-6, 100, True))


def fit_each(series, family):
    table = ht.fit_many(series, family, progress=False)
    return [table[position, family] for position in range(len(series))]


def offsets(fit):
    """The values that the fit's likelihood is taken at, less its centre."""
    return fit.dist._scored_points(fit.residuals()) - fit.dist.loc


def record_misses(name, gaps, fits):
    statuses = dict(zip(*np.unique_counts([fit.status for fit in fits]), strict=True))
    counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
    detail = f"worst gap {max(gaps):.2g}; {counts}"
    record(name, np.count_nonzero(~(np.array(gaps) <= MISS)), 0, at_most=True, detail=detail)


@pytest.mark.parametrize("name", SAMPLES)
def test_laplace_weibull_reaches_the_maximum(name):
    series, generator = SAMPLES[name](), np.random.default_rng(1)
    fits = fit_each(series, "laplace_weibull")
    gaps, laplace_gaps = [], []
    for fit in fits:
        x = fit.residuals()  # With the zeros as the fit treated them.
        gaps.append(best_of_random_starts(x, generator) - fit.loglik)
        mean = np.abs(offsets(fit)).mean()
        laplace_gaps.append(-x.size * (1.0 + math.log(2.0 * mean)) - fit.loglik)
    record_misses(f"{name}: laplace_weibull fits below {STARTS} random starts", gaps, fits)
    record_misses(f"{name}: laplace_weibull fits below the Laplace", laplace_gaps, fits)


def scipy_geometric_stable(points, fitted, generator):
    """L-BFGS-B on the exact likelihood, from the fit and from two random distributions."""

    def loss(theta):
        law = ht.GeometricStable(theta[0], theta[1], fitted.c * theta[2], fitted.c * theta[3])
        return -law.logpdf(points).sum()

    starts = generator.uniform([1.3, -1.0, 0.7, -0.2], [2.0, 1.0, 1.3, 0.2], (3, 4))
    starts[0] = fitted.alpha, fitted.beta, 1.0, fitted.delta / fitted.c
    box = [(1.05, 2.0), (-1.0, 1.0), (0.1, 10.0), (-30.0, 30.0)]
    return -min(scipy.optimize.minimize(loss, start, bounds=box).fun for start in starts)


@pytest.mark.parametrize(("days", "every"), [(None, 12), (250, 4)])
def test_geometric_stable_reaches_the_maximum(days, every):
    series, generator = panel(days)[::every], np.random.default_rng(1)
    fits = fit_each(series, "geometric_stable")
    gaps = [scipy_geometric_stable(offsets(fit), fit.dist, generator) - fit.loglik for fit in fits]
    record_misses(f"S&P, {days or 'all'} days: geometric_stable fits below SciPy", gaps, fits)
