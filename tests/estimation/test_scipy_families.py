"""SciPy's families as candidates, and its distributions wherever ours are taken."""

import itertools
import math
import multiprocessing
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import heavytails as ht
from heavytails import diagnostics
from heavytails.families.registry import POSITIVE_FAMILIES, family_names, get_family

X = ht.StudentT(3.5, 0.001, 0.01).rvs(300, random_state=1)
SIZES = stats.gamma(2.5, scale=4000).rvs(300, random_state=2)


class Logistic(stats.rv_continuous):
    def _pdf(self, x):
        return 0.25 / np.cosh(0.5 * x) ** 2

    def _cdf(self, x):
        return 0.5 + 0.5 * np.tanh(0.5 * x)


@pytest.mark.parametrize(
    ("family", "x"),
    [
        *((name, X) for name in ("hypsecant", "johnsonsu", "laplace", "uniform", "gumbel_r")),
        *((name, SIZES) for name in ("gamma", "expon", "lognorm", "genextreme")),
        ("weibull_max", -SIZES),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_never_below_scipy_and_the_same_in_any_unit(family, x):
    source = getattr(stats, family)
    fit = ht.fit(x, source)
    with warnings.catch_warnings(action="ignore"):
        assert fit.loglik >= source.logpdf(x, *source.fit(x)).sum() - 1e-9
    assert fit.loglik == pytest.approx(source.logpdf(x, *fit.params.values()).sum(), abs=1e-8)
    assert fit.status in ("ok", "boundary")
    scaled = ht.fit(x * 1e-7, source)
    assert scaled.loglik + x.size * math.log(1e-7) == pytest.approx(fit.loglik, abs=1e-4)


@pytest.mark.parametrize("options", [{}, {"fixed": {"df": 5}}, {"filter": "ewma"}])
def test_scipys_t_is_ours(options):
    ours, theirs = ht.fit(X, "t", **options), ht.fit(X, stats.t, **options)
    assert (theirs.family, theirs.nparams, theirs.flags) == ("scipy_t", ours.nparams, ours.flags)
    assert theirs.loglik == pytest.approx(ours.loglik, abs=1e-6)
    for side in ("long", "short"):
        figures = [
            fit.risk(side=side)[["value_at_risk", "expected_shortfall"]] for fit in (ours, theirs)
        ]
        assert_allclose(*figures, rtol=1e-3)


@pytest.mark.parametrize("df", [0.8, 1.0, 1.3, 2.0, 6.0])
def test_shortfall_and_moments_know_the_tails(df):
    theirs, ours = get_family("scipy_t").law(df, 1.0, 2.0), ht.StudentT(df, 1.0, 2.0)
    for measure in ("expected_shortfall", "value_at_risk", "mean", "var", "kurtosis", "mode"):
        assert_allclose(getattr(theirs, measure)(), getattr(ours, measure)(), rtol=1e-6)


def test_a_table_is_saved_by_names(tmp_path):
    table = ht.fit_many({"x": X}, ["t", stats.t, stats.hypsecant], n_jobs=1)
    assert list(table.families) == ["t", "scipy_t", "hypsecant"]
    table.save(tmp_path / "fits.csv")
    loaded = ht.load(tmp_path / "fits.csv")
    assert loaded["x", "hypsecant"].dist == table["x", "hypsecant"].dist
    assert loaded.risk().equals(table.risk())
    assert pickle.loads(pickle.dumps(table["x", "scipy_t"])).dist == table["x", "scipy_t"].dist


def test_a_users_own_family_goes_to_another_process():
    own, again = Logistic(name="own"), Logistic(name="own")
    assert family_names([own, again, own, Logistic(name="cauchy")]) == ["own", "own_2", "cauchy_2"]
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as executor:
        table = ht.fit_many({"x": X}, [own, stats.logistic], executor=executor)
    assert table["x", "own"].loglik == pytest.approx(table["x", "logistic"].loglik, abs=1e-6)


def test_a_pole_that_can_reach_a_value_is_degenerate_until_loc_is_held():
    x = stats.gamma(0.6).rvs(200, random_state=3)
    assert "degenerate" in ht.fit(x, stats.gamma).flags
    held = ht.fit(x, stats.gamma, fixed={"loc": 0})
    assert (held.status, held.nparams) == ("ok", 2)
    assert held.params["a"] == pytest.approx(stats.gamma.fit(x, floc=0)[0], rel=1e-4)


def test_families_without_a_density():
    class Throws(stats.rv_continuous):
        def _pdf(self, x):
            raise RuntimeError("not today")

    class Undefined(stats.rv_continuous):
        def _pdf(self, x):
            return x * np.nan

    with pytest.raises(ValueError, match=r"no density.*not today"):
        ht.fit(X, Throws(name="throws"))
    with pytest.raises(ValueError, match="neither _pdf nor _cdf"):
        ht.fit(X, stats.rv_continuous(name="bare"))
    for wrong in (stats.poisson, stats.t(4), stats.Normal()):
        with pytest.raises(TypeError, match="continuous one of SciPy's without its parameters"):
            ht.fit(X, wrong)
    with warnings.catch_warnings(action="ignore"):
        table = ht.fit_many({"x": X}, ["t", Undefined(name="undefined")], n_jobs=1)
    assert (table["x", "t"].status, table["x", "undefined"].status) == ("ok", "failed")
    assert "gave no density" in table["x", "undefined"].message


def test_an_interruption_passes_through_the_search():
    calls = itertools.count()

    class Interrupted(Logistic):
        def fit(self, data):
            raise NotImplementedError

        def _pdf(self, x):
            if next(calls) == 10:
                raise KeyboardInterrupt
            return super()._pdf(x)

    with pytest.raises(KeyboardInterrupt):
        ht.fit(X, Interrupted(name="interrupted"))


@pytest.mark.parametrize("theirs", [stats.norm(0.001, 0.015), 0.015 * stats.Normal() + 0.001])
def test_diagnostics_and_plots_take_scipys_distributions(theirs):
    ours, other = ht.Normal(0.001, 0.015), ht.StudentT(4, 0.0, 0.01)
    assert diagnostics.edf_statistics(X, theirs) == pytest.approx(
        diagnostics.edf_statistics(X, ours)
    )
    assert diagnostics.chi_square(X, theirs).statistic == pytest.approx(
        diagnostics.chi_square(X, ours).statistic
    )
    assert diagnostics.vuong(X, other, theirs) == pytest.approx(diagnostics.vuong(X, other, ours))
    figure = pytest.importorskip("matplotlib.figure").Figure()
    for plot in (
        ht.plots.density,
        ht.plots.qq,
        ht.plots.pp,
        ht.plots.tails,
        ht.plots.moment_ratios,
    ):
        drawn = [plot(X, law, ax=figure.add_subplot()).lines for law in (ours, theirs)]
        for expected, found in zip(*drawn, strict=True):
            assert_allclose(found.get_xydata(), expected.get_xydata(), rtol=1e-6, atol=1e-9)


def test_other_things_are_no_distributions():
    for wrong in (stats.norm, stats.poisson(3), stats.Normal, "t"):
        with pytest.raises(TypeError, match="expected a continuous distribution"):
            diagnostics.chi_square(X, wrong)
    with pytest.raises(ValueError, match="array of distributions"):
        diagnostics.chi_square(X, stats.norm([0, 1]))


def test_positive_names_every_family_of_positive_values():
    declared = {name for name in ht.list_families() if get_family(name).positive}
    assert set(POSITIVE_FAMILIES) == declared
    assert family_names(["t", " Positive"]) == ["t", *POSITIVE_FAMILIES]


def test_a_table_takes_one_family_of_scipys_where_it_takes_a_name():
    table = ht.fit_many([X], [stats.logistic, "normal"])
    assert table.confint(families=stats.logistic).index.unique("family").tolist() == ["logistic"]


def test_a_table_of_scipys_families_pickles():
    table = ht.fit_many([X], [stats.t, Logistic(name="pickled")], filter="ewma")
    assert pickle.loads(pickle.dumps(table)).to_frame().equals(table.to_frame())
