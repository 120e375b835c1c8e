import math

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails.families.dpu import core_profile
from tests.families import battery
from tests.families.outcomes import fit_stale, refusal
from tests.families.samples import SHAPES, TOY, simulated, windows
from tests.shared_data import data_path


def profile(x, alpha, beta, min_tail):
    """The log-likelihood at arrays of cores; the tails by alternating, not by the closed form."""
    width = beta - alpha
    left = np.log1p(np.maximum(alpha[:, None] - x, 0) / width[:, None]).mean(axis=1)
    right = np.log1p(np.maximum(x - beta[:, None], 0) / width[:, None]).mean(axis=1)
    u = v = 0.0
    for _ in range(40):
        u = np.minimum((left + np.sqrt(left**2 + 4 * left * (1 + v))) / 2, 1 / min_tail)
        v = np.minimum((right + np.sqrt(right**2 + 4 * right * (1 + u))) / 2, 1 / min_tail)
    decay = left / np.maximum(u, 1e-300) + right / np.maximum(v, 1e-300)
    return -x.size * (np.log(width * (1 + u + v)) + left + right + decay)


def brute_force(x, family="dpu", min_tail=1.0):
    """Every pair of values and gaps, then finer and finer grids about the best pairs."""
    values = np.unique(x)
    grid = np.interp(np.arange(3 * values.size - 2) / 3, np.arange(values.size), values)
    alphas, betas = grid[: 1 if family == "rpu" else None], grid[-1 if family == "lpu" else 0 :]

    def search(alphas, betas, keep):
        i, j = np.nonzero(alphas[:, None] < betas)
        logliks = profile(x, alphas[i], betas[j], min_tail)
        return [
            (logliks[k], around(alphas, i[k]), around(betas, j[k]))
            for k in np.argsort(-logliks)[:keep]
        ]

    def around(points, k):
        low, high = points[max(k - 1, 0)], points[min(k + 1, points.size - 1)]
        return np.unique([np.linspace(low, points[k], 6), np.linspace(points[k], high, 6)])

    found = search(alphas, betas, 6)
    for _ in range(7):
        found = [search(alphas, betas, 1)[0] for _, alphas, betas in found]
    return max(loglik for loglik, _, _ in found)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("family", ["dpu", "lpu", "rpu"])
def test_fit_equals_brute_force(family, shape):
    table = ht.fit_many(
        samples := simulated(shape, (4, 5, 8, 12, 20, 35, 60)), family, zeros="keep"
    )
    for number, x in enumerate(samples):
        fit = table[number, family]
        if fit.status == "failed":
            assert 2 * np.unique(x, return_counts=True)[1].max() >= x.size
        else:
            assert fit.loglik == pytest.approx(brute_force(x, family), abs=1e-6)


@pytest.mark.parametrize("min_tail", [0.3, 2.0, 10.0])
@pytest.mark.parametrize("shape", ["cauchy", "j", "clusters"])
def test_fit_equals_brute_force_under_another_floor(shape, min_tail):
    for x in simulated(shape, (9, 20, 45)):
        fit = ht.fit(x, "dpu", min_tail=min_tail)
        assert min(fit.dist.m, fit.dist.n) >= min_tail
        assert fit.loglik == pytest.approx(brute_force(x, "dpu", min_tail), abs=1e-6)


def test_fit_equals_brute_force_on_windows_of_stocks(stocks):
    for x in windows(stocks, 8, 120):
        assert ht.fit(x, "dpu").loglik == pytest.approx(brute_force(x), abs=1e-6)


def test_no_pair_of_values_beats_the_fit_of_a_long_series(stocks):
    x = np.sort(stocks["IBM" if "IBM" in stocks else "S0"])
    fit = ht.fit(x, "dpu")
    low, high = np.searchsorted(x, [fit.dist.alpha, fit.dist.beta])
    alphas = np.append(x[:1600:40], x[low - 60 : low + 60])
    betas = np.append(x[1600::40], x[high - 60 : high + 60])
    assert np.nanmax(core_profile(x, alphas, betas)) == pytest.approx(fit.loglik, abs=1e-6)


@pytest.mark.parametrize(("alpha", "beta"), [(-1.0, 0.7), (0.0, 0.05), (-0.2, 9.0)])
def test_tails_at_a_core_equal_a_numerical_search(alpha, beta):
    x = simulated("heavy", [60])[0]
    found = scipy.optimize.minimize(
        lambda weights: -ht.DPU(alpha, beta, *(1 / weights)).logpdf(x).sum(),
        [0.5, 0.5],
        bounds=[(1e-9, 1.0)] * 2,
        tol=1e-13,
    )
    assert core_profile(x, [alpha], [beta])[0, 0] == pytest.approx(-found.fun, abs=1e-6)


def rate_residuals(name, every, order):
    rates = pd.read_csv(data_path(f"papers/{name}.csv")).iloc[::every, -1].to_numpy()
    changes = np.diff(np.log(rates))
    squares = changes**2
    lags = [squares[order - lag : -lag] for lag in range(1, order + 1)]
    design = np.column_stack([np.ones(changes.size - order), *lags])
    return changes[order:] / np.sqrt(design @ np.linalg.lstsq(design, squares[order:])[0])


DATA = {
    "toy": lambda: TOY,
    "heights": lambda: pd.read_csv(data_path("papers/ais_female_heights.csv")).iloc[:, 0],
    "cd": lambda: rate_residuals("us_cd_3m_monthly", 3, 2),
    "mortgage": lambda: rate_residuals("us_mortgage_30y_monthly", 2, 1),
}


