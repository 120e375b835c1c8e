import itertools
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import heavytails as ht
from heavytails_kernels.contract.warm_start import new_warm_state
from heavytails_kernels.volatility import garch
from tests.fits import reported
from tests.shared_data import quantile_sample
from tests.volatility.simulated import FILTERS, garch_returns, plain_variances, start_variance

pytestmark = pytest.mark.filterwarnings("ignore:.*stale_zeros:heavytails.DataWarning")

X = garch_returns(1200)


def quasi_loglik(x, params, start):
    sigma = np.sqrt(plain_variances(x, start, **params)[:-1])
    return stats.norm.logpdf(x, params["mu"], sigma).sum()


def gap_to_arch(x, name):
    """The quasi-likelihood at our estimates, less that at arch's."""
    model = arch_model(100 * x, o=int(name == "gjr"), rescale=False)
    theirs = model.fit(disp="off", show_warning=False)
    ours = ht.fit(100 * x, "normal", filter=name, zeros="keep").filter_params
    start = start_variance(100 * (x - x.mean()))
    params = dict(zip(ours, theirs.params, strict=True))
    # Its search can end a little outside its own constraints.
    gamma = max(params.get("gamma", 0.0), -params["alpha"])
    params |= {"gamma": gamma, "beta": min(params["beta"], 1 - params["alpha"] - gamma / 2)}
    return quasi_loglik(100 * x, ours, start) - quasi_loglik(100 * x, params, start)


@pytest.mark.parametrize("name", ["garch", "gjr"])
def test_estimates_and_forecast_equal_arch(name):
    theirs = arch_model(100 * X, o=int(name == "gjr")).fit(disp="off")
    fit = ht.fit(100 * X, "normal", filter=name)
    assert_allclose(list(fit.filter_params.values()), theirs.params, atol=2e-4)
    assert_allclose(fit.residuals(), theirs.std_resid, atol=2e-3)
    assert_allclose(fit.volatility**2, theirs.forecast().variance.iloc[-1, 0], rtol=1e-3)
    ours = quasi_loglik(100 * X, fit.filter_params, start_variance(100 * (X - X.mean())))
    assert theirs.loglikelihood - 1e-7 <= ours < theirs.loglikelihood + 1e-3


@pytest.mark.parametrize("name", ["garch", "gjr"])
def test_likelihood_is_at_least_archs_on_stocks(stocks, name):
    liquid = [x for x in stocks.values() if x.size > 1000 and np.mean(x == 0) < 0.2]
    gaps = [
        gap_to_arch(x[:size], name)
        for x in liquid[:: 25 if len(liquid) > 99 else 5]
        for size in (500, 2500)
    ]
    assert min(gaps) > -1e-6


def test_no_start_of_a_dense_grid_finds_a_higher_peak():
    def reached(x, starts):
        params = np.array([np.nan, np.nan, np.nan, 0.0, np.nan])
        garch.fit_garch(
            x, 0.0, start_variance(x), np.inf, np.array(starts), new_warm_state(), params
        )
        names = ("mu", "omega", "alpha", "gamma", "beta")
        return quasi_loglik(x, dict(zip(names, params, strict=True)), start_variance(x))

    grid = list(itertools.product([0.01, 0.1, 0.4, 0.9], [0.002, 0.05, 0.4, 0.9], [0.3, 1.5]))
    several_peaks = 0
    for x in np.random.default_rng(1).standard_t(3, (12, 400)):
        standard = (x - x.mean()) / x.std()
        peaks = [reached(standard, [start]) for start in grid]
        several_peaks += np.ptp(peaks) > 0.1
        assert reached(standard, garch.STARTS) > max(peaks) - 1e-6
    assert several_peaks >= 4


@pytest.mark.parametrize(
    "held", [{}, {garch.MU: 0.0, garch.ALPHA: 0.1}, {garch.GAMMA: 0.0}], ids=str
)
@pytest.mark.parametrize("size", [300, 301])
def test_gradient_and_hessian_match_differences(held, size):
    x, held = (X[:size] - X.mean()) / X.std(), [held.get(at, np.nan) for at in range(5)]
    free = [at for at in range(5) if at != garch.GAMMA or held[at] != 0.0]
    data = garch.lay_out(x, 0.0, np.array(held), 0.8, np.inf)[0]

    def evaluate(theta):
        grad, hess = np.zeros(5), np.zeros((5, 5))
        return garch.objective(data, theta, grad, hess), grad, hess

    theta = np.array([0.05, 2.0, 0.7, 1.1 * (garch.GAMMA in free), 2.5])
    _, grad, hess = evaluate(theta)
    for i in free:
        step, seen = 1e-6 * np.eye(5)[i], free[: free.index(i) + 1]
        above, below = evaluate(theta + step), evaluate(theta - step)
        assert_allclose(grad[i], (above[0] - below[0]) / 2e-6, rtol=1e-6, atol=1e-6)
        assert_allclose(hess[i, seen], (above[1] - below[1])[seen] / 2e-6, 1e-6, 1e-6)


