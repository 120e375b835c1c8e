"""What every registered family must do. A new family is covered by its line in the registry."""

import functools
import math

import numpy as np
import pytest
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

import heavytails as ht
from heavytails.families.registry import get_family
from tests.families import battery
from tests.families.outcomes import may_be_stale
from tests.shared_data import quantile_sample

pytestmark = pytest.mark.parametrize("family", ht.list_families())

SHAPES = {
    "heavy": scipy.stats.nct(2.6, -0.4, 0.003, 0.01),
    "moderate": scipy.stats.norminvgauss(2.0, 0.5, -0.002, 0.015),
}
THIN = {
    "heavy": scipy.stats.triang(0.3, -0.02, 0.06),
    "moderate": scipy.stats.beta(9, 7, -0.05, 0.1),
}


def usable(family, values):
    """Returns as they are, or as positive values for a family that needs those."""
    return np.exp(20 * values) if get_family(family).positive else values


def sample(family, shape="moderate", size=400):
    return usable(family, SHAPES[shape].rvs(size, random_state=11))


@functools.cache
def fitted_law(family, shape):
    """A distribution of the family's own class, which a fit that ends on a limit is not."""
    law = ht.fit(sample(family, shape), family).dist
    if type(law) is not get_family(family).law:
        law = ht.fit(usable(family, THIN[shape].rvs(400, random_state=11)), family).dist
    assert type(law) is get_family(family).law
    return law


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("check", battery.CHECKS)
def test_distribution(family, shape, check):
    check(fitted_law(family, shape))


@pytest.mark.parametrize("shape", SHAPES)
def test_loglik_is_the_distributions_own(family, shape):
    x = sample(family, shape)
    fit = ht.fit(x, family)
    assert fit.status in ("ok", "boundary")
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-7)
    assert fit.bic == pytest.approx(fit.nparams * math.log(400) - 2 * fit.loglik)
    assert bool(fit.message) == bool(fit.flags)


def test_fit_recovers_a_known_distribution(family):
    law = fitted_law(family, "moderate")
    x = law.rvs(10_000, random_state=5)
    known = {"bounds": law.support()} if "lower" in law.params else {}
    if next(iter(get_family(family).methods.values())).options.get("loc") == "median":
        known["loc"] = law.loc  # The median is no maximum-likelihood estimate.
    fit = ht.fit(x, family, **known)
    gain = fit.loglik - law.logpdf(x).sum()
    assert -1e-6 < gain < 20  # Twice the gain is roughly chi-square.
    grid = law.ppf(np.linspace(0.01, 0.99, 50))
    assert_allclose(fit.dist.cdf(grid), law.cdf(grid), atol=0.015)


@pytest.mark.parametrize("unit", [1e-8, 100.0, 1e8])
def test_fit_is_the_same_in_any_unit(family, unit):
    x = sample(family)
    fit, scaled = ht.fit(x, family), ht.fit(x * unit, family)
    assert (scaled.status, scaled.flags) == (fit.status, fit.flags)
    assert scaled.loglik + x.size * math.log(unit) == pytest.approx(fit.loglik, abs=1e-6)
    p = [0.01, 0.3, 0.9]
    tolerance = 1e-4 * battery.width(fit.dist)
    assert_allclose(scaled.dist.ppf(p) / unit, fit.dist.ppf(p), rtol=0, atol=tolerance)


def test_fit_is_the_same_in_any_order_and_leaves_its_input(family):
    x = sample(family)
    shuffled = np.random.default_rng(0).permutation(np.append(x, np.nan))
    before = shuffled.copy()
    assert ht.fit(shuffled, family).dist == ht.fit(x, family).dist
    assert_array_equal(shuffled, before)


def test_fit_follows_an_offset(family):
    """A family that holds its location at 0 is given the offset too."""
    default_method = next(iter(get_family(family).methods.values()))
    told = {"loc": 1000.0} if default_method.options.get("loc") == 0.0 else {}
    if get_family(family).positive and not told:
        pytest.skip("its support starts at 0")
    x = sample(family)
    fit, moved = ht.fit(x, family), ht.fit(x + 1000.0, family, **told)
    assert moved.loglik == pytest.approx(fit.loglik, abs=1e-5)
    assert moved.dist.median() - 1000.0 == pytest.approx(fit.dist.median(), abs=1e-5)