@pytest.mark.parametrize(
    ("data", "method", "params", "loglik"),
    [
        ("toy", "ascent", (0.25, 0.80, 5.281238, math.inf), 1.880647),
        ("toy", "mle", (0.10, 0.80, math.inf, math.inf), 2.853400),
        ("heights", "ascent", (171.4, 180.5, 2.011079, 2.750866), -349.574566),
        ("heights", "mle", (171.4, 180.5, 2.011079, 2.750866), -349.574566),
        ("cd", "ascent", (-0.429017, 0.788039, 2.132637, 3.324196), -220.412180),
        ("cd", "mle", (-0.594048, 0.788039, 2.543909, 3.602004), -220.308169),
        ("mortgage", "ascent", (-0.879005, 0.516171, 3.643810, 2.502598), -279.642772),
        ("mortgage", "mle", (-0.879005, 0.516171, 3.643810, 2.502598), -279.642772),
    ],
)
def test_papers_data(data, method, params, loglik):
    fit = ht.fit(DATA[data](), "dpu", method=method)
    assert_allclose(list(fit.params.values()), params, atol=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)


def test_ascent_from_the_2007_start():
    assert ht.fit(TOY, "dpu", method="ascent", start=(1, 8)).loglik == pytest.approx(2.8534)
    local = ht.fit(TOY, "dpu", method="ascent", start=(2, 7))
    assert math.exp(local.loglik) == pytest.approx(6.558, abs=1e-3)
    assert "local_maximum" in local.flags
    with pytest.raises(ht.DataError, match="at least 9"):
        ht.fit(TOY, "dpu", method="ascent", start=(2, 9))


@pytest.mark.parametrize("family", ["dpu", "lpu", "rpu"])
def test_ascent_ends_on_a_local_maximum(family):
    for x in simulated("heavy", (20, 60, 200)) + simulated("j", (20, 60)):
        fit = ht.fit(x, family, method="ascent")
        assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum())
        assert fit.loglik <= ht.fit(x, family).loglik + 1e-6
        for name in ("alpha", "beta"):
            for step in (-1e-7, 1e-7):
                moved = type(fit.dist)(**{**fit.params, name: fit.params[name] + step})
                assert moved.logpdf(x).sum() <= fit.loglik + 1e-9


def test_ascent_reports_a_core_without_width():
    x = np.r_[-np.arange(1.0, 10), np.zeros(12), np.arange(1.0, 10)]
    assert refusal(x, "dpu", "width", method="ascent") == "no_core"


def test_distribution_matches_published_values():
    law, p = ht.DPU(0, 1, 5, 15), np.array([0.01, 0.25, 0.99])
    moments = law.pdf(0.5), law.mean(), law.var(), law.skewness(), law.kurtosis()
    assert_allclose(
        moments, [0.7894736842, 0.4116541353, 0.1807433020, -0.9016732418, 8.8513909025]
    )
    assert_allclose(law.ppf(p), [-0.7364949744, 0.1166666667, 1.1170769569])
    assert_allclose(law.expected_shortfall(1 - p[:2]), [1.1706187180, 0.1364035088])


@pytest.mark.parametrize(
    "law",
    [
        ht.DPU(-1, 2, 0.7, 1.0),
        ht.DPU(0, 1, 1.0, 6.0),
        ht.DPU(3, 4, math.inf, math.inf),
        ht.LPU(0, 1e-3, 4.5),
        ht.RPU(-5, 1, 300.0),
    ],
    ids=repr,
)
def test_edges_of_the_distribution(law):
    battery.run_all(law)


def test_elicitation():
    law = ht.DPU.from_core_quantiles(0, 1, 0.025, 0.95)
    assert_allclose([law.m, law.n, *law.cdf([0, 1])], [37, 18.5, 0.025, 0.95])
    law = ht.DPU.from_tail_quantiles(0, 1, -0.25, 1.25, 0.05, 0.9)
    assert_allclose([law.m, law.n], [4.644581, 3.203272], atol=1e-6)
    law = ht.DPU.from_tail_quantiles(10, 11, -500, 11.001, 1e-6, 0.3)
    assert_allclose(law.cdf([-500, 11.001]), [1e-6, 0.3])
    law = ht.DPU.uniform_from_quantiles(2, 6, 0.1, 0.5)
    assert_allclose(law.support(), [1, 11])
    with pytest.raises(ValueError, match="0 < p < r < 1"):
        ht.DPU.from_core_quantiles(0, 1, 0.9, 0.1)
    with pytest.raises(ValueError, match="core"):
        ht.DPU.from_tail_quantiles(0, 1, 0.2, 1.25, 0.05, 0.9)


def test_ties_are_refused_from_one_half():
    others = np.linspace(-1, 1, 50)
    assert "degenerate" in fit_stale(np.r_[others, np.zeros(49)], "dpu").flags
    with pytest.raises(ht.DataError, match=r"50\.0%"):
        ht.fit(np.r_[others, np.zeros(50)], "dpu", zeros="keep")
    assert fit_stale(np.r_[others, np.zeros(50)], "dpu", min_tail=2).status == "boundary"


@pytest.mark.parametrize("outlier", [1e6, 1e30, 1e130])
def test_a_huge_outlier_spoils_nothing(outlier):
    x = np.append(simulated("heavy", [40])[0], outlier)
    assert ht.fit(x, "dpu").loglik == pytest.approx(brute_force(x), abs=1e-6)


@pytest.mark.parametrize(
    "options", [{"min_tail": 0}, {"min_tail": "1"}, {"method": "ascent", "start": (5, 2)}]
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=list(options)[-1]):
        ht.fit(TOY, "dpu", **options)
