import numpy as np
import pandas as pd
import pytest
from arch.univariate import backtest as peer
from numpy.testing import assert_allclose
from scipy import stats

import heavytails as ht
from heavytails.backtesting.coverage import worst_traffic_lights, worst_year


def test_empty_cells():
    two = ht.coverage_tests(np.isin(np.arange(1, 251), [50, 150]), 0.99)
    found = [two["kupiec"], two["independence"], two["joint"]]
    assert_allclose(found, [0.1084, 0.0324, 0.1408], atol=5e-5)
    none = ht.coverage_tests(np.zeros(250), 0.99)
    assert (round(none["kupiec"], 3), none["independence"]) == (5.025, 0)
    assert not pd.Series(none).isna().any()


@pytest.mark.parametrize("seed", range(25))
def test_coverage_equals_arch_and_scipy(seed):
    generator = np.random.default_rng(seed)
    days, tail = generator.integers(2, 900), generator.choice([0.01, 0.025, 0.1, 0.5])
    breaches = generator.random(days) < generator.choice([0, tail / 2, tail, 2 * tail, 1])
    ours, returns, var = ht.coverage_tests(breaches, 1 - tail), -2.0 * breaches, np.ones(days)
    for name, theirs in {
        "kupiec": peer.kupiec_pof(returns, var, tail),
        "independence": peer.christoffersen_independence(returns, var),
        "joint": peer.christoffersen_conditional_coverage(returns, var, tail),
    }.items():
        assert_allclose(ours[name], theirs.stat, rtol=1e-9, atol=1e-9)
        assert_allclose(ours[f"{name}_pvalue"], theirs.pval, atol=1e-5)
    assert ours["traffic_light"] == peer.traffic_light(returns, var, tail, int(days)).zone
    exact = stats.binomtest(breaches.sum(), days, tail).pvalue
    assert_allclose(ours["binomial_pvalue"], exact, rtol=1e-8, atol=1e-300)


def test_the_basel_zones():
    zones = [ht.coverage_tests(np.arange(250) < count)["traffic_light"] for count in (4, 5, 9, 10)]
    assert zones == ["green", "yellow", "yellow", "red"]


@pytest.mark.parametrize("level", [0.9, 0.975, 0.99, 0.999])
@pytest.mark.parametrize("days", [251, 400, 2000])
def test_the_worst_year_of_right_forecasts_is_yellow_as_nearly_5_percent_as_counts_allow(
    days, level
):
    runs, generator = 3000, np.random.default_rng(days)
    worst = np.array([worst_year(generator.random(days) > level) for _ in range(runs)])
    is_green = worst_traffic_lights(np.full(runs, days), worst, np.full(runs, level)) == "green"
    noise = 3 * np.sqrt(0.05 * 0.95 / runs)
    assert np.mean(~is_green) < 0.05 + noise
    assert np.mean(worst >= worst[is_green].max()) > 0.05 - noise


def test_the_worst_year_at_the_extremes():
    days, worst = np.array([[0, 250, 250, 10**6, 10**6, 600], [0, 4, 5, 0, 250, 1]])
    zones = worst_traffic_lights(days, worst, np.array([0.99] * 5 + [0.5]))
    assert zones.tolist() == [None, "green", "yellow", "green", "red", "green"]


def test_returns_are_not_taken_for_breaches():
    with pytest.raises(ht.DataError, match="true and false"):
        ht.coverage_tests([0.01, -0.02])


def test_coverage_tests_leave_out_masked_days_and_take_one_level():
    returns, var = pd.Series([-3.0, -3.0, np.nan, 1.0]), pd.Series([np.nan, 2.0, 2.0, 2.0])
    known, expected = (returns + var).notna(), ht.coverage_tests([True, False])
    assert ht.coverage_tests((returns < -var).where(known)) == expected
    assert ht.coverage_tests(np.ma.array(returns < -var, mask=~known)) == expected
    with pytest.raises(TypeError, match="one confidence level"):
        ht.coverage_tests([True, False], [0.975, 0.99])


def test_no_breach_is_green():
    assert ht.coverage_tests(np.zeros(250), 0.9999)["traffic_light"] == "green"
