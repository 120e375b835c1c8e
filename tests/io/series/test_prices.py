"""Prices to returns: gaps, ragged panels, and the warnings."""

import math

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_same, dated, log_returns, random_prices, strict, warns_of

pytestmark = strict


GAPPED = [50, 51, None, None, 48, 49]


def test_a_return_bridges_a_short_gap_and_is_dated_at_the_later_price(read):
    returns = read(dated(GAPPED))["A"].dropna()
    assert returns.tolist() == pytest.approx(np.log([51 / 50, 48 / 51, 49 / 48]), rel=1e-14)
    assert returns.index.day.tolist() == [2, 5, 6]


@pytest.mark.parametrize("max_gap", [0, 1])
def test_no_return_bridges_a_longer_gap(read, max_gap):
    with warns_of("gap", match=r"A 2024-01-03 to 2024-01-04 \(2 "):
        returns = read(dated(GAPPED), max_gap=max_gap)["A"].dropna()
    assert returns.tolist() == pytest.approx(np.log([51 / 50, 49 / 48]), rel=1e-14)


def test_an_empty_row_without_dates_is_a_missing_price(read):
    text = "A\n50\n51\n\n\n48\n49\n"
    assert len(read(text, kind="prices")) == 3
    with warns_of("gap", match="2 missing"):
        assert len(read(text, kind="prices", max_gap=0)) == 2
    assert len(read("A\n50\n\n51\n\n48\n\n49\n", kind="prices", max_gap=0)) == 3  # Double-spaced.


def test_a_young_series_shortens_no_other(read):
    text = dated([10, 11, 12, 11, 13, 12], [None, None, None, 20, 21, 19], header="date,A,B")
    assert read(text).count().to_dict() == {"A": 5, "B": 2}


def test_simple_returns(read):
    assert read(dated([50, 55, 44]), returns="simple")["A"].tolist() == pytest.approx([0.1, -0.2])


def test_every_thins_the_prices_first(read):
    prices = random_prices()
    assert_same(read(prices.to_csv(), every=5), log_returns(prices.iloc[::5]))


@pytest.mark.parametrize("seed", range(20))
def test_ragged_panels_against_a_plain_loop(read, seed):
    rng, prices, max_gap = np.random.default_rng(seed), random_prices(seed), seed % 4
    prices = prices.mask(rng.random(prices.shape) < 0.45)
    prices.iloc[10:15, 0], prices["OPEN DAYS"] = np.nan, 50.0 + np.arange(len(prices))
    expected = prices * np.nan
    for name, column in prices.items():
        last = None
        for row, price in enumerate(column):
            if not math.isnan(price):
                if last is not None and row - last - 1 <= max_gap:
                    expected.loc[prices.index[row], name] = math.log(price / column.iloc[last])
                last = row
    with warns_of("gap"):
        found = read(prices.to_csv(), max_gap=max_gap, kind="prices")
    assert_same(found, expected.iloc[1:])


@pytest.mark.parametrize("bad", [0, -3, "inf"])
def test_an_impossible_price_is_reported_and_counts_as_missing(read, bad):
    with warns_of("not_positive", match=rf"A 2024-01-03 \({bad}\)"):
        found = read(dated([50, 51, bad, 52, 53, 52]))
    assert found["A"].iloc[1:3].tolist() == pytest.approx([np.nan, np.log(52 / 51)], nan_ok=True)


def cases_of(frame):
    return [tuple(case[:4]) for case in frame.attrs["doubts"]]


@pytest.mark.parametrize("ratio", [2 / 3, 1 / 2, 1 / 3, 1 / 7, 10])
def test_a_split_is_reported_and_not_mended(read, ratio):
    prices = random_prices(3)
    prices.iloc[20:, 1] *= ratio
    with warns_of("split"):
        found = read(prices.to_csv())
    day = f"{prices.index[20]:%F}"
    assert cases_of(found) == [("split", "BBB", day, day)]
    assert_same(found, log_returns(prices))


@pytest.mark.parametrize("ratio", [2 / 3, 4])
@pytest.mark.parametrize(
    ("every", "is_dated"), [(1, True), (7, True), ("W", True), ("M", True), (1, False), (7, False)]
)
def test_a_split_is_dated_by_the_return_that_holds_it(read, ratio, every, is_dated):
    prices = random_prices(3, rows=200)
    prices.iloc[100:, 1] *= ratio
    prices.iloc[5] = np.nan
    with warns_of("split"):
        found = read(prices.to_csv(index=is_dated), kind="prices", every=every)
    row = found["BBB"].abs().idxmax()
    label = f"{row:%F}" if is_dated else f"row {row}"
    assert cases_of(found) == [("split", "BBB", label, label)]


@pytest.mark.parametrize("row", [1, -1])
def test_a_split_that_no_return_holds_is_not_reported(row):
    prices = random_prices(rows=70).set_axis(pd.bdate_range("2024-01-01", periods=70))
    prices.iloc[row:, 0] /= 2
    assert cases_of(ht.read_returns(prices, every="M")) == []


def test_a_penny_stocks_ticks_are_no_splits(read):
    assert cases_of(read(dated([0.02, 0.02, 0.02, 0.04, 0.04, 0.04] * 4), kind="prices")) == []


def test_many_cases_give_one_short_warning_and_a_full_list(read):
    prices = random_prices(names=[f"S{i}" for i in range(30)])
    prices.iloc[11:13] = 0
    with pytest.warns(ht.DataWarning, match=r"\(2 prices\); 30 in all, in 30 series") as caught:
        found = read(prices.to_csv())
    assert len(caught) == 1
    assert len(str(caught[0].message)) < 300
    assert caught[0].filename.endswith("conftest.py")
    first, last = prices.index[[11, 12]].strftime("%F")
    assert cases_of(found) == [("not_positive", name, first, last) for name in prices]


def test_stale_prices_are_left_to_the_fit():
    prices = random_prices(names=["A"], rows=100)
    prices.iloc[40:70] = prices.iloc[39]
    returns = ht.read_returns(prices)
    assert_same(returns, log_returns(prices))
    assert ht.fit(returns["A"], "normal").stale_zeros > 25


def test_a_stretch_without_rows_is_reported(read):
    prices = random_prices(rows=90)
    with warns_of("no_rows"):
        read(pd.concat([prices.iloc[:30], prices.iloc[60:]]).to_csv())


def test_one_price_gives_no_return(read):
    with pytest.raises(ht.DataError, match="1 row"):
        read(dated([50]), kind="prices")
