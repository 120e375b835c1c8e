"""The one column that is taken among open, high, low, close and volume."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht
from tests.io.tables import assert_same, log_returns, random_prices, strict, warns_of

pytestmark = strict


PRICES = random_prices(3, ["A", "B"], rows=120)


A, B = PRICES["A"], PRICES["B"]


OPEN, HIGH, LOW = (A * 1.002).round(2), (A * 1.01).round(2), (A * 0.99).round(2)


VOLUME = np.random.default_rng(0).integers(10**5, 10**7, len(A))


@pytest.mark.parametrize(
    "columns",
    [
        {"v": VOLUME, "o": OPEN, "c": A, "h": HIGH, "l": LOW},
        {"종가": A, "시가": OPEN, "고가": HIGH, "저가": LOW},
        {"series": "EQ", "OPEN": OPEN, "HIGH": HIGH, "LOW": LOW, "close": A},
        {"Kurs": A.map("{}%".format)},
    ],
    ids=["letters", "Korean", "a class of shares", "a bond in percent"],
)
def test_one_series_takes_its_close_and_its_files_name(read, columns):
    assert_same(read(pd.DataFrame(columns).to_csv()), log_returns(A.to_frame("data")))


def test_bars_of_unknown_names_and_order_are_not_four_series(read):
    text = pd.DataFrame({"Simdi": A, "Acilis": OPEN, "Yuksek": HIGH, "Dusuk": LOW}).to_csv()
    with pytest.raises(ht.DataError, match="--field"):
        read(text)
    assert_same(read(text, field="Simdi"), log_returns(A.to_frame("data")))
    assert read(text, field="none").shape[1] == 4


def test_a_volume_is_no_series(read):
    text = A.to_frame().assign(Volume=VOLUME).to_csv()
    assert_same(read(text), log_returns(A.to_frame()))
    assert read(text, columns="volume", kind="values")["Volume"].tolist() == VOLUME.tolist()


@pytest.mark.parametrize(
    ("worse", "better"),
    [
        ("Close", "Adjusted Closing Price"),
        ("Close", "Close (Adj.)"),
        ("Close (USD)", "Close Price Adjusted (USD)"),
        ("Close", "adj_prc"),
        ("Schlusskurs", "Bereinigter Schlusskurs"),
        ("Cierre", "Cierre ajustado"),
        ("Close (unadjusted)", "Close"),
        (
            "Close Close price adjusted for splits.",
            "Adj Close Adjusted close price adjusted for splits and dividends.",
        ),
    ],
)
def test_the_adjusted_close_in_any_spelling(read, worse, better):
    table = pd.DataFrame({"Open": OPEN, "High": HIGH, "Low": LOW, worse: B, better: A})
    assert_same(read(table.to_csv()), log_returns(A.to_frame("data")))


def test_volumes_do_not_pass_for_a_high_and_a_close(read):
    low = A.clip(upper=B)
    text = pd.DataFrame({"a": 2 * low, "b": VOLUME, "c": low, "d": VOLUME - 1}).to_csv()
    with warns_of("unread_column", match="b: .*volumes"):
        assert read(text).columns.tolist() == ["a", "c"]
    assert read(text, columns="b", kind="values")["b"].tolist() == VOLUME.tolist()


def test_of_a_statistical_offices_columns_only_the_observation_is_a_series(read):
    table = pd.DataFrame({"FREQ": "D", "OBS_VALUE": A, "DECIMALS": 4, "UNIT_MULT": 0})
    assert_same(read(table.rename_axis("TIME_PERIOD").to_csv()), log_returns(A.to_frame("data")))


BARS = "Date,Open,High,Low,Close,Adj Close,Volume\n" + "".join(
    f"2024-01-0{day},{10 + day},{30 + day},{day},{20 + day},{15 + day},{day}00\n" for day in (1, 2)
)


@pytest.mark.parametrize(
    ("text", "options", "ratio"),
    [
        (BARS, {}, 17 / 16),
        (BARS.replace("Adj Close", "VWAP"), {}, 22 / 21),
        (BARS.replace(",16,", ",,").replace(",17,", ",,"), {}, 22 / 21),
        (BARS.upper(), {}, 17 / 16),
        (BARS, {"field": "open"}, 12 / 11),
        (BARS, {"columns": "High"}, 32 / 31),
    ],
)
def test_the_adjusted_close_is_taken_else_the_close(read, text, options, ratio):
    assert read(text, **options).to_numpy().tolist() == [[pytest.approx(np.log(ratio))]]


def test_tickers_that_are_also_fields_stay_tickers(read):
    prices = random_prices(names=["AAPL", "LOW", "NAV", "OPEN", "T", "DAY", "XOM"])
    assert_same(read(prices.to_csv()), log_returns(prices))
