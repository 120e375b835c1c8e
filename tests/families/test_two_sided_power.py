import math

import numpy as np
import pytest
import scipy.optimize
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails.families.two_sided_power import join_profile
from tests.families import battery
from tests.families.outcomes import may_be_stale, refusal
from tests.families.samples import SHAPES, TOY, simulated, windows
from tests.shared_data import paper_returns

CLEARANCE = {"tp": 0, "gtp": 1, "utp": 3}


def profile(r, lam, family):
    """The log-likelihood at an array of joins, as the sum of the log-densities."""
    lam = lam[:, None]
    is_left = r <= lam
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(is_left, np.log(r / lam), np.log((1 - r) / (1 - lam)))
        left, right = (-(logs * side).sum(axis=1, keepdims=True) for side in (is_left, ~is_left))
    count, eta = is_left.sum(axis=1, keepdims=True), 1.0
    if family == "tp":
        gamma = delta = r.size / (left + right)
    elif family == "gtp":
        scale = r.size / (np.sqrt(lam * left) + np.sqrt((1 - lam) * right))
        gamma, delta = scale * np.sqrt(lam / left), scale * np.sqrt((1 - lam) / right)
    else:
        gamma, delta = count / left, (r.size - count) / right
        eta = count**2 * (1 - lam) * right / ((r.size - count) ** 2 * lam * left)
    peak = -np.log(lam / gamma + (1 - lam) / (delta * eta))
    return (peak + np.where(is_left, (gamma - 1) * logs, (delta - 1) * logs - np.log(eta))).sum(1)


def brute_force(x, family, lower, upper):
    """Every value, the float below it, and a grid in every gap that is then made finer."""
    r = (x - lower) / (upper - lower)
    values, skip = np.unique(r), CLEARANCE[family]
    knots = values[skip:-skip] if skip else np.r_[0.0, values, 1.0]
    grid = np.interp(np.arange(16 * knots.size - 15) / 16, np.arange(knots.size), knots)
    best = profile(r, np.nextafter(knots, 0.0), family).max() if family == "utp" else -math.inf
    for k in np.argsort(-profile(r, grid, family))[:5]:
        points = grid
        for _ in range(7):
            low, high = points[max(k - 1, 0)], points[min(k + 1, points.size - 1)]
            points = np.unique([np.linspace(low, points[k], 9), np.linspace(points[k], high, 9)])
            logliks = profile(r, points, family)
            k, best = logliks.argmax(), max(best, logliks.max())
    return best - x.size * math.log(upper - lower)


def check_against_brute_force(x, family, **options):
    if np.unique(x).size <= 2 * CLEARANCE[family]:
        with pytest.raises(ht.DataError, match="distinct"):
            ht.fit(x, family, zeros="keep", **options)
        return
    fit = ht.fit(x, family, zeros="keep", **options)
    assert fit.loglik == pytest.approx(brute_force(x, family, *fit.dist.support()), abs=1e-6)
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), abs=1e-8)


@pytest.mark.parametrize("margin", [1e-4, 0.05, 20.0])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("family", CLEARANCE)
def test_fit_equals_brute_force(family, shape, margin):
    for x in simulated(shape):
        check_against_brute_force(x, family, margin=margin)


@pytest.mark.parametrize("family", CLEARANCE)
def test_fit_equals_brute_force_on_windows_of_stocks(stocks, family):
    for x in windows(stocks, 12, 250):
        check_against_brute_force(x, family)


@pytest.mark.parametrize("family", ["tp", "gtp"])
def test_a_join_between_values_is_found(family):
    samples = simulated("u", [20] * 12)
    between = [x for x in samples if ht.fit(x, family, bounds=(0, 1)).dist.lam not in [0, 1, *x]]
    assert between
    for x in between:
        check_against_brute_force(x, family, bounds=(0, 1))


@pytest.mark.parametrize("family", CLEARANCE)
def test_shape_at_the_join_equals_a_numerical_search(family):
    x = simulated("heavy", [60])[0]
    fit = ht.fit(x, family)
    law, (lam, *shape, lower, upper) = type(fit.dist), fit.params.values()
    found = scipy.optimize.minimize(
        lambda logs: -law(lam, *np.exp(logs), lower, upper).logpdf(x).sum(), np.zeros(len(shape))
    )
    assert_allclose(np.exp(found.x), shape, rtol=1e-4)


