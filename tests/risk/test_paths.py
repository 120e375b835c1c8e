import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import heavytails as ht
from heavytails.risk import paths as paths_module
from heavytails.risk.paths import Process
from heavytails_kernels.volatility import paths as kernels
from heavytails_kernels.volatility.recursion import VARIANCE
from tests.volatility.simulated import garch_returns

X = garch_returns(1000)


def state_of(filter):
    return ht.fit(X, "normal", filter=filter)._state


@pytest.mark.parametrize(
    "law", [ht.StudentT(2.5), ht.Normal(0.1, 1), ht.Laplace(0, 1), ht.DoubleWeibull(1, 0.7)]
)
def test_the_table_is_accurate_far_into_both_tails(law):
    tails = kernels.table_tails()
    middles = 0.5 * (tails[1:] + tails[:-1])
    table = Process(law)._table
    found = 0.5 * (table[:, 1:] + table[:, :-1])
    assert tails[0] < 1e-9
    assert tails[-1] == 0.5
    assert_allclose(found, [law.ppf(middles), law.isf(middles)], rtol=3e-4, atol=1e-3)


def test_draws_follow_the_distribution_and_days_are_independent():
    days = Process(ht.StudentT(3, 1, 2)).returns(2, 500_000, 7)
    assert stats.kstest(days[:50_000].ravel(), stats.t(3, 1, 2).cdf).pvalue > 0.01
    for tail in (1e-2, 1e-3, 1e-4):
        low, high = stats.t(3, 1, 2).ppf([tail, 1 - tail])
        for count in (np.sum(days < low), np.sum(days > high)):
            assert stats.binomtest(count, days.size, tail).pvalue > 0.001
    assert abs(stats.spearmanr(*np.abs(days[:100_000].T - 1)).statistic) < 0.01


def test_paths_depend_on_neither_the_chunks_nor_the_horizon(monkeypatch):
    process = Process(ht.StudentT(4, 0, 0.7), state_of("gjr"), 0.1)
    days = process.returns(6, 2000, 1)
    monkeypatch.setattr(paths_module, "_DRAWS_AT_ONCE", 999)
    assert_array_equal(process.returns(3, 1500, 1), days[:1500, :3])
    assert_allclose(process.returns(6, 2000, 1, summed=True)[:, 0], days.sum(axis=1), atol=1e-15)


@pytest.mark.parametrize("filter", ["gjr", "ewma", ht.ARCH(3, non_negative=True)])
def test_paths_follow_the_recursion_and_stand_still_on_stale_days(filter):
    fit, law = ht.fit(X, "normal", filter=filter), ht.StudentT(5, 0, 0.7)
    given, state = fit.filter_params, fit._state
    alphas = [value for name, value in given.items() if name.startswith("alpha")] or [0.06]
    omega, gamma = given.get("omega", 0.0), given.get("gamma", 0.0)
    beta = given.get("beta", given.get("decay", 0.0))
    draws = Process(law, None, 0.2).returns(8, 40, 3)
    assert 0.1 < np.mean(draws == 0.0) < 0.3
    for path, residuals in zip(Process(law, state, 0.2).returns(8, 40, 3), draws, strict=True):
        variance, shocks = fit.volatility**2, list(X - given["mu"])
        for found, z in zip(path, residuals, strict=True):
            assert found == pytest.approx(given["mu"] + np.sqrt(variance) * z if z else 0.0)
            if z:
                shocks.append(np.sqrt(variance) * z)
                variance = omega + beta * variance + gamma * min(shocks[-1], 0.0) ** 2
                variance += np.dot(alphas, np.square(shocks[: -len(alphas) - 1 : -1]))


@pytest.mark.parametrize(
    "law",
    [ht.Normal(0, 1.3), ht.Normal(-0.5, 1), ht.StudentT(3.5, 0, 0.7), ht.StudentT(1.8, 0, 0.4)],
)
def test_the_mean_variance_is_the_filters_own_forecast(law):
    state = state_of(ht.GJR(1e-5, 0.02, 0.06, 0.9))
    dynamics, count = Process(law, state).dynamics, 200_000
    memory = kernels.start_paths(dynamics, count)
    kernels.step_paths(dynamics, memory, law.ppf((np.arange(count) + 0.5) / count))
    fed = memory.mean() - 1e-5 - 0.9 * state[VARIANCE]
    assert_allclose(fed, 0.05 * state[VARIANCE], rtol=0.005)


@pytest.mark.parametrize(
    ("seed", "least", "most"), [(1, 0.8, 1.4), *((seed, 0.5, 2.0) for seed in (0, 3, 4, 7, 10))]
)
@pytest.mark.filterwarnings("ignore:.*not_robust")
def test_one_outlier_does_not_make_a_long_horizon_explode(seed, least, most):
    """In all but the first, the outlier also pulls mu far off."""
    arch = pytest.importorskip("arch.univariate")
    variance, x = 1e-4, np.random.default_rng(seed).standard_t(5, 1000) * np.sqrt(0.6)
    for t in range(x.size):
        x[t] *= np.sqrt(variance)
        variance = 2e-6 + 0.09 * x[t] ** 2 + 0.89 * variance
    x[399] = -0.5
    table = ht.fit_many([x], "normal", filter="garch")
    params = table.filter_params()[["mu", "omega", "alpha", "beta"]].to_numpy()[0]
    model = arch.ConstantMean(x, None, arch.GARCH(), arch.Normal(seed=0), rescale=False)
    theirs = model.forecast(params, 250, start=999, method="simulation", simulations=4000)
    sums = theirs.simulations.values[-1].cumsum(axis=1)
    for horizon in (10, 60, 250):
        ours = table.risk(0.99, horizon=horizon, paths=20_000)["value_at_risk"].item()
        assert least < ours / -np.quantile(sums[:, horizon - 1], 0.01) < most


@pytest.mark.parametrize(
    "call",
    [
        lambda: ht.fit_many([X], "t").risk(horizon=10**9),
        lambda: ht.fit_many([X], "normal").risk(horizon=10**400),
        lambda: ht.ARCH(order=10**9),
        lambda: ht.backtest(X, "t", refit_every=10**30),
        lambda: ht.backtest(X, "t", window=10**30),
    ],
)
def test_absurd_counts_are_refused(call):
    with pytest.raises(ValueError, match="at most"):
        call()
