"""The NL, GL and GNL as distributions."""

import math
from pathlib import Path

import mpmath
import numpy as np
import pandas as pd
import pytest
import scipy.integrate
import scipy.stats
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails_kernels.numerics.mills import mean_overshoot
from tests.families import battery

INF = math.inf
DAILY = ht.GNL(0.001, 0.01, 60, 45, 0.4)


def random_law(seed):
    rng = np.random.default_rng(seed)
    sigma = rng.choice([0.0, 10 ** rng.uniform(-8, 0), *10 ** rng.uniform(-1, 1, 2)])
    rates = rng.permutation([1.0, rng.choice([INF, 10 ** rng.uniform(0, 6), rng.uniform(1, 4), 1])])
    return ht.GNL(0.0, sigma, *rates, 10 ** rng.uniform(-2, 2))


def spread_points(law, seed):
    """Draws, far tails, and the region where the normal part gives way to the tails."""
    far = law.mean() + law.std() * np.array([-300, -30, -6, -1, 1, 6, 30, 300])
    blur = law.sigma * math.sqrt(law.rho) * np.array([-6, -3, 2, 4, 8])
    x = np.concatenate([law.rvs(5, seed), far, blur])
    return x[(x > law.support()[0]) & (x < law.support()[1]) & (np.abs(x) > 1e-60)]


def test_reference_table():
    table = pd.read_csv(Path(__file__).with_name("gnl_reference.csv"), dtype=str).map(float)
    for row in table.itertuples():
        laws = [ht.GNL(row.mu, row.sigma, row.alpha, row.beta, row.rho)]
        laws += [ht.NL(row.mu, row.sigma, row.alpha, row.beta)] if row.rho == 1 else []
        laws += [ht.GL(row.mu, row.alpha, row.beta, row.rho)] if row.sigma == 0 else []
        for law in laws:
            assert law.logpdf(row.x) == pytest.approx(row.logpdf, rel=0, abs=1e-10)
            assert_allclose([law.cdf(row.x), law.sf(row.x)], [row.cdf, row.sf], rtol=1e-10)


@pytest.mark.parametrize("seed", range(60))
def test_the_three_routes_agree_and_arrays_equal_their_points(seed):
    law = random_law(seed)
    x = spread_points(law, seed)
    for route in ("convolution", "inversion"):
        assert_allclose(law.logpdf(x, route=route), law.logpdf(x), rtol=1e-11, atol=1e-10)
    x = np.append(x, [-1e300, -1e12, 1e7, 1e20])
    for function in (law.logpdf, law.logcdf, law.logsf):
        assert_allclose([function(point) for point in x], function(x), rtol=1e-13, atol=1e-10)


@pytest.mark.parametrize("seed", range(40))
def test_tails_and_excess_are_the_densitys_integrals(seed):
    """Between close points, where a Gauss rule is exact, and in both tails."""
    law = random_law(seed)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    for x in spread_points(law, seed):
        upper = bool(law.sf(x) < 0.5)
        inner = x * (1 - 1e-6)
        slope = abs(law.logpdf(x) - law.logpdf(inner)) / abs(x - inner)
        end = x + (1 if upper else -1) * min(0.3 * abs(x), law.std(), 2 / (slope + 1e-300))
        log_tail = law.logsf if upper else law.logcdf
        if log_tail(x) < -600:
            continue
        grid, half = 0.5 * (x + end) + 0.5 * (end - x) * nodes, 0.5 * abs(end - x)
        here, there = np.exp(log_tail([x, end]))
        assert there + half * weights @ law.pdf(grid) == pytest.approx(here, rel=1e-10, abs=0)
        excess = np.empty(2)
        law._kernels.excess(np.array([x, end]), law._vector, upper, excess)
        area = half * weights @ np.exp(log_tail(grid))
        assert excess[1] + area == pytest.approx(excess[0], rel=1e-10, abs=0)


