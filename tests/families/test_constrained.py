"""`fixed` and `symmetric`: for every family, and against searches that share no code with ours."""

import math
import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.stats

import heavytails as ht
from heavytails.families.registry import get_family
from tests.families.outcomes import fit_stale, refusal
from tests.families.test_conformance import sample
from tests.shared_data import quantile_sample

FAMILIES = ht.list_families()


def searched(fit):
    """The family's own parameters among the fit's, bounds aside."""
    names = get_family(fit.family).law._domains.keys() - {"lower", "upper"}
    return {name: value for name, value in fit.params.items() if name in names}


@pytest.mark.parametrize("family", FAMILIES)
def test_holding_a_parameter_at_its_estimate_changes_only_the_count(family):
    x = sample(family, size=120)
    free = ht.fit(x, family)
    for name, value in searched(free).items():
        if name == "loc" and value == 0.0:
            continue  # It was never counted.
        held = ht.fit(x, family, fixed={name: value})
        assert held.params[name] == value
        assert held.loglik == pytest.approx(free.loglik, abs=1e-3), name
        assert held.loglik == pytest.approx(held.dist.logpdf(x).sum(), abs=1e-8)
        assert held.status in ("ok", "boundary")
        # These two values make further parameters meaningless, which then do not count either.
        if (family, name) not in (("laplace_weibull", "pi"), ("geometric_stable", "alpha")):
            assert held.nparams == free.nparams - 1


