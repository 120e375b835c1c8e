"""Whether tests and intervals keep their stated levels, on samples whose truth is known."""

import math

import numpy as np
import pytest

import heavytails as ht
from tests.volatility.simulated import clustered_chances, garch_paths

from .harness import record

LENGTH = 500
# With these counts of resamples, 5% and 2.5% are whole ranks, so their noise biases no level.
TEST_SAMPLES, TEST_RESAMPLES = 2000, 19
INTERVAL_SAMPLES, INTERVAL_RESAMPLES = 1000, 119

# Shaped like a stock's daily returns.
LAWS = {
    "t": lambda: ht.StudentT(4.0, 0.0005, 0.012),
    "dpu": lambda: ht.DPU(-0.008, 0.009, 2.8, 3.2),
    "gnl": lambda: ht.GNL(0.0005, 0.008, 60.0, 55.0, 0.5),
    "utp": lambda: ht.UTP(0.5, 9.0, 11.0, 0.7, -0.15, 0.15),
}


def fits_to_true_samples(family, count, seed):
    law, generator = LAWS[family](), np.random.default_rng(seed)
    options = {"bounds": law.support()} if family == "utp" else {}
    for _ in range(count):
        yield ht.fit(law.rvs(LENGTH, generator), family, **options), generator


def record_rate(name, hits, nominal, tolerance, remark=""):
    percent = 100 * np.mean(hits)
    error = math.sqrt(percent * (100 - percent) / len(hits))
    detail = f"{percent:.1f}% +- {error:.1f} of {len(hits)}{remark}"
    gap = round(abs(percent - nominal), 6)
    record(f"{name}: points off {nominal}%", gap, tolerance, at_most=True, detail=detail)


def record_rejections(name, pvalues, tolerance):
    for test in pvalues[0].index:
        record_rate(f"{name} {test} rejects", [row[test] <= 0.05 for row in pvalues], 5, tolerance)


@pytest.mark.parametrize("family", LAWS)
def test_rejections_of_true_samples(family):
    pvalues = [
        fit.gof(TEST_RESAMPLES, generator, n_jobs=1)["pvalue"]
        for fit, generator in fits_to_true_samples(family, TEST_SAMPLES, seed=1)
    ]
    record_rejections(family, pvalues, 2)


def record_coverage(label, law, fits, tolerance):
    risks = {
        "value_at_risk_0.99": law.value_at_risk(0.99),
        "expected_shortfall_0.975": law.expected_shortfall(0.975),
    }
    frames = [
        fit.confint(resamples=INTERVAL_RESAMPLES, random_state=generator, n_jobs=1)
        for fit, generator in fits
    ]
    resampled = np.mean([frame.attrs["method"] != "information" for frame in frames])
    for name, truth in (law.params | risks).items():
        if name in ("lower", "upper"):
            continue
        # A fit that ends on a limit distribution has no interval for the parameter, which is a
        # miss.
        hits = [
            name in frame.index and frame.at[name, "lower"] <= truth <= frame.at[name, "upper"]
            for frame in frames
        ]
        target = tolerance if name.startswith("value_at_risk") else None
        record_rate(f"{label} {name} covers", hits, 95, target, f"; {resampled:.0%} resampled")


@pytest.mark.parametrize("family", LAWS)
def test_coverage_of_intervals(family):
    fits = fits_to_true_samples(family, INTERVAL_SAMPLES, seed=2)
    record_coverage(family, LAWS[family](), fits, 3)


@pytest.mark.parametrize(
    ("family", "law", "length"), [("t", ht.StudentT(15.0), 250), ("dpu", LAWS["dpu"](), 100)]
)
def test_coverage_in_short_samples(family, law, length):
    """No target: here many refits end on an edge."""
    generator = np.random.default_rng(5)
    fits = (ht.fit(law.rvs(length, generator), family) for _ in range(INTERVAL_SAMPLES))
    label = f"{family} of {length}, near an edge,"
    record_coverage(label, law, ((fit, generator) for fit in fits), None)


def test_rejections_with_bounds_from_a_margin():
    """No target: a margin does not estimate the true bounds, so these fits are misspecified."""
    law, generator = LAWS["utp"](), np.random.default_rng(4)
    fits = (ht.fit(law.rvs(LENGTH, generator), "utp") for _ in range(TEST_SAMPLES))
    pvalues = [fit.gof(TEST_RESAMPLES, generator, n_jobs=1)["pvalue"] for fit in fits]
    record_rejections("utp with a margin", pvalues, None)


