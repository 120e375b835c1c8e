"""Scenarios from known distributions, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import stats

import heavytails as ht
from heavytails.portfolios.scatter import Scatter
from heavytails.risk.measures import risk_of_losses

from .markets import known_scenarios

SCALES, WEIGHTS = np.array([0.01, 0.02, 0.015]), np.array([0.5, 0.8, -0.3])
CORRELATION = np.array([[1.0, 0.5, 0.2], [0.5, 1.0, -0.3], [0.2, -0.3, 1.0]])
LEVELS = np.array([0.975, 0.99])
TINY = 1e-5  # At which a simple return is a log return.


def log_returns(*model, **settings):
    return np.log1p(known_scenarios(*model, **settings).table())


def factor_model(count, factors=3):
    loadings = np.random.default_rng(1).normal(size=(count, factors))
    return Scatter(loadings, np.ones(count)).normalised()


def test_a_multivariate_t_book_has_its_closed_form_risk_and_error():
    laws, found, parts = [ht.StudentT(5, 0, TINY * scale) for scale in SCALES], [], []
    for seed in range(60):
        scenarios = known_scenarios(laws, CORRELATION, 5.0, seed=seed)
        losses, _ = scenarios.losses(WEIGHTS / TINY)
        found.append(risk_of_losses(losses, LEVELS))
        parts.append([-WEIGHTS / TINY * scenarios.tail_gains(losses, at) for at in LEVELS])
    var, shortfall, error = np.mean(found, axis=0)
    assert var == pytest.approx([0.0523951, 0.0685860], rel=0.004)
    assert shortfall == pytest.approx([0.0717789, 0.0907520], rel=0.004)
    expected = [[0.0104528, 0.0548730, 0.0064531], [0.0132158, 0.0693774, 0.0081588]]
    assert np.mean(parts, axis=0) == pytest.approx(np.array(expected), rel=0.01)
    assert error == pytest.approx(np.std(found, axis=0, ddof=1)[1], rel=0.25)


@pytest.mark.parametrize("df", [2.0, 7.3, np.inf])
def test_each_series_keeps_its_own_distribution(df):
    laws = [ht.StudentT(3, 1e-3, 1e-3), ht.Laplace(0, 0.01), ht.AL(0.001, 0.01, 1.5)]
    for law, drawn in zip(laws, log_returns(laws, CORRELATION, df), strict=True):
        assert stats.kstest(drawn, law.cdf).pvalue > 0.002


@pytest.mark.parametrize("count", [5, 42])  # By a Cholesky factor, and by loadings.
def test_the_joint_distribution_is_the_multivariate_t(count):
    scatter = factor_model(count)
    drawn = log_returns([ht.StudentT(6, 0, 1e-3)] * count, scatter, 6.0, 30_000) / 1e-3
    lengths = np.sum(drawn * np.linalg.solve(scatter.matrix(), drawn), axis=0)
    assert stats.kstest(lengths / count, stats.f(count, 6).cdf).pvalue > 0.01
    assert np.abs(np.corrcoef(drawn) - scatter.matrix()).max() < 0.04


def test_days_are_independent_and_a_path_is_the_same_however_it_is_drawn():
    model = [ht.Normal(0, 0.01)] * 3, CORRELATION, 5.0
    first, both = log_returns(*model), log_returns(*model, horizon=2)
    assert np.abs(np.corrcoef(first**2, (both - first) ** 2)[:3, 3:]).max() < 0.015
    assert (both - first).std(axis=1) == pytest.approx(0.01, rel=0.01)
    scenarios, some = known_scenarios(*model, paths=1000), np.array([999, 3, 500])
    assert np.array_equal(scenarios.gains(some), scenarios.table()[:, some])


def test_stale_days_come_as_often_and_as_much_together_as_they_did():
    law = ht.StudentT(4, 0, 0.01)
    stale = np.arange(10) < np.array([[2], [5], [0]])
    drawn = log_returns([law] * 3, CORRELATION, 5.0, stale=stale)
    assert np.mean(drawn == 0.0, axis=1) == pytest.approx([0.2, 0.5, 0.0], abs=0.005)
    assert (drawn[1, drawn[0] == 0.0] == 0.0).all()
    assert stats.kstest(drawn[0][drawn[0] != 0.0], law.cdf).pvalue > 0.01
