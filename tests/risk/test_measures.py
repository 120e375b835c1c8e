import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import heavytails as ht
from heavytails.estimation.model import TailModel
from heavytails.fitting.storage.records import read_fits
from heavytails.risk.measures import measure
from heavytails.risk.position import Position
from tests.volatility.simulated import garch_returns

X = garch_returns(1000)
FIGURES = ["value_at_risk", "expected_shortfall"]


def risk_of(dist, level=0.99, side="long", horizon=1, losses="log", stale=0):
    position = Position.check(level, side, horizon, losses, 200_000, 0)
    record = {"status": "ok", "flags": [], "message": "", "nobs": 100 - stale, "nparams": 2}
    record |= {
        "stale_zeros": stale,
        "loglik": 0.0,
        "law": type(dist).__name__,
        "params": dist.params,
    }
    results = read_fits(TailModel("", None, (type(dist),)), None, [record], 0.0)
    return measure(results, np.array([True]), position, 1).figures[:2, 0, 0]


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (ht.Normal(0.01, 0.2), stats.norm(0.01, 0.2)),
        (ht.Laplace(-0.02, 0.1), stats.laplace(-0.02, 0.1)),
        (ht.StudentT(3.0, 0.01, 0.05), stats.t(3.0, 0.01, 0.05)),
    ],
)
@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("losses", ["log", "simple"])
def test_one_day_risk_equals_quadrature(ours, theirs, side, losses):
    gain, sign = np.expm1 if losses == "simple" else np.positive, 1 if side == "short" else -1
    edge = theirs.isf(0.025) if side == "short" else theirs.ppf(0.025)
    if (side, losses, theirs.dist.name) == ("short", "simple", "t"):
        mean = np.inf
    else:
        far = sign * (50 if losses == "simple" and side == "short" else np.inf)
        mean = theirs.expect(gain, lb=min(edge, far), ub=max(edge, far)) / 0.025
    found = risk_of(ours, 0.975, side, losses=losses)
    assert_allclose(found, [sign * gain(edge), sign * mean], rtol=1e-7)


def test_stale_days_thin_the_tail():
    assert_allclose(risk_of(ht.StudentT(4), 0.99, stale=20)[0], 3.4954059325, rtol=1e-10)
    assert_allclose(risk_of(ht.StudentT(4), 0.975, stale=20)[1], 3.7277807179, rtol=1e-10)


@pytest.mark.parametrize("side", ["long", "short"])
@pytest.mark.parametrize("losses", ["log", "simple"])
@pytest.mark.parametrize(("loc", "stale"), [(0.0, 20), (0.02, 90), (0.15, 10), (-0.15, 10)])
@pytest.mark.parametrize("level", [0.5, 0.7, 0.85, 0.99])
def test_stale_days_are_an_atom_at_zero(side, losses, loc, stale, level):
    """Against a fine grid of the mixture, with VaR beyond the atom, on it and short of it."""
    count = 2000 * (100 - stale)
    returns = np.append(
        stats.norm(loc, 0.1).ppf((np.arange(count) + 0.5) / count), [0] * 2000 * stale
    )
    gains = np.expm1(returns) if losses == "simple" else returns
    worst = np.sort(-gains if side == "short" else gains)[: round((1 - level) * returns.size)]
    found = risk_of(ht.Normal(loc, 0.1), level, side, losses=losses, stale=stale)
    assert_allclose(found, [-worst[-1], -worst.mean()], rtol=1e-3, atol=1e-5)
    assert (found[0] == 0.0) == (worst[-1] == 0.0)


def test_a_horizon_with_stale_days_is_a_binomial_mixture():
    var = risk_of(ht.Normal(0, 1), horizon=5, stale=60)[0]
    days = np.arange(1, 6)
    assert_allclose(stats.binom.pmf(days, 5, 0.4) @ stats.norm.sf(var / np.sqrt(days)), 0.01, 0.06)


def test_a_scale_is_not_a_standard_deviation():
    assert round(risk_of(ht.StudentT(4, 0, 0.02 / np.sqrt(2)))[0], 4) == 0.0530


