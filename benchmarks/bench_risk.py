"""Volatility filters and backtests beside arch and SciPy, on one thread."""

import tracemalloc

import numpy as np
import pytest
import scipy.stats
from arch import arch_model

import heavytails as ht
from heavytails.backtesting.names import forecaster_names
from heavytails.families.registry import DEFAULT_FAMILIES

from .harness import (
    MISS,
    cpu_seconds,
    describe_misses,
    in_turns_with_scipy_t,
    peer_sample,
    real_returns,
    record,
    record_ratio,
    time_each,
)

WINDOW = 500
PEER_DAYS = 12  # In a row, in each series; the first only gives arch its warm start.
STOCKS = 10


def fit_by_arch(model, start=None):
    return model.fit(disp="off", show_warning=False, starting_values=start)


@pytest.mark.parametrize(("name", "target"), [("garch", 20), ("gjr", None)])
def test_filter_fit(name, target):
    series = 100 * peer_sample(real_returns())

    def ours():
        return [ht.fit(x, "normal", filter=name, zeros="keep") for x in series]

    def peer(x):
        return fit_by_arch(arch_model(x, o=int(name == "gjr"), rescale=False))

    fits = ours()
    peer(series[0])
    seconds, theirs = time_each(peer, series)
    # The filter's own likelihood takes the residuals for standard normal.
    logliks = [
        fit.loglik + np.sum(scipy.stats.norm.logpdf(z) - fit.residual_dist.logpdf(z))
        for fit in fits
        for z in [fit.residuals()]
    ]
    detail = describe_misses(logliks, [fit.loglikelihood for fit in theirs], "arch")
    record_ratio(f"{name} fit / arch", cpu_seconds(ours) / len(series), seconds, target, detail)


def test_robust_fit():
    series = 100 * peer_sample(real_returns())

    def ours():
        return [ht.fit(x, "t", filter="robust") for x in series]

    def peer(x):
        return fit_by_arch(arch_model(x, o=1, dist="t", rescale=False))

    ours(), peer(series[0])
    seconds, name = time_each(peer, series)[0], "robust filter and t / arch's GJR with t errors"
    record_ratio(name, cpu_seconds(ours) / len(series), seconds, 40, "one call of fit")
    data = real_returns()
    in_table = cpu_seconds(lambda: ht.fit_many(data, "t", filter="robust", n_jobs=1))
    record_ratio("the same in fit_many", in_table / data.shape[1], seconds, 40)


def seconds_per_day(series, filter):
    def run():
        return ht.backtest(series.T, "t", window=WINDOW, filter=filter, n_jobs=1, progress=False)

    ht.backtest(series[0, : WINDOW + 2], "t", filter=filter)
    return cpu_seconds(run, 2) / series[:, WINDOW:].size


def peer_windows(series):
    """For each series, consecutive windows; the series start on days spread over the period."""
    firsts = np.linspace(0, series.shape[1] - WINDOW - PEER_DAYS, len(series)).astype(int)
    return [
        [x[day : day + WINDOW] for day in range(first, first + PEER_DAYS)]
        for x, first in zip(series, firsts, strict=True)
    ]


def test_backtest_of_t():
    series = peer_sample(real_returns(), STOCKS)

    def peer(window):
        return scipy.stats.t.ppf([0.025, 0.01], *scipy.stats.t.fit(window))

    seconds = time_each(peer, np.concatenate(peer_windows(series)))[0]
    ours = seconds_per_day(series, None)
    record_ratio("backtest of t / loop over t.fit", ours, seconds, 500, "a day, window 500")


