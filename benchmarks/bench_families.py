"""Every family's speed, beside `scipy.stats.t.fit` and `np.sort` of the same data."""

import numpy as np
import pytest

import heavytails as ht
from heavytails.estimation.model import default_model
from heavytails.families.registry import get_family

from .harness import beside_scipy_t, cpu_seconds, real_returns, record_ratio

# Times the speed of scipy.stats.t.fit, for 2,500 returns.
TARGETS = {
    "utp": 1000,
    "t": 700,
    "dpu": 400,
    "gnl": 100,
    "laplace_weibull": 100,
    "pearson_iv": 40,
    "tsp": 40,
    **dict.fromkeys(["sgn", "gbt", "gb2", "gb"], 10),
}


def sort_seconds(data):
    rows = np.ascontiguousarray(data.T)
    return cpu_seconds(lambda: [np.sort(row) for row in rows], 7) / len(rows)


def check_speed(benchmark, family, length):
    data = real_returns(length)
    data = np.exp(20 * data) if get_family(family).positive else data
    is_slow = default_model(family).estimator.microseconds > 2000
    ours, theirs = beside_scipy_t(benchmark, data[:, ::12] if is_slow else data, family)
    record_ratio(
        f"{family}, {length:,} returns, against scipy t.fit",
        ours,
        theirs,
        TARGETS.get(family) if length == 2500 else None,
        f"{ours / sort_seconds(data):.1f} times np.sort",
    )


@pytest.mark.parametrize("family", ht.list_families())
def test_speed(benchmark, family):
    check_speed(benchmark, family, 2500)


@pytest.mark.parametrize("length", [500, 25_000])
@pytest.mark.parametrize("family", ["t", "dpu", "utp", "gnl", "laplace_weibull"])
def test_speed_at_other_lengths(benchmark, family, length):
    check_speed(benchmark, family, length)
