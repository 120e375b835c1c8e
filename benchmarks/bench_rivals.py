"""The rival families beside SciPy and arch, on 2,500 daily returns of S&P stocks.

pytest benchmarks/bench_rivals.py
"""

import numpy as np
import pytest

import heavytails as ht

from .harness import (
    cpu_seconds,
    describe_misses,
    format_seconds,
    peer_sample,
    real_returns,
    record,
    record_ratio,
    seconds_per_series,
    time_each,
)
from .rival_peers import PEERS


@pytest.mark.parametrize(
    ("family", "target", "count"),
    [
        ("al", 50, 40),
        ("skew_t", 40, 40),
        ("nig", 100, 20),
        ("gh", 100, 6),
        ("johnson_su", 200, 40),
        ("ged", 200, 40),
    ],
)
def test_beside_the_same_family(benchmark, family, target, count):
    data, (peer, peer_fit) = real_returns(), PEERS[family]
    ours = seconds_per_series(benchmark, data, family)
    sample = peer_sample(data, count)
    theirs, fits = time_each(peer_fit, sample)
    logliks = [ht.fit(x, family, zeros="keep").loglik for x in sample]  # As the peer does.
    misses = describe_misses(logliks, [fit.loglik for fit in fits], "it")
    record_ratio(f"{family} against {peer}", ours, theirs, target, misses)


@pytest.mark.parametrize("family", ["pearson_iv", "sgn", "nig", "gh"])
def test_cdf_of_a_sorted_sample(family):
    x = np.sort(real_returns()[:, 0])
    law = ht.fit(x, family).dist
    seconds = cpu_seconds(lambda: law.cdf(x), repeats=20)
    record(f"{family} cdf of 2,500 values, ms", 1e3 * seconds, detail=format_seconds(seconds))
