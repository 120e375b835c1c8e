"""The default families beside other ways to fit them, and how often those miss the maximum."""

import math

import numpy as np
import pytest
import scipy.optimize
import scipy.stats

import heavytails as ht

from .harness import (
    describe_misses,
    peer_sample,
    real_returns,
    record,
    record_ratio,
    seconds_per_series,
    time_each,
)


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


def nelder_mead_gnl(x):
    """On our own density, with the same floor: a search by quadrature would take minutes."""
    z = (x - np.median(x)) / (unit := np.abs(x - np.median(x)).mean())

    def cost(point):
        sigma, alpha, beta, rho = np.exp(point[1:])
        if not (0.001 <= rho <= 100 and (rho >= 1 or sigma * math.sqrt(rho) >= 0.05)):
            return math.inf
        return -ht.GNL(point[0], sigma, alpha, beta, rho).logpdf(z).sum()

    return nelder_mead(cost, np.array([0.05, -0.5, 0.1, 0.1, -0.5])) - x.size * math.log(unit)


# Our family, the peer's log-likelihood, and the target.
PEERS = {
    "scipy t.fit": ("t", scipy_t, None),
    "numba-stats with iminuit": ("t", minuit_t, 10),
    "Nelder-Mead on the DPU": ("dpu", nelder_mead_dpu, None),
    "Nelder-Mead on the UTP": ("utp", nelder_mead_utp, None),
    "Nelder-Mead on the GNL": ("gnl", nelder_mead_gnl, None),
}


@pytest.mark.parametrize("length", [500, 2500, 25_000])
@pytest.mark.parametrize("name", PEERS)
def test_peers(benchmark, name, length):
    family, peer, target = PEERS[name]
    data = real_returns(length)
    sample = peer_sample(data, 100 if length < 25_000 else 20)
    peer(sample[0])
    seconds, theirs = time_each(peer, sample)
    ours = ht.fit_many(sample.T, family, zeros="keep").to_frame()["loglik"]  # As the peer.
    record_ratio(
        f"{family}, {length:,} returns, against {name}",
        seconds_per_series(benchmark, data, family),
        seconds,
        target if length == 2500 else None,
        describe_misses(ours, theirs, "it"),
    )


@pytest.mark.parametrize(("family", "name"), [("normal", "norm"), ("laplace", "laplace")])
def test_closed_forms(benchmark, family, name):
    data = real_returns()
    seconds, _ = time_each(getattr(scipy.stats, name).fit, np.ascontiguousarray(data.T))
    ours = seconds_per_series(benchmark, data, family)
    record_ratio(f"{family}, 2,500 returns, against scipy {name}.fit", ours, seconds)


@pytest.mark.parametrize(("family", "method"), [("dpu", "ascent"), ("utp", "kontek")])
def test_papers_methods(family, method):
    tables = [
        ht.fit_many(real_returns(), family, options={family: {"method": name}})
        for name in ("mle", method)
    ]
    ours, theirs = (table.to_frame()["loglik"] for table in tables)
    detail = describe_misses(ours, theirs, "it")
    record(f"{family}, worst shortfall of method={method}", (ours - theirs).max(), detail=detail)