@pytest.mark.parametrize("sigma", [1e-9, 1e-4, 0.3, 30.0])
@pytest.mark.parametrize("beta", [2.0, 1e5, INF])
def test_nl_against_its_closed_form_in_high_precision(sigma, beta):
    law = ht.NL(0.0, sigma, 1.0, beta)
    with mpmath.workdps(80):
        a, b, s = 1, 1 / mpmath.mpf(beta), mpmath.mpf(sigma)

        def side(z, scale):
            k = s / scale if scale else 0
            return mpmath.exp(k * (k / 2 - z)) * mpmath.ncdf(z - k) if scale else 0

        for x in (-20 * sigma, -sigma, 0.0, 3 * sigma, 0.7, 40.0, 600.0):
            z = x / s
            right, left = side(z, a), side(-z, b)
            turn = (a * right - b * left) / (a + b)
            wanted = ((right + left) / (a + b), mpmath.ncdf(z) - turn, mpmath.ncdf(-z) + turn)
            found = (law.logpdf(x), law.logcdf(x), law.logsf(x))
            assert_allclose(found, [float(mpmath.log(w)) for w in wanted], rtol=0, atol=1e-10)


def test_mean_overshoot():
    with mpmath.workdps(50):
        for w in [0.0, *np.geomspace(1e-3, 1e8, 60)]:
            wanted = float(mpmath.npdf(w) / mpmath.ncdf(-w) - w)
            assert mean_overshoot(w) == pytest.approx(wanted, rel=3e-15, abs=0)


@pytest.mark.parametrize(
    ("law", "known"),
    [
        (ht.GNL(0.5, 2.0, INF, INF, 4.0), scipy.stats.norm(2.0, 4.0)),
        (ht.NL(0.5, 2.0, INF, INF), scipy.stats.norm(0.5, 2.0)),
        (ht.NL(0.5, 0.0, 2.0, 2.0), scipy.stats.laplace(0.5, 0.5)),
        (ht.NL(0.5, 0.0, 2.0, INF), scipy.stats.expon(0.5, 0.5)),
        (ht.NL(0.5, 0.3, 2.0, INF), scipy.stats.exponnorm(0.5 / 0.3, 0.5, 0.3)),
        (ht.GL(0.0, 2.0, INF, 0.3), scipy.stats.gamma(0.3, scale=0.5)),
        (ht.GL(0.0, 2.0, INF, 40.0), scipy.stats.gamma(40.0, scale=0.5)),
    ],
)
def test_limits_are_the_known_distributions(law, known):
    p = np.array([1e-6, 0.01, 0.4, 0.5, 0.9, 1 - 1e-6])
    x = np.append(known.ppf(p), [0.0, 0.5, -1.0])
    assert_allclose(law.logpdf(x), known.logpdf(x), rtol=1e-10, atol=1e-10)
    assert_allclose(law.cdf(x), known.cdf(x), rtol=1e-9)
    assert_allclose(law.ppf(p), known.ppf(p), rtol=1e-9)
    assert law.support() == known.support()


@pytest.mark.parametrize("rho", [0.3, 0.5, 0.51, 2.0])
def test_gl_at_its_cusp(rho):
    law = ht.GL(0.0, 1.0, 3.0, rho)
    # P(G1 / alpha <= G2 / beta) is a beta probability, and f(0) is an integral of two gammas.
    assert law.cdf(0.0) == pytest.approx(scipy.stats.beta.cdf(0.25, rho, rho), rel=1e-10)
    if rho <= 0.5:
        assert law.pdf(0.0) == INF
    else:
        area = scipy.integrate.quad(
            lambda t: math.exp(-4 * t), 0, 20, weight="alg", wvar=(2 * rho - 2, 0)
        )[0]
        assert law.pdf(0.0) == pytest.approx(3**rho * area / math.gamma(rho) ** 2, rel=1e-8)


@pytest.mark.parametrize(
    "law",
    [ht.GNL(0.1, 1.0, 0.5, INF, 0.05), ht.GL(0.0, 1.0, 2.0, 0.7), ht.GNL(0.0, 0.01, 3, 1, 60.0)],
    ids=str,
)
def test_battery_near_the_edges(law):
    battery.run_all(law)


def test_shortfall_value():
    law = ht.GNL(0.0005, 0.008, 55, 48, 0.45)
    assert law.value_at_risk(0.99) == pytest.approx(0.0608386272, abs=1e-10)
    assert law.expected_shortfall(0.99) == pytest.approx(0.0794263394, abs=1e-10)


def test_cumulants_are_the_derivatives_of_the_log_mgf():
    def log_mgf(u):
        return 0.4 * (0.001 * u + 0.01**2 * u**2 / 2 - mpmath.log((1 - u / 60) * (1 + u / 45)))

    with mpmath.workdps(40):
        for k in range(1, 7):
            assert DAILY.cumulant(k) == pytest.approx(float(mpmath.diff(log_mgf, 0, k)), rel=1e-12)
    wanted = battery.integral(DAILY, lambda x: math.exp(20 * x))
    assert DAILY.log_mgf(20) == pytest.approx(math.log(wanted), abs=1e-9)
    assert DAILY.log_mgf(60) == DAILY.log_mgf(-50) == INF


