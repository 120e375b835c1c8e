"""Bad prices count as missing, and real moves stay."""

import warnings

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_pieces_agree, assert_same, log_returns, strict, walk, warns_of

pytestmark = strict

DAYS = pd.bdate_range("2021-01-01", "2021-12-31")
PRICES = pd.DataFrame({"A": walk(DAYS, 1, 0.02), "B": walk(DAYS, 2)})


def scaled(rows, factor):
    prices = PRICES.copy()
    prices.iloc[rows, 0] *= factor
    return prices


@pytest.mark.parametrize("factor", [1 / 2, 2, 2 / 3, 10, 1 / 100])
@pytest.mark.parametrize(
    "rows", [[50], [50, 51], [50, 51, 52], [50, 52], [50, 53, 54], [1], [len(DAYS) - 2]], ids=str
)
def test_a_price_that_is_restored_is_missing(factor, rows):
    with warns_of("bad_price", match="--no-clean"):
        found = ht.read_returns(scaled(rows, factor))
    assert_same(found, log_returns(scaled(rows, np.nan)))
    case = min(found.attrs["doubts"])
    assert (case.series, case.first) == ("A", f"{DAYS[rows[0]]:%F}")
    assert found.attrs["skipped"] == {"bad prices": len(rows)}


def test_a_bad_price_can_be_kept():
    with warns_of("split"):
        assert_same(ht.read_returns(scaled(50, 0.5), clean=False), log_returns(scaled(50, 0.5)))


def test_a_bad_price_without_dates(read):
    with warns_of("bad_price", match="A row 51 "):
        found = read(scaled(50, 0.5).to_csv(index=False), kind="prices")
    np.testing.assert_allclose(found, log_returns(scaled(50, np.nan)), atol=1e-14)


@pytest.mark.parametrize("row", [49, 60])
def test_a_bad_price_beside_a_gap_lengthens_it(row):
    prices = scaled(row, 0.5)
    prices.iloc[50:60, 0] = np.nan
    with warns_of("bad_price", "gap"):
        assert ht.read_returns(prices)["A"].abs().max() < 0.1


@pytest.mark.parametrize("row", [0, -1])
def test_a_first_or_last_price_may_be_real(row):
    with warns_of("split"):
        assert_same(ht.read_returns(scaled(row, 0.5)), log_returns(scaled(row, 0.5)))


@pytest.mark.parametrize(("factor", "kind"), [(0.5, "bad_price"), (0, "not_positive")])
def test_a_month_ends_on_its_last_good_price(factor, kind, tmp_path):
    row = DAYS.get_loc("2021-06-30")
    with warns_of(kind):
        found = ht.read_returns(scaled(row, factor), every="M")
    assert_same(found, log_returns(scaled(row, np.nan).resample("ME").last()))
    assert_pieces_agree(scaled(row, factor), tmp_path, every="M")


CALM, WILD = walk(DAYS[:30]).tolist(), walk(DAYS[:30], 0, 0.15).tolist()
REAL = {
    "a partial rebound": [*CALM, *np.multiply(CALM[-1], [0.5, 0.8, 0.81, 0.8])],
    "a full one in a crisis": [*WILD, *np.multiply(WILD[-1], [0.5, 1, 1.2, 1.05])],
    "ticks": [0.02, 0.03, 0.02, 0.02, 0.01, 0.02, *[0.02] * 30, 0.04, *[0.02] * 30],
    "one tick": [*[0.02] * 30, 0.01, *[0.02] * 30],
}


@pytest.mark.parametrize("case", REAL)
def test_real_moves_stay(case):
    prices = pd.DataFrame({"A": REAL[case]}, DAYS[: len(REAL[case])])
    with warnings.catch_warnings(action="ignore", category=ht.DataWarning):
        assert_same(ht.read_returns(prices, kind="prices"), log_returns(prices))


def test_a_crash_that_is_undone_months_later_stays():
    prices = scaled([50, 51, 52], 0.5).set_axis(pd.date_range("2000", periods=len(DAYS), freq="ME"))
    with warns_of("split"):
        assert_same(ht.read_returns(prices), log_returns(prices))
