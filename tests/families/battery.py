"""Checks that every distribution must pass, against quadrature, sampling or its own inverse."""

import dataclasses
import functools
import itertools
import math
import pickle
from unittest import mock

import numpy as np
import pytest
import scipy.integrate
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

FUNCTIONS_OF_X = ("pdf", "logpdf", "cdf", "sf", "logcdf", "logsf")


def width(law):
    return law.ppf(0.75) - law.ppf(0.25)


@functools.lru_cache(maxsize=100)
def cuts_and_density(law):
    """A distribution's integrals share most of their pieces, and so most of their nodes."""
    tails = np.array([1e-14, 1e-11, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.05, 0.15, 0.3, 0.4])
    kinks = [law.mode(), law._anchor(), *law.params.values()]
    cuts = np.concatenate([law.ppf(tails), law.isf(tails), [law.median()], kinks])
    return cuts, functools.cache(law.pdf)


def integral(law, weight, low=-math.inf, high=math.inf):
    """The integral of weight(x) pdf(x), in pieces between the quantiles and kinks."""
    low, high = max(low, law.support()[0]), min(high, law.support()[1])
    cuts, pdf = cuts_and_density(law)
    cuts = np.unique([low, high, *cuts[(cuts > low) & (cuts < high)]])
    total = 0.0
    for start, stop in itertools.pairwise(cuts.tolist()):
        # An infinite piece is measured in its distance from the median, the scale of a power tail.
        origin = start if math.isfinite(start) else stop
        unit = stop - start if math.isfinite(stop - start) else abs(origin - law.median())
        unit = unit or width(law)

        def integrand(u, origin=origin, unit=unit):
            density = pdf(origin + unit * u)
            return weight(origin + unit * u) * density * unit if 0.0 < density < math.inf else 0.0

        ends = (start - origin) / unit, (stop - origin) / unit
        total += scipy.integrate.quad(integrand, *ends, epsabs=0, epsrel=1e-10, full_output=1)[0]
    return total


def check_density_integrates_to_the_cdf(law):
    assert integral(law, lambda x: 1.0) == pytest.approx(1.0, abs=1e-8)
    for p in (1e-4, 0.35):
        x, y = law.ppf(p), law.isf(p)
        assert integral(law, lambda x: 1.0, high=x) == pytest.approx(law.cdf(x), rel=1e-7)
        assert integral(law, lambda x: 1.0, low=y) == pytest.approx(law.sf(y), rel=1e-7)


def check_quantiles_invert_the_cdf(law):
    p = np.array([1e-100, 1e-30, 1e-12, 1e-6, 1e-3, 0.025, 0.2, 0.45, 0.5, 0.7, 0.99])
    for quantile, tail, outwards in ((law.ppf, law.cdf, -1.0), (law.isf, law.sf, 1.0)):
        x = quantile(p)
        finite = np.isfinite(x)
        assert finite[2:].all()
        assert np.all(outwards * np.diff(x[finite]) <= 0.0)
        # Near a finite end the floats are too coarse to hit p, so bracket it by x's neighbours.
        ends = [abs(end) for end in law.support() if math.isfinite(end)]
        nudge = outwards * 8 * np.spacing(np.maximum(np.abs(x[finite]), max(ends, default=0.0)))
        assert np.all(tail(x[finite] + nudge) <= p[finite] * (1 + 1e-9))
        assert np.all(tail(x[finite] - nudge) >= p[finite] * (1 - 1e-9))


def check_many_quantiles_equal_single_ones(law):
    uniform = np.random.default_rng(4).random(6000)
    p = np.concatenate([[0.5], uniform, np.geomspace(1e-40, 1e-3, 1500)])
    finite_ends = [abs(end) for end in law.support() if math.isfinite(end)]
    for quantile in (law.ppf, law.isf):
        many, few, nudged = quantile(p)[::50], quantile(p[::50]), quantile(p[::50] * (1 - 1e-7))
        finite = np.isfinite(nudged)
        rounding = 16 * np.spacing(np.abs(few[finite]) + max(finite_ends, default=0.0))
        # Within a relative error of 1e-11 in the probability.
        allowed = 1e-4 * np.abs(nudged[finite] - few[finite]) + rounding
        assert np.all(np.abs(many[finite] - few[finite]) <= allowed)


def check_tails_agree(law):
    steps = np.concatenate([[0.0], np.geomspace(0.01, 1e3, 40)])
    x = law.median() + width(law) * np.unique([-steps, steps])
    below, above = law.cdf(x), law.sf(x)
    assert_allclose(below + above, 1.0, atol=1e-11)
    assert np.all(np.diff(below) >= 0.0)
    assert np.all(np.diff(above) <= 0.0)
    assert_allclose(np.exp(law.logcdf(x)), below, rtol=1e-12)
    assert_allclose(law.logsf(x)[below < 0.5], np.log1p(-below[below < 0.5]), rtol=1e-9)
    assert_allclose(law.logcdf(x)[above < 0.5], np.log1p(-above[above < 0.5]), rtol=1e-9)
    assert_allclose([law.logpdf(point) for point in x[::9]], law.logpdf(x)[::9], 1e-10, 1e-10)


def check_samples_follow_the_cdf(law):
    sample = law.rvs(4000, random_state=7)
    assert scipy.stats.kstest(sample, law.cdf).pvalue > 1e-3
    assert_array_equal(law.rvs(5, 3), law.rvs(5, np.random.default_rng(3)))
    assert law.rvs((2, 3), 0).shape == (2, 3)


