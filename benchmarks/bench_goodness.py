"""`gof` beside SciPy's parametric bootstrap, on one thread."""

import scipy.stats

import heavytails as ht

from .harness import cpu_seconds, real_returns, record_ratio

RESAMPLES = 199


def test_gof_of_a_t_fit():
    x = real_returns(500)[:, 0].copy()

    def ours():
        return ht.fit(x, "t").gof(RESAMPLES, 1, n_jobs=1)

    def peer():
        return scipy.stats.goodness_of_fit(scipy.stats.t, x, n_mc_samples=RESAMPLES, rng=1)

    ours()
    detail = f"{RESAMPLES} resamples of 500 returns; four tests against SciPy's one"
    record_ratio("gof of t / goodness_of_fit", cpu_seconds(ours), cpu_seconds(peer, 1), 100, detail)