@pytest.mark.parametrize(
    "held",
    [{"alpha": 0.2}, {"beta": 0.5}, {"gamma": -0.05}, {"omega": 0.3, "mu": 0.1}, {"mu": 0.0}],
    ids=str,
)
def test_held_parameters_stay_and_the_rest_are_best(held):
    x = 100 * X[:400]
    fit = ht.fit(x, "normal", filter=ht.GJR(**held))
    params, start = fit.filter_params, start_variance(x - held.get("mu", x.mean()))
    assert {name: params[name] for name in held} == held
    assert fit.nparams == 2 + 5 - len(held)
    free = [name for name in params if name not in held]

    def loss(values):
        trial = params | dict(zip(free, values, strict=True))
        alpha, gamma, beta = trial["alpha"], trial["gamma"], trial["beta"]
        inside = min(trial["omega"], alpha, alpha + gamma, beta, 1 - alpha - gamma / 2 - beta) >= 0
        return -quasi_loglik(x, trial, start) if inside else 1e9

    ours = [params[name] for name in free]
    best = optimize.minimize(loss, ours, method="Nelder-Mead", options={"maxfev": 300})
    assert loss(ours) < min(best.fun + 1e-6, 1e8)


def test_ewma_is_its_recursion_and_the_distribution_is_tomorrows():
    fit = ht.fit(X, "t", filter="EWMA")
    sigma = np.sqrt(plain_variances(X, start_variance(X), 0.0, alpha=0.06, beta=0.94))
    residual = ht.fit(X / sigma[:-1], "t")
    assert_allclose(fit.residuals(), X / sigma[:-1], rtol=1e-12)
    assert_allclose(fit.loglik, residual.loglik - np.log(sigma[:-1]).sum(), rtol=1e-12)
    assert_allclose(fit.residual_dist.df, residual.dist.df, rtol=1e-6)
    assert_allclose(fit.dist.ppf([0.01, 0.7]), sigma[-1] * fit.residual_dist.ppf([0.01, 0.7]))
    assert (fit.nparams, fit.nobs, fit.filter) == (3, X.size, ht.EWMA(0.94))


@pytest.mark.parametrize("order", [1, 3])
def test_arch_is_least_squares(order):
    fit = ht.fit(X, "normal", filter=ht.ARCH(order))
    lags = np.lib.stride_tricks.sliding_window_view(X**2, order)[:, ::-1]
    design = np.column_stack([np.ones(len(lags)), lags])
    coefficients = np.linalg.lstsq(design[:-1], X[order:] ** 2)[0]
    sigma = np.sqrt(design @ coefficients)
    assert_allclose(list(fit.filter_params.values()), [0, *coefficients], rtol=1e-7)
    assert_allclose(fit.residuals(), X[order:] / sigma[:-1], rtol=1e-7)
    assert_allclose(fit.volatility, sigma[-1], rtol=1e-7)
    assert (fit.nobs, fit.nparams) == (X.size - order, order + 3)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize("unit", [1e-8, 100, 1e8])
def test_the_unit_does_not_matter(name, unit):
    plain, scaled = ht.fit(X, "t", filter=name), ht.fit(unit * X, "t", filter=name)
    assert_allclose(scaled.dist.value_at_risk() / unit, plain.dist.value_at_risk(), rtol=1e-7)
    assert_allclose(scaled.loglik + scaled.nobs * np.log(unit), plain.loglik, atol=1e-6)


def test_an_offset_moves_only_the_mean():
    plain, moved = ht.fit(X, "t", filter="gjr"), ht.fit(X + 50, "t", filter="gjr")
    assert_allclose(moved.dist.value_at_risk() + 50, plain.dist.value_at_risk(), rtol=1e-7)


@pytest.mark.parametrize("name", FILTERS)
def test_tables_equal_single_fits_skip_gaps_and_round_trip(name, tmp_path):
    gappy = np.insert(X, [0, 5, 5, 700, X.size], np.nan)
    data = {"plain": X, "gappy": gappy, "short": X[:1], "text": ["a", "b"]}
    table, fit = ht.fit_many(data, ["t", "dpln"], filter=name), ht.fit(X, "t", filter=name)
    table.save(tmp_path / "fits")
    loaded = ht.load(tmp_path / "fits")
    for other in (table["plain", "t"], table["gappy", "t"], loaded["gappy", "t"]):
        assert (reported(other), other.filter) == (reported(fit), fit.filter)
    assert_array_equal(loaded["gappy", "t"].residuals(gappy), fit.residuals())
    assert table["short", "t"].flags == ("too_few",)
    assert table["plain", "dpln"].status == "skipped"
    pd.testing.assert_frame_equal(loaded.filter_params(), table.filter_params(), check_exact=True)
    settings = {"horizon": 3, "paths": 2000}
    pd.testing.assert_frame_equal(loaded.risk(**settings), table.risk(**settings), check_exact=True)


