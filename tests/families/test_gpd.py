"""The generalized Pareto distribution and its fit, against SciPy."""

import numpy as np
import pytest
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from tests.families import battery
from tests.families.outcomes import refusal


@pytest.mark.parametrize("xi", [-1.0, -0.4, -1e-12, 0.0, 0.2, 1.0, 3.0])
def test_distribution_is_scipys(xi):
    law, same = ht.GPD(xi, 2.0, 1.0), scipy.stats.genpareto(xi, 1.0, 2.0)
    x, p = np.array([0.0, 1.0, 1.0 + 1e-9, 2.5, 5.9, 300.0]), [1e-9, 0.3, 0.999]
    assert_allclose(law.logpdf(x), same.logpdf(x), rtol=1e-12)
    assert_allclose(law.cdf(x), same.cdf(x), rtol=1e-12)
    assert_allclose(law.ppf(p), same.ppf(p), rtol=1e-12)
    assert_allclose(law.isf(p), same.isf(p), rtol=1e-12)
    assert law.mean() == pytest.approx(same.mean())


@pytest.mark.parametrize("xi", [-1.0, -0.4, 0.0, 0.2, 1.0, 1.5])
def test_battery(xi):
    battery.run_all(ht.GPD(xi, 2.0))


@pytest.mark.parametrize("size", [30, 399, 5000])
@pytest.mark.parametrize("xi", [-0.7, -0.2, 0.0, 0.4, 2.0, 6.0])
def test_fit_is_the_maximum_that_scipy_finds(xi, size):
    x = ht.GPD(xi, 2.0, 1.0).rvs(size, 4)
    fit = ht.fit(x, "gpd", loc=1.0)

    def loss(theta):
        return min(-scipy.stats.genpareto.logpdf(x, theta[0], 1.0, theta[1]).sum(), 1e300)

    box, tight = [(-1, 20), (1e-3, 1e3)], {"xatol": 1e-7, "fatol": 1e-9}
    best = scipy.optimize.minimize(loss, [xi, 2], method="Nelder-Mead", bounds=box, options=tight)
    assert (fit.dist.loc, fit.nparams) == (1.0, 2)
    assert fit.loglik == pytest.approx(-loss([fit.dist.xi, fit.dist.scale]), abs=1e-8)
    assert fit.loglik >= -best.fun - 1e-8


def test_uniform_limit_covers_the_largest_value():
    for seed in range(30):
        x = 0.1 + 0.7 * np.random.default_rng(seed).beta(2.0, 1.0, 50)
        fit = ht.fit(x, "gpd", loc=0.1)
        assert (fit.status, fit.flags[0], fit.dist.xi) == ("boundary", "uniform_limit", -1.0)
        assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum())


def test_refusals():
    x = np.arange(1.0, 41.0)
    with pytest.raises(ht.DataError, match="loc = 2"):
        ht.fit(x, "gpd", loc=2)
    assert refusal(np.append(x, np.zeros(50)), "gpd", "ties") == "too_many_ties"
    with pytest.raises(ValueError, match="loc"):
        ht.fit(x, "gpd", loc="median")


EXCESSES = ht.GPD(0.4, 2.0).rvs(1000, 0)


@pytest.mark.parametrize("low", [0.0, 100.0, 1e9])
def test_a_truncated_gpd_starts_at_the_truncation(low):
    x = np.append(EXCESSES, 0.0)  # One claim equals its deductible.
    xi, _, scale = scipy.stats.genpareto.fit(x, floc=0)
    expected = pytest.approx({"xi": xi, "scale": scale, "loc": low}, abs=1e-3)
    assert ht.fit(low + x, "gpd", truncate=(low, None), zeros="keep").params == expected
    weights = 1.0 + 1e-9 * np.arange(x.size)
    fit = ht.fit(low + x, "gpd", truncate=(low, None), weights=weights, zeros="keep")
    assert fit.params == expected


def test_loc_is_0_or_as_given_otherwise():
    for truncate in (None, 1e6), (-5.0, None):
        assert ht.fit(EXCESSES, "gpd", truncate=truncate).params["loc"] == 0.0
    for given in {"loc": 0.0}, {"fixed": {"loc": 0.0}}:
        assert ht.fit(1.0 + EXCESSES, "gpd", truncate=(1, None), **given).params["loc"] == 0.0
    with pytest.raises(ht.DataError, match="Shift"):
        ht.fit(EXCESSES - 1.0, "gpd", truncate=(-1, None))


def test_bins_start_at_their_lowest_edge():
    edges = np.array([100, 101, 102, 104, 108, 120, np.inf])
    fit = ht.fit_grouped(edges, np.diff(ht.GPD(0.4, 2.0, 100.0).cdf(edges)), "gpd", nobs=1000)
    assert fit.params == pytest.approx({"xi": 0.4, "scale": 2.0, "loc": 100.0}, abs=1e-3)


def test_resamples_of_a_loaded_table_start_at_the_truncation_too(tmp_path):
    data = {"claims": 100.0 + EXCESSES}
    ht.fit_many(data, "gpd", truncate=(100, None)).save(tmp_path / "fits")
    table = ht.load(tmp_path / "fits")
    found = table.confint(data=data, method="bootstrap", resamples=99).loc["claims", "gpd"]
    theirs = ht.fit(EXCESSES, "gpd").confint(method="information")
    ends = ["lower", "upper"]
    assert list(found.loc["loc", ends]) == [100.0, 100.0]
    assert list(found.loc["xi", ends]) == pytest.approx(list(theirs.loc["xi", ends]), abs=0.04)


def test_the_general_search_reaches_the_uniform_limit():
    x = np.linspace(0.1, 3.0, 50)
    fit = ht.fit(x, "gpd", weights=np.linspace(0.5, 1.0, 50))
    assert (fit.status, fit.params["xi"]) == ("boundary", -1.0)
    assert fit.params["scale"] == pytest.approx(3.0, rel=1e-12)
