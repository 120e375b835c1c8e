"""What a ranking of the default families cannot tell. `docs/trust.md` gives these figures."""

import warnings

import numpy as np
import pytest

import heavytails as ht
from heavytails.fitting.views.table_summary import TableSummary
from tests.shared_data import sp500_returns

from .harness import record

SAMPLES = 200

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")


def winners(x, criterion="bic", **options):
    return ht.fit_many(x, **options).best(criterion)["family"]


def note(name, count, of):
    shares = ", ".join(f"{family} {won}" for family, won in of.value_counts().items())
    record(name, count, detail=shares)


@pytest.mark.parametrize("family", ["gnl", "utp"])
@pytest.mark.parametrize("size", [500, 2500])
def test_how_often_the_true_family_wins(family, size):
    """The truths are the fits to 200 of the panel's stocks, one sample from each."""
    stocks = dict(list(sp500_returns().items())[: 2 * SAMPLES : 2])
    table = ht.fit_many(stocks, family, zeros="auto")
    laws = [table[key].dist for key in table if table[key].params]
    won = winners([law.rvs(size, seed) for seed, law in enumerate(laws)])
    note(f"BIC finds a true {family}, {size} values, %", 100 * np.mean(won == family), won)


@pytest.mark.parametrize("size", [60, 250])
@pytest.mark.parametrize("criterion", ["aic", "bic"])
def test_how_often_a_bounded_law_wins_a_t_sample(size, criterion):
    best = ht.fit_many(np.random.default_rng(0).standard_t(6, (size, 5 * SAMPLES))).best(criterion)
    bounded = best["flags"].map(lambda flags: "bounded_support" in flags)
    note(
        f"{criterion} picks a bounded family, {size} t(6), %", 100 * bounded.mean(), best["family"]
    )


@pytest.mark.parametrize("zeros", ["keep", "auto"])
def test_the_mixtures_held_location(zeros):
    for label, options in (("free", None), ("held", {"t": {"fixed": {"loc": 0.0}}})):
        won = winners(sp500_returns(), zeros=zeros, options=options)
        note(f"Mixture's wins, t's loc {label}, {zeros}", np.sum(won == "laplace_weibull"), won)


@pytest.mark.parametrize("zeros", ["keep", "auto"])
def test_ties(zeros):
    table = ht.fit_many(sp500_returns(), zeros=zeros)
    won, tied = table.best()["family"], TableSummary(table).tied
    for family, wins in won.value_counts().head(2).items():
        record(f"Tied wins of {family}, {zeros}", np.sum(tied[won == family]), detail=f"of {wins}")


@pytest.mark.parametrize("df", [3, 4, 6])
def test_a_dpus_indices_on_t_samples(df):
    x = np.random.default_rng(df).standard_t(df, (2500, SAMPLES))
    indices = ht.fit_many(x, "dpu").params("dpu")[["m", "n"]]
    record(f"Median DPU index of t({df})", float(np.median(indices)))


def garch_t(size, generator):
    """GARCH(0.08, 0.90) with unit t(6) shocks, a row for each day and a column for each path."""
    shocks = generator.standard_t(6, size) / np.sqrt(1.5)
    variance = np.ones(size[1])
    for day in shocks:
        day *= np.sqrt(variance)
        variance = 0.02 + 0.08 * day**2 + 0.90 * variance
    return shocks[500:]


def test_intervals_on_clustered_returns():
    generator = np.random.default_rng(0)
    truth = -np.quantile(garch_t((5500, 2000), generator), 0.01)
    fits = [ht.fit(x, "t") for x in garch_t((3000, 2 * SAMPLES), generator).T]
    for method in ("auto", "block"):
        with warnings.catch_warnings(action="ignore"):
            ends = np.array(
                [
                    fit.confint(method=method, resamples=199, random_state=seed, n_jobs=1).loc[
                        "value_at_risk_0.99", ["lower", "upper"]
                    ]
                    for seed, fit in enumerate(fits)
                ],
                float,
            )
        covered = (ends[:, 0] <= truth) & (truth <= ends[:, 1])
        detail = f"{np.mean(ends[:, 1] < truth):.0%} end below it"
        record(f"95% intervals cover the 99% VaR, {method}, %", 100 * covered.mean(), detail=detail)
