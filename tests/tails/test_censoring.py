"""Losses that stop at a limit, against censored likelihoods in SciPy and by simulation."""

import numpy as np
import pytest
import scipy.integrate
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.volatility.simulated import garch_returns

METHODS = ["corrected_hill", "deep_corrected_hill", "hill", "gpd"]
PARETO = scipy.stats.pareto(1.2)
GROUND_UP = PARETO.rvs(3000, random_state=0)


def capped(count):
    return np.minimum(GROUND_UP, np.sort(GROUND_UP)[-count])


def right_tails(data, *args, **options):
    return ht.tail_index_many(data, *args, n_jobs=1, **options).xs("right", level="side")


def are_censored(tails):
    return np.array(["censored" in flags for flags in tails["flags"]])


def covers(tails, index):
    return ((tails["lower"] < index) & (index < tails["upper"])).mean()


@pytest.mark.parametrize("method", METHODS)
def test_claims_at_a_policy_limit_keep_their_index(method):
    tail = ht.tail_index(capped(36), "right", method)
    claims = np.minimum(PARETO.rvs((3000, 100), random_state=1), PARETO.isf(0.012))
    assert right_tails(claims, method)["index"].median() == pytest.approx(1.2, abs=0.15)
    assert (tail.flags, "36" in tail.message) == (("censored",), True)
    mirrored = ht.tail_index(5.0 - 1e8 * capped(36), "left", method)
    assert (mirrored.xi, mirrored.standard_error) == pytest.approx((tail.xi, tail.standard_error))


@pytest.mark.parametrize("count", [2, 36, 320])
def test_peaks_maximise_the_censored_likelihood(count):
    x = capped(count)
    peaks = ht.peaks_over_threshold(x, "right")
    excesses = x[x > peaks.threshold] - peaks.threshold
    data = scipy.stats.CensoredData.right_censored(excesses, excesses == excesses.max())
    xi, _, scale = scipy.stats.genpareto.fit(data, floc=0)
    assert (peaks.xi, peaks.scale) == pytest.approx((xi, scale), rel=1e-3)
    assert "censored" in peaks.flags
    assert f" {count} " in peaks.message
    assert ht.tail_index(x, "right", "gpd").xi == pytest.approx(peaks.xi)
    risk = ht.fit_many({"x": -x}, "normal").risk(0.999, baselines=True)
    evt = risk.xs("evt", level="family")["value_at_risk"].item()
    assert evt == pytest.approx(peaks.value_at_risk(0.999))


def test_hill_maximises_the_censored_pareto_likelihood():
    x = capped(36)
    tail, distances = ht.tail_index(x, "right", "hill", 200), np.sort(x - np.median(x))
    ratios = distances[-200:] / distances[-201]
    data = scipy.stats.CensoredData.right_censored(ratios, ratios == ratios.max())
    assert tail.index == pytest.approx(scipy.stats.pareto.fit(data, floc=0, fscale=1)[0], rel=1e-3)


def test_corrected_hill_is_an_exponential_regression_on_the_spacings():
    x = capped(36)
    tail, logs = ht.tail_index(x, "right", k=400), np.log(np.sort(x - np.median(x))[:-402:-1])
    on_test = [np.sum(np.minimum(logs[:400], top) - logs[400]).clip(0) for top in logs[36:]]
    spacings = -np.diff([np.sum(logs[:400] - logs[400]), *on_test[1:]])
    ranks = (np.arange(36, 400) + 0.5) / 400

    def loss(p):
        return -scipy.stats.expon.logpdf(spacings, scale=np.exp(p[0] + p[1] * ranks)).sum()

    assert tail.xi == pytest.approx(np.exp(scipy.optimize.minimize(loss, [0, 0]).x[0]), rel=1e-4)


