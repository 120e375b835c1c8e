"""What the reader decides for itself, what it refuses to guess, and the options that tell it."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest

import heavytails as ht

from .tables import assert_same, dated, log_returns, random_prices, strict

pytestmark = strict

RNG = np.random.default_rng(5)
BARS = "Date,Open,High,Low,Close,Adj Close,Volume\n" + "".join(
    f"2024-01-0{day},{10 + day},{30 + day},{day},{20 + day},{15 + day},{day}00\n" for day in (1, 2)
)

# A file, the flag that its refusal must name, the option that settles it, and the last value.
AMBIGUOUS = {
    "day or month first": (
        "date,A\n01/02/2024,10\n02/01/2024,11\n",
        "--day-first",
        {"day_first": True},
        np.log(10 / 11),
    ),
    "year first or last": (
        "date,A\n24-01-11,10\n24-01-12,11\n",
        "--date-format",
        {"date_format": "%y-%m-%d"},
        np.log(1.1),
    ),
    "two prices for a date": (
        dated([10, 11]) + "2024-01-02,12\n",
        "--duplicates",
        {"duplicates": "last"},
        np.log(1.2),
    ),
    "decimals or thousands": (
        "date;A\n2024-01-01;1,250\n2024-01-02;1,375\n",
        "--decimal",
        {"decimal": ",", "kind": "values"},
        1.375,
    ),
    "one number or two": (
        "174,5\n168,2\n",
        "--separator",
        {"separator": "none", "kind": "values"},
        168.2,
    ),
    "prices or values": ("x\n170\n181\n165\n", "--kind", {"kind": "values"}, 165),
    "gross returns": (
        dated(1 + RNG.normal(0, 0.01, 29) * (np.arange(29) < 28)),
        "--kind",
        {"kind": "values"},
        1,
    ),
    "a few gains": (dated([0.01, 0.012, 0.009, 0.013]), "--kind", {"kind": "returns"}, 0.013),
    "dated draws": (dated([*RNG.lognormal(size=99), 7]), "--kind", {"kind": "values"}, 7),
    "a word among numbers": (
        dated([10, "closed", 11, 12]),
        "--missing",
        {"missing": "closed"},
        np.log(12 / 11),
    ),
    "which number of a long table": (
        "date,ticker,a,b\n2024-01-01,X,1,10\n2024-01-01,Y,2,20\n2024-01-02,X,3,11\n2024-01-02,Y,4,22\n",
        "--field",
        {"field": "b"},
        np.log(1.1),
    ),
    "dates of their own": (
        "d1,A,d2,B\n2024-01-01,10,2024-02-01,20\n2024-01-02,11,2024-02-02,21\n",
        "--date-column",
        {"date_column": "d2"},
        np.log(1.05),
    ),
}


@pytest.mark.parametrize("case", AMBIGUOUS)
def test_an_ambiguous_file_is_refused_with_the_flag_that_settles_it(read, case):
    text, flag, options, last = AMBIGUOUS[case]
    with pytest.raises(ht.DataError, match=flag):
        read(text)
    assert read(text, **options).iloc[-1, -1] == pytest.approx(last, rel=1e-14)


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
    with pytest.raises(ht.DataError, match=r"like prices \(AAA, BBB\) and some do not \(CCC\)"):
        read(text)
    assert_same(read(text, columns="bbb,AAA"), log_returns(prices)[["BBB", "AAA"]])


def test_undated_prices_are_read_with_a_warning(read):
    prices = random_prices(rows=300)
    with pytest.warns(ht.DataWarning, match="read as prices, oldest first"):
        found = read(prices.to_csv(index=False))
    assert_same(found, log_returns(prices).reset_index(drop=True))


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


@pytest.mark.parametrize(
    ("cells", "header", "options", "expected"),
    [
        (["1.1%", "-2 %"], "date,A", {}, [0.011, -0.02]),
        (["1.1%", "-2%"], "date,A", {"percent": False}, [1.1, -2]),
        ([1.5, -2], "date,A (%)", {}, [0.015, -0.02]),
        (["1.5%", "-2%"], "date,A (%)", {}, [0.015, -0.02]),
        ([1.5, -2], "date,A", {}, [1.5, -2]),
        ([1.5, -2], "date,A", {"percent": True}, [0.015, -0.02]),
        (["(0.5)", "\u22121e-2", "+.25"], "date,A", {}, [-0.5, -0.01, 0.25]),
        ([0.1, -7, -0.2], "date,A", {"missing": -7}, [0.1, np.nan, -0.2]),
    ],
)
def test_signs_and_percent(read, cells, header, options, expected):
    found = read(dated(cells, header=header), **options).iloc[:, 0].tolist()
    assert found == pytest.approx(expected, rel=1e-15, nan_ok=True)


def test_a_code_for_missing_is_reported_unless_the_file_declares_it(read):
    text = dated([0.5, -99.99, -0.25])
    with pytest.warns(ht.DataWarning, match=r"A 2024-01-02 \(-99.99, 1 time\)"):
        assert read(text)["A"].count() == 2
    assert read("Missing data are shown as -99.99.\n\n" + text)["A"].count() == 2
    assert read(text, missing=[])["A"].count() == 3


def test_times_of_day_in_a_zone_with_summer_time_keep_their_order(read):
    moments = pd.date_range("2024-11-03 03:00", periods=6, freq="h", tz="UTC")
    local = pd.DataFrame({"A": [10, 11, 12, 13, 14, 15]}, moments.tz_convert("America/New_York"))
    found = read(local.to_csv())
    assert found.index.tolist() == moments.tz_localize(None)[1:].tolist()


@pytest.mark.parametrize(
    ("header", "keys", "second"),
    [
        ("month", ["202401", "202402"], "2024-02-01"),
        ("month", ["Jan 2024", "Feb 2024"], "2024-02-01"),
        ("quarter", ["2024Q1", "2024Q2"], "2024-04-01"),
        ("year", ["2023", "2024"], "2024-01-01"),
        ("Datum", ["31. Januar 2024", "1. März 2024"], "2024-03-01"),
        ("year,month,day", ["2024,1,30", "2024,1,31"], "2024-01-31"),
        ("date,time", ["2024-01-31,09:30", "2024-01-31,09:35"], "2024-01-31 09:35"),
        ("time", ['"1,706,659,200,000"', '"1,706,745,600,000"'], "2024-02-01"),
    ],
)
def test_other_ways_to_date_a_row(read, header, keys, second):
    found = read(f"{header},A\n{keys[0]},10.5\n\n{keys[1]},11.5\n,\n")
    assert (found.index.tolist(), found.shape[1]) == ([pd.Timestamp(second)], 1)


def test_unnamed_numeric_dates_may_stand_last(read):
    prices = random_prices()
    text = prices.assign(**{"": prices.index.strftime("%Y%m%d")}).to_csv(index=False)
    assert_same(read(text), log_returns(prices))


def test_row_numbers_and_parts_of_the_date_are_no_series(read):
    prices = random_prices()
    table = prices.assign(Year=prices.index.year, Month=prices.index.month).reset_index()
    table.index += 101
    assert_same(read(table.reset_index().reset_index().to_csv()), log_returns(prices))


def test_numeric_tickers_over_undated_returns_are_no_returns(read):
    returns = log_returns(random_prices(names=["10001", "10002", "7203"])).reset_index(drop=True)
    assert_same(read(returns.to_csv(index=False)), returns)


def test_numeric_tickers_keep_their_zeros(read):
    text = "date,code,close\n" + "".join(
        f"2024-01-0{day},{code},{10 + day}\n" for day in (1, 2) for code in ("0700", "0005")
    )
    assert read(text).columns.tolist() == ["0700", "0005"]


def test_tickers_match_in_any_case_unless_they_share_a_date(read):
    text = "date,ticker,close\n2024-01-01,ab,10\n2024-01-02,AB,11\n2024-01-03,AB,12\n"
    assert read(text).count().to_dict() == {"AB": 2}
    assert read(text + "2024-01-02,ab,10.5\n").count().to_dict() == {"ab": 1, "AB": 1}


def test_a_row_of_units_does_not_name_the_series(read):
    assert read("height\ncm\n170.5\n165.5\n", kind="values").columns.tolist() == ["height"]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (dated([10, 11, 12]).replace("01-02", "02-30"), "line 3: '2024-02-30' is not a date"),
        (dated([10, 11, 12]).replace("2024-01-02", ""), "line 3 has no date"),
        (dated([10, "1O.5", 12]), "line 3, column 'A': '1O.5' is not a number"),
        ("height\nabout 170.5\n165.5\n180.5\n", "line 2, column 'height'"),
        (dated([990.5, "1,001.5", 995.5, 996.5]), "line 3 has 3 cells"),
        (
            "date,ticker,close\n2024-01-01,A,1\n2024-01-01,,2\n2024-01-02,A,1\n",
            "line 3 has no 'tic",
        ),
    ],
)
def test_a_spoilt_row_is_refused_by_its_line_and_never_skipped(read, text, cause):
    with pytest.raises(ht.DataError, match=cause):
        read(text)


def test_a_second_table_is_reported_and_can_be_chosen(read):
    first, second = random_prices(1, rows=30), random_prices(2, ["X", "Y", "Z"], rows=30)
    text = first.to_csv() + "\nOther prices\n" + second.to_csv()
    with pytest.warns(ht.DataWarning, match="--header 34"):
        assert_same(read(text), log_returns(first))
    assert_same(read(text, header=34), log_returns(second))


def test_two_columns_of_one_name_are_both_kept(read):
    with pytest.warns(ht.DataWarning, match="now A.1"):
        assert read(dated([10, 11], [20, 21], header="date,A,A")).columns.tolist() == ["A", "A.1"]


def test_an_encoding_can_be_given(read):
    text = dated([10, 11], header="Дата,Яндекс")
    assert read(text.encode("cp1251"), encoding="cp1251").columns.tolist() == ["Яндекс"]


def test_a_workbooks_other_sheets_are_reported_and_can_be_chosen(read):
    first, second, content = random_prices(1), random_prices(2), io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        pd.DataFrame({"About": ["Prices"]}).to_excel(book, sheet_name="Cover", index=False)
        first.to_excel(book, sheet_name="US")
        second.to_excel(book, sheet_name="EU")
    with pytest.warns(ht.DataWarning, match=r"not read.*\(EU\)"):
        assert_same(read(content.getvalue()), log_returns(first))
    assert_same(read(content.getvalue(), sheet="eu"), log_returns(second))


def test_a_cell_shown_as_percent_is_not_divided_again(read):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in [["Return (%)"], [0.015], [-0.02]]:
        book.active.append(row)
    for cell in book.active["A"]:
        cell.number_format = "0.0%"
    book.save(content)
    assert read(content.getvalue()).iloc[:, 0].tolist() == [0.015, -0.02]


@pytest.mark.parametrize(
    "options",
    [
        {"kind": "price"},
        {"returns": "pct"},
        {"max_gap": -1},
        {"every": 0},
        {"every": 1.5},
        {"decimal": ";"},
        {"separator": "ab"},
        {"encoding": "hex"},
        {"columns": []},
        {"columns": "Z"},
        {"field": "Z"},
        {"date_column": "Z"},
        {"series_column": "Z"},
    ],
    ids=str,
)
def test_a_wrong_option_is_refused_by_name(read, options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}="):
        read(dated([10, 11]), **options)
