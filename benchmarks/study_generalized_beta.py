"""Do the GB2, GB and GBT fits reach the best of many random starts on the full data?"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pytest

import heavytails as ht
from heavytails_kernels.families.generalized_beta import fit as gb
from heavytails_kernels.families.generalized_beta import gbt
from heavytails_kernels.families.generalized_beta.likelihood import standardise_in_place
from heavytails_kernels.jit.decorators import Matrix, kernel
from heavytails_kernels.numerics.multistart import VALUE, multistart
from heavytails_kernels.numerics.optimize import Data, Search, as_objective

from .harness import MISS, Array, peer_sample, real_returns, record

STARTS = 40


def logarithms() -> Iterator[tuple[str, Array]]:
    rng = np.random.default_rng(1)
    for size in (30, 100, 500):
        for returns in peer_sample(real_returns(size), 20):
            yield f"returns {size}", 20 * returns
        for _ in range(20):
            p, q = np.exp(rng.uniform(-1.5, 2.5, 2))
            yield f"GB2 {size}", np.log(ht.GB2(3, 1, p, q).rvs(size, rng))
            yield f"GB {size}", np.log(ht.GB(2, 1, rng.uniform(), p, 1 + q).rvs(size, rng))
        for _ in range(5):
            yield f"normal {size}", rng.standard_normal(size)
            yield f"uniform {size}", rng.uniform(size=size)
            yield f"two clusters {size}", rng.normal(3 * (rng.uniform(size=size) < 0.3), 0.7)


@kernel
def _minima(bounded: bool, data: Data, starts: Matrix, search: Search) -> Matrix:
    if bounded:
        return multistart(as_objective(gbt.objective), data, starts, search)
    return multistart(as_objective(gb.objective), data, starts, search)


def best_of_random_starts(family: str, z: Array) -> float:
    """The highest log-likelihood of the logarithms (or for GBT the log-odds) `z`."""
    rng, scaled = np.random.default_rng(0), standardise_in_place(np.sort(z))
    points, weights, context = scaled.full
    if family == "gbt":
        search = Search(np.array([-np.inf, 1e-8, 1e-8]), np.full(3, 30.0), 1e-9, 300, False)
        problems = [(context, rng.uniform([-2, 0, 0], [2, 3, 3], (STARTS, 3)), search)]
    else:
        starts = rng.uniform([-2, -0.3, 0, 0], [2, 1, 3, 3], (STARTS, 4))
        problems = [(context, starts, gb._new_search(gb._SECOND_KIND, gb._AT_FLOOR, False))]
        parameterisations = [
            (gb._BY_C, False, 0.6),
            (gb._BY_END, False, 1.0),
            (gb._BY_END, True, gb._AT_END),
        ]
        for parameterisation, at_end, cut in parameterisations if family == "gb" else []:
            seeds = starts * [1, 1, 1, 0.3]
            seeds[:, 3] = gb._AT_ONE if at_end else seeds[:, 3]
            near = gb._starts_near(points, seeds, np.array([cut]), parameterisation)
            search = gb._new_search(parameterisation, gb._AT_FLOOR, at_end)
            problems.append((np.append(context, parameterisation), near, search))
    found = [
        _minima(family == "gbt", Data(points, weights, own), starts, search)[:, VALUE]
        for own, starts, search in problems
    ]
    return float(-np.concatenate(found).min() - z.size * math.log(scaled.spread))


@pytest.mark.parametrize("family", ["gb2", "gb", "gbt"])
def test_random_starts_find_nothing_higher(family: str) -> None:
    gaps, statuses = [], Counter[str]()
    for name, logs in logarithms():
        x = logs if family == "gbt" else np.exp(logs)
        fit = ht.fit(x, family, zeros="keep")
        if family == "gbt":
            lower, upper = fit.dist.support()
            z = np.log((x - lower) / (upper - x))
            jacobian = np.log((x - lower) * (upper - x) / (upper - lower)).sum()
        else:
            z, jacobian = logs, logs.sum()
        gaps.append(best_of_random_starts(family, z) - jacobian - fit.loglik)
        statuses[fit.status] += 1
        if gaps[-1] > MISS or fit.status == "not_converged":
            print(name, f"{gaps[-1]:.4f}", fit)
    misses = sum(gap > MISS for gap in gaps)
    detail = f"of {len(gaps)}; worst {max(gaps):.2g}; {dict(statuses)}"
    record(f"{family}: fits below {STARTS} random starts", misses, 0, at_most=True, detail=detail)
