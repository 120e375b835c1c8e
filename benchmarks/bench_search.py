"""The general search beside SciPy, as whole calls on 2,500 daily returns of S&P stocks.

pytest benchmarks/bench_search.py
"""

from functools import partial

import numpy as np
import pytest
import scipy.stats

import heavytails as ht
from heavytails.core.domain import Unit
from heavytails.families.registry import get_family

from .harness import (
    describe_misses,
    in_turns_with_scipy_t,
    peer_sample,
    real_returns,
    record_ratio,
    time_each,
)

SMOOTH = (
    "normal",
    "gnl",
    "laplace_weibull",
    "skew_t",
    "pearson_iv",
    "sgn",
    "nig",
    "gh",
    "johnson_su",
    "ged",
)
KINKED = ("laplace", "al", "dpu", "lpu", "rpu", "tp", "gtp", "utp", "tsp")
RECENT = 0.998 ** np.arange(2500)[::-1]


def _held(family, x):
    """Its first shape, or else its scale, a tenth under its estimate."""
    params, domains = ht.fit(x, family).params, get_family(family).law._domains
    shapes = [name for name, domain in domains.items() if domain.unit is Unit.NONE]
    name = (
        shapes[0] if shapes else next(name for name in domains if domains[name].unit is Unit.SCALE)
    )
    low = max(domains[name].low, 0.0)
    value = low + 0.9 * (min(params.get(name, 30.0), 30.0) - low)
    return partial(ht.fit, x, family, fixed={name: value})


def _tied(family, x):
    return partial(ht.fit, x, family, symmetric=True)


def _weighted(family, x):
    return partial(ht.fit, x, family, weights=RECENT)


def _truncated(family, x):
    low = float(np.quantile(x, 0.02))
    return partial(ht.fit, x[x > low], family, truncate=(low, None))


def _grouped(family, x):
    counts, edges = np.histogram(np.abs(x) if get_family(family).positive else x, 75)
    return partial(ht.fit_grouped, edges, counts, family)


def _record(families, kinds, target, series=8):
    sample, works = peer_sample(real_returns(), series), {}
    for family in families:
        for kind in kinds:
            if kind is not _tied or get_family(family).symmetry:
                calls = [kind(family, x) for x in sample]
                works[f"{family} {kind.__name__[1:]}"] = lambda calls=calls: [
                    one() for one in calls
                ]
    ours, theirs = in_turns_with_scipy_t(works, rounds=2)
    for name, seconds in ours.items():
        record_ratio(f"{name}, beside scipy.stats.t.fit", seconds / series, theirs, target)


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize(
    ("families", "kinds", "target", "series"),
    [
        (["t"], [_held, _weighted, _truncated], 150, 40),
        (SMOOTH, [_held, _tied, _weighted, _truncated], 15, 8),
        (KINKED, [_held, _tied], 10, 8),
        (ht.list_families(), [_grouped], 1, 4),
    ],
    ids=["t", "smooth", "kinked", "grouped"],
)
def test_beside_scipys_t(families, kinds, target, series):
    _record(families, kinds, target, series)


def test_censored_t():
    """The largest twentieth of the values is known only to lie above a limit."""
    sample = [
        scipy.stats.CensoredData.right_censored(np.minimum(x, limit), x > limit)
        for x in peer_sample(real_returns(), 10)
        for limit in [np.quantile(x, 0.95)]
    ]
    ht.fit(sample[0], "t")
    ours, fits = time_each(lambda data: ht.fit(data, "t", zeros="keep").loglik, sample * 10)
    theirs, params = time_each(scipy.stats.t.fit, sample)
    logliks = [-scipy.stats.t._penalized_nnlf(*pair) for pair in zip(params, sample, strict=True)]
    misses = describe_misses(fits[: len(sample)], logliks, "SciPy")
    record_ratio("t censored, beside SciPy's", ours, theirs, 100, misses)
