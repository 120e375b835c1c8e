"""What holds for every family and every kind of data, and the defaults that follow the data."""

import functools
import math

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.stats

import heavytails as ht
from heavytails.estimation.model import Model
from heavytails.families.registry import get_family
from tests.shared_data import data_path, quantile_sample, sp500_returns

KINDS = ("plain", "weighted", "truncated", "rounded", "censored", "grouped")
CENTRED = ("laplace_weibull", "double_weibull", "geometric_stable")
# Ends of a support, which can only be held beyond all the values.
ENDS = {("tsp", "a"): -50.0, ("tsp", "b"): 50.0, ("lpu", "beta"): 50.0, ("rpu", "alpha"): -50.0}
LEVELS = np.array([0.05, 0.5, 0.95])

_generator = np.random.default_rng(0)
SKEWED = _generator.standard_t(4, 401) + 0.3 * _generator.exponential(size=401)

every_case = pytest.mark.parametrize(
    ("family", "kind"), [(family, kind) for family in ht.list_families() for kind in KINDS]
)


def fit_as(kind, x, family, shift=0.0, unit=1.0, **options):
    """The fit to shift + unit * x, and its log-likelihood in the unit of x."""

    def moved(values):
        return shift + unit * np.asarray(values)

    step = np.ptp(np.quantile(x, [0.25, 0.75])) / 4
    low, high = np.quantile(x, [0.1, 0.9])
    data, how, exact = moved(x), {}, x.size
    if kind == "grouped":
        inner = np.quantile(x, [0.02, 0.07, 0.15, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.97])
        edges = np.concatenate([[x.min() - min(step, abs(x.min()) / 2)], inner, [x.max() + step]])
        fit = ht.fit_grouped(moved(edges), np.histogram(x, edges)[0], family, **options)
        return fit, fit.loglik
    if kind == "weighted":
        how = {"weights": np.random.default_rng(0).uniform(0.2, 1.7, x.size)}
        exact = how["weights"].sum() ** 2 / (how["weights"] @ how["weights"])
    elif kind == "truncated":
        data, how = moved(x[x > low]), {"truncate": (float(moved(low)), None)}
        exact = data.size
    elif kind == "rounded":
        data, exact = moved(step * (np.floor(x / step) + 0.5)), 0
        how = {"resolution": unit * step}
    elif kind == "censored":
        data = scipy.stats.CensoredData.right_censored(moved(x.clip(max=high)), x > high)
        exact = np.count_nonzero(x <= high)
    fit = ht.fit(data, family, zeros="keep", **how, **options)
    return fit, fit.loglik + exact * math.log(unit)


def values_for(family):
    return np.exp(SKEWED / 2) if get_family(family).positive else SKEWED


@functools.cache
def free_fit(family, kind):
    return fit_as(kind, values_for(family), family)[0]


@every_case
def test_a_unit_or_a_shift_changes_nothing_else(family, kind):
    fit = free_fit(family, kind)
    assert fit.status in ("ok", "boundary")
    # The shift is downwards, since the VaR of values that are never losses is not checked.
    for shift, unit in (0.0, 1e-10), (0.0 if get_family(family).positive else -1e13, 1e10):
        moved, loglik = fit_as(kind, values_for(family), family, shift, unit)
        assert loglik == pytest.approx(fit.loglik, abs=1e-4)
        quantiles = (moved.dist.ppf(LEVELS) - shift) / unit
        assert quantiles == pytest.approx(fit.dist.ppf(LEVELS), rel=2e-3, abs=2e-3)
        assert (moved.status, moved.flags) == (fit.status, fit.flags)


@every_case
def test_a_free_fit_is_never_below_a_constrained_one(family, kind):
    fit, about, x = free_fit(family, kind), get_family(family), values_for(family)
    rivals = [free_fit(smaller, kind) for smaller in about.contains]
    if about.symmetry:
        rivals.append(fit_as(kind, x, family, symmetric=True)[0])
    # Each kind holds another parameter, at its estimate from other data.
    other = ht.fit(x[::2], family).params
    names = [name for name in about.law._domains if name not in Model(family).estimator.preset]
    name = names[KINDS.index(kind) % len(names)]
    value = other.get(name, 5.0)  # A limiting class may lack it.
    value = ENDS.get((family, name), value)
    rivals.append(fit_as(kind, x, family, fixed={name: value})[0])
    assert max(rival.loglik for rival in rivals) < fit.loglik + 1e-4


@pytest.mark.parametrize("kind", KINDS)
def test_large_claims_are_lognormal(kind):
    fit, _ = fit_as(kind, quantile_sample(scipy.stats.lognorm(1), 1000), "lognormal", unit=1e8)
    assert fit.params == pytest.approx({"mu": math.log(1e8), "sigma": 1.0}, abs=0.05)


