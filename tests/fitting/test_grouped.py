"""Grouped fits: published figures, every family, independent searches, and what the result does."""

import math
import pickle
from math import inf

import matplotlib.figure
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails.families.registry import get_family
from tests.families.test_conformance import fitted_law
from tests.shared_data import data_path

EDGES = np.array([-inf, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, inf])
COUNTS = np.array([21, 33, 128, 140, 172, 190, 129, 121, 48, 18])


def loglik(law, edges, counts):
    chances = np.diff(law.cdf(edges))[counts > 0]
    return float(counts[counts > 0] @ np.log(chances)) if chances.min() > 0 else -1e9


@pytest.fixture(scope="module")
def incomes():
    table = pd.read_csv(data_path("papers/us_household_income_brackets_2016.csv"))
    return np.array([0, *table["upper_usd"][:-1], inf]), table["households_thousands"].to_numpy()


@pytest.mark.parametrize(
    ("families", "params", "figures"),
    [
        (("dpln", "nl"), [11.693, 0.6585, inf, 1.1985], [-446594.415, 1.626e-4, 0.05053, 687.7]),
        (
            ("log_gnl", "gnl"),
            [15.053, 0.7823, inf, 1.0649, 0.7692],
            [-446587.314, 1.589e-4, 0.05136, 682.6],
        ),
    ],
)
def test_us_incomes(incomes, families, params, figures):
    edges, counts = incomes
    for family, own in zip(families, (edges, [-inf, *np.log(edges[1:])]), strict=True):
        fit = ht.fit_grouped(own, counts, family)
        assert list(fit.params.values()) == pytest.approx(params, rel=1e-4)
        assert fit.loglik == pytest.approx(figures[0], abs=1e-3)
        assert [fit.sse, fit.sae, fit.chi2] == pytest.approx(figures[1:], rel=4e-4)
        assert (fit.status, fit.flags, fit.nobs) == ("boundary", ("alpha_at_edge",), 126223)


def test_gb2_and_gb_rank_below_on_us_incomes(incomes):
    edges, counts = incomes

    def loss(theta):
        a, b, p, q = np.exp(theta)
        return -counts @ np.log(np.diff(scipy.stats.betaprime.cdf((edges / b) ** a, p, q)))

    theirs = scipy.optimize.minimize(loss, [0.5, 11.5, 0, 0.5], method="Nelder-Mead", tol=1e-6)
    gb2, gb = (ht.fit_grouped(edges, counts, family).loglik for family in ("gb2", "gb"))
    assert gb2 == pytest.approx(-theirs.fun, abs=1e-3)
    assert gb2 + 0.1 < gb < -446594.415


@pytest.mark.parametrize("family", ht.list_families())
def test_every_family_recovers_a_distribution_from_its_exact_shares(family):
    law = fitted_law(family, "moderate")
    levels = np.array([0, 0.01, 0.04, 0.1, 0.2, 0.3, 0.45, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99, 1])
    fit = ht.fit_grouped(law.ppf(levels), np.diff(levels), family, nobs=5000)
    assert fit.status in ("ok", "boundary")
    assert fit.loglik == pytest.approx(5000 * np.diff(levels) @ np.log(np.diff(levels)), abs=1e-3)
    assert fit.chi2 < 2e-3
    assert fit.nparams == ht.fit(law.rvs(50, 0), family).nparams - 2 * ("lower" in law.params)


@pytest.mark.parametrize(
    ("family", "options", "ranges"),
    [
        ("al", {}, [(-1, 1), (0.3, 3), (0.3, 3)]),
        ("dpu", {}, [(-2, -0.01), (0, 2), (1, 20), (1, 20)]),
        ("tsp", {"fixed": {"n": 5}}, [(-20, -3.01), (-1, 1), (3.01, 20), (5, 5)]),
        ("utp", {"bounds": (-5, 5)}, [(0.2, 0.8), (1, 9), (1, 9), (0.2, 5), (-5, -5), (5, 5)]),
        ("laplace_weibull", {}, [(0, 1), (0.1, 9), (0.1, 5), (1, 10), (0, 0)]),
    ],
)
def test_differential_evolution_finds_nothing_higher(family, options, ranges):
    law = get_family(family).law
    found = scipy.optimize.differential_evolution(
        lambda values: -loglik(law(*values), EDGES, COUNTS), ranges, rng=0, tol=1e-7, popsize=10
    )
    fit = ht.fit_grouped(EDGES, COUNTS, family, **options)
    assert fit.loglik == pytest.approx(loglik(fit.dist, EDGES, COUNTS), abs=1e-8)
    assert fit.loglik > -found.fun - 1e-5