def test_levels_after_a_filter():
    """GARCH(1, 1) with t errors; the interval is for the next day's value at risk."""
    count, length, (omega, alpha, beta) = 500, 1000, (0.02, 0.08, 0.9)
    law, generator = ht.StudentT(6.0, 0.0, math.sqrt(4 / 6)), np.random.default_rng(3)
    series, variances = law.rvs((length, count), generator), np.ones(count)
    for day in series:
        day *= np.sqrt(variances)
        variances = omega + alpha * day**2 + beta * variances
    table = ht.fit_many(series, "t", filter="garch", n_jobs=1)
    pvalues, covered = [], []
    for key, truth in zip(table, np.sqrt(variances) * law.value_at_risk(0.99), strict=True):
        pvalues.append(table[key].gof(TEST_RESAMPLES, generator, n_jobs=1)["pvalue"])
        frame = table[key].confint(resamples=INTERVAL_RESAMPLES, random_state=generator, n_jobs=1)
        interval = frame.loc["value_at_risk_0.99"]
        covered.append(interval.lower <= truth <= interval.upper)
    record_rejections("t after garch", pvalues, 2)
    record_rate("t after garch value_at_risk_0.99 covers", covered, 95, 3)


@pytest.mark.parametrize("law", [ht.LogNormal(0.0, 1.5), ht.GPD(0.4, 2.0)], ids=repr)
def test_coverage_above_a_deductible(law):
    """A thousand values above the distribution's median."""
    family, generator = type(law).__name__.lower(), np.random.default_rng(4)
    how = {"truncate": (law.median(), None), "fixed": {"loc": 0.0} if family == "gpd" else None}
    fits = (
        (ht.fit(law.isf(0.5 * generator.random(1000)), family, **how), seed)
        for seed in range(INTERVAL_SAMPLES // 2)
    )
    frames = [
        fit.confint(resamples=INTERVAL_RESAMPLES, random_state=seed, n_jobs=1) for fit, seed in fits
    ]
    for name, truth in list(law.params.items())[:2]:
        hits = [frame.at[name, "lower"] <= truth <= frame.at[name, "upper"] for frame in frames]
        record_rate(f"truncated {family} {name} covered", hits, 95, 3)


@pytest.mark.parametrize("length", [60, 250, 2500])
@pytest.mark.parametrize("family", ["t", "normal"])
def test_coverage_on_independent_values(family, length):
    law = LAWS["t"]() if family == "t" else ht.Normal(0.0005, 0.012)
    generator = np.random.default_rng(6)
    fits = (ht.fit(law.rvs(length, generator), family) for _ in range(INTERVAL_SAMPLES))
    record_coverage(f"{family} of {length}", law, ((fit, generator) for fit in fits), 2)


# Days, and GJR's alpha, beta and gamma. The shocks are t(6).
CLUSTERED = [
    (2500, 0.08, 0.90, 0.0),
    (1000, 0.08, 0.90, 0.0),
    (250, 0.08, 0.90, 0.0),
    (2500, 0.10, 0.80, 0.0),
    (2500, 0.05, 0.945, 0.0),
    (2500, 0.02, 0.90, 0.12),
]


@pytest.mark.parametrize(("length", "alpha", "beta", "gamma"), CLUSTERED)
def test_coverage_where_volatility_clusters(length, alpha, beta, gamma):
    """The true risk is that of 5 million days, and the true parameters are the t's fit to them."""
    days = garch_paths(2000, 2500, 10, alpha, beta, gamma).ravel()
    truths = ht.fit(days, "t").params | {
        "value_at_risk_0.99": -np.quantile(days, 0.01),
        "expected_shortfall_0.975": -days[days < np.quantile(days, 0.025)].mean(),
    }
    fits = [ht.fit(x, "t") for x in garch_paths(400, length, 11, alpha, beta, gamma)]
    frames = [
        fit.confint(resamples=INTERVAL_RESAMPLES, random_state=seed, n_jobs=1)
        for seed, fit in enumerate(fits)
    ]
    for name, truth in truths.items():
        hits = [frame.at[name, "lower"] <= truth <= frame.at[name, "upper"] for frame in frames]
        label = f"{length} days of GJR({alpha}, {beta}, {gamma}) {name} covers"
        record_rate(label, hits, 95, 7 if (length, name) == (2500, "value_at_risk_0.99") else None)


@pytest.mark.parametrize("family", ["t", "laplace"])
def test_rejections_where_volatility_clusters(family):
    """2,500 values of the family, with the ranks of very persistent GARCH returns."""
    law = LAWS["t"]() if family == "t" else ht.Laplace(0.0, 0.01)
    samples = law.ppf(clustered_chances(400, 2500, 12, alpha=0.06, beta=0.935))
    pvalues = [
        ht.fit(x, family).gof(TEST_RESAMPLES, seed, n_jobs=1)["pvalue"]
        for seed, x in enumerate(samples)
    ]
    record_rejections(f"clustered {family}", pvalues, 3)