def dow_jones(name="DJI"):
    return paper_returns("dji_and_six_stocks_2008_2010")[name]


def unit_loglik(fit):
    return fit.loglik + fit.nobs * math.log(fit.dist.upper - fit.dist.lower)


@pytest.mark.parametrize(
    ("data", "family", "params", "loglik"),
    [
        ("toy", "tp", (0.30, 1.770599), 1.088788),
        ("toy", "gtp", (0.75, 1.327646, 3.768078), 1.295873),
        ("toy", "utp", (0.45, 1.911964, 1.416088, 2.750352), 1.511517),
        ("dji", "tp", (0.432901, 5.664236), 459.912777),
        ("dji", "gtp", (0.447916, 4.747300, 7.016720), 471.639458),
        ("dji", "utp", (0.411528, 3.640388, 6.940787, 0.307964), 486.252716),
    ],
)
def test_known_fits(data, family, params, loglik):
    x, bounds = (TOY, (0, 1)) if data == "toy" else (dow_jones(), "kontek")
    fit = ht.fit(x, family, bounds=bounds)
    assert_allclose(list(fit.params.values())[:-2], params, atol=1e-6)
    assert unit_loglik(fit) == pytest.approx(loglik, abs=1e-6)
    assert fit.nparams == len(params) + (0 if data == "toy" else 2)


@pytest.mark.parametrize(
    ("name", "ours", "konteks"),
    [
        ("DJI", 486.2527, 485.0845),
        ("XOM", 643.2703, 641.9350),
        ("MSFT", 564.8179, 564.8179),
        ("WMT", 541.2837, 540.8205),
        ("GE", 463.1085, 461.9581),
        ("PG", 533.3012, 532.0084),
        ("BAC", 485.6462, 485.6462),
    ],
)
@may_be_stale
def test_konteks_scan(name, ours, konteks):
    fits = [
        ht.fit(dow_jones(name), "utp", bounds="kontek", method=m, zeros="keep")
        for m in ("mle", "kontek")
    ]
    assert_allclose([unit_loglik(fit) for fit in fits], [ours, konteks], atol=1e-4)


def test_konteks_scan_reports_the_likelihood_that_its_distribution_has():
    samples = [x for seed in range(5) for x in simulated("tied", [200], seed)]
    fits = [ht.fit(x, "utp", method="kontek", zeros="keep") for x in samples]
    assert any("split_ties" in fit.flags for fit in fits)
    assert_allclose(
        [fit.loglik for fit in fits],
        [fit.dist.logpdf(x).sum() for fit, x in zip(fits, samples, strict=True)],
    )
    assert (
        refusal(simulated("u", [200])[0], "tp", "powers", method="kontek", bounds=(0, 1))
        == "no_peak"
    )


@pytest.mark.parametrize("family", CLEARANCE)
def test_the_profile_peaks_at_the_fit(family):
    x = simulated("heavy", [200])[0]
    fit = ht.fit(x, family)
    joins, logliks = join_profile(x, fit.dist)
    assert logliks.max() == pytest.approx(fit.loglik)
    assert joins[logliks.argmax()] == pytest.approx(fit.dist._anchor())


@pytest.mark.parametrize("shape", ["heavy", "normal", "uniform", "u"])
@pytest.mark.parametrize("family", CLEARANCE)
def test_automatic_margin_is_the_best_in_its_range(family, shape):
    x = simulated(shape, [150])[0]
    fit = ht.fit(x, family, margin="auto")
    tried = [ht.fit(x, family, margin=margin).loglik for margin in np.geomspace(0.01, 100, 200)]
    assert fit.loglik > max(tried) - 1e-6
    margin = (x[0] - fit.dist.lower) / np.ptp(x)
    assert ("margin_at_limit" in fit.flags) == (not 0.0100001 < margin < 99.9999)


