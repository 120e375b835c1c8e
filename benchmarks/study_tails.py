"""How often the tail index's 95% interval covers the true index, by simulation."""

import functools

import numpy as np
import pytest
import scipy.optimize
import scipy.stats

import heavytails as ht

from .harness import record

BURN_IN = 2000
SAMPLES = {500: 2000, 2500: 2000, 25_000: 300}
METHODS = ("corrected_hill", "deep_corrected_hill", "hill", "gpd")
SHOCK = scipy.stats.t(6, scale=np.sqrt(4 / 6))


def independent(law, index):
    return index, lambda shape: law.rvs(shape, random_state=1)


def garch(alpha, beta):
    """The index is the k at which E[(alpha z^2 + beta)^(k / 2)] = 1 (Kesten, 1973)."""

    def draw(shape):
        values, variance = SHOCK.rvs((BURN_IN + shape[0], shape[1]), random_state=1), 1.0
        for day in values:
            day *= np.sqrt(variance)
            variance = 1.0 - alpha - beta + alpha * day**2 + beta * variance
        return values[BURN_IN:]

    def excess(k):
        return SHOCK.expect(lambda z: (alpha * z * z + beta) ** (k / 2)) - 1.0

    return scipy.optimize.brentq(excess, 2.0, 5.5), draw


LAWS = {
    **{f"t({df})": functools.partial(independent, ht.StudentT(df), df) for df in (2, 3, 4, 6)},
    "GARCH(0.08, 0.90)": functools.partial(garch, 0.08, 0.90),
    "GARCH(0.10, 0.89)": functools.partial(garch, 0.10, 0.89),
    "stable(1.7)": functools.partial(independent, ht.Stable(1.7, 0.0), 1.7),
}


def coverage(data, index, method):
    """The percentage of intervals that cover, and their median ends."""
    tails = ht.tail_index_many(data, method, progress=False).xs("left", level="side")
    covers = (tails["lower"] <= index) & (index <= tails["upper"])
    return 100 * covers.mean(), *np.median(tails[["lower", "upper"]], axis=0)


@pytest.mark.parametrize("length", SAMPLES)
@pytest.mark.parametrize("name", LAWS)
def test_coverage(name, length):
    index, draw = LAWS[name]()
    data = draw((length, SAMPLES[length]))
    found = {method: coverage(data, index, method) for method in METHODS}
    record(
        f"tail index {index:.2f} of {name}, {length:,} values: % covered",
        found["corrected_hill"][0],
        90 if length <= 2500 and "stable" not in name else None,
        detail="; ".join("{} {:.0f}% ({:.1f} to {:.1f})".format(one, *found[one]) for one in found),
    )


@pytest.mark.parametrize("at_limit", [3, 36, 150, 300])
@pytest.mark.parametrize(
    ("law", "index"), [(scipy.stats.pareto(1.2), 1.2), (scipy.stats.t(3), 3)], ids=["Pareto", "t"]
)
def test_coverage_under_a_limit(law, index, at_limit):
    data = -np.minimum(law.rvs((3000, 1000), random_state=1), law.isf(at_limit / 3000))
    median = ht.tail_index_many(data, progress=False)["index"].xs("left", level="side").median()
    found = {method: coverage(data, index, method)[0] for method in METHODS}
    record(
        f"tail index {index} with {at_limit} of 3,000 values at a limit: % covered",
        found["corrected_hill"],
        90,
        detail=f"median {median:.2f}; " + "; ".join(f"{one} {found[one]:.0f}%" for one in found),
    )


@pytest.mark.parametrize("law", [ht.Normal(0.0, 1.0), ht.Laplace(0.0, 1.0)], ids=str)
def test_index_of_a_law_without_a_power_tail(law):
    tails = ht.tail_index_many(law.rvs((2500, 500), random_state=1), progress=False)
    record(f"median tail index of 2,500 {type(law).__name__} values", tails["index"].median())
