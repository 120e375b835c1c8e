"""Every family's `ppf` of 100,000 points, beside `scipy.stats.t.ppf`."""

import numpy as np
import pytest
import scipy.stats

import heavytails as ht
from heavytails.families.registry import get_family

from .harness import cpu_seconds, format_seconds, real_returns, record


@pytest.mark.parametrize("family", ht.list_families())
def test_ppf(family):
    x = real_returns()[:, 0]
    law = ht.fit(np.exp(20 * x) if get_family(family).positive else x, family).dist
    p = np.random.default_rng(0).random(100_000)
    law.ppf(p)
    ours, theirs = cpu_seconds(lambda: law.ppf(p)), cpu_seconds(lambda: scipy.stats.t.ppf(p, 3.5))
    record(
        f"{family}, ppf of 100,000 points, in times scipy t.ppf takes",
        ours / theirs,
        1.5,
        at_most=True,
        detail=f"{format_seconds(ours)} against {format_seconds(theirs)}",
    )
