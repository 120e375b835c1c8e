"""The stable and generalized Pareto fits and the tail indices, beside SciPy."""

import warnings
from functools import partial

import numpy as np
import scipy.stats

import heavytails as ht

from .harness import (
    cpu_seconds,
    describe_misses,
    in_turns_with_scipy_t,
    peer_sample,
    real_returns,
    record_ratio,
    time_each,
)

SHORT = 50  # SciPy takes half a second for each value.


def test_tail_indices():
    data = real_returns()
    work = partial(ht.tail_index_many, data, n_jobs=1, progress=False)
    ours, theirs = in_turns_with_scipy_t({"tails": work})
    name = "tail_index_many, both sides of 2,500 returns, against scipy t.fit"
    record_ratio(name, ours["tails"] / data.shape[1], theirs, 500)


def test_gpd_beside_scipy():
    """The sizes of returns, with loc held at 0 by both."""
    data = np.abs(real_returns())
    sample, ours, theirs = peer_sample(data, 48), [], []

    def fit(columns):
        return ht.fit_many(columns, "gpd", n_jobs=1, progress=False).to_frame()

    fit(data)
    for turn in np.array_split(sample, 8):
        theirs.append(time_each(partial(scipy.stats.genpareto.fit, floc=0), turn))
        ours.append(cpu_seconds(partial(fit, data), 1) / data.shape[1])
    fits = [params for _, found in theirs for params in found]
    logliks = [
        scipy.stats.genpareto.logpdf(x, *one).sum() for x, one in zip(sample, fits, strict=True)
    ]
    record_ratio(
        "gpd, 2,500 values, against scipy genpareto.fit",
        np.mean(ours),
        np.mean([seconds for seconds, _ in theirs]),
        200,
        describe_misses(fit(sample.T)["loglik"], logliks, "SciPy"),
    )


def test_stable_beside_scipy():
    x = 100 * real_returns()[-SHORT:, 0]
    fit = ht.fit(x, "stable", zeros="keep")
    with warnings.catch_warnings(action="ignore"):
        theirs, [(alpha, beta, loc, scale)] = time_each(scipy.stats.levy_stable.fit, [x])
    gap = fit.loglik - ht.Stable.from_s1(alpha, beta, scale, loc).logpdf(x).sum()
    record_ratio(
        f"stable, {SHORT} returns, against scipy levy_stable.fit",
        cpu_seconds(partial(ht.fit, x, "stable")),
        theirs,
        detail=f"our log-likelihood is higher by {gap:.2g}",
    )
