from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import heavytails as ht
from heavytails_kernels.volatility import garch
from tests.shared_data import data_path
from tests.volatility.simulated import garch_returns, plain_variances, start_variance

CAP = 25.0
TEXTBOOK = ["ewma", "garch", "gjr"]
CALM = garch_returns(500, seed=3)


def with_outliers(x, moves):
    x = x.copy()
    x[list(moves)] = list(moves.values())
    return x


X = with_outliers(CALM, {100: -0.15, 101: 0.2, 320: 0.09, 499: -0.3})


def log_posterior(x, params, df, held=()):
    """Of returns with a mean square of 1 about their mean, or about a held mu."""
    start = start_variance(x - (params["mu"] if "mu" in held else x.mean()))
    sigma = np.sqrt(plain_variances(x, start, **params, cap=CAP)[:-1])
    persistence = params["alpha"] + params["gamma"] / 2 + params["beta"]
    errors = {
        "mu": params["mu"] / 0.02,
        "alpha": (params["alpha"] - 0.03) / 0.03,
        "gamma": (params["gamma"] - 0.06) / 0.05,
        "beta": (persistence - 0.985) / 0.02,
    }
    prior = -0.5 * sum(error**2 for name, error in errors.items() if name not in held)
    prior -= 0.5 * (min(params["alpha"] + params["gamma"] / 2 - 0.01, 0.0) / 0.0005) ** 2
    return stats.t.logpdf(x, df, params["mu"], sigma * np.sqrt(1 - 2 / df)).sum() + prior


def test_the_recursion_and_the_likelihood_are_the_plain_ones():
    fit = ht.fit(X, "t", filter="robust")
    params = fit.filter_params
    sigma = np.sqrt(plain_variances(X, start_variance(X - X.mean()), **params, cap=CAP))
    residuals = (X - params["mu"]) / sigma[:-1]
    assert np.sum(residuals**2 > CAP) >= 4
    assert_allclose(fit.residuals(), residuals, rtol=1e-10)
    assert_allclose(fit.volatility, sigma[-1], rtol=1e-10)
    assert_allclose(fit.loglik, np.sum(fit.residual_dist.logpdf(residuals) - np.log(sigma[:-1])))
    assert fit.nparams == ht.fit(X, "t", filter="gjr").nparams


@pytest.mark.parametrize("held", [{}, {"mu": 0.0}, {"beta": 0.7}, {"gamma": 0.0}], ids=str)
def test_scipy_finds_no_higher_posterior(held):
    x = X[:350] / np.sqrt(np.mean((X[:350] - held.get("mu", X[:350].mean())) ** 2))
    params = ht.fit(x, "normal", filter=ht.RobustGJR(**held)).filter_params
    assert {name: params[name] for name in held} == held
    free = [name for name in params if name not in held]

    def loss(values):
        trial = params | dict(zip(free, values, strict=False))
        return -log_posterior(x, trial, values[-1], held)

    def slack(values):
        _, _, alpha, gamma, beta = (params | dict(zip(free, values, strict=False))).values()
        return [alpha + gamma, 1 - alpha - gamma / 2 - beta]

    ours = [params[name] for name in free]
    least = optimize.minimize_scalar(lambda df: loss([*ours, df]), bounds=(2.2, 100)).fun
    start = {"mu": 0.0, "omega": 0.05, "alpha": 0.05, "gamma": 0.05, "beta": 0.85}
    bounds = [(-0.1, 1) if name in ("mu", "gamma") else (1e-8, 1) for name in free]
    theirs = optimize.minimize(
        loss,
        [*map(start.get, free), 5.0],
        bounds=[*bounds, (2.2, 100)],
        constraints={"type": "ineq", "fun": slack},
        tol=1e-9,
    )
    assert abs(least - theirs.fun) < 1e-4  # The search rounds the corner of the cap.


