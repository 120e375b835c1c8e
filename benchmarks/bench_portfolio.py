"""Fitting a joint model and drawing its scenarios, beside statsmodels and skfolio."""

import tracemalloc
import warnings

import numpy as np
import pytest
import scipy.stats

import heavytails as ht
from tests.portfolios.markets import t_market

from .harness import cpu_seconds, format_seconds, real_returns, record, record_ratio, time_each

PATHS = 100_000


@pytest.fixture(autouse=True)
def _no_warnings():
    with warnings.catch_warnings(action="ignore"):
        yield


def fit(returns, positions=None):
    return ht.portfolio(
        returns, positions, filter=None, window=len(returns), n_jobs=1, progress=False
    )


def our_seconds(returns):
    return cpu_seconds(lambda: fit(returns).scenarios(PATHS), 4)


def test_beside_statsmodels():
    from statsmodels.distributions.copula.api import CopulaDistribution, StudentTCopula

    returns, draws = real_returns()[:, :100], PATHS // 10
    book, found = fit(returns), {}
    laws = [one.dist for one in book.fits.values()]
    marginals = [scipy.stats.t(min(law.df, 1e6), law.loc, law.scale) for law in laws]

    def their_fit():
        correlation = StudentTCopula(df=book.df, k_dim=100).fit_corr_param(returns)
        values, vectors = np.linalg.eigh(correlation)  # From Kendall's tau it may be indefinite.
        correlation = vectors * np.maximum(values, 1e-6) @ vectors.T
        found["model"] = CopulaDistribution(StudentTCopula(correlation, book.df, 100), marginals)

    fitting = cpu_seconds(their_fit, 1)
    drawing = cpu_seconds(lambda: found["model"].rvs(draws), 1) * PATHS / draws
    detail = f"its marginals and df given; its drawing scaled from {draws:,} scenarios"
    name = "100 series fitted and 100,000 scenarios, against statsmodels' t copula"
    record_ratio(name, our_seconds(returns), fitting + drawing, 15, detail)


def test_beside_skfolio():
    distribution = pytest.importorskip("skfolio.distribution")
    returns, draws = real_returns()[:, :100], PATHS // 20
    vine = distribution.VineCopula(log_transform=True, n_jobs=1, random_state=0)
    fitting = cpu_seconds(lambda: vine.fit(np.expm1(returns)), 1)
    drawing = cpu_seconds(lambda: vine.sample(draws), 1) * PATHS / draws
    detail = f"it fits in {fitting:.0f} s; its drawing scaled from {draws:,} scenarios"
    name = "100 series fitted and 100,000 scenarios, against skfolio's vine"
    record_ratio(name, our_seconds(returns), fitting + drawing, 200, detail)


def record_growth(name, small, large):
    """Ten small jobs take turns with one large: the best of short runs would catch quiet moments
    of a shared machine that a long run cannot."""
    small()
    turns = [(time_each(lambda _: small(), range(10))[0], cpu_seconds(large, 1)) for _ in range(2)]
    few, many = np.mean(turns, axis=0)
    record(name, many / few, 15, at_most=True, detail=format_seconds(many))


def fit_and_risk(series):
    returns = t_market(series, 2500).to_numpy()
    return lambda: fit(returns, np.ones(series)).risk()


@pytest.mark.parametrize("series", [10, 50, 100])
def test_ten_times_the_series(series):
    name = f"A book's fit and risk: time for {10 * series} series over {series}"
    record_growth(name, fit_and_risk(series), fit_and_risk(10 * series))


def test_ten_times_the_series_without_the_fit():
    """Correlating costs more for each value as series are added, up to 520 of them."""
    few, many = (fit(t_market(series, 500), np.ones(series)) for series in (50, 500))
    record_growth("A book's risk alone: time for 500 series over 50", few.risk, many.risk)


def test_ten_times_the_paths():
    book = fit(real_returns()[:, :100], np.ones(100))
    name = "A book's risk: time for 1,000,000 paths over 100,000"
    record_growth(name, book.risk, lambda: book.risk(paths=10 * PATHS))


def test_memory():
    """Kernels' own arrays are traced too, as Numba allocates through Python."""
    returns = t_market(500, 2500)
    ht.portfolio(returns.iloc[:, :2], [1, 1]).risk(horizon=2)
    tracemalloc.start()
    ht.portfolio(returns, np.ones(500), n_jobs=1, progress=False).risk(horizon=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    record("A book's fit and risk, 500 series and 100,000 paths: MB", peak / 1e6, 200, at_most=True)