def test_it_equals_scipys_censored_fit():
    ends = np.repeat(np.column_stack([EDGES[:-1], EDGES[1:]]), COUNTS, axis=0)
    theirs = scipy.stats.norm.fit(scipy.stats.CensoredData(interval=ends))
    assert_allclose(ht.fit_grouped(EDGES, COUNTS, "normal").dist._vector, theirs, atol=1e-4)


def test_units_and_the_scale_of_the_counts_do_not_matter():
    fit = ht.fit_grouped(EDGES, COUNTS, "t")
    for unit, weight in ((1e-8, 1e6), (1e8, 1e-3)):
        other = ht.fit_grouped(unit * EDGES, weight * COUNTS, "t", nobs=1000)
        assert other.loglik == pytest.approx(fit.loglik, abs=1e-6)
        assert other.dist.scale / unit == pytest.approx(fit.dist.scale, rel=1e-4)


def test_closed_ends_empty_cells_and_far_cells():
    closed = ht.fit_grouped([0, 1, 2, 3, 4], [3, 0, 9, 2], "normal")
    padded = ht.fit_grouped([None, 0, 1, 2, 3, 4, None], [0, 3, 0, 9, 2, 0], "normal")
    assert (closed.dist, closed.chi2) == (padded.dist, padded.chi2)
    assert (len(closed.to_frame()), len(padded.to_frame())) == (4, 6)
    assert padded.to_frame()["expected"].sum() == pytest.approx(14)
    far = ht.fit_grouped([-inf, 0, 1, 60, 61], [5, 5, 0, 1], "normal", fixed={"sigma": 1, "mu": 0})
    expected = 5 * math.log(0.5 * (scipy.stats.norm.cdf(1) - 0.5)) + scipy.stats.norm.logsf(60)
    assert far.loglik == pytest.approx(expected, rel=1e-12)


def test_percentiles():
    law, percents = ht.StudentT(4, 1, 2), np.array([95, 5, 25, 50, 75])
    fit = ht.fit_percentiles(percents, law.ppf(percents / 100), "t", nobs=400, symmetric=True)
    assert fit.params == pytest.approx(law.params, rel=1e-3)
    assert (fit.nobs, fit.flags) == (400, ())
    with pytest.raises(ht.DataError, match="Multiply probabilities by 100"):
        ht.fit_percentiles([0.1, 0.5, 0.9], [1, 2, 3], "normal")
    with pytest.raises(ht.DataError, match="10% is 2 and 50% is 2"):
        ht.fit_percentiles([10, 50, 90], [2, 2, 3], "normal")


def test_shares_and_weights_are_flagged():
    assert ht.fit_grouped(EDGES, COUNTS * 1.5, "normal").flags == ("weighted_counts",)
    for total in (1, 100):
        fit = ht.fit_grouped(EDGES, total * COUNTS / 1000, "normal")
        assert fit.flags == ("no_sample_size",)
        assert "SSE" in fit.summary()
        for method in (fit.stderr, fit.confint, fit.gof):
            with pytest.raises(ht.DataError, match="nobs"):
                method()


def test_errors_and_tests_match_their_sampling_distributions():
    fit = ht.fit_grouped(EDGES, COUNTS, "t")
    by_information, by_bootstrap = (
        fit.stderr(method=method, random_state=0) for method in ("information", "bootstrap")
    )
    assert_allclose(by_bootstrap[["loc", "scale"]], by_information[["loc", "scale"]], rtol=0.2)
    intervals = fit.confint(value_at_risk=0.99)
    assert intervals["estimate"].between(intervals["lower"], intervals["upper"]).all()
    table, tests = fit.to_frame(), fit.gof()
    for name, power in (("chi2", 1), ("g", 0)):
        theirs = scipy.stats.power_divergence(table["count"], table["expected"], 3, lambda_=power)
        assert list(tests.loc[name]) == pytest.approx([theirs.statistic, theirs.pvalue])
    assert f"{fit.chi2:.5g}" in fit.summary()


