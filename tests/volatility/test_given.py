import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import heavytails as ht
from tests.volatility.simulated import garch_returns, plain_variances, start_variance

X = garch_returns(600)
HELD = {"mu": 3e-4, "omega": 4e-6, "alpha": 0.09, "beta": 0.87}
SIGMA = np.sqrt(plain_variances(X, start_variance(X - 3e-4), **HELD))
GIVEN = ht.Volatility(SIGMA, mu=3e-4)


@pytest.mark.parametrize("family", ["t", "dpu", "laplace_weibull"])
def test_a_filters_own_sigmas_give_the_filters_fit(family):
    given, filtered = (ht.fit(X, family, filter=one) for one in (GIVEN, ht.GARCH(**HELD)))
    assert_allclose([given.loglik, given.bic], [filtered.loglik, filtered.bic], rtol=1e-10)
    assert_allclose(given.residuals(), (X - 3e-4) / SIGMA[:-1])
    pd.testing.assert_frame_equal(given.risk(), filtered.risk(), rtol=1e-5)
    assert (given.volatility, given.filter_params) == (SIGMA[-1], {"mu": 3e-4})


def test_a_distribution_on_top_of_archs_egarch():
    model = pytest.importorskip("arch").arch_model(100 * X, vol="EGARCH", o=1, dist="t")
    theirs = model.fit(disp="off")
    tomorrow = np.sqrt(theirs.forecast().variance.iloc[-1, 0])
    sigma, mu = np.append(theirs.conditional_volatility, tomorrow), theirs.params["mu"]
    fit = ht.fit(100 * X, "t", filter=ht.Volatility(sigma, mu))
    df, loc, scale = fit.residual_dist.params.values()
    by_scipy = stats.t(df, mu + sigma * loc, sigma * scale)
    assert_allclose(fit.loglik, by_scipy.logpdf(np.append(100 * X, 0.0))[:-1].sum())
    assert 0 <= fit.loglik - theirs.loglikelihood < 1
    assert_allclose(fit.risk(0.99)["value_at_risk"], -by_scipy.ppf(0.01)[-1])


def test_missing_and_stale_days_keep_their_place():
    x, sigma = X.copy(), SIGMA.copy()
    x[::6], x[5], sigma[5] = 0.0, np.nan, np.nan
    fit = ht.fit(x, "t", filter=ht.Volatility(sigma), zeros="auto")
    residuals = fit.residuals(dated=True)
    assert fit.stale_zeros > 80
    moved = residuals.index[np.abs(x[residuals.index]) > 0.002]
    assert_allclose(residuals[moved], x[moved] / sigma[moved])


@pytest.mark.parametrize("form", ["frame", "dict", "matrix", "list"])
def test_each_series_of_a_table_has_its_own_sigma(form, tmp_path):
    returns = pd.DataFrame({"a": X, "b": X[::-1], "ended": np.append(X[:400], [np.nan] * 200)})
    ended = np.append(SIGMA[:401], [np.nan] * 200)
    sigmas = pd.DataFrame({"a": SIGMA, "b": SIGMA[::-1], "ended": ended})
    given = {
        "frame": sigmas[["ended", "b", "a"]].assign(spare=1.0),
        "dict": {name: list(column) for name, column in sigmas.items()},
        "matrix": sigmas.to_numpy(),
        "list": list(sigmas.to_numpy().T),
    }[form]
    with ThreadPoolExecutor(1) as pool:
        table = ht.fit_many(returns, ["normal", "t"], filter=ht.Volatility(given), executor=pool)
    table.save(tmp_path / "fits")
    loaded = ht.load(tmp_path / "fits")
    pd.testing.assert_frame_equal(loaded.risk(), table.risk())
    assert table.filter_params()["volatility"].tolist() == [SIGMA[-1], SIGMA[0], SIGMA[400]]
    for name in returns:
        alone = ht.fit(returns[name], "t", filter=ht.Volatility(sigmas[name]))
        assert (table[name, "t"].loglik, table[name, "t"].dist) == (alone.loglik, alone.dist)
        assert_array_equal(loaded[name, "t"].residuals(returns[name]), alone.residuals())
        assert loaded[name, "t"].filter == pickle.loads(pickle.dumps(alone.filter)) != GIVEN


def test_diagnostics_are_those_of_the_residuals(tmp_path):
    table = ht.fit_many([X, -X], ["laplace", "t"], filter=GIVEN)
    fit, plain = table[0, "t"], ht.fit((X - 3e-4) / SIGMA[:-1], "t")
    pd.testing.assert_frame_equal(fit.gof(19, 0), plain.gof(19, 0))
    pd.testing.assert_series_equal(fit.confint().loc["df"], plain.confint().loc["df"])
    assert table.compare()["tied"].notna().any()
    assert "given" in str(fit.summary())
    assert fit.simulate(paths=9).shape == (9, 1)
    table.save(tmp_path / "fits")
    pd.testing.assert_frame_equal(ht.load(tmp_path / "fits").compare(data=[X, -X]), table.compare())


@pytest.mark.parametrize(
    ("sigma", "words"),
    [
        (SIGMA[:-1], "600 values, but 601 are needed"),
        (np.append(SIGMA, 1.0), "602 values"),
        (-SIGMA, "must be positive"),
        (np.append(0.0, SIGMA[1:]), "it is 0 for row 0"),
        (np.append(SIGMA[:-1], np.nan), "nan for tomorrow"),
        (np.append(SIGMA[:-1], np.inf), "inf for tomorrow"),
    ],
)
def test_a_wrong_sigma_is_refused_or_fails_its_own_series(sigma, words):
    with pytest.raises(ht.DataError, match=words):
        ht.fit(X, "t", filter=ht.Volatility(sigma))
    given = ht.Volatility({"good": SIGMA, "bad": sigma})
    rows = ht.fit_many({"good": X, "bad": X, "forgotten": X}, "t", filter=given).to_frame()
    assert rows["status"].tolist() == ["ok", "failed", "failed"]
    assert words in rows["message"][1]
    assert "no sigma" in rows["message"][2]


@pytest.mark.parametrize("sigma", [0.01, None, "garch", ["a", "b"]])
def test_sigma_is_a_series_of_numbers(sigma):
    with pytest.raises(ht.DataError, match="sigma must be"):
        ht.Volatility(sigma)


@pytest.mark.parametrize(
    "call",
    [
        lambda: ht.fit(X, "normal", filter=GIVEN).risk(horizon=10),
        lambda: ht.fit_many([X], "t", filter=GIVEN).risk(horizon=2),
        lambda: ht.fit(X, "t", filter=GIVEN).simulate(5),
        lambda: ht.fit(X, "t", filter=GIVEN).score(X),
        lambda: ht.backtest(X, filter=GIVEN),
        lambda: ht.portfolio([X, -X], filter=GIVEN),
    ],
)
def test_what_needs_later_sigmas_is_refused(call):
    with pytest.raises(ValueError, match="Volatility"):
        call()