def test_data_outside_the_bounds():
    assert refusal(TOY, "tp", r"bounds.*0\.1.* 1", bounds=(0.1, 1)) == "outside_support"
    assert refusal(TOY, "tp", "negative", bounds="kontek") == "outside_support"
    table = ht.fit_many([TOY, TOY + 1], "tp", options={"tp": {"bounds": (0, 1)}})
    assert table.to_frame()["status"].tolist() == ["ok", "skipped"]


@pytest.mark.parametrize(
    "options",
    [
        {"bounds": (1, 0)},
        {"bounds": (0, math.inf)},
        {"bounds": "01"},
        {"bounds": 3},
        {"margin": 0},
        {"margin": "best"},
        {"margin": 10**400},
        {"margin": 1, "bounds": (0, 1)},
    ],
)
def test_bad_options(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        ht.fit(TOY, "utp", **options)


def test_distribution_matches_known_values():
    law = ht.UTP(0.4, 3, 5, 2)
    found = law.pdf(0.4), law.cdf(0.4), law.mean(), law.var(), *law.ppf([0.05, 0.9])
    known = 5.1724137931, 0.6896551724, 0.3620689655, 0.0149159164, 0.1667910183, 0.5216097188
    assert_allclose(found, known, atol=1e-10)
    assert law.expected_shortfall(0.95) == pytest.approx(-0.1250932637)
    assert law.pdf(0.4) / law.pdf(np.nextafter(0.4, 1)) == pytest.approx(2)


@pytest.mark.parametrize(
    "law",
    [ht.TP(0, 2.5), ht.TP(1, 1.5, -1, 0), ht.TP(0.3, 1), ht.UTP(0.2, 40, 2, 0.1, -3, 5)],
    ids=repr,
)
def test_edges_of_the_distribution(law):
    battery.run_all(law)


def test_u_shaped_distribution():
    law, x = ht.GTP(0.3, 0.5, 0.8), np.array([1e-8, 0.1, 0.3, 0.9])
    assert_allclose(law.cdf(x[:3]), (0.6 / 1.475) * np.sqrt(x[:3] / 0.3))
    assert_allclose(law.ppf(law.cdf(x)), x)
    assert (law.mode(), law.pdf(0.0)) == (0.0, math.inf)


@pytest.mark.parametrize("family", ["tp", "gtp", "utp", "gbt"])
def test_bounds_so_wide_that_rounding_spoils_the_fit_are_refused(family):
    x = ht.StudentT(4, 0, 0.01).rvs(500, 2)
    fit = ht.fit(x, family, bounds=(-1e3, 1e3))
    assert fit.loglik == pytest.approx(fit.dist.logpdf(x).sum(), rel=0, abs=1e-5)
    assert refusal(x, family, "narrower", bounds=(-1e11, 1e11)) == "bounds_too_wide"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", ["peaked", "flat", "U", "J", "ticks"])
def test_no_block_that_holds_the_best_uneven_join_is_passed_over(shape, seed):
    draw = np.random.default_rng(seed)
    r = {
        "peaked": np.clip(0.5 + 0.02 * draw.standard_t(3, 900), 0.01, 0.99),
        "flat": draw.uniform(size=900),
        "U": draw.beta(0.5, 0.5, 900),
        "J": draw.beta(0.4, 3.0, 900),
        "ticks": (np.floor(400 * draw.beta(4.0, 4.0, 900)) + 0.5) / 400,
    }[shape]
    lam = np.unique(r)[3:-3, None]
    left = np.maximum(np.log(lam / r), 0.0).sum(axis=1)
    right = np.maximum(np.log((1 - lam) / (1 - r)), 0.0).sum(axis=1)
    highest = -np.inf
    for k in ((r <= lam).sum(axis=1), (r < lam).sum(axis=1)):
        sides = k * np.log(k**2 / (r.size * lam[:, 0] * left))
        sides += (r.size - k) * np.log((r.size - k) ** 2 / (r.size * (1 - lam[:, 0]) * right))
        highest = max(highest, (sides + left + right).max() - r.size)
    assert ht.fit(r, "utp", bounds=(0, 1)).loglik == pytest.approx(highest, rel=0, abs=1e-8)