@pytest.mark.parametrize("family", FAMILIES)
def test_symmetric(family):
    x, ties = sample(family, size=120), get_family(family).symmetry
    if ties is None:
        with pytest.raises(ValueError, match="tails"):
            ht.fit(x, family, symmetric=True)
        return
    free, fit = ht.fit(x, family), ht.fit(x, family, symmetric=True)
    assert fit.nparams == free.nparams - len(ties)
    assert fit.loglik <= free.loglik + 1e-6
    scale = np.log if get_family(family).positive else np.asarray
    middles = scale(fit.dist.ppf([0.01, 0.2, 0.5])) + scale(fit.dist.isf([0.01, 0.2, 0.5]))
    assert np.ptp(middles) < 1e-8
    scaled = ht.fit(x * 1e6, family, symmetric=True)
    assert scaled.loglik + x.size * math.log(1e6) == pytest.approx(fit.loglik, abs=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
def test_table_rows_equal_single_fits(family):
    series = {"a": sample(family, size=60), "b": sample(family, "heavy", 50), "c": [1.0]}
    options = {"fixed": dict([next(iter(searched(ht.fit(series["a"], family)).items()))])}
    table = ht.fit_many(series, family, options={family: options}, n_jobs=2)
    for name in "ab":
        if table[name, family].status != "failed":
            assert table[name, family].dist == ht.fit(series[name], family, **options).dist
    assert (table["a", family].status != "failed", table["c", family].status) == (True, "failed")


@pytest.mark.parametrize("family", FAMILIES)
def test_unknown_names_and_impossible_values(family):
    x, first = sample(family, size=50), next(iter(get_family(family).law._domains))
    with pytest.raises(ValueError, match=f"'shape'.*{first}"):
        ht.fit(x, family, fixed={"shape": 1})
    with pytest.raises(ValueError, match=first):
        ht.fit(x, family, fixed={first: math.nan})


def test_closed_forms_and_scipy():
    x = scipy.stats.t(3, 0.2, 2).rvs(1001, random_state=0)
    assert ht.fit(x, "normal", fixed={"mu": 1}).dist.sigma == pytest.approx(
        np.sqrt(np.mean((x - 1) ** 2)), rel=1e-5
    )
    assert ht.fit(x, "laplace", fixed={"scale": 9}).dist.loc == np.median(x)
    assert ht.fit(x, "al", fixed={"kappa": 2}).dist.theta == np.sort(x)[800]
    assert ht.fit(x, "al", symmetric=True).loglik == pytest.approx(ht.fit(x, "laplace").loglik)
    student = ht.fit(x, "t").loglik
    for family in ("skew_t", "pearson_iv"):
        assert ht.fit(x, family, symmetric=True).loglik == pytest.approx(student, abs=1e-6)
    assert ht.fit(x, "gh", fixed={"lam": -0.5}).loglik == pytest.approx(ht.fit(x, "nig").loglik)
    assert ht.fit(x, "gnl", fixed={"rho": 1}).loglik == pytest.approx(ht.fit(x, "nl").loglik)
    theirs = scipy.stats.t.logpdf(x, *scipy.stats.t.fit(x, fdf=6)).sum()
    assert theirs - 1e-7 < ht.fit(x, "t", fixed={"df": 6}).loglik < theirs + 1e-3


@pytest.mark.parametrize(
    ("seed", "size"), [*((seed, 25) for seed in range(6)), (1, 60), (2, 400), (3, 400)]
)
@pytest.mark.parametrize("tails", [{"symmetric": True}, {"fixed": {"m": 2.0, "n": 3.5}}])
def test_dpu_against_every_core(seed, size, tails):
    x = np.sort(np.random.default_rng(seed).standard_t(3, size))
    ends = np.union1d(x, 0.5 * (x[1:] + x[:-1]) if size < 100 else [])
    indices = [(2.0, 3.5)] if "fixed" in tails else [(m, m) for m in np.geomspace(1, 60, 300)]
    m, n = np.array(indices).T[:, :, None]
    best = -math.inf if "fixed" in tails else -size * math.log(np.ptp(x))  # Without tails.
    for alpha in ends[ends < np.median(x)]:
        beta = ends[ends > alpha, None]
        left = np.log1p(np.maximum(alpha - x, 0) / (beta - alpha)).sum(axis=1)
        right = np.log1p(np.maximum(x - beta, 0) / (beta - alpha)).sum(axis=1)
        core = size * np.log((beta[:, 0] - alpha) * (1 + 1 / m + 1 / n))
        best = max(best, np.max(-core - (m + 1) * left - (n + 1) * right))
    assert best - 1e-6 < ht.fit(x, "dpu", **tails).loglik < best + 0.02


@pytest.mark.parametrize(("seed", "size"), [(0, 30), (1, 300), (2, 2000), (3, 2000)])
def test_utp_against_every_join_from_both_sides(seed, size):
    r = np.sort(np.random.default_rng(seed).beta(4, 5, size).round(3 + seed % 2))
    joins = np.unique(r)[3:-3]
    lam = np.concatenate([joins, joins - 1e-12])
    count = np.searchsorted(r, lam, side="right")
    gamma, delta = 3.0, 4.0
    left = np.cumsum(np.log(r))[count - 1] - count * np.log(lam)
    right = np.cumsum(np.log1p(-r[::-1]))[size - count - 1] - (size - count) * np.log1p(-lam)
    # With both powers held, the best jump gives each side its own share of the values.
    heights = count * np.log(count / size * gamma / lam)
    heights += (size - count) * np.log((1 - count / size) * delta / (1 - lam))
    best = np.max(heights + (gamma - 1) * left + (delta - 1) * right)
    fit = ht.fit(r, "utp", bounds=(0, 1), fixed={"gamma": gamma, "delta": delta})
    assert (fit.loglik, fit.nparams) == (pytest.approx(best, abs=1e-5), 2)


@pytest.mark.parametrize("seed", range(3))
def test_a_join_between_values_is_found(seed):
    r = np.random.default_rng(seed).beta(0.6, 0.6, 40)
    best = max(ht.TP(lam, 0.5).logpdf(r).sum() for lam in np.linspace(0, 1, 2001))
    assert best <= ht.fit(r, "tp", bounds=(0, 1), fixed={"gamma": 0.5}).loglik + 1e-7 < best + 1e-3


@pytest.mark.parametrize("n", [1.5, 4.0])
def test_tsp_against_every_peak(n):
    x = np.sort(np.random.default_rng(4).triangular(-1, 0.5, 1, 30))

    def loss(theta, gaps):
        a, b = x[0] - math.exp(gaps[0]), x[-1] + math.exp(gaps[1])
        shares = np.where(x < theta, (x - a) / (theta - a), (b - x) / (b - theta))
        return -np.sum(np.log(n / (b - a)) + (n - 1) * np.log(shares))

    best = -min(scipy.optimize.minimize(lambda g, t=t: loss(t, g), [-1, -1]).fun for t in x)
    assert ht.fit(x, "tsp", fixed={"n": n}).loglik == pytest.approx(best, abs=1e-4)


@pytest.mark.parametrize(
    ("family", "fixed", "ranges"),
    [
        ("sgn", {"lambda1": -2}, {"mu": (-3, 3), "sigma": (0.3, 5), "lambda2": (0, 30)}),
        ("nig", {"beta": 1.5}, {"alpha": (1.501, 30), "delta": (0.01, 30), "mu": (-9, 3)}),
        ("skew_t", {"mu": 0.5}, {"eta": (2.001, 90), "lam": (-0.9, 0.9), "sigma": (0.3, 20)}),
        ("nl", {"alpha": 0.7}, {"mu": (-3, 3), "sigma": (0, 3), "beta": (0.1, 20)}),
        ("gl", {"rho": 1.2}, {"mu": (-3, 3), "alpha": (0.1, 9), "beta": (0.1, 9)}),
        ("gb2", {"p": 1}, {"a": (0.1, 9), "b": (0.1, 20), "q": (0.1, 20)}),
        ("gb", {"c": 0.99, "p": 2}, {"a": (0.1, 9), "b": (0.1, 50), "q": (1, 30)}),
    ],
)
def test_differential_evolution_finds_nothing_higher(family, fixed, ranges):
    x = np.random.default_rng(5).standard_t(4, 80)
    x, law = (np.exp(x) if get_family(family).positive else x), get_family(family).law

    def loss(values):
        return min(-law(**fixed, **dict(zip(ranges, values, strict=True))).logpdf(x).sum(), 1e6)

    found = scipy.optimize.differential_evolution(loss, list(ranges.values()), rng=0, tol=1e-6)
    assert ht.fit(x, family, fixed=fixed).loglik > -found.fun - 1e-6


def test_one_tailed_and_sharp_limits_are_reached():
    x = np.random.default_rng(0).exponential(size=100)
    exponential = -x.size * (1 + math.log(x.mean() - x.min()))
    fit = ht.fit(x, "gl", fixed={"beta": math.inf, "rho": 1})
    assert fit.loglik == pytest.approx(exponential, abs=1e-6)
    z = np.random.default_rng(1).laplace(size=200)
    fit = ht.fit(np.exp(z), "gb2", fixed={"p": 1e-8})
    assert fit.loglik == pytest.approx(ht.fit(z, "al").loglik - z.sum(), abs=1e-5)


def test_edges_and_limits_are_named():
    uniform = np.linspace(-1, 1, 200)
    fit = ht.fit(uniform, "t", fixed={"loc": 0})
    assert (fit.status, fit.flags, fit.params["df"]) == ("boundary", ("df_at_edge",), math.inf)
    fit = ht.fit(np.random.default_rng(0).standard_t(2, 300), "tsp", symmetric=True)
    assert (type(fit.dist), fit.params["kappa"], fit.flags) == (ht.AL, 1.0, ("limit_law",))


def test_a_spike_is_never_ok():
    x = np.append(np.random.default_rng(0).standard_normal(100), np.zeros(30))
    fit = fit_stale(x, "t", fixed={"df": 0.1})
    assert (fit.status, fit.flags[0]) == ("boundary", "degenerate")
    assert refusal(x, "gl", "maximum", fixed={"rho": 0.3}) == "unbounded"


def stale(zeros):
    return np.append(quantile_sample(scipy.stats.t(4, 0, 0.01), 300), np.zeros(zeros))


@pytest.mark.parametrize(
    ("family", "zeros", "options"),
    [
        *((family, 200, {"symmetric": True}) for family in ("dpu", "gnl", "gh", "skew_t")),
        ("gnl", 100, {"fixed": {"rho": 0.2}}),
        ("gh", 100, {"fixed": {"delta": 1e-7}}),
        ("dpu", 100, {"fixed": {"m": 0.3, "n": 0.3}}),
    ],
)
def test_a_spike_on_stale_prices_stays_degenerate(family, zeros, options):
    fit = fit_stale(stale(zeros), family, **options)
    assert (fit.status, fit.flags[0]) == ("boundary", "degenerate")


@pytest.mark.parametrize(
    ("family", "held"), [("gnl", {"rho": 1.0}), ("dpu", {"m": 4.0, "n": 4.0}), ("t", {"df": 4.0})]
)
def test_held_values_that_rule_a_spike_out_are_not_degenerate(family, held):
    assert "degenerate" not in fit_stale(stale(100), family, fixed=held).flags


def test_a_core_that_shrinks_onto_one_value_is_degenerate():
    x = np.random.default_rng(0).standard_normal(15)
    assert "degenerate" in ht.fit(x, "dpu", fixed={"m": 0.02, "n": 0.02}).flags


def test_a_true_pole_is_no_spike():
    x = quantile_sample(scipy.stats.beta(0.3, 0.3), 200)
    fit = ht.fit(x, "gbt", bounds=(0, 1), symmetric=True)
    assert fit.dist.pdf(x[0]) > 1e4
    assert fit.status == "ok"


@pytest.mark.parametrize(
    ("family", "method"),
    [("t", None), ("gnl", "moments"), ("geometric_stable", None), ("laplace_weibull", None)],
)
def test_every_method_checks_the_types_of_the_two_options(family, method):
    x = sample("t", size=60)
    with pytest.raises(TypeError, match="symmetric"):
        ht.fit(x, family, method=method, symmetric="no")
    with pytest.raises(TypeError, match="fixed"):
        ht.fit(x, family, method=method, fixed=[1, 2])


def test_counts_of_parameters():
    x = sample("t", size=60)
    everything = ht.fit(x, "t", fixed={"df": 4, "loc": 0, "scale": 0.01})
    assert (everything.nparams, everything.dist) == (0, ht.StudentT(4, 0, 0.01))
    tied = ht.fit(x, "dpu", fixed={"n": 3}, symmetric=True)
    assert (tied.nparams, tied.params["m"]) == (2, 3.0)
    assert ht.fit(x, "gtp", fixed={"gamma": 3}).nparams == 4
    bounded = ht.fit(x, "gtp", fixed={"gamma": 3, "lower": -1, "upper": 1})
    assert (bounded.nparams, bounded.dist.support()) == (2, (-1, 1))
    assert ht.fit(x, "t", fixed={}, symmetric=True).nparams == 3


@pytest.mark.parametrize(("family", "fixed"), [("gtp", {"gamma": 4}), ("gbt", {"c": 1})])
def test_the_best_margin_is_that_of_the_constrained_fit(family, fixed):
    x = np.random.default_rng(1).standard_normal(100)
    best = ht.fit(x, family, margin="auto", fixed=fixed).loglik
    each = [ht.fit(x, family, margin=m, fixed=fixed).loglik for m in np.geomspace(0.01, 100, 30)]
    assert max(each) - 1e-6 < best < max(each) + 0.5


@pytest.mark.parametrize(
    ("family", "options", "error", "words"),
    [
        ("t", {"fixed": {"DF": 4}}, ValueError, "did you mean 'df'"),
        ("t", {"fixed": {"df": -1}}, ValueError, r"held df.*\(0, inf\].*-1"),
        ("t", {"fixed": {"loc": 10**400}}, ValueError, "held loc"),
        ("t", {"fixed": {"df": "4"}}, TypeError, "one real number"),
        ("t", {"fixed": ["df"]}, TypeError, "maps names to values"),
        ("t", {"symmetric": "no"}, TypeError, "True or False"),
        ("dpu", {"fixed": {"alpha": 1, "beta": 0}}, ValueError, "alpha.*less.*beta"),
        ("nig", {"fixed": {"alpha": 1, "beta": -2}}, ValueError, "less.*alpha"),
        ("dpu", {"fixed": {"m": 2, "n": 3}, "symmetric": True}, ValueError, "n = m"),
        ("al", {"fixed": {"kappa": 2}, "symmetric": True}, ValueError, "kappa = 1"),
        ("dpu", {"fixed": {"m": 2}, "method": "ascent"}, ValueError, 'method="mle"'),
        ("tsp", {"fixed": {"n": 0.5}}, ValueError, "maximum"),
        ("utp", {"fixed": {"lower": -1}}, ValueError, "bounds="),
        ("tsp", {"fixed": {"a": 0}}, ht.DataError, "density"),
        ("gb2", {"fixed": {"p": 1}}, ht.DataError, "positive"),
    ],
)
def test_errors(family, options, error, words):
    with pytest.raises(error, match=words):
        ht.fit(sample("t", size=50), family, **options)


def test_a_constrained_model_pickles_and_has_errors():
    fit = ht.fit(sample("t"), "skew_t", fixed={"eta": 6}, symmetric=True)
    assert pickle.loads(pickle.dumps(fit._results.model)).estimator.nparams == 2
    errors = fit.stderr()
    assert list(errors > 0) == [False, False, True, True]