@pytest.mark.filterwarnings("ignore:Starting values")
@pytest.mark.parametrize("dist", ["t", "normal"])
def test_backtest_with_garch(dist):
    series, times = 100 * peer_sample(real_returns(), STOCKS), []
    for first, *windows in peer_windows(series):
        fits = [fit_by_arch(arch_model(first, dist=dist, rescale=False))]

        def peer(window, fits=fits):
            model = arch_model(window, dist=dist, rescale=False)
            fits.append(fit_by_arch(model, fits[-1].params.to_numpy()))
            return fits[-1].forecast(horizon=1)

        times.append(time_each(peer, windows)[0])
    name = f"backtest of t with GARCH / arch's {dist} loop"
    record_ratio(name, seconds_per_day(series, "garch"), np.mean(times), 40, "a day, warm starts")


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_ten_day_risk():
    table = ht.fit_many(peer_sample(real_returns(), STOCKS).T, "t", filter="garch")
    ours, peer = in_turns_with_scipy_t({"risk": lambda: table.risk(horizon=10, n_jobs=1)})
    name = "ten-day risk of one filtered t, in SciPy t fits"
    record(name, ours["risk"] / STOCKS / peer, 0.2, at_most=True, detail="100,000 paths")


def spread_stretches(count, days):
    """A column for each of so many stocks, from times spread over the period."""
    series = peer_sample(real_returns(), count)
    firsts = np.linspace(0, series.shape[1] - WINDOW - days, count).astype(int)
    return np.transpose([x[at : at + WINDOW + days] for x, at in zip(series, firsts, strict=True)])


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_days_in_a_scipy_fit():
    """The default families and both baselines, refitted daily under GARCH."""
    series, results = spread_stretches(8, 1000), {}

    def run(warm_start):
        how = {"warm_start": warm_start, "n_jobs": 1, "progress": False}
        results[warm_start] = ht.backtest(series, filter="garch", **how)

    works = {"fresh": lambda: run(False), "warm": lambda: run(True)}
    ours, peer = in_turns_with_scipy_t(works, WINDOW, rounds=2)
    for name, target in (("fresh", 50), ("warm", 150)):
        seconds = ours[name] / series[WINDOW:].size
        record_ratio(f"backtested days in one SciPy t fit, {name} starts", seconds, peer, target)
    found = [[one.params(name)["loglik"] for name in DEFAULT_FAMILIES] for one in results.values()]
    same = np.isclose(*found, rtol=0.0, atol=MISS, equal_nan=True)
    record("warm fits within 1e-3 of fresh ones, %", 100 * same.mean(), 99.5)


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_cost_of_a_day():
    """What each forecaster and the filter cost in the daily backtest of a sample of the panel."""
    series = peer_sample(real_returns(), STOCKS).T

    def microseconds(family, filter=None):
        ht.backtest(series[: WINDOW + 2, 0], family, filter=filter)
        seconds = cpu_seconds(lambda: ht.backtest(series, family, filter=filter, n_jobs=1), 1)
        return 1e6 * seconds / series[WINDOW:].size

    for family in forecaster_names(None):
        record(f"daily backtest of {family}, microseconds a day", microseconds(family))
    for filter in ("garch", "robust"):
        extra = microseconds("normal", filter) - microseconds("normal")
        record(f"daily refit of the {filter} filter, microseconds a day", extra)


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize("filter", [None, "ewma"])
def test_memory(filter):
    """The peak less what the result keeps, for ten times the windows."""

    def working_bytes(days):
        x = real_returns(WINDOW + days)[:, 0].copy()
        tracemalloc.start()
        result = ht.backtest(x, "t", window=WINDOW, filter=filter, n_jobs=1, progress=False)
        kept, peak = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert len(result.forecasts(level=0.99)) == days
        return peak - kept, kept

    working_bytes(5000)
    (few, _), (many, kept) = working_bytes(10_000), working_bytes(100_000)
    detail = f"{many / 1e6:.1f} MB against {few / 1e6:.1f} MB; the result keeps {kept / 1e6:.1f} MB"
    name = f"working memory, 100,000 windows / 10,000 ({filter or 'no'} filter)"
    record(name, many / few, 1.5, at_most=True, detail=detail)