@pytest.mark.parametrize("size", [300, 301])
def test_gradient_and_hessian_match_differences(size):
    """Under a cap of 0.2, many days reach it and some lie on its rounded corner."""
    data = garch.lay_out(X[:size] / X.std(), 0.03, np.full(6, np.nan), 0.8, 0.2)[0]

    def evaluate(theta):
        grad, hess = np.zeros(6), np.zeros((6, 6))
        return garch.objective(data, theta, grad, hess), grad, hess

    theta = np.array([0.05, 1.0, 0.7, 1.1, 2.5, 0.6])
    _, grad, hess = evaluate(theta)
    for i, step in enumerate(1e-6 * np.eye(6)):
        above, below = evaluate(theta + step), evaluate(theta - step)
        assert_allclose(grad[i], (above[0] - below[0]) / 2e-6, rtol=1e-6, atol=1e-6)
        assert_allclose(hess[i, : i + 1], (above[1] - below[1])[: i + 1] / 2e-6, 1e-6, 1e-6)


def test_the_search_converges_where_a_shock_lies_on_the_cap():
    fit = ht.fit(X[:350], "normal", filter=ht.RobustGJR(beta=0.7))
    assert np.abs(fit.residuals() ** 2 - CAP).min() < 0.01
    assert fit.status != "not_converged"


def test_later_days_and_paths_keep_the_cap():
    held = {"mu": 0.0, "omega": 4e-6, "alpha": 0.05, "gamma": 0.1, "beta": 0.85}
    fit = ht.fit(CALM[:90], "t", filter=ht.RobustGJR(**held))
    sigma = np.sqrt(plain_variances(X, start_variance(X[:90]), **held, cap=CAP))[90:-1]
    scores = fit.residual_dist.logpdf(X[90:] / sigma) - np.log(sigma)
    assert_allclose(fit.score(X[90:])["loglik"], scores.sum())
    result = ht.backtest(X, "t", window=90, levels=0.975, refit_every=500, filter=fit.filter)
    assert_allclose(result.value_at_risk()[90:], sigma * fit.residual_dist.value_at_risk(0.975))

    # The same draws without any response to shocks show each path's residuals.
    heavy = {"fixed": {"df": 3.0, "loc": 0.0, "scale": 0.5}}
    flat = ht.RobustGJR(omega=1.0, alpha=0.0, gamma=0.0, beta=0.0, mu=0.0)
    draws = ht.fit(CALM, "t", filter=flat, **heavy).simulate(2, paths=20_000)
    fit = ht.fit(CALM, "t", filter=fit.filter, **heavy)
    weights = held["alpha"] + held["gamma"] * (draws[:, 0] < 0)
    growth = weights * np.minimum(draws[:, 0] ** 2, CAP) + held["beta"]
    assert np.sum(draws[:, 0] ** 2 > CAP) > 10
    second = np.sqrt(held["omega"] + growth * fit.volatility**2) * draws[:, 1]
    assert_allclose(fit.simulate(2, paths=20_000)[:, 1], second)


@pytest.mark.parametrize("offset", [0.02, 1.0, 50.0])
def test_a_mean_that_is_plainly_not_zero_overrules_its_prior(offset):
    plain, moved = (ht.fit(x, "t", filter="robust") for x in (CALM - CALM.mean(), CALM + offset))
    found = moved.dist.value_at_risk() + offset + CALM.mean()
    assert_allclose(found, plain.dist.value_at_risk(), rtol=0.01)


def test_a_window_without_clustering_leaves_a_response_to_shocks():
    samples = np.random.default_rng(0).standard_t(4, (1000, 30))
    params = ht.fit_many(samples, "normal", filter="robust").filter_params()
    assert 0.009 < (params["alpha"] + params["gamma"] / 2).min() < 0.01


@pytest.mark.parametrize("move", [-0.3, 0.7, -4.6])
@pytest.mark.parametrize("days_ago", [1, 2, 30, 480])
def test_one_bad_price_moves_the_forecast_little(move, days_ago):
    spoilt = np.append(with_outliers(CALM, {-days_ago - 1: move, -days_ago: -move}), np.nan)
    clean, found = (ht.fit(x, "t", filter="robust").risk(0.99, horizon=10) for x in (CALM, spoilt))
    most = 5.0 if days_ago < 30 else 2.0  # Two capped shocks in a row, or their remains.
    assert 0.5 < found["value_at_risk"].item() / clean["value_at_risk"].item() < most


