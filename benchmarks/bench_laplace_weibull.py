"""The mixture beside its EM, and the double Weibull beside SciPy's.

`bench_families.py` times every family against `scipy.stats.t.fit`.
"""

import scipy.stats

import heavytails as ht

from .harness import (
    cpu_seconds,
    describe_misses,
    peer_sample,
    real_returns,
    record_ratio,
    seconds_per_series,
    time_each,
)


def test_against_em():
    data = peer_sample(real_returns()).T

    def fit_all(method):
        options = {"laplace_weibull": {"method": method}}
        return ht.fit_many(data, "laplace_weibull", options=options, n_jobs=1, progress=False)

    methods = ("mle", "em")
    misses = describe_misses(*(fit_all(m).to_frame()["loglik"] for m in methods), "EM")
    seconds = (cpu_seconds(lambda m=m: fit_all(m), 2) / data.shape[1] for m in methods)
    record_ratio("laplace_weibull against its EM", *seconds, detail=misses)


def test_double_weibull(benchmark):
    ours = seconds_per_series(benchmark, real_returns(), "double_weibull")
    nonzero = [x[x != 0.0] for x in peer_sample(real_returns())]
    peer, found = time_each(lambda x: scipy.stats.dweibull.fit(x, floc=0), nonzero)
    misses = describe_misses(
        (ht.fit(x, "double_weibull", loc=0).loglik for x in nonzero),
        (scipy.stats.dweibull.logpdf(x, *fit).sum() for x, fit in zip(nonzero, found, strict=True)),
        "SciPy",
    )
    record_ratio("double_weibull against scipy.stats.dweibull.fit", ours, peer, detail=misses)
