"""Inputs on which a default once gave a wrong answer."""

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_series_equal

import heavytails as ht
from tests.shared_data import data_path


def test_stale_zeros_do_not_choose_the_family():
    rng = np.random.default_rng(0)
    returns = 0.01 * rng.standard_t(4, (2500, 20)) * (rng.random((2500, 20)) > 0.05)
    assert (ht.fit_many(returns).best()["family"] == "t").mean() >= 0.9


@pytest.mark.parametrize("family", ["laplace_weibull", "double_weibull", "geometric_stable"])
def test_a_peaked_family_moves_with_the_heights(family):
    table = pd.read_csv(data_path("papers/ais_female_heights.csv"))
    heights = table.select_dtypes("number").iloc[:, -1]
    dist = ht.fit(heights, family).dist
    assert dist.median() == pytest.approx(heights.median(), abs=1.0)
    assert dist.ppf(0.01) == pytest.approx(heights.quantile(0.01), rel=0.05)


def test_errors_are_the_same_twice():
    fit = ht.fit(ht.example_returns()["USD"].iloc[:300], "dpu")
    assert_series_equal(fit.stderr(resamples=39), fit.stderr(resamples=39))


@pytest.mark.parametrize("factor", [0.01, 100.0])
def test_a_last_volatility_in_another_unit_is_doubtful(factor):
    returns = ht.example_returns()["USD"].to_numpy()
    sigma = np.append(np.full(returns.size, 0.005), 0.005 * factor)
    fit = ht.fit(returns, "t", filter=ht.Volatility(sigma))
    assert (fit.doubtful, fit.flags) == (True, ("volatility_leap",))


SHORT = 0.01 * np.random.default_rng(0).standard_t(6, (60, 200))


@pytest.mark.parametrize("filter", [None, "ewma"])
def test_a_fit_that_the_sample_bounds_ranks_after_the_others(filter):
    table = ht.fit_many(SHORT, ["normal", "t", "dpu", "utp", "tsp"], filter=filter)
    least_bic = table.to_frame().pivot(index="series", columns="family", values="bic")
    winners = table.best()["family"]
    assert all(table[key].dist.support()[0] == -np.inf for key in winners.items())
    assert (least_bic.idxmin(axis=1) != winners).any()
    compared = table.compare()
    assert compared.xs("utp", level="family")["basis"].eq("bounded").all()
    assert compared.loc[compared["basis"] == "bounded", "weight"].eq(0).all()
    assert compared["delta"].min() < 0
    assert compared.groupby("series")["weight"].sum().to_numpy() == pytest.approx(1)


def test_given_bounds_and_values_that_are_no_losses_compete():
    even = np.random.default_rng(0).uniform(-1, 1, 500)
    given = {"utp": {"bounds": (-1.001, 1.001)}}
    assert ht.fit_many(even, ["normal", "utp"]).best().loc[0, "family"] == "normal"
    assert ht.fit_many(even, ["normal", "utp"], options=given).best().loc[0, "family"] == "utp"
    assert ht.fit_many(even + 1, ["normal", "utp"]).best().loc[0, "family"] == "utp"
    assert ht.fit_many(even, ["gtp", "utp"]).compare()["weight"].min() > 0
