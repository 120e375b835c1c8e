"""Every family's speed, and for the t, DPU and UTP how often their peers miss the maximum."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.stats

import heavytails as ht
from heavytails.families.model import default_model
from heavytails.families.registry import get_family

from .harness import (
    beside_scipy_t,
    cpu_seconds,
    describe_misses,
    peer_sample,
    real_returns,
    record,
    record_ratio,
    seconds_per_series,
    time_each,
)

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
LENGTHS = [500, 2500, 25_000]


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


def scipy_t(x):
    return scipy.stats.t.logpdf(x, *scipy.stats.t.fit(x)).sum()


def minuit_t(x):
    from iminuit import Minuit
    from iminuit.cost import UnbinnedNLL
    from numba_stats import t

    search = Minuit(UnbinnedNLL(x, t.logpdf, log=True), df=4.0, loc=np.median(x), scale=x.std())
    search.limits["df", "scale"] = (1e-9, None)
    search.strategy = 0
    return -0.5 * search.migrad().fval


def nelder_mead(cost, start):
    with np.errstate(all="ignore"):
        return -scipy.optimize.minimize(cost, start, method="Nelder-Mead").fun


def nelder_mead_dpu(x):
    def cost(point):
        alpha, beta, m, n = point
        if not (alpha < beta and min(m, n) >= 1):
            return math.inf
        width = beta - alpha
        left = np.log1p((alpha - x[x < alpha]) / width).sum()
        right = np.log1p((x[x > beta] - beta) / width).sum()
        return x.size * math.log(width * (1 + 1 / m + 1 / n)) + (m + 1) * left + (n + 1) * right

    return nelder_mead(cost, [*np.quantile(x, [0.25, 0.75]), 2.0, 2.0])


def nelder_mead_utp(x):
    width = 1.1 * np.ptp(x)
    r = (x - x.min() + 0.05 * np.ptp(x)) / width

    def cost(point):
        lam, gamma, delta, eta = point
        if not (0 < lam < 1 and min(point) > 0):
            return math.inf
        left, right = np.log(r[r <= lam] / lam), np.log((1 - r[r > lam]) / (1 - lam))
        total = width * (lam / gamma + (1 - lam) / (delta * eta))
        shape = (gamma - 1) * left.sum() + (delta - 1) * right.sum() - right.size * math.log(eta)
        return x.size * math.log(total) - shape

    return nelder_mead(cost, [np.median(r), 5.0, 5.0, 1.0])


PEERS = {
    "scipy t.fit": ("t", scipy_t, None),
    "numba-stats with iminuit": ("t", minuit_t, 10),
    "Nelder-Mead on the DPU": ("dpu", nelder_mead_dpu, None),
    "Nelder-Mead on the UTP": ("utp", nelder_mead_utp, None),
}


@pytest.mark.parametrize("length", LENGTHS)
@pytest.mark.parametrize("name", PEERS)
def test_peers(benchmark, name, length):
    family, peer, target = PEERS[name]
    data = real_returns(length)
    sample = peer_sample(data, 100 if length < 25_000 else 20)
    peer(sample[0])
    seconds, theirs = time_each(peer, sample)
    ours = ht.fit_many(sample.T, family).to_frame()["loglik"]
    record_ratio(
        f"{family}, {length:,} returns, against {name}",
        seconds_per_series(benchmark, data, family),
        seconds,
        target if length == 2500 else None,
        describe_misses(ours, theirs, "it"),
    )


@pytest.mark.parametrize(("family", "method"), [("dpu", "ascent"), ("utp", "kontek")])
def test_papers_methods(family, method):
    tables = [
        ht.fit_many(real_returns(), family, options={family: {"method": name}})
        for name in ("mle", method)
    ]
    ours, theirs = (table.to_frame()["loglik"] for table in tables)
    detail = describe_misses(ours, theirs, "it")
    record(f"{family}, worst shortfall of method={method}", (ours - theirs).max(), detail=detail)
