"""The NL and GNL against SciPy: fits, densities and the cdf."""

import math
import time
import warnings

import numpy as np
import scipy.integrate
import scipy.stats

import heavytails as ht

from . import harness


def test_slowest_gnl_fit():
    series = harness.real_returns().T
    times = [harness.cpu_seconds(lambda x=x: ht.fit(x, "gnl"), repeats=2) for x in series]
    detail = f"median {harness.format_seconds(np.median(times))}"
    ratio = max(times) / np.median(times)
    harness.record("gnl slowest series / median", ratio, 100, at_most=True, detail=detail)


def test_nl_fit(benchmark):
    data = harness.real_returns()
    ours = harness.seconds_per_series(benchmark, data, "nl", rounds=3)
    peer_law, samples = scipy.stats.dpareto_lognorm, np.exp(100 * harness.peer_sample(data, 8))
    with warnings.catch_warnings(action="ignore"):
        peer, found = harness.time_each(lambda y: peer_law.fit(y, floc=0, fscale=1), samples)
    # SciPy's own density is unreliable as sigma nears 0, so its estimates are scored by ours.
    theirs = [ht.DPLN(*fit[:4]).logpdf(y).sum() for fit, y in zip(found, samples, strict=True)]
    misses = harness.describe_misses([ht.fit(y, "dpln").loglik for y in samples], theirs, "SciPy")
    harness.record_ratio("nl fit / scipy dpareto_lognorm.fit", ours, peer, 100, misses)


def density_by_quad(law, x):
    """The mixture integral, as one would write it for `quad`."""
    y, variance = x - law.rho * law.mu, law.rho * law.sigma**2
    drift, spread = 1 / law.alpha - 1 / law.beta, 2 / (law.alpha * law.beta)
    constant = math.lgamma(law.rho) + 0.5 * math.log(2 * math.pi)

    def integrand(t):
        v = variance + spread * t
        exponent = (law.rho - 1) * math.log(t) - t - (y - drift * t) ** 2 / (2 * v) - constant
        return math.exp(exponent) / math.sqrt(v)

    return scipy.integrate.quad(integrand, 0, math.inf, epsabs=0, epsrel=1e-10, limit=200)[0]


def test_gnl_density():
    ours, peer, worst = [], [], 0.0
    for x in harness.peer_sample(harness.real_returns(), 6):
        law = ht.fit(x, "gnl").dist
        ours.append(harness.cpu_seconds(lambda law=law, x=x: law.pdf(x), repeats=9))
        each, values = harness.time_each(
            lambda v, law=law: density_by_quad(law, v), x[::10].tolist()
        )
        peer.append(each * x.size)
        worst = max(worst, np.abs(law.pdf(x)[::10] / values - 1).max())
    detail = f"2,500 points; they differ by {worst:.0e}"
    harness.record_ratio("gnl pdf / scipy quad", np.mean(ours), np.mean(peer), 2000, detail)


def test_gnl_cdf():
    ours, peer = [], []
    for x in harness.peer_sample(harness.real_returns(), 4):
        law = ht.fit(x, "gnl").dist
        ours.append(harness.cpu_seconds(lambda law=law, x=x: law.cdf(x), repeats=9))
        rival = scipy.stats.genhyperbolic(-1.0, 0.4, -0.02, x.mean(), x.std())
        start = time.process_time()
        rival.cdf(x)
        peer.append(time.process_time() - start)
    name = "gnl cdf / scipy genhyperbolic.cdf"
    harness.record_ratio(name, np.mean(ours), np.mean(peer), 50, "2,500 points")
