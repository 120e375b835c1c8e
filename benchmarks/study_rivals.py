"""Whether any rival's fit to the S&P panel ends below a peer's, or below a family it contains.

    pytest benchmarks/study_rivals.py

SciPy's GH fit takes seconds a series, so it runs on an evenly spaced sample of the panel.
HEAVYTAILS_GH_SERIES sets the size of that sample.
"""

import functools
import os

import numpy as np
import pytest

import heavytails as ht
from heavytails.families.registry import get_family
from heavytails_kernels.families.hyperbolic.fit import FLOOR
from heavytails_kernels.families.hyperbolic.likelihood import MOST_LAM
from heavytails_kernels.families.skew_t import LEAST_ETA
from tests.shared_data import sp500_returns

from .harness import MISS, describe_misses, record
from .rival_peers import PEERS

FAMILIES = ("skew_t", "pearson_iv", "sgn", "nig", "gh")


@functools.cache
def panel_fits(family):
    """Ticker to fit, for the series that the family does not refuse."""
    table = ht.fit_many(sp500_returns(), family, n_jobs=1, zeros="keep", progress=False)
    fits = {name: table[name, family] for name in sp500_returns()}
    return {name: fit for name, fit in fits.items() if fit.status != "failed"}


def is_within_gh(name, lam, delta):
    x = sp500_returns()[name]
    return abs(lam) <= MOST_LAM and (lam >= 1 or delta >= FLOOR * np.abs(x - np.median(x)).mean())


def is_within(family, name, law):
    """Whether a smaller family's fit lies within the bounds that `family` searches."""
    if family == "skew_t" and isinstance(law, ht.StudentT):
        return law.df >= LEAST_ETA
    if family == "gh" and isinstance(law, ht.StudentT):
        return is_within_gh(name, -law.df / 2, law.scale * law.df**0.5)
    return not isinstance(law, ht.NIG) or is_within_gh(name, -0.5, law.delta)


@pytest.mark.parametrize("family", FAMILIES)
def test_every_search_converges(family):
    statuses = [fit.status for fit in panel_fits(family).values()]
    refused = len(sp500_returns()) - len(statuses)
    detail = f"{statuses.count('ok')} ok, {statuses.count('boundary')} boundary, {refused} refused"
    stuck = statuses.count("not_converged")
    record(f"{family}: not converged", stuck, 0, at_most=True, detail=detail)


@pytest.mark.parametrize("family", FAMILIES)
def test_none_is_below_a_family_that_it_contains(family):
    ours = panel_fits(family)
    for smaller in get_family(family).contains:
        gaps = [
            fit.loglik - ours[name].loglik
            for name, fit in panel_fits(smaller).items()
            if name in ours and is_within(family, name, fit.dist)
        ]
        detail = f"of {len(gaps)} series; worst {max(gaps):.2g}"
        below = sum(gap > MISS for gap in gaps)
        record(f"{family}: below {smaller}", below, 0, at_most=True, detail=detail)


@pytest.mark.parametrize("family", PEERS)
def test_none_is_below_its_peer(family):
    ours, (peer, peer_fit) = panel_fits(family), PEERS[family]
    names = list(ours)
    if family == "gh":
        count = int(os.environ.get("HEAVYTAILS_GH_SERIES", 40))
        names = names[:: max(len(names) // count, 1)][:count]
    theirs = {name: peer_fit(sp500_returns()[name]) for name in names}
    if family == "gh":  # Below the floor on delta lie spikes, on which there is no maximum.
        for name, fit in list(theirs.items()):
            if fit.params and fit.params[0] < 1 and not is_within_gh(name, 0.0, fit.params[-1]):
                del theirs[name]
    beaten = [name for name, fit in theirs.items() if fit.loglik > ours[name].loglik + MISS]
    misses = describe_misses(
        [ours[name].loglik for name in theirs], [fit.loglik for fit in theirs.values()], "it"
    )
    detail = f"{misses}; {len(names) - len(theirs)} spikes left out {' '.join(beaten)}"
    record(f"{family}: below {peer}", len(beaten), 0, at_most=True, detail=detail)