@pytest.mark.parametrize("family", ["johnson_su", "pearson_iv", "skew_t", "al"])
def test_a_long_truncated_sample_is_searched_from_every_start(family):
    x = sp500_returns()["NBL"][729:2229]
    low = np.quantile(x[x != 0.0], 0.25)
    fit = functools.partial(ht.fit, x[(x > low) & (x != 0.0)], family, truncate=(low, None))
    assert fit().loglik > fit(symmetric=True).loglik


def test_johnson_su_leaves_the_limit_that_a_truncation_suggests():
    law = scipy.stats.johnsonsu(0.0, 1.2)
    x, low = quantile_sample(law, 2000)[500:], law.ppf(0.25)
    fit = ht.fit(x, "johnson_su", truncate=(low, None))
    assert fit.params == pytest.approx({"a": 0, "b": 1.2, "loc": 0, "scale": 1}, abs=0.05)


@pytest.mark.parametrize(("family", "sign"), [("dpu", 1), ("dpu", -1), ("rpu", 1), ("lpu", -1)])
def test_a_core_may_end_beyond_the_truncation(family, sign):
    law = ht.RPU(-9.0, 1.0, 12.0)
    x = law.ppf(np.linspace(law.cdf(0.0), 1.0, 1002)[1:-1])
    fit = ht.fit(sign * x, family, truncate=(0.0, None) if sign > 0 else (None, 0.0))
    assert fit.loglik >= np.sum(law.logpdf(x) - law.logsf(0.0))


def test_a_side_without_a_tail_reaches_past_its_censored_values():
    x = quantile_sample(ht.LPU(0.0, 1.0, 3.0), 500)
    data = scipy.stats.CensoredData.right_censored(x.clip(max=0.8), x > 0.8)
    assert ht.fit(data, "lpu").params["beta"] == pytest.approx(1.0, abs=0.01)


def test_a_fit_that_lies_mostly_unseen_reports_its_own_likelihood():
    x = 100.0 + quantile_sample(ht.GPD(0.4, 2.0), 500)
    fit = ht.fit(x, "lognormal", truncate=(100, None))
    assert "mostly_unseen" in fit.flags
    assert fit.loglik == pytest.approx(np.sum(fit.dist.logpdf(x) - fit.dist.logsf(100)), abs=1e-6)


def test_one_high_deductible_does_not_make_a_fit_mostly_unseen():
    x = np.append(quantile_sample(scipy.stats.norm(10), 2000), 16.0)
    lows = x - np.append(np.random.default_rng(0).uniform(3, 9, 2000), 0.1)
    fit = ht.fit(x, "normal", truncate=(lows, None))
    assert fit.dist.sf(lows[-1]) < 1e-6
    assert "mostly_unseen" not in fit.flags

    def loss(params):
        return -np.sum(scipy.stats.norm.logpdf(x, *params) - scipy.stats.norm.logsf(lows, *params))

    theirs = scipy.optimize.minimize(loss, [10.0, 1.0], method="Nelder-Mead", tol=1e-9)
    assert fit.loglik == pytest.approx(-theirs.fun, abs=1e-6)


def test_weights_that_leave_too_few_values_are_refused():
    with pytest.raises(ht.DataError, match="few"):
        ht.fit(SKEWED, "t", weights=np.exp(-np.arange(SKEWED.size)))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", CENTRED)
def test_the_centre_is_the_median_before_truncation_or_censoring(family, kind):
    x = quantile_sample(scipy.stats.laplace(170, 6), 1001)
    fit, _ = fit_as(kind, np.random.default_rng(0).permutation(x), family)
    assert fit.params["loc"] == pytest.approx(170, abs=0.3)  # That of the seen values is 170.6.
    assert fit.nparams == len(fit.params)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("family", CENTRED)
def test_heights(family, kind):
    heights = pd.read_csv(data_path("papers/ais_female_heights.csv")).iloc[:, -1].to_numpy()
    low, median, high = fit_as(kind, heights, family)[0].dist.ppf(LEVELS)
    assert median == pytest.approx(np.median(heights), abs=1.5)
    assert (low, high) == pytest.approx(np.quantile(heights, [0.05, 0.95]), abs=5.0)


@pytest.mark.parametrize("family", CENTRED)
def test_the_middle_value_is_scored_at_its_neighbours_distance(family):
    x = np.sort(ht.DoubleWeibull(1.0, 0.7, 5.0).rvs(101, 0))
    fit = ht.fit(x, family)
    assert (fit.params["loc"], "zeros_spread" in fit.flags) == (x[50], False)
    x[50] += min(x[51] - x[50], x[50] - x[49])
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-6)


def test_a_weighted_centre_is_on_no_lone_value():
    x, weights = np.sort(SKEWED), np.linspace(0.3, 1.0, SKEWED.size)
    loc = ht.fit(x, "double_weibull", weights=weights).params["loc"]
    at = np.searchsorted(np.cumsum(weights), weights.sum() / 2)
    assert loc in (x[at - 1 : at + 1].mean(), x[at : at + 2].mean())