def test_sparse_bins_are_tested_by_resampling():
    fit = ht.fit_grouped([-3, -2, -1, 0, 1, 2, 3], [6, 0, 1, 1, 0, 7], "normal")
    tests = fit.gof(99, random_state=0)
    assert tests.attrs["method"] == "bootstrap"
    assert list(tests["pvalue"]) == [0.01, 0.01]


def test_plot_pickle_and_what_a_grouped_fit_cannot_do():
    fit = ht.fit_grouped(EDGES, COUNTS, "t")
    ax = fit.plot(ax=matplotlib.figure.Figure().add_subplot())
    assert_allclose(ax.patches[0].get_data().values, COUNTS[1:-1] / 1000 / np.diff(EDGES[1:-1]))
    assert_allclose(ax.lines[0].get_ydata(), fit.dist.pdf(ax.lines[0].get_xdata()))
    assert isinstance(fit, ht.Fit)
    assert pickle.loads(pickle.dumps(fit)).chi2 == fit.chi2
    with pytest.raises(ValueError, match="single values"):
        fit.plot("qq")
    with pytest.raises(ht.DataError, match="bins"):
        fit.residuals()


@pytest.mark.parametrize(
    ("edges", "counts", "family", "options", "words"),
    [
        ([0, 1, 2], [1, 2, 3], "normal", {}, "one more edge"),
        ([0, 2, 1, 3], [1, 2, 3], "normal", {}, "1 follows 2.*overlaps"),
        ([0, 1, 1, 3], [1, 2, 3], "normal", {}, "no width"),
        ([0, None, 2, 3], [1, 2, 3], "normal", {}, "Only the outer edges"),
        ([0, 1, 2, 3], [1, -2, 3], "normal", {}, "position 1 is negative"),
        ([0, 1, 2, 3], [1, None, 3], "normal", {}, "position 1 is missing"),
        ([0, 1, 2, 3], [0, 0, 0], "normal", {}, "Every count is 0"),
        ([0, 1, 2, 3], ["a", "b", "c"], "normal", {}, "list of numbers"),
        ([0, 1, 2, 3], [1, 2, 3], "t", {}, "Too few bins: 3 .* 4"),
        ([-inf, inf], [5], "normal", {}, "Too few bins"),
        ([-inf, inf], [5], "gbt", {}, "outer bin is open"),
        (EDGES, COUNTS, "gb2", {}, "-inf to -3"),
        (EDGES, COUNTS, "utp", {}, "bounds="),
        (EDGES, COUNTS, "utp", {"bounds": (-2, 5)}, "no chance"),
        (EDGES, COUNTS, "utp", {"margin": 1}, "bounds="),
        (EDGES, COUNTS, "gnl", {"method": "moments"}, "maximum likelihood"),
        (EDGES, COUNTS, "t", {"nobs": 0}, "nobs"),
        (EDGES, COUNTS, "tsp", {"fixed": {"a": 0}}, "Hold other values"),
    ],
)
def test_errors(edges, counts, family, options, words):
    with pytest.raises(ValueError, match=words):
        ht.fit_grouped(edges, counts, family, **options)


@pytest.mark.parametrize(
    ("family", "held", "shape"),
    [("gl", None, "rho"), ("gnl", {"sigma": 0}, "rho"), ("gh", {"delta": 0}, "lam")],
)
def test_a_variance_gamma_distribution_may_have_a_pole(family, held, shape):
    edges = np.array([-np.inf, -4, -2, -1, -0.3, 0.3, 1, 2, 4, np.inf])
    counts = 1e4 * np.diff(ht.GL(0.1, 0.9, 0.7, 0.45).cdf(edges))
    fit = ht.fit_grouped(edges, counts, family, fixed=held)
    assert fit.status == "ok"
    assert fit.params[shape] == pytest.approx(0.45, rel=1e-3)
