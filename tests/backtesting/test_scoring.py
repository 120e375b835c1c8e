import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats

import heavytails as ht
from heavytails.backtesting.shortfall import mcneil_frey
from tests.volatility.simulated import garch_returns

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")


@pytest.fixture(scope="module")
def result():
    data = pd.DataFrame({name: garch_returns(1300, seed) for seed, name in enumerate("abc")})
    data.iloc[:200, 1] = np.nan
    data.iloc[700:800, 2] = 0.0  # Here t fails, and the others do not.
    return ht.backtest(
        data,
        ["normal", "t", "historical", "dpln"],
        window=250,
        refit_every=5,
        zeros="keep",
        filter=None,
    )


def daily_losses(result, family, level):
    r, p = result.returns, 1 - level
    var, es = result.value_at_risk(family, level), result.expected_shortfall(family, level)
    hit, es = r < -var, es.where(np.isfinite(es) & (es > 0))
    return {
        "quantile": (p - hit) * (r + var),
        "fissler_ziegel": hit * (-r - var) / (p * es) + var / es + np.log(es) - 1,
    }


@pytest.mark.parametrize("family", ["normal", "t", "historical"])
def test_the_summary_follows_the_definitions(result, family):
    row, table = result.summary().xs(("a", family, 0.975)), result.forecasts("a", family, 0.975)
    r, es, hit = table["return"], table["expected_shortfall"], table["breach"]
    assert_allclose(row["acerbi_szekely"], 1 + (r * hit / es).mean() / 0.025)
    assert_allclose(row["mcneil_frey"], (-r - es)[hit].mean())
    assert row["joint"] == ht.coverage_tests(hit, 0.975)["joint"]
    for name, losses in daily_losses(result, family, 0.975).items():
        assert_allclose(row[f"{name}_loss"], losses["a"].mean())


@pytest.mark.parametrize("loss", ["quantile", "fissler_ziegel"])
def test_rankings_use_shared_days_and_newey_west(result, loss):
    losses = {name: daily_losses(result, name, 0.99)[loss] for name in result.families[:3]}
    shared = sum(losses.values()).notna()
    assert shared["c"].sum() < shared["a"].sum()
    means = pd.Series({name: own[shared].stack().mean() for name, own in losses.items()})
    ranking, order = result.ranking(loss).xs(0.99), means.sort_values().index.tolist()
    assert ranking.index.tolist() == [*order, "dpln"]
    assert_allclose(ranking["loss"][:3], means[order])
    assert ranking["days"].tolist() == [*[shared.sum(axis=None).sum()] * 3, 0]
    assert ranking["wins"].sum() == 3

    gaps = (losses[order[2]] - losses[order[0]])[shared].sum(axis=1)[shared.any(axis=1)].to_numpy()
    lags = {"maxlags": int(4 * (gaps.size / 100) ** (2 / 9)), "use_correction": False}
    theirs = sm.OLS(gaps, np.ones(gaps.size)).fit(cov_type="HAC", cov_kwds=lags)
    pair = result.comparisons(loss).xs((0.99, order[2], order[0]))
    for row in (ranking.iloc[2], pair):
        assert_allclose([row["statistic"], row["pvalue"]], [theirs.tvalues[0], theirs.pvalues[0]])


def test_the_overview_adds_up_the_summary(result):
    rows, total = result.summary().xs(("t", 0.99), level=[1, 2]), result.overview().xs((0.99, "t"))
    assert total["breach_rate"] == rows["breaches"].sum() / rows["days"].sum()
    assert total["failed"] == rows["failed"].sum() > 0
    assert total["kupiec_passed"] == (rows["kupiec_pvalue"] >= 0.05).mean()


@pytest.mark.parametrize(
    ("family", "filter", "seed"),
    [("t", None, 0), ("t", None, 1), ("t", "ewma", 2), ("historical", None, 3), ("evt", None, 4)],
)
def test_the_shortfall_pvalue_is_that_of_simulating_every_day(family, filter, seed):
    x, count, generator = garch_returns(1000, seed), 20_000, np.random.default_rng(0)
    result = ht.backtest(x, family, window=200, levels=0.975, filter=filter, zeros="keep")
    table, params = result.forecasts(), result.params()
    paths, days = np.nonzero(generator.random((count, 800), np.float32) < 0.025)
    below, own = 0.025 * generator.random(days.size), params.iloc[days]
    if family == "t":
        draws = stats.t.ppf(below, own["df"].clip(upper=1e9), own["loc"], own["scale"])
    elif family == "evt":
        draws = -stats.genpareto.isf(below / 0.1, own["xi"], own["threshold"], own["scale"])
    else:
        windows = np.sort(np.lib.stride_tricks.sliding_window_view(x, 200))
        draws = windows[days, (200 * below).astype(int)]
    sums = np.bincount(paths, draws / table["expected_shortfall"].to_numpy()[days], count)
    row = result.summary(resamples=count).iloc[0]
    simulated = np.mean(1 + sums / (800 * 0.025) <= row["acerbi_szekely"])
    assert abs(row["acerbi_szekely_pvalue"] - simulated) < 0.002 + 0.03 * np.sqrt(simulated)


def test_the_exceedance_test_has_its_size_and_power():
    samples = np.random.default_rng(0).exponential(size=(600, 50)) - 1
    null = np.array([mcneil_frey(sample, 199, seed)[1] for seed, sample in enumerate(samples)])
    assert 0.02 < np.mean(null <= 0.05) < 0.08
    assert np.mean([mcneil_frey(sample + 0.5, 199, 0)[1] <= 0.05 for sample in samples]) > 0.9
    assert np.isnan(mcneil_frey(samples[0, :1], 199, 0)[1])


def test_exceedances_are_in_units_of_the_filters_sigma():
    result = ht.backtest(
        garch_returns(700), "normal", window=200, levels=0.975, filter="ewma", zeros="keep"
    )
    table = result.forecasts()
    residuals = (-table["return"] - table["expected_shortfall"]) / result.params()["volatility"]
    assert_allclose(result.summary()["mcneil_frey"], residuals[table["breach"]].mean())
