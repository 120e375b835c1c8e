"""Whether the stable fit reaches the maximum, on the S&P panel."""

import numba
import numpy as np
import pytest

import heavytails as ht
from heavytails_kernels.families.stable.fit import LEAST_ALPHA
from heavytails_kernels.families.stable.likelihood import log_densities, objective
from heavytails_kernels.numerics.optimize import Data, Search, as_objective, minimize
from tests.shared_data import sp500_returns

from .harness import MISS, record

LOWER, UPPER = np.array([LEAST_ALPHA, -1, -30, -np.inf]), np.array([2, 1, np.inf, np.inf])


@numba.njit
def search_from(points, theta, lower, upper):
    data = Data(points, np.ones(points.size), points[:0])
    minimize(as_objective(objective), data, theta, Search(lower, upper, 1e-8, 200, True))


def best_of_random_starts(x, count, generator):
    """Searches on the whole sample, each scored by the distribution's own density."""
    unit = np.mean(np.abs(x - np.median(x)))
    points = np.sort(x) / unit
    starts = generator.uniform([LEAST_ALPHA, -1, -2, -1], [2, 1, 1, 1], (count, 4))
    for theta in starts:
        search_from(points, theta, LOWER, UPPER)
    ends = np.unique(starts.round(7), axis=0, return_index=True)[1]
    return max(log_densities(points, starts[at]).sum() for at in ends) - x.size * np.log(unit)


@pytest.mark.parametrize(("days", "count"), [(None, 12), (250, 20), (30, 40)])
def test_stable_reaches_the_maximum(days, count):
    series = {name: x if days is None else x[-days:] for name, x in sp500_returns().items()}
    table, generator = (
        ht.fit_many(series, "stable", zeros="keep", progress=False).to_frame(),
        np.random.default_rng(1),
    )
    fitted = table[table["status"] != "failed"]
    gaps = np.array(
        [
            best_of_random_starts(series[name], count, generator) - loglik
            for name, loglik in zip(fitted["series"], fitted["loglik"], strict=True)
        ]
    )
    record(
        f"S&P, {days or 'all'} days: stable fits below {count} random starts",
        np.count_nonzero(gaps > MISS),
        0,
        at_most=True,
        detail=f"of {gaps.size}; the largest gap is {gaps.max():.1g}; "
        f"{(fitted['status'] == 'not_converged').sum()} did not converge",
    )
