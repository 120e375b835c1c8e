import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import heavytails as ht
from heavytails.portfolios import dependence
from heavytails.portfolios.dependence import Factor, estimate_df, static_correlation

from .markets import t_market


def scores_of(returns, df=6.0):
    return np.ascontiguousarray(stats.norm.ppf(stats.t.cdf(returns.T / 0.01, df)))


def static(scores, factors=None):
    return static_correlation(Factor.fit(scores).fill(scores), scores.shape[1], factors).matrix()


def test_the_copulas_df_is_recovered_from_many_short_series():
    markets = (t_market(100, 500, 8.0, 0.6, seed) for seed in range(12))
    with warnings.catch_warnings(action="ignore"):  # By chance, a few fits are doubtful.
        found = [ht.portfolio(market, filter=None, n_jobs=1).df for market in markets]
    low, middle, high = np.quantile(found, [0.1, 0.5, 0.9])
    assert 6.5 < low < high < 9.7
    assert middle == pytest.approx(8.0, abs=0.7)


def test_df_maximises_scipys_likelihood_on_the_shared_days():
    scores = scores_of(t_market(2, 3000))
    scores[0, :400] = scores[1, -300:] = np.nan
    x, y = shared = scores[:, 400:-300]
    rho = x @ y / np.sqrt((x @ x) * (y @ y))

    def cost(df):
        shocks = stats.t.ppf(stats.norm.cdf(shared), df)
        joint = stats.multivariate_t([0, 0], [[1, rho], [rho, 1]], df).logpdf(shocks.T)
        return stats.t.logpdf(shocks, df).sum() - joint.sum()

    best = optimize.minimize_scalar(cost, bounds=(3, 60)).x
    assert estimate_df(scores) == pytest.approx(best, rel=0.01)


def test_tomorrows_correlation_is_that_of_a_dcc_recursion():
    market = t_market(4, 500)
    book = ht.portfolio(market, filter=None)
    scores = np.array([stats.norm.ppf(book.fits[name].dist.cdf(market[name])) for name in market])
    scores /= np.sqrt(np.mean(scores**2, axis=1, keepdims=True))
    moving = static = scores @ scores.T / 500
    for day in scores.T[-250:]:
        moving = 0.015 * static + 0.015 * np.outer(day, day) + 0.97 * moving
    spreads = np.sqrt(np.diag(moving))
    assert np.allclose(book.correlation, moving / np.outer(spreads, spreads), atol=1e-8)


def test_series_that_are_listed_late_keep_their_correlation_of_either_sign():
    loadings = np.resize([0.8, 0.6, -0.7], 12)
    scores = scores_of(t_market(12, 2000, loading=loadings))
    whole = static(scores)
    scores[::2, :1200] = np.nan
    assert np.abs(static(scores) - whole).max() < 0.05


def test_factors_are_the_leading_components_by_either_method(monkeypatch):
    scores = scores_of(t_market(60, 40))
    values, vectors = np.linalg.eigh(static(scores))
    expected = vectors[:, -3:] * values[-3:] @ vectors[:, -3:].T
    np.fill_diagonal(expected, 1.0)
    assert np.allclose(static(scores, 3), expected, atol=1e-9)
    monkeypatch.setattr(dependence, "_DENSE_UP_TO", 0)
    assert np.allclose(static(scores, 3), expected, atol=1e-7)


def test_a_return_that_bridges_a_gap_is_left_out():
    market = t_market(5, 500)
    market.iloc[-3, 0] = np.nan
    rhos = []
    for sign in (1, -1):
        market.iloc[-2, 1] = 0.08
        market.iloc[-2, 0] = 0.08 * sign
        rhos.append(ht.portfolio(market, filter=None).correlation.iloc[0, 1])
    assert rhos[0] == pytest.approx(rhos[1], abs=0.002)
