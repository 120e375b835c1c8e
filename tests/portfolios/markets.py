"""Markets whose joint distribution is known, and the S&P panel as it is read."""

import functools
import warnings

import numpy as np
import pandas as pd

import heavytails as ht
from heavytails.portfolios.copula import Copula
from heavytails.portfolios.scatter import Scatter
from heavytails.portfolios.simulation import Simulation
from heavytails.risk.paths import Process, stream_of
from tests.shared_data import data_path


def t_market(series=4, days=700, df=6.0, loading=0.7, seed=0):
    """Multivariate t returns with one factor, by date."""
    generator = np.random.default_rng(seed)
    common, own = generator.normal(size=(days, 1)), generator.normal(size=(days, series))
    mixing = np.sqrt(df / generator.chisquare(df, (days, 1)))
    returns = 0.01 * mixing * (loading * common + np.sqrt(1.0 - np.square(loading)) * own)
    names = [chr(65 + i) for i in range(series)] if series <= 26 else range(series)
    return pd.DataFrame(returns, pd.bdate_range("2010-01-01", periods=days), names)


def known_scenarios(laws, correlation, df, paths=100_000, seed=0, stale=None, horizon=1):
    """From a copula whose parameters are given. `correlation` is a matrix or a `Scatter`."""
    if not isinstance(correlation, Scatter):
        correlation = Scatter(np.linalg.cholesky(correlation), np.zeros(len(laws)))
    dynamics = np.array([Process(law).dynamics for law in laws])
    simulation = Simulation(paths, horizon, stream_of(seed), np.inf, {}, n_jobs=1)
    stale = np.zeros((len(laws), 1), bool) if stale is None else stale
    return Copula(laws, stale, df).scenarios(correlation, dynamics, simulation)


@functools.cache
def sp500():
    with warnings.catch_warnings(action="ignore"):
        return ht.read_returns(data_path("panels/sp500_adjusted_close_2000_2012.csv.gz"))


def random_books(count, size, shorts, seed):
    """Books of equal amounts with no stock in common, from those that nearly span the panel."""
    returns = sp500()
    able = returns.columns[(returns.count() >= 3000) & ((returns == 0.0).mean() < 0.2)]
    amounts = np.where(np.arange(size) < shorts, -1.0, 1.0) / size
    chosen = np.random.default_rng(seed).choice(able, (count, size), replace=False)
    return [dict(zip(names.tolist(), amounts, strict=True)) for names in chosen]
