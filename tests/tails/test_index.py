"""Tail indices, against their formulas written out plainly, and on real and simulated returns."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.shared_data import ecb_returns, sp500_returns
from tests.volatility.simulated import garch_returns

X = 0.01 * np.random.default_rng(0).standard_t(3, 1000)
METHODS = ["corrected_hill", "deep_corrected_hill", "hill", "gpd"]


@pytest.mark.parametrize(
    ("name", "k", "hill", "corrected", "interval"),
    [
        ("IBM", 100, 2.56898, 5.02482, (2.706, 35.20)),
        ("USD", 169, 3.84951, 5.08844, (3.520, 9.179)),
        ("CHF", 169, 2.49035, 2.77144, (1.861, 5.430)),
    ],
)
def test_real_returns(name, k, hill, corrected, interval):
    x = sp500_returns()[name][-2500:] if name == "IBM" else ecb_returns()[name]
    tail = ht.tail_index(x, zeros="keep")
    assert (tail.k, tail.index) == pytest.approx((k, corrected), abs=1e-5)
    assert ht.tail_index(x, method="hill", zeros="keep").index == pytest.approx(hill, abs=1e-5)
    assert tail.confint() == pytest.approx(interval, rel=3e-4)


def block_error(influence, days, size):
    blocks = size // math.isqrt(size)
    sums = np.bincount(days * blocks // size, influence - influence.mean())
    return math.sqrt(blocks / (blocks - 1) * np.sum(sums**2)) / days.size


@pytest.mark.parametrize("method", ["corrected_hill", "hill", "gpd"])
def test_clustered_losses_get_the_error_of_blocks(method):
    x = np.sort(X) * np.where(np.arange(X.size) < 4, 100.0, 1.0)  # The losses come in one crash.
    losses, k = np.median(x) - x, 80
    *days, edge = np.argsort(-losses)[: k + 1]
    days, e = np.array(days), np.log(losses[days] / losses[edge])
    first, second = e.mean(), np.mean(e**2)
    tail = ht.tail_index(np.insert(x, 500, np.full(300, np.nan)), method=method, k=k)
    if method == "gpd":
        excesses = losses[days] - losses[edge]
        xi, _, scale = scipy.stats.genpareto.fit(excesses / 0.01, floc=0)
        steps = 1e-6 * np.eye(2)
        by_xi, by_scale = (
            scipy.stats.genpareto.logpdf(excesses, xi + a, 0, 0.01 * scale * math.exp(b))
            - scipy.stats.genpareto.logpdf(excesses, xi, 0, 0.01 * scale)
            for a, b in steps
        )
        influence = 1e6 * (1 + xi) * ((1 + xi) * by_xi - by_scale)
    elif method == "hill":
        xi, influence = first, e
    else:
        xi, influence = second / first - first, e**2 / first - (second / first**2 + 1) * e
    rel = 1e-3 if method == "gpd" else 1e-10
    assert (tail.xi, tail.threshold) == pytest.approx((xi, -x[edge]), rel=rel)
    assert tail.standard_error == pytest.approx(block_error(influence, days, x.size), rel=rel)


def test_independent_losses_get_at_least_the_asymptotic_error():
    hill = ht.tail_index(X, method="hill")
    tail = ht.tail_index(X)
    assert tail.standard_error == pytest.approx(hill.xi * math.sqrt(5 / 63))
    reach = scipy.stats.norm.isf(0.25) * tail.standard_error
    assert tail.confint(0.5) == pytest.approx((1 / (tail.xi + reach), 1 / (tail.xi - reach)))
    assert tail.confint(1 - 1e-9)[1] == math.inf


@pytest.mark.parametrize("method", METHODS)
def test_index_ignores_shift_and_unit_and_the_sides_mirror(method):
    left, right = ht.tail_index(X, "left", method), ht.tail_index(0.5 - 100 * X, "right", method)
    assert (right.xi, right.standard_error) == pytest.approx((left.xi, left.standard_error), 1e-7)
    assert right.threshold == pytest.approx(0.5 + 100 * left.threshold)
    assert pickle.loads(pickle.dumps(left)) == left


@pytest.mark.parametrize("method", METHODS[:2])
@pytest.mark.parametrize("df", [2, 4, 6])
def test_intervals_cover(df, method):
    tails = ht.tail_index_many(ht.StudentT(df).rvs((500, 200), 1), method)
    assert ((tails["lower"] < df) & (df < tails["upper"])).mean() > 0.9


def test_flags():
    assert ht.tail_index(X).flags == ()
    assert ht.tail_index(np.append(X, -50.0)).flags == ("one_extreme",)
    light = ht.tail_index(np.random.default_rng(0).normal(size=5000), method="gpd")
    assert (light.index, light.flags) == (math.inf, ("no_power_tail",))


def test_a_filter_measures_the_residuals_and_gives_tomorrows_threshold():
    x = garch_returns(1500)
    fit = ht.fit(x, "t", filter="gjr")
    tail, plain = ht.tail_index(x, filter="gjr"), ht.tail_index(fit.residuals())
    assert (tail.xi, tail.standard_error) == pytest.approx((plain.xi, plain.standard_error))
    assert tail.threshold == pytest.approx(
        fit.volatility * plain.threshold - fit.filter_params["mu"]
    )


def test_given_volatilities_are_matched_by_name():
    sigmas = {"b": np.linspace(1, 3, 1001), "a": np.linspace(2, 1, 1001)}
    data = {name: X * sigmas[name][:-1] for name in "ab"}
    tails = ht.tail_index_many(data, filter=ht.Volatility(sigmas))
    assert_allclose(tails["xi"].xs("left", level="side"), ht.tail_index(X).xi)


PEG = np.where(np.arange(X.size) % 5 < 3, 0.0, X)
REFUSED = {
    "too_few": (X[:49], "needs at least 50"),
    "no_losses": (np.abs(X), "No value is a loss"),
    "too_many_ties": (PEG, "as under a peg"),
    "tied_tail": (np.maximum(X, -0.01), "price limit"),
    "infinite": (np.append(X, np.inf), "infinite value"),
}


@pytest.mark.parametrize("zeros", ["keep", "auto"])
@pytest.mark.parametrize("flag", REFUSED)
def test_a_tail_that_cannot_be_measured_is_an_error_or_a_failed_row(flag, zeros):
    x, words = REFUSED[flag]
    for estimate in (ht.tail_index, ht.peaks_over_threshold):
        with pytest.raises(ht.DataError, match=words):
            estimate(x, zeros=zeros)
    row = ht.tail_index_many({"bad": x, "good": X}, zeros=zeros).loc["bad", "left"]
    assert (row["status"], row["flags"], row["k"]) == ("failed", (flag,), 0)
    assert row[["index", "lower", "upper", "xi", "threshold"]].isna().all()


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"k": 4}, ValueError, "5 or more"),
        ({"k": 20.5}, ValueError, "whole number"),
        ({"k": 500}, ht.DataError, "under half of the 1000"),
        ({"k": 2**62}, ht.DataError, "under half of the 1000"),
        ({"side": "long"}, ValueError, "'left', 'right'"),
        ({"method": "pickands"}, ValueError, "'corrected_hill'"),
        ({"zeros": "none"}, ValueError, "zeros must be"),
    ],
)
def test_wrong_arguments(options, error, words):
    with pytest.raises(error, match=words):
        ht.tail_index(X, **options)


@pytest.mark.parametrize("filter", [None, "ewma", "arch", "garch"])
@pytest.mark.parametrize("method", ["corrected_hill", "gpd"])
def test_rows_equal_single_estimates(method, filter):
    stale = np.where(np.arange(X.size) % 100 < 8, 0.0, X)
    data = {"a": X, "stale": stale, "flat": np.zeros(200), "none": [], "text": ["x"] * 60}
    options = {"filter": filter, "zeros": "auto"}
    tails = ht.tail_index_many(data, method, level=0.9, n_jobs=2, **options)
    for (name, side), row in tails.iloc[:4].iterrows():
        one = ht.tail_index(data[name], side, method, **options)
        assert (row["lower"], row["upper"]) == one.confint(0.9)
        for column in ("index", "xi", "k", "flags", "threshold", "nobs", "message"):
            assert row[column] == getattr(one, column)
    assert (tails["status"].iloc[4:] == "failed").all()
    assert tails.loc[("text", "left"), "flags"] == ("unusable",)
    with ThreadPoolExecutor(1) as pool:
        same = ht.tail_index_many(data, method, level=0.9, executor=pool, **options)
    pd.testing.assert_frame_equal(same, tails)


@pytest.mark.parametrize("method", METHODS)
def test_plot_follows_the_estimate_over_k(method):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    tail = ht.tail_index(X, method=method)
    curve, point = tail.plot(ax=figure.add_subplot()).lines
    assert point.get_xydata().tolist() == [[tail.k, tail.xi]]
    k, xi = curve.get_xydata()[-1]
    assert xi == ht.tail_index(X, method=method, k=int(k)).xi
