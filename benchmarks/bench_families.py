"""Every family's speed, beside `scipy.stats.t.fit` and `np.sort` of the same data."""

from functools import partial

import numpy as np
import pytest

import heavytails as ht
from heavytails.families.registry import get_family

from .harness import cpu_seconds, in_turns_with_scipy_t, real_returns, record_ratio

# Times the speed of scipy.stats.t.fit, for 2,500 returns.
TARGETS = {"t": 1800, "utp": 1600, "dpu": 600, "laplace_weibull": 300, "gnl": 250, "stable": 40}
LEAST = 30  # For every other family.


def sort_seconds(data):
    rows = np.ascontiguousarray(data.T)
    return cpu_seconds(lambda: [np.sort(row) for row in rows], 7) / len(rows)


def input_of(family, length):
    data = real_returns(length)
    return np.exp(20 * data) if get_family(family).positive else data


def to_frame(data, family):
    return ht.fit_many(data, family, n_jobs=1, progress=False).to_frame()


@pytest.mark.parametrize("length", [2500, 500, 25_000])
def test_speed(length):
    """One table: a series' time on one thread, from the array to the DataFrame."""
    families = ht.list_families() if length == 2500 else TARGETS
    inputs = {family: input_of(family, length) for family in families}
    works = {family: partial(to_frame, data, family) for family, data in inputs.items()}
    totals, theirs = in_turns_with_scipy_t(works, length)
    sort = sort_seconds(real_returns(length))
    seconds = {family: totals[family] / data.shape[1] for family, data in inputs.items()}
    for family, ours in sorted(seconds.items(), key=lambda item: item[1]):
        record_ratio(
            f"{family}, {length:,} returns, against scipy t.fit",
            ours,
            theirs,
            TARGETS.get(family, LEAST) if length == 2500 else None,
            f"{ours / sort:.1f} times np.sort",
        )