def test_a_move_that_the_cap_cannot_follow_is_doubtful():
    """The franc's floor against the euro ended on 15 January 2015."""
    rates = pd.read_csv(data_path("panels/eurofxref-hist.zip"), index_col=0)["CHF"].iloc[::-1]
    x = np.log(rates).diff()
    for day, is_short in {"01-14": False, "01-15": True, "01-20": True, "01-27": False}.items():
        fit = ht.fit(x.loc[: f"2015-{day}"].to_numpy()[-500:], "t", filter="robust")
        assert ("volatility_leap" in fit.flags, fit.doubtful) == (is_short, is_short), day


def test_a_saved_table_keeps_its_cap():
    table = ht.load(Path(__file__).parents[1] / "fitting" / "saved" / "3-robust.json.gz")
    fit, fresh = table["crashes", "t"], ht.fit(X.round(6), "t", filter="robust")
    assert fit.filter == ht.RobustGJR()
    assert_allclose(fit.score(X)["loglik"], fresh.score(X)["loglik"], rtol=1e-6)
    assert_allclose(fit.simulate(20, paths=500), fresh.simulate(20, paths=500), 1e-4, 1e-7)


def test_amazons_crash():
    prices = pd.read_csv(data_path("panels/sp500_adjusted_close_2000_2012.csv.gz"), index_col=0)
    x = np.log(prices["AMZN"].loc[:"2006-07-26"]).diff().to_numpy()[-500:]
    theirs = arch_model(100 * x, o=1, dist="t").fit(disp="off")
    quantile = theirs.model.distribution.ppf(0.01, theirs.params[["nu"]])
    var = -(theirs.params["mu"] + quantile * theirs.forecast().variance.iloc[-1, 0] ** 0.5) / 100
    robust, textbook = (ht.fit(x, "t", filter=name) for name in ("robust", "gjr"))
    assert 0.5 < robust.dist.value_at_risk() / var < 2.0
    assert (robust.doubtful, textbook.doubtful) == (False, True)


@pytest.mark.parametrize("name", TEXTBOOK)
def test_a_forecast_that_an_outlier_has_taken_over_is_doubtful(name, tmp_path):
    crash = with_outliers(CALM, {498: -0.03, 499: -0.35})
    table = ht.fit_many({"calm": CALM, "crash": crash}, "t", filter=name)
    table.save(tmp_path / "fits")
    for one in (table, ht.load(tmp_path / "fits")):
        assert one.risk(0.99)["doubtful"].tolist() == [False, True]
        assert one.risk(0.99, horizon=5)["flags"].iloc[1].count("not_robust") == 1
        assert 'filter="robust"' in one["crash", "t"].message
    assert not ht.fit(crash, "t", filter="robust").doubtful


@pytest.mark.parametrize("name", [*TEXTBOOK, "robust"])
@pytest.mark.parametrize("every", [1, 50])
def test_so_are_the_days_after_it_in_a_backtest(name, every):
    x = with_outliers(CALM, {469: -0.03, 470: -0.35})
    result = ht.backtest(x, "t", window=450, levels=0.99, refit_every=every, filter=name)
    doubtful = result.forecasts()["doubtful"].loc[:471]
    assert_array_equal(doubtful, (doubtful.index == 471) & (name != "robust"))
    assert ("not_robust" in result.summary()["flags"].item()) == (name != "robust")


def test_so_is_a_long_horizon_after_an_old_outlier():
    x = with_outliers(garch_returns(500, seed=6), {200: -0.3})
    textbook, robust = (ht.fit(x, "t", filter=name) for name in ("gjr", "robust"))
    sound = robust.risk(0.99, horizon=250, paths=4000).iloc[0]
    with pytest.warns(ht.DataWarning, match='filter="robust"'):
        long = textbook.risk(0.99, horizon=250, paths=4000).iloc[0]
    assert long["value_at_risk"] > 2 * sound["value_at_risk"]
    assert "not_robust" in long["flags"]
    assert (textbook.doubtful, long["doubtful"], sound["doubtful"]) == (False, True, False)