def test_a_mean_loss_that_does_not_exist_is_infinite():
    assert risk_of(ht.StudentT(0.9), horizon=2)[1] == np.inf
    assert risk_of(ht.StudentT(0.9), losses="simple")[1] <= 1
    assert risk_of(ht.Laplace(0, 1.2), side="short", losses="simple")[1] == np.inf
    assert risk_of(ht.DoubleWeibull(0.01, 0.8), side="short", losses="simple")[1] == np.inf


def test_a_horizon_is_the_distribution_of_the_sum():
    assert_allclose(risk_of(ht.Normal(0.1, 2), horizon=9), risk_of(ht.Normal(0.9, 6)), rtol=1e-12)
    # A sum of Cauchy variables grows as h, not as its root.
    assert_allclose(risk_of(ht.StudentT(1), 0.9, horizon=4)[0], stats.cauchy.isf(0.1, 0, 4), 0.02)
    simulated = risk_of(ht.StudentT(np.inf, 0.01, 0.02), side="short", horizon=9, losses="simple")
    exact = risk_of(ht.Normal(0.09, 0.06), side="short", losses="simple")
    assert_allclose(simulated, exact, rtol=0.01)


def test_a_filtered_horizon_follows_the_variance():
    table = ht.fit_many([X], "normal", filter=ht.GJR(1e-5, 0.05, 0.4, 0.6, 0.001))
    fit = table[0, "normal"]
    law, variance, total = fit.residual_dist, fit.volatility**2, 0.0
    # The filter expects a shock to add a quarter of the variance; this fit would add more.
    falls = stats.norm(law.mu, law.sigma).expect(np.square, ub=0)
    excess = (0.05 * law.moment(2) + 0.4 * falls) / 0.25
    assert excess > 1.2
    assert abs(law.mu) > 0.1  # It makes up for the held mu, so it must not grow with sigma.
    for z in np.random.default_rng(5).normal(law.mu, law.sigma, (5, 400_000)):
        shock = np.sqrt(variance) * z
        total = total + 0.001 + shock + law.mu * (fit.volatility - np.sqrt(variance))
        variance = 1e-5 + (0.05 + 0.4 * (shock < 0)) * shock**2 / excess + 0.6 * variance
    edge = np.quantile(total, 0.025)
    found = table.risk(0.975, horizon=5, paths=400_000)[FIGURES].iloc[0]
    assert_allclose(found, [-edge, -total[total < edge].mean()], rtol=0.02)


def test_the_table_has_every_distribution_and_warns_of_bounds():
    table = ht.fit_many({"a": X, "dead": np.zeros(50)}, ["t", "dpu", "utp"])
    with pytest.warns(ht.DataWarning, match=r"(?i)bounded.*: utp\."):
        risk = table.risk()
    assert risk.index.names == ["series", "family", "level"]
    for family in table.families:
        law = table["a", family].dist
        expected = [law.value_at_risk(0.99), law.expected_shortfall(0.99)]
        assert_allclose(risk[FIGURES].xs(("a", family, 0.99)), expected, rtol=1e-12)
    assert risk.xs("dead")[FIGURES].isna().all(axis=None)


@pytest.mark.parametrize(("side", "bounded"), [("long", "rpu"), ("short", "lpu")])
def test_only_a_bound_on_the_losses_is_warned_of(side, bounded):
    with pytest.warns(ht.DataWarning, match=rf"(?i)bounded.*: {bounded}\."):
        ht.fit_many([X], ["lpu", "rpu"]).risk(side=side)


def test_simulation_is_seeded_and_ignores_the_other_series():
    def last(data, **settings):
        return ht.fit_many(data, "t").risk(0.99, horizon=2, paths=5000, **settings).iloc[-1, 0]

    assert last([X]) == last([X[:500], X]) != last([X], random_state=1)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"levels": 0.01}, "Did you mean 0.99"),
        ({"levels": []}, "no level"),
        ({"side": "buy"}, "short"),
        ({"horizon": 0}, "horizon"),
        ({"horizon": 2.5}, "horizon"),
        ({"losses": "percent"}, "simple"),
        ({"horizon": 2, "paths": 100}, "paths=1000"),
    ],
)
def test_wrong_requests(settings, words):
    with pytest.raises(ValueError, match=words):
        ht.fit_many([X], "t").risk(**settings)