@pytest.mark.parametrize("method", ["corrected_hill", "deep_corrected_hill", "gpd"])
@pytest.mark.parametrize("share", [0.002, 0.012, 0.05, 0.1])
def test_intervals_cover_with_few_or_many_at_the_limit(share, method):
    claims = np.minimum(PARETO.rvs((3000, 200), random_state=1), PARETO.isf(share))
    tails = right_tails(claims, method)
    assert covers(tails, 1.2) > 0.9
    assert tails["index"].median() == pytest.approx(1.2, rel=0.1)


def test_clustered_losses_widen_the_censored_error():
    x = np.minimum(np.repeat(GROUND_UP[:600], 5) * np.linspace(1, 1.01, 3000), 30.0)
    shuffled = np.random.default_rng(0).permutation(x)
    errors = right_tails({"runs": x, "shuffled": shuffled})["standard_error"]
    assert errors["runs"] / errors["shuffled"] == pytest.approx(np.sqrt(5), rel=0.25)


def test_a_price_limit_is_found_although_prices_are_in_cents():
    rng = np.random.default_rng(2)
    prices = rng.uniform(5, 30, (3000, 100)).round(2)
    moves = np.clip(np.exp(0.025 * rng.standard_t(3, prices.shape)), 0.9, 1.1)
    tails = ht.tail_index_many(np.log((prices * moves).round(2) / prices), n_jobs=1)
    assert are_censored(tails).all()
    assert covers(tails, 3.0) > 0.9


def test_a_limit_is_found_in_rounded_claims_and_above_a_lower_limit():
    two_limits = np.minimum(capped(36), np.where(np.arange(3000) % 2, 20.0, np.inf))
    tails = right_tails({"rounded": capped(36).round(), "two": two_limits})
    assert are_censored(tails).all()


@pytest.mark.parametrize("draw", ["normal", "uniform", "laplace"])
def test_chance_ties_of_rounded_data_are_not_a_limit(draw):
    x = getattr(np.random.default_rng(3), draw)(size=(2000, 300)).round(
        2 if draw == "uniform" else 1
    )
    assert ((x == x.max(axis=0)).sum(axis=0) > 1).sum() > 10
    assert not are_censored(right_tails(x)).any()


def test_a_limit_that_leaves_too_little_is_refused():
    for estimate, options in [
        (ht.tail_index, {"k": 40}),
        (ht.peaks_over_threshold, {"share": 0.01}),
    ]:
        with pytest.raises(ht.DataError, match="stop at a limit"):
            estimate(capped(36), "right", **options)
        with pytest.raises(ht.DataError, match="an eighth"):
            estimate(capped(600), "right")
    deep = ht.peaks_over_threshold(capped(600), "right", threshold=1.0)
    assert deep.xi == pytest.approx(1 / 1.2, abs=0.2)


def test_a_filter_is_refused_on_the_side_of_the_limit():
    x = garch_returns(1500)
    x = np.minimum(x, np.quantile(x, 0.99))
    for estimate in (ht.tail_index, ht.peaks_over_threshold):
        with pytest.raises(ht.DataError, match="Leave out"):
            estimate(x, "right", filter="garch")
    assert ht.tail_index_many({"x": x}, filter="garch")["status"].tolist() == ["ok", "failed"]


def test_plots_allow_for_the_limit():
    figure, x = pytest.importorskip("matplotlib.figure").Figure(), capped(36)
    curve, _ = ht.tail_index(x, "right").plot(ax=figure.add_subplot(121)).lines
    assert_allclose(curve.get_ydata(), 1 / 1.2, atol=0.6)
    peaks = ht.peaks_over_threshold(x, "right")
    _, _, line = peaks.plot(ax=figure.add_subplot(122)).lines
    law = scipy.stats.genpareto(peaks.xi, peaks.threshold, peaks.scale)
    loss, excess = line.get_xydata()[50]
    assert excess == pytest.approx(scipy.integrate.quad(law.sf, loss, x.max())[0] / law.sf(loss))
