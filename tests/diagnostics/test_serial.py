"""Autocorrelations, ARCH and the density estimate, against statsmodels and SciPy."""

import numpy as np
import pytest
import scipy.optimize
import scipy.signal
import statsmodels.api as sm
from numpy.testing import assert_allclose
from statsmodels.stats.diagnostic import acorr_ljungbox

import heavytails as ht
from heavytails import diagnostics
from heavytails.diagnostics.serial import long_run_variance


def autoregression(weight, size=600, seed=0):
    shocks = np.random.default_rng(seed).standard_t(5, size)
    return scipy.signal.lfilter([1.0], [1.0, -weight], shocks)


def arch_series(size=800, seed=1):
    shocks = np.random.default_rng(seed).normal(size=size)
    for t in range(2, size):
        shocks[t] *= np.sqrt(0.3 + 0.3 * shocks[t - 1] ** 2 + 0.3 * shocks[t - 2] ** 2)
    return shocks


def arch_design(x, order):
    lagged = [x[order - lag : -lag] ** 2 for lag in range(1, order + 1)]
    return np.column_stack([np.ones(x.size - order), *lagged]), x[order:] ** 2


@pytest.mark.parametrize("unit", [1e-120, 1.0, 1e120])
def test_correlations_match_statsmodels_in_any_unit(unit):
    x = autoregression(0.3)
    assert_allclose(diagnostics.acf(unit * x, 12), sm.tsa.acf(x, nlags=12)[1:], atol=1e-13)
    assert_allclose(diagnostics.pacf(unit * x, 12), sm.tsa.pacf(x, 12, "ldb")[1:], atol=1e-13)
    assert_allclose(diagnostics.ljung_box(unit * x, 12), acorr_ljungbox(x, 12), rtol=1e-10)


def test_missing_values_are_dropped_and_the_input_is_untouched():
    x = autoregression(0.3)
    gappy = np.insert(x, 50, np.nan)
    assert_allclose(diagnostics.acf(gappy), sm.tsa.acf(x, nlags=6)[1:])
    assert_allclose(np.delete(gappy, 50), autoregression(0.3), rtol=0)


@pytest.mark.parametrize(("lags", "used"), [(0, 0), (3, 3), (None, 5)])
def test_long_run_variance_is_newey_and_wests(lags, used):
    x = autoregression(0.5)
    peer = sm.OLS(x, np.ones(x.size)).fit(cov_type="HAC", cov_kwds={"maxlags": used})
    assert long_run_variance(x, lags) == pytest.approx(x.size * peer.bse[0] ** 2)


@pytest.mark.parametrize("order", [1, 2, 4])
def test_arch_is_ordinary_least_squares(order):
    x = 0.01 * np.clip(arch_series(), -2.0, 2.0)  # No outlier to drive a variance negative.
    design, response = arch_design(x, order)
    peer = sm.OLS(response, design).fit()
    found = diagnostics.least_squares_arch(x, order)
    assert not found.constrained
    assert_allclose(found.coefficients, peer.params, rtol=1e-7)
    assert_allclose(found.residuals, x[order:] / np.sqrt(peer.fittedvalues), rtol=1e-7)
    assert_allclose(found.standardise(x), found.residuals)


def test_a_negative_variance_is_refitted_by_non_negative_least_squares():
    x = np.random.default_rng(3).normal(size=200)
    x[100:102] = 12.0
    design, response = arch_design(x, 3)
    assert sm.OLS(response, design).fit().fittedvalues.min() < 0
    found = diagnostics.least_squares_arch(x, 3)
    assert found.constrained
    assert_allclose(found.coefficients, scipy.optimize.nnls(design, response)[0], atol=1e-7)


def test_density_estimate_is_the_mean_of_its_kernels():
    x, points = autoregression(0.0), np.linspace(-9, 9, 41)
    u = (points[:, None] - x) / 0.7
    expected = np.mean(0.75 * np.maximum(1 - u**2, 0), axis=1) / 0.7
    assert_allclose(diagnostics.kde(x, points, bandwidth=0.7), expected, atol=1e-14)
    assert_allclose(diagnostics.kde(x, points, bandwidth=np.array(0.7)), expected, atol=1e-14)
    assert_allclose(diagnostics.kde(x, [-np.inf, np.nan, np.inf]), [0.0, np.nan, 0.0])


@pytest.mark.parametrize(
    ("series", "words"),
    [
        (arch_series(), "Volatility clusters"),
        (autoregression(0.4), "autocorrelated"),
        (autoregression(-0.4), "autocorrelated"),
        (np.sort(autoregression(0.0)), "sorted"),
    ],
)
def test_dependence_is_named(series, words):
    assert words in diagnostics.serial_dependence(series).warning
    assert words in ht.fit(series, "t").summary(39)


def test_independent_heavy_tails_seldom_raise_the_warning():
    samples = np.random.default_rng(4).standard_t(1.5, (400, 300))
    found = [diagnostics.serial_dependence(x) for x in samples]
    assert sum(bool(result.warning) for result in found) <= 8
    assert 10 <= sum(result.size_pvalue < 0.05 for result in found) <= 32


def test_certain_but_slight_dependence_is_no_cause_for_a_warning():
    found = diagnostics.serial_dependence(autoregression(0.03, 100_000))
    assert found.level_pvalue < 1e-6
    assert not found.warning


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: diagnostics.acf([1.0, 2.0, 4.0], 3), ht.DataError, "at least 4"),
        (lambda: diagnostics.acf([2.0] * 9), ht.DataError, "needs some spread"),
        (lambda: diagnostics.pacf([1.0, np.inf, 2.0, 3.0]), ht.DataError, "infinite"),
        (lambda: diagnostics.ljung_box(np.arange(9), 1.5), ValueError, "whole number"),
        (lambda: diagnostics.least_squares_arch(np.arange(5), 2), ht.DataError, "at least 6"),
        (
            lambda: diagnostics.kde([1.0, 2.0], 0.0, bandwidth=0),
            ValueError,
            r"bandwidth.*\(0, inf\)",
        ),
    ],
)
def test_bad_input_is_explained(call, error, words):
    with pytest.raises(error, match=words):
        call()
