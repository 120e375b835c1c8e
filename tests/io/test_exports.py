"""Layouts that vendors, databases and statistics programs write."""

import numpy as np
import pandas as pd
import pytest

import heavytails as ht

from .tables import assert_same, dated, log_returns, random_prices, strict

pytestmark = strict

PRICES = random_prices(3, ["A", "B"], rows=120)
A, B = PRICES["A"], PRICES["B"]
OPEN, HIGH, LOW = (A * 1.002).round(2), (A * 1.01).round(2), (A * 0.99).round(2)
VOLUME = np.random.default_rng(0).integers(10**5, 10**7, len(A))


@pytest.mark.parametrize(
    "spelling",
    ["%Y%m%d %H%M%S", "%Y%m%dT%H%M%SZ", "%d%b%Y:%H:%M:%S", "%a %b %d %H:%M:%S %Y"],
)
def test_times_that_are_joined_to_the_date(read, spelling):
    prices = PRICES.shift(17, "h")
    assert_same(read(prices.to_csv(date_format=spelling)), log_returns(prices))


def test_a_year_beside_a_months_name(read):
    found = read("Year,Month,A\n2024,Feb,11.0\n2023,December,8.0\n2024,Jan,10.0\n")
    assert found["A"].to_dict() == pytest.approx(
        {pd.Timestamp("2024-01"): np.log(10 / 8), pd.Timestamp("2024-02"): np.log(1.1)}
    )


def test_year_and_month_give_way_to_a_full_date(read):
    table = PRICES.rename_axis("Timestamp").assign(Year=A.index.year, Month=A.index.month)
    assert_same(read(table.to_csv()), log_returns(PRICES))


def test_the_rule_under_a_database_shells_header(read):
    head, rest = PRICES.to_csv(sep="|").split("\n", 1)
    assert_same(read(f"{head}\n------+-----+-----\n{rest}(120 rows)\n"), log_returns(PRICES))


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


def test_tickers_over_their_own_dates(read):
    def blocks(second_dates):
        rows = zip(A.index.date, A, second_dates.date, B, strict=True)
        return "A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n" + "".join(
            "{},{},,{},{}\n".format(*row) for row in rows
        )

    assert_same(read(blocks(A.index)), log_returns(PRICES))
    with pytest.raises(ht.DataError, match="different dates in columns 1 and 4"):
        read(blocks(A.index.shift(1)))


def test_series_that_share_no_date_are_not_joined_silently(read):
    text = pd.DataFrame({"fund": ["A"] * 60 + ["B"] * 60, "nav": A}, A.index)
    with pytest.warns(ht.DataWarning, match="--series-column fund"):
        read(text.to_csv())
    assert read(text.to_csv(), series_column="fund").count().to_dict() == {"A": 59, "B": 59}


@pytest.mark.parametrize(("header", "spelling"), [("date,Return", "{:.4f}"), ("date,A", "{:.2%}")])
def test_cumulative_returns_are_not_taken_for_returns(read, header, spelling):
    with pytest.warns(ht.DataWarning, match="cumulative returns"):
        found = read(dated((A / A.median() - 1).map(spelling.format), header=header))
    assert found.attrs["kind"] == "values"


def test_a_percent_sign_speaks_only_for_its_own_column(read):
    percent = A.pct_change().fillna(0).map("{:.2%}".format)
    with pytest.raises(ht.DataError, match=r"like prices \(B\) and some do not \(A\)"):
        read(dated(percent, B, header="date,A,B"))
    with_rate = read(dated(percent, (B / B.max()).map("{:.3f}%".format), header="date,A,Bill"))
    assert with_rate.attrs["kind"] == "returns"


def test_profits_in_money_are_not_said_to_be_percent(read):
    assert "percent" not in read(dated(1e6 * A.pct_change().fillna(0))).attrs["description"]


def test_one_numbered_column_can_be_chosen(read):
    assert read(PRICES.to_csv(header=False), columns=1).columns.tolist() == ["1"]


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


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (["Close (A)", "Volume (A)", "Close (B)", "Volume (B)"], ["A", "B"]),
        (["A_Price", "A_Vol.", "B_Price", "B_Vol."], ["A", "B"]),
        (["Close", "Volume", "Close.1", "Volume.1"], ["0", "1"]),
        (["Close", "Volume", "Close", "Volume"], ["0", "1"]),
    ],
)
def test_two_series_beside_their_volumes_stay_two(read, header, names):
    text = pd.DataFrame({0: A, 1: VOLUME, 2: B, 3: VOLUME}).to_csv(header=header)
    assert_same(read(text), log_returns(PRICES).set_axis(names, axis=1))