def test_distribution_follows_a_shift_and_a_scale(family):
    law = fitted_law(family, "moderate")
    shift = 0.0 if get_family(family).positive else 0.25
    p = [0.001, 0.3, 0.95]
    assert_allclose(law._affine(shift, 3.0).ppf(p), shift + 3.0 * law.ppf(p), rtol=1e-8)


@pytest.mark.parametrize("unit", [1e-100, 1e100])
def test_shape_is_the_same_in_an_extreme_unit(family, unit):
    law = fitted_law(family, "moderate")
    scaled = law._affine(0.0, unit)
    shapes = [(each.skewness(), each.kurtosis()) for each in (scaled, law)]
    assert_allclose(*shapes, rtol=1e-6, atol=1e-9)


def test_moment_of_a_high_order_is_a_number(family):
    law = fitted_law(family, "moderate")
    far = np.abs(law.ppf([0.001, 0.999])).max()
    assert law._affine(0.0, 1 / far).moment(200) >= 0.001  # By Markov's inequality.
    assert law._affine(0.0, 100 / far).moment(200) == math.inf


def test_table_rows_equal_single_fits(family):
    series = {"a": sample(family), "b": sample(family, "heavy", 150), "c": [1.0]}
    table = ht.fit_many(series, family, n_jobs=2)
    for name in "ab":
        row, single = table[name, family], ht.fit(series[name], family)
        assert (row.dist, row.loglik, row.message) == (single.dist, single.loglik, single.message)
    assert table["c", family].status == "failed"


def test_no_family_is_below_one_that_it_contains(family):
    if not get_family(family).contains:
        pytest.skip("it contains no other family")
    for shape in SHAPES:
        x = sample(family, shape)
        for smaller in get_family(family).contains:
            assert ht.fit(x, family).loglik >= ht.fit(x, smaller).loglik - 1e-3


@may_be_stale
def test_stale_prices_are_refused_or_flagged(family):
    x = np.append(quantile_sample(scipy.stats.t(4, 0, 0.01), 300), np.zeros(200))
    fit = ht.fit_many({"stale": usable(family, x)}, family)["stale", family]
    assert "40.0%" in fit.message
    if fit.status == "ok":
        low, high = fit.dist.ppf([0.01, 0.99])
        assert 0.2 < (high - low) / np.ptp(np.quantile(usable(family, x), [0.01, 0.99])) < 20


# Every other family must fit every awkward sample.
REFUSED_BY = {
    "tiny": {"laplace_weibull", "geometric_stable"},
    "two values": {"al", "t", "dpu", "lpu", "rpu", "gtp", "utp", "tsp", "pearson_iv", "nig", "gh"}
    | {"gbt", "gb2", "gb", "stable"},
}


def test_awkward_samples_end_with_a_true_status(family):
    rng = np.random.default_rng(2)
    awkward = {
        "tiny": rng.standard_normal(9),
        "twenty": rng.standard_t(3, 20),
        "normal": rng.standard_normal(300),
        "uniform": rng.uniform(-1, 1, 300),
        "exponential": rng.exponential(size=300),
        "cauchy": np.clip(rng.standard_cauchy(300), -500, 500),
        "ticks": np.round(rng.standard_t(4, 300) * 2) / 2,
        "two values": np.tile([-1.0, 1.0], 30),
        "two clusters": np.append(rng.normal(-3, 0.1, 50), rng.normal(3, 0.1, 60)),
        "outlier": np.append(rng.standard_normal(200), 900.0),
    }
    awkward = {name: usable(family, 0.01 * x) for name, x in awkward.items()}
    table = ht.fit_many(awkward, family, zeros="keep")
    for name, x in awkward.items():
        fit = table[name, family]
        if family in REFUSED_BY.get(name, ()):
            assert fit.status == "failed", name
            assert {"too_few", "too_many_ties", "too_few_distinct"} & set(fit.flags), name
            continue
        assert fit.status == "ok" or (fit.status == "boundary" and fit.message), name
        scored = fit.dist._scored_points(x)
        assert fit.loglik == pytest.approx(fit.dist.logpdf(scored).sum(), rel=1e-9, abs=1e-6), name
        if "normal" in get_family(family).contains:
            assert fit.loglik >= scipy.stats.norm.logpdf(x, x.mean(), x.std()).sum() - 1e-6, name
