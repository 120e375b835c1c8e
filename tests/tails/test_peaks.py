"""Peaks over a threshold, against SciPy and their formulas."""

import math

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.shared_data import ecb_returns, sp500_returns
from tests.volatility.simulated import garch_returns

X = np.random.default_rng(0).standard_t(3, 2000)


@pytest.mark.parametrize(
    ("name", "xi", "scale", "var", "shortfall"),
    [
        ("IBM", 0.094090, 0.00992057, 0.039874, 0.053474),
        ("USD", 0.032213, 0.00354347, 0.015304, 0.019248),
        ("CHF", 0.248505, 0.00217303, 0.010190, 0.015315),
    ],
)
def test_real_returns(name, xi, scale, var, shortfall):
    x = sp500_returns()[name][-2500:] if name == "IBM" else ecb_returns()[name]
    peaks = ht.peaks_over_threshold(x)
    found = peaks.xi, peaks.value_at_risk(0.99), peaks.expected_shortfall(0.99)
    assert found == pytest.approx((xi, var, shortfall), abs=1e-6)
    assert peaks.scale == pytest.approx(scale, abs=1e-8)


@pytest.mark.parametrize(("side", "sign"), [("left", -1), ("right", 1)])
def test_a_given_threshold_is_a_loss_and_the_fit_is_scipys(side, sign):
    peaks, over = ht.peaks_over_threshold(X, side, threshold=2.0), sign * X[sign * X > 2.0]
    law = scipy.stats.genpareto(*scipy.stats.genpareto.fit(over, floc=2.0))
    assert (peaks.k, peaks.share, peaks.threshold) == (over.size, over.size / X.size, 2.0)
    assert peaks.dist.logpdf(over).sum() >= law.logpdf(over).sum()
    levels = np.array([0.99, 0.9999])
    assert_allclose(peaks.value_at_risk(levels), law.isf((1 - levels) / peaks.share), rtol=1e-3)
    beyond = law.expect(lb=law.isf(0.01 / peaks.share), conditional=True)
    assert peaks.expected_shortfall(0.99) == pytest.approx(beyond, rel=1e-3)


@pytest.mark.parametrize("filter", [None, "garch"])
def test_it_is_the_backtests_forecast(filter):
    x = garch_returns(801)
    test = ht.backtest(x, "evt", window=800, levels=0.99, filter=filter)
    peaks = ht.peaks_over_threshold(x[:-1], filter=filter)
    forecast = np.asarray(test.value_at_risk("evt", 0.99)).ravel()[-1]
    assert peaks.value_at_risk(0.99) == pytest.approx(forecast, rel=1e-6)
    again = ht.peaks_over_threshold(x[:-1], threshold=peaks.threshold, filter=filter)
    assert again == peaks


def test_stale_days_lower_the_chance_of_a_peak():
    x = np.insert(0.01 * X, 700, np.zeros(500))
    peaks = ht.peaks_over_threshold(x, zeros="auto")
    assert (peaks.k, peaks.share) == (200, 0.08)


def test_flags_say_what_the_distribution_lacks():
    rng = np.random.default_rng(1)
    wild = ht.peaks_over_threshold(rng.standard_t(0.7, 3000))
    assert (wild.flags, wild.expected_shortfall()) == (("no_variance", "no_mean"), math.inf)
    assert ht.peaks_over_threshold(rng.normal(size=3000)).flags == ("bounded_support",)


def test_wrong_arguments():
    with pytest.raises(ValueError, match=r"at least 0\.9;"):
        ht.peaks_over_threshold(X).value_at_risk([0.99, 0.8])
    with pytest.raises(ValueError, match="not both"):
        ht.peaks_over_threshold(X, share=0.05, threshold=2.0)
    with pytest.raises(ValueError, match="share must be"):
        ht.peaks_over_threshold(X, share=10)
    with pytest.raises(ValueError, match=r"did you mean 2\?"):
        ht.peaks_over_threshold(X, threshold=-2.0)
    for options in ({"threshold": 1e3}, {"share": 1e-3}):
        with pytest.raises(ht.DataError, match="Under 5 of the 2000"):
            ht.peaks_over_threshold(X, **options)
    with pytest.raises(ht.DataError, match="Too few"):
        ht.peaks_over_threshold([], filter="garch")


def test_plot_shows_the_mean_excess_and_the_fitted_line():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    peaks = ht.peaks_over_threshold(X)
    points, _, line = peaks.plot(ax=figure.add_subplot()).lines
    for loss, excess in points.get_xydata()[::50]:
        assert excess == pytest.approx(np.mean(-X[loss < -X] - loss))
    assert line.get_xydata()[0] == pytest.approx(
        [peaks.threshold, peaks.dist.mean() - peaks.threshold]
    )