def check_moments(law):
    index = min(law._tail_indices())
    mean = integral(law, lambda x: x) if index > 1.3 else math.nan

    def central(order):
        return integral(law, lambda x: (x - mean) ** order)

    assert law.moment(0) == 1.0
    if index > 1.3:
        assert law.mean() == pytest.approx(mean, abs=1e-7 * width(law))
    if index > 2.3:
        assert law.var() == pytest.approx(central(2), rel=1e-6)
        assert law.moment(2) == pytest.approx(law.std() ** 2 + mean**2, rel=1e-6)
    if index > 3.3:
        assert law.skewness() == pytest.approx(central(3) / law.std() ** 3, abs=1e-5)
    if index > 4.3:
        assert law.kurtosis() == pytest.approx(central(4) / law.var() ** 2, rel=1e-5)
    for order, moment in enumerate((law.mean, law.var, law.skewness, law.kurtosis), start=1):
        assert math.isfinite(moment()) == (index > order)


def check_mode(law):
    grid = law.ppf(np.linspace(0.001, 0.999, 400))
    assert law.logpdf(law.mode()) >= law.logpdf(grid).max() - 1e-9


def check_risk(law):
    left_index, right_index = law._tail_indices()
    for level in (0.5, 0.975, 0.9999):
        threshold = law.ppf(1 - level)
        assert law.value_at_risk(level) == pytest.approx(-threshold, abs=1e-12 * width(law))
        if left_index > 1.3:
            beyond = integral(law, lambda x, q=threshold: q - x, high=threshold) / (1 - level)
            found = law.expected_shortfall(level) + threshold
            assert found == pytest.approx(beyond, rel=1e-6, abs=1e-12 * abs(threshold))
        assert math.isfinite(law.expected_shortfall(level)) == (left_index > 1.0)
        top = law.value_at_risk(level, side="short")
        assert top == pytest.approx(law.isf(1 - level), abs=1e-12 * width(law))
        if right_index > 1.3:
            beyond = integral(law, lambda x, q=top: x - q, low=top) / (1 - level)
            found = law.expected_shortfall(level, side="short") - top
            assert found == pytest.approx(beyond, rel=1e-6, abs=1e-12 * abs(top))
    # Both tails' kernels, on both sides of the median.
    for threshold, upper in itertools.product(law.ppf([0.02, 0.6, 0.995]), (False, True)):
        found = np.empty(1)
        law._kernels.excess(np.array([threshold]), law._vector, upper, found)
        index, side = (right_index, "low") if upper else (left_index, "high")
        if index > 1.3:
            beyond = integral(law, lambda x, q=threshold: abs(q - x), **{side: threshold})
            assert found[0] == pytest.approx(beyond, rel=1e-6)
        assert math.isfinite(found[0]) == (index > 1.0)


def check_special_arguments(law):
    x = np.array([[-np.inf, np.nan], [np.inf, law.median()]])
    assert_array_equal(law.pdf(x).ravel()[:3], [0.0, np.nan, 0.0])
    assert_allclose(law.cdf(x), [[0.0, np.nan], [1.0, 0.5]], rtol=1e-9)
    assert_allclose(law.sf(x), [[1.0, np.nan], [0.0, 0.5]], rtol=1e-9)
    assert_array_equal(law.ppf([0, 1, -0.1, 1.1, np.nan]), [*law.support(), *[np.nan] * 3])
    assert_array_equal(law.isf([1, 0]), law.support())
    for name in FUNCTIONS_OF_X:
        function = getattr(law, name)
        assert type(function(1)) is float
        assert function([]).shape == (0,)
        assert not np.isnan(function([-1e300, -1e30, 0.0, 1e30, 1e300])).any()


def check_value_semantics(law):
    assert pickle.loads(pickle.dumps(law)) == law == type(law)(**law.params)
    assert hash(type(law)(*law.params.values())) == hash(law)
    for name in law.params:
        with pytest.raises(dataclasses.FrozenInstanceError):
            setattr(law, name, 1.0)
        with pytest.raises(ValueError, match=name):
            dataclasses.replace(law, **{name: math.nan})


# To write the docstring of each class that it makes, SciPy has `inspect` parse a long source file.
# That would be nine tenths of this check's time.
@mock.patch("inspect.getcomments", mock.Mock(return_value=None))
def check_scipy_form(law):
    variable, x = law.to_scipy(), law.ppf([0.01, 0.4, 0.9])
    assert_allclose(variable.logpdf(x), law.logpdf(x))
    assert_allclose(variable.ccdf(x), law.sf(x))
    assert_allclose((2 * variable + 1).icdf(0.01), 2 * x[0] + 1)
    assert_allclose(variable.variance(), law.var())
    assert variable.cdf(x[0], x[2]) == pytest.approx(0.89)
    assert scipy.stats.abs(variable).cdf(abs(x[0])) == pytest.approx(
        law.cdf(abs(x[0])) - law.cdf(-abs(x[0]))
    )
    truncated = pickle.loads(pickle.dumps(scipy.stats.truncate(variable, lb=x[1])))
    assert truncated.logcdf(x[2]) == pytest.approx(math.log(0.5 / 0.6))
    assert truncated.ilogccdf(math.log(0.1 / 0.6)) == pytest.approx(x[2])
    entropy = variable.entropy()
    if not (math.isnan(entropy) and law.pdf(law.mode()) == math.inf):
        assert entropy == pytest.approx(integral(law, lambda x: -law.logpdf(x)), 1e-6, 1e-6)


CHECKS = [value for name, value in list(globals().items()) if name.startswith("check_")]


def run_all(law):
    for check in CHECKS:
        check(law)