def test_volumes_do_not_pass_for_a_high_and_a_close(read):
    low = A.clip(upper=B)
    text = pd.DataFrame({"a": 2 * low, "b": VOLUME, "c": low, "d": VOLUME - 1}).to_csv()
    with pytest.warns(ht.DataWarning, match="b: numbers that jump as volumes do"):
        assert read(text).columns.tolist() == ["a", "c"]
    assert read(text, columns="b", kind="values")["b"].tolist() == VOLUME.tolist()


def test_numbers_that_are_left_out_beside_a_close_are_named(read):
    text = pd.DataFrame({"Open": OPEN, "Close": A, "SP500": 3 * B, "Mid": A * 1.001}).to_csv()
    with pytest.warns(ht.DataWarning, match=r"\(SP500: numbers that move as prices do\)\."):
        assert "2 number columns (SP500, Mid)" in read(text).attrs["description"]
    assert_same(read(text, columns="SP500"), log_returns(B.to_frame("SP500")))


@pytest.mark.parametrize("spelling", ["%Y년 %m월 %d일", "Mo, %d.%m.%Y", "%F (%a)", "'%Y-%m-%d"])
def test_dates_among_words_and_marks(read, spelling):
    text = PRICES.set_axis(A.index.map(lambda day: day.strftime(spelling)))[::-1].to_csv()
    assert_same(read(text), log_returns(PRICES))


@pytest.mark.parametrize("as_numbers", [False, True], ids=["text", "zeros lost"])
@pytest.mark.parametrize(
    ("spelling", "step"), [("%d%m%Y", "B"), ("%m%d%Y", "B"), ("%m.%Y", "MS"), ("%Y.%m", "MS")]
)
def test_dates_that_pass_for_numbers_never_shuffle_the_rows(read, spelling, step, as_numbers):
    prices = PRICES.set_axis(pd.date_range("2001-10-01", periods=len(A), freq=step, name="Date"))
    dates = prices.index.strftime(spelling)
    text = prices.set_axis(pd.to_numeric(dates) if as_numbers else dates)[::-1].to_csv()
    with pytest.raises(ht.DataError, match="--date-format"):
        read(text)
    assert_same(read(text, date_format=spelling), log_returns(prices))


def test_days_counted_from_any_origin_order_the_rows(read):
    prices = PRICES.set_axis(pd.Index(738_000 + 7 * np.arange(len(A)), name="date"))
    assert_same(read(prices[::-1].to_csv()), log_returns(prices))


@pytest.mark.parametrize("mark", ["#VALEUR!", "#¿NOMBRE?", "#N/D", "$ -", "- €", "n.a", "(null)"])
def test_missing_values_as_spreadsheets_of_any_language_write_them(read, mark):
    found = read(dated([10, mark, 11]))["A"].tolist()
    assert found == pytest.approx([np.nan, np.log(1.1)], nan_ok=True)


@pytest.mark.parametrize("spelling", ["{} TRY", "{} TL", "{}円", "Rp{}", "HUF {}"])
def test_a_column_in_another_currency_is_not_left_out(read, spelling):
    assert_same(read(PRICES.assign(B=B.map(spelling.format)).to_csv()), log_returns(PRICES))


def test_unknown_dates_that_run_backwards_do_not_reverse_the_returns(read):
    prices = PRICES.set_axis(pd.date_range("2019-11-01", periods=len(A), name="Tarih"))
    text = prices[::-1].to_csv(date_format="%d %m %Y")
    with pytest.raises(ht.DataError, match="--date-format"):
        read(text)
    assert_same(read(text, date_format="%d %m %Y"), log_returns(prices))


def test_of_a_statistical_offices_columns_only_the_observation_is_a_series(read):
    table = pd.DataFrame({"FREQ": "D", "OBS_VALUE": A, "DECIMALS": 4, "UNIT_MULT": 0})
    assert_same(read(table.rename_axis("TIME_PERIOD").to_csv()), log_returns(A.to_frame("data")))
