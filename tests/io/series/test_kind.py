"""Telling prices from returns and from plain values."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_same, dated, log_returns, random_prices, strict, warns_of

pytestmark = strict


def test_prices_computed_from_returns_that_were_read_still_get_a_warning():
    prices = random_prices(rows=200)
    for returns in (ht.read_returns(prices), ht.read_returns(log_returns(prices))):
        with pytest.warns(ht.DataWarning, match="looks_like_prices"):
            ht.fit_many(100 * np.exp(returns.cumsum()), "normal")
    ht.fit_many(ht.read_returns(prices, kind="values").iloc[50:], "normal")


PRICES = random_prices(3, ["A", "B"], rows=120)


A, B = PRICES["A"], PRICES["B"]


@pytest.mark.parametrize(("header", "spelling"), [("date,Return", "{:.4f}"), ("date,A", "{:.2%}")])
def test_cumulative_returns_are_not_taken_for_returns(read, header, spelling):
    with warns_of("levels"):
        found = read(dated((A / A.median() - 1).map(spelling.format), header=header))
    assert found.attrs["kind"] == "values"


def test_a_percent_sign_speaks_only_for_its_own_column(read):
    percent = A.pct_change().fillna(0).map("{:.2%}".format)
    with pytest.raises(ht.DataError, match=r"prices \(B\).*\(A\)"):
        read(dated(percent, B, header="date,A,B"))
    with_rate = read(dated(percent, (B / B.max()).map("{:.3f}%".format), header="date,A,Bill"))
    assert with_rate.attrs["kind"] == "returns"


def test_profits_in_money_are_not_said_to_be_percent(read):
    assert "percent" not in read(dated(1e6 * A.pct_change().fillna(0))).attrs["description"]


RNG = np.random.default_rng(5)


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (random_prices().to_csv(), "prices"),
        ((random_prices() / 1e6).to_csv(), "prices"),
        (log_returns(random_prices()).to_csv(), "returns"),
        (log_returns(random_prices()).to_csv(index=False), "returns"),
        (pd.Series(RNG.normal(170, 8, 100), name="height").to_csv(index=False), "values"),
        (pd.Series(np.sort(RNG.lognormal(6, 1, 100)), name="wage").to_csv(), "values"),
    ],
    ids=["prices", "tiny prices", "returns", "undated returns", "heights", "sorted wages"],
)
def test_prices_returns_and_values_are_told_apart(read, text, kind):
    found = read(text)
    assert found.attrs["kind"] == kind
    assert f"series of {kind}" in found.attrs["description"]
    assert "\n" not in found.attrs["description"]


def test_prices_beside_returns_are_refused_unless_one_is_chosen(read):
    prices = random_prices()
    text = prices.assign(CCC=log_returns(prices)["CCC"]).to_csv()
    with pytest.raises(ht.DataError, match=r"prices \(AAA, BBB\).*\(CCC\)"):
        read(text)
    assert_same(read(text, columns="bbb,AAA"), log_returns(prices)[["BBB", "AAA"]])


def test_undated_prices_are_read_with_a_warning(read):
    prices = random_prices(rows=300)
    with warns_of("undated_prices"):
        found = read(prices.to_csv(index=False))
    assert_same(found, log_returns(prices).reset_index(drop=True))


def test_returns_beside_their_running_sum_are_refused(read):
    returns = pd.Series(np.random.default_rng(0).normal(0, 0.01, 300))
    text = dated(returns, returns.cumsum() - returns.cumsum().mean(), header="date,A,B")
    with pytest.raises(ht.DataError, match=r"cumulative.*\(B\).*--columns"):
        read(text)
    np.testing.assert_allclose(read(text, columns="A")["A"], returns)
