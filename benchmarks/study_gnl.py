"""Whether the quick NL and GNL fits ever miss the maximum, over the whole S&P panel."""

import collections

import numpy as np
import pytest

import heavytails as ht
from tests.families.gnl_reference import heavy_loglik
from tests.shared_data import sp500_returns

from .harness import MISS, record

WINDOWS = 1000


@pytest.mark.parametrize("length", [500, None], ids=["500", "full"])
def test_whole_panel(length):
    series = {name: x[-length:] if length else x for name, x in sp500_returns().items()}
    table = ht.fit_many(series, ["gnl", "nl", "gl", "al"], zeros="keep", progress=False)
    names = [name for name in series if table[name, "gnl"].status != "failed"]
    label = f"{length or 'all'} returns"

    def logliks(family):
        return np.array([table[name, family].loglik for name in names])

    for family in ("gnl", "nl"):
        fits = [table[name, family] for name in names]
        gaps = np.array([heavy_loglik(series[name], family) for name in names]) - logliks(family)
        statuses = dict(collections.Counter(fit.status for fit in fits))
        detail = f"largest gap {gaps.max():.1e} ({names[gaps.argmax()]}); {statuses}"
        record(f"{family} misses, {label}", np.sum(gaps > MISS), 0, at_most=True, detail=detail)
        exact = [fit.dist.logpdf(series[name]).sum() for name, fit in zip(names, fits, strict=True)]
        error = np.abs(exact - logliks(family)).max()
        record(f"{family} loglik error, {label}", error, 1e-7, at_most=True)
    pairs = (("gnl", "nl"), ("gnl", "gl"), ("nl", "al"), ("gl", "al"))
    shortfall = max((logliks(inner) - logliks(outer)).max() for outer, inner in pairs)
    record(f"largest fall below a nested family, {label}", shortfall, 1e-5, at_most=True)


@pytest.mark.parametrize("length", [100, 250, 500])
def test_random_windows(length):
    """A backtest meets far more shapes than the panel's last days hold."""
    generator = np.random.default_rng(length)
    live = [x for x in sp500_returns().values() if x.size > 1000 and np.mean(x == 0.0) < 0.1]
    windows = []
    for choice in generator.integers(len(live), size=WINDOWS):
        first = generator.integers(live[choice].size - length)
        windows.append(live[choice][first : first + length])
    fits = (
        ht.fit_many(windows, "gnl", zeros="keep", progress=False).to_frame().dropna(subset="loglik")
    )
    gaps = [heavy_loglik(windows[place], "gnl") for place in fits.index] - fits["loglik"]
    detail = f"largest gap {gaps.max():.1e}; {fits['status'].value_counts().to_dict()}"
    record(f"gnl misses, random windows of {length}", np.sum(gaps > MISS), detail=detail)