def test_tilt_multiplies_the_density():
    x = np.linspace(-0.1, 0.1, 9)
    assert_allclose(DAILY.tilt(7).logpdf(x), DAILY.logpdf(x) + 7 * x - DAILY.log_mgf(7), atol=1e-10)


@pytest.mark.parametrize("law", [DAILY, ht.NL(0.001, 0.01, 60, 45), ht.GL(0.001, 60, 45, 1.5)])
def test_two_periods_are_the_convolution(law):
    wanted = battery.integral(law, lambda x: law.cdf(-0.05 - x))
    assert law.horizon(2).cdf(-0.05) == pytest.approx(wanted, rel=1e-8)


def test_paths_have_the_horizons_distributions_and_independent_steps():
    paths = DAILY.paths([0, 0.25, 5, 20], 4000, random_state=1)
    assert not paths[:, 0].any()
    for column, time in ((1, 0.25), (3, 20)):
        assert scipy.stats.kstest(paths[:, column], DAILY.horizon(time).cdf).pvalue > 0.01
    assert abs(np.corrcoef(paths[:, 2], paths[:, 3] - paths[:, 2])[0, 1]) < 0.05


@pytest.mark.parametrize(("measure", "call"), [("esscher", 1.48689111), ("drift", 1.51667267)])
def test_option_prices(measure, call):
    terms = {"rate": 0.0002, "measure": measure}
    assert DAILY.option_price(100, 105, 20, **terms) == pytest.approx(call, abs=1e-8)
    neutral = DAILY.risk_neutral(**terms).horizon(20)
    assert neutral.log_mgf(1) == pytest.approx(0.004, abs=1e-14)
    strikes = [40.0, 105.0]
    puts = DAILY.option_price(100, strikes, 20, kind="put", **terms)
    for strike, put in zip(strikes, puts, strict=True):
        ending = math.log(strike / 100)
        payoff = battery.integral(neutral, lambda x, k=strike: k - 100 * math.exp(x), high=ending)
        assert put == pytest.approx(math.exp(-0.004) * payoff, rel=1e-7, abs=0)


def test_esscher_tilt_value():
    assert 60 - DAILY.risk_neutral(0.0002).alpha == pytest.approx(5.48721864, abs=1e-8)


@pytest.mark.parametrize("measure", ["esscher", "drift"])
def test_the_normal_limit_gives_black_scholes(measure):
    sd, strike = 0.02 * math.sqrt(30), 97
    upper = (math.log(100 / strike) + 0.003) / sd + sd / 2
    normal = scipy.stats.norm.cdf
    wanted = 100 * normal(upper) - strike * math.exp(-0.003) * normal(upper - sd)
    found = ht.NL(0.003, 0.02, INF, INF).option_price(100, strike, 30, rate=1e-4, measure=measure)
    assert found == pytest.approx(wanted, rel=1e-10)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: ht.GL(0, INF, INF, 1), "alpha or beta must be finite"),
        (lambda: ht.NL(0, -1, 1, 1), "sigma must lie in"),
        (lambda: DAILY.pdf(0, route="fourier"), "route must be one of"),
        (lambda: DAILY.cumulant(0), "1 or more"),
        (lambda: DAILY.tilt(60), r"tilt.*\(-45, 60\)"),
        (lambda: DAILY.horizon(0), "horizon"),
        (lambda: DAILY.paths([2, 1]), "rises"),
        (lambda: DAILY.paths(250), "range"),
        (lambda: DAILY.option_price(100, -1, 5), "strike"),
        (lambda: DAILY.option_price(0, 1, 5), "spot"),
        (lambda: DAILY.option_price(100, 100, 5, kind="straddle"), "kind"),
        (lambda: DAILY.risk_neutral(0, "real"), "measure"),
        (lambda: ht.NL(0, 1, 0.4, 0.5).risk_neutral(), "percent"),
        (lambda: ht.NL(0, 1, 0.4, 2).risk_neutral(0, "drift"), "alpha > 1"),
        (lambda: ht.GL(0.1, 5, INF, 1).risk_neutral(0.0), "Esscher"),
    ],
)
def test_bad_arguments_are_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