def test_stale_prices_are_refused_or_flagged():
    moving = quantile_sample(stats.t(4, scale=0.01), 300)
    x = np.random.default_rng(0).permutation(np.append(moving, np.zeros(200)))
    for name in FILTERS:
        table = ht.fit_many([x], ["normal", "t"], filter=name, zeros="keep")
        assert all("40." in table[key].message for key in table)
    assert ht.fit(x, "t", filter="garch", zeros="drop").nobs == 300
    assert (
        "ties"
        in ht.fit(np.where(np.arange(X.size) % 6, X, 0), "t", filter="garch", zeros="keep").flags
    )


def test_the_mixture_does_not_spike_on_the_residuals_of_zeros():
    x = np.append(np.where(np.arange(X.size) % 20, X - X.mean(), 0.0), np.nan)
    held = ht.GARCH(mu=1e-5)
    fit = ht.fit(x, "laplace_weibull", filter=held, zeros="keep")
    assert ht.fit(fit.residuals(), fit.family, zeros="keep").dist.lam > 3 * fit.residual_dist.lam
    assert (
        ht.fit_many([x], fit.family, filter=held, zeros="keep")[0, fit.family].loglik == fit.loglik
    )
    rolled = ht.backtest(x, fit.family, window=fit.nobs, filter=held, zeros="keep")
    assert rolled.params()["loglik"].tolist() == [fit.loglik]


@pytest.mark.parametrize("stale_days", [170, 300])
def test_a_variance_that_collapses_is_degenerate(stale_days):
    table = ht.fit_many([np.append(X, np.zeros(stale_days))], "normal", filter="ewma", zeros="keep")
    assert table[0, "normal"].status == "boundary"
    assert "degenerate" in table[0, "normal"].flags
    assert table.risk()["value_at_risk"].isna().all()


def test_an_edge_of_the_filter_is_reported():
    growing = np.random.default_rng(0).normal(size=600) * np.exp(np.arange(600) / 150)
    fit = ht.fit(growing, "normal", filter="garch")
    assert (fit.status, fit.flags) == ("boundary", ("integrated_variance",))
    assert 1 - 1e-9 < fit.filter_params["alpha"] + fit.filter_params["beta"] < 1


@pytest.mark.parametrize(
    ("x", "name", "words"),
    [
        (X[:10], "garch", "garch filter needs at least 20"),
        (np.append(X, np.inf), "gjr", "infinite"),
        (np.ones(50), "arch", "no spread"),
        (np.append(np.zeros(80), X), "ewma", "variance reaches 0"),
        (X * 1e200, "garch", "Rescale"),
        (pd.Series(X, pd.date_range("2020", periods=X.size)[::-1]), "ewma", "sort_index"),
    ],
)
def test_unusable_series(x, name, words):
    with pytest.raises(ht.DataError, match=words):
        ht.fit(x, "t", filter=name, zeros="keep")


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: ht.GARCH(alpha=0.5, beta=0.5), r"alpha \+ beta must be under 1"),
        (lambda: ht.GJR(alpha=0.1, gamma=-0.2), "must not be negative"),
        (lambda: ht.GARCH(omega=0), "positive"),
        (lambda: ht.GARCH(mu=np.nan), "finite"),
        (lambda: ht.EWMA(94), "between 0 and 1"),
        (lambda: ht.ARCH(0), "order"),
        (lambda: ht.fit(X, "t", filter="egarch"), "'gjr'"),
        (lambda: ht.fit_many([X], "t").filter_params(), "without a filter"),
    ],
)
def test_wrong_settings(make, words):
    with pytest.raises(ValueError, match=words):
        make()


def test_filters_pickle():
    assert pickle.loads(pickle.dumps(ht.GJR(mu=0))) == ht.GJR(mu=0.0)


def test_a_plain_fit_loads_no_filter_and_a_filtered_one_no_pandas():
    script = (
        "import sys, heavytails as ht; x = [0.1, 0.5, -0.3, 0.2]\n"
        "ht.fit(x, 'normal'); assert 'heavytails.risk' not in sys.modules\n"
        "ht.fit(x, 'normal', filter='ewma'); assert 'pandas' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
