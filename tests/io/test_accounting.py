"""Nothing vanishes: each row and column is data or a counted skip, and spoiling is noticed."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest

import heavytails as ht

from .tables import assert_same, dated, log_returns, random_prices, strict

pytestmark = strict

PRICES = random_prices(3, ["A", "B"], rows=120)
SPELLINGS = ["%Y-%m-%d", "%d.%m.%Y", "%Y%m%d", "%d %b %Y", "%Y-%m-%d %H:%M:%S", "%s"]


def spell(day, spelling):
    return str(int(day.timestamp())) if spelling == "%s" else day.strftime(spelling)


def rows_of(table, layout, spelling):
    """A header, or None; rows of text, each with its date first; and the series that they hold."""
    days = [spell(day, spelling) for day in table.index]
    cells = list(zip(days, table.to_numpy().astype(str).tolist(), strict=True))
    if layout == "long":
        rows = [[day, *pair] for day, row in cells for pair in zip(table, row, strict=True)]
        return ["date", "ticker", "value"], rows
    header = None if layout == "bare" else ["" if layout == "unnamed" else "date", *table]
    return header, [[day, *row] for day, row in cells]


# Each takes a row, and gives it spoilt.
SPOILS = {
    "unknown dates": lambda row: [f"day {row[0]} AD", *row[1:]],
    "a mark after the date": lambda row: [row[0] + "*", *row[1:]],
    "no dates": lambda row: ["", *row[1:]],
    "words for dates": lambda row: ["today", *row[1:]],
    "dates of 1970": lambda row: ["0" if row[0].isdigit() else "1970-01-01", *row[1:]],
    "another separator": lambda row: [";".join(row)],
    "commented out": lambda row: ["#" + row[0], *row[1:]],
    "a unit": lambda row: [*row[:-1], row[-1] + " pts"],
    "a lost cell": lambda row: row[:-1],
    "an extra cell": lambda row: [*row, "1.5"],
    "a code": lambda row: [*row[:-1], "-99999"],
}


@pytest.mark.parametrize("spoil", SPOILS)
@pytest.mark.parametrize("seed", range(24))
def test_a_spoilt_stretch_changes_nothing_or_is_noticed(read, seed, spoil):
    rng = random.Random(f"{seed} {spoil}")
    prices = random_prices(seed, ["AAA", "BBB", "CCC"][: rng.randint(1, 3)], rows=200)
    table = rng.choice([prices, log_returns(prices)])
    header, rows = rows_of(
        table, rng.choice(["wide", "unnamed", "bare", "long"]), rng.choice(SPELLINGS)
    )
    rows = rows[:: rng.choice([1, -1])]
    size = rng.choice([1, 3, 30, 150])
    start = [0, len(rows) - size, rng.randrange(len(rows) - size)][seed % 3]
    rows[start : start + size] = map(SPOILS[spoil], rows[start : start + size])
    text = "\n".join(map(",".join, [header, *rows] if header else rows)) + "\n"
    with warnings.catch_warnings(action="ignore", category=ht.DataWarning):
        try:
            found = read(text)
        except ht.DataError:
            return
    if not found.attrs["doubts"]:
        expected = log_returns(prices)
        assert found.index.tolist() == expected.index.tolist(), found.attrs["description"]
        np.testing.assert_allclose(found[sorted(found)], expected, atol=1e-14)


@pytest.mark.parametrize("seed", range(30))
def test_rows_and_columns_add_up(read, seed):
    rng = random.Random(seed)
    extras = {"currency": "USD", "Year": PRICES.index.year, "": np.nan, "Volume": 1000}
    table = PRICES.assign(**dict(rng.sample(list(extras.items()), rng.randint(0, 4))))
    header, *rows = table.to_csv().splitlines()
    for other in rng.choices(["", "# A comment", "Total,1,2", "Page two", header], k=seed % 5):
        rows.insert(rng.randrange(5, len(rows)), other)
    above = ["Prices", ""] * rng.randint(0, 1)
    lines = [*above, header, *rows, *["Average,1.5,2.5", "Source: a bank"][: rng.randint(0, 2)]]
    found = read("\n".join(lines) + "\n")
    assert_same(found, log_returns(PRICES))
    skipped = found.attrs["skipped"]
    assert sum(n for kind, n in skipped.items() if "rows" in kind) == len(lines) - 1 - len(PRICES)
    assert sum(n for kind, n in skipped.items() if "columns" in kind) == table.shape[1] - 2


@pytest.mark.parametrize("scale", [1e3, 1e6, 1e9])
def test_each_unix_time_has_its_own_unit(read, scale):
    seconds = PRICES.index.as_unit("s").asi8
    stamps = np.where(np.arange(len(seconds)) % 50 < 20, seconds, seconds * int(scale))
    assert_same(read(PRICES.set_axis(pd.Index(stamps, name="time")).to_csv()), log_returns(PRICES))


def test_unix_times_that_really_pass_1970_keep_one_unit(read):
    prices = PRICES.set_axis(pd.date_range("1966-01-01", periods=len(PRICES), freq="MS"))
    stamps = pd.Index(prices.index.as_unit("ms").asi8, name="timestamp")
    assert_same(read(prices.set_axis(stamps).to_csv()), log_returns(prices))


@pytest.mark.parametrize("table", [PRICES, log_returns(PRICES)], ids=["prices", "returns"])
def test_a_date_in_1970_is_a_doubt_and_makes_no_return(read, table):
    text = table.to_csv().replace(f"{table.index[50]:%F}", "1970-01-01")
    with pytest.warns(ht.DataWarning, match=r"Long gaps.* 1970-01-01 to"):
        assert read(text).count().max() == len(PRICES) - 1 - (table is PRICES)


@pytest.mark.parametrize("name", ["Date", "", "d2"])
@pytest.mark.parametrize("spelling", ["%F", "%Y%m%d", "%s", "serial"])
def test_a_second_column_of_dates_must_agree_with_the_first(read, name, spelling):
    def text(days):
        serials = (days - pd.Timestamp("1899-12-30")).days
        cells = serials if spelling == "serial" else [spell(day, spelling) for day in days]
        return PRICES.assign(x=cells)[["A", "x", "B"]].to_csv(header=["A", name, "B"])

    assert_same(read(text(PRICES.index)), log_returns(PRICES))
    with pytest.raises(ht.DataError, match="different dates in columns 1 and 3"):
        read(text(PRICES.index.shift(1)))


def test_series_side_by_side_of_different_lengths_are_refused_for_that(read):
    text = "d,A,d,B\n2024-01-01,10,2024-01-01,20\n2024-01-02,11,2024-01-02,21\n,,2024-01-03,22\n"
    with pytest.raises(ht.DataError, match="different dates"):
        read(text)


def test_other_dates_beside_the_series_are_a_doubt_until_one_is_named(read):
    text = PRICES.assign(Settled=PRICES.index.shift(2)).to_csv()
    with pytest.warns(ht.DataWarning, match="second column of dates"):
        assert_same(read(text), log_returns(PRICES))
    assert_same(read(text, date_column="Date"), log_returns(PRICES))


@pytest.mark.parametrize("code", [-44, -55, -99, -99.9, -999, -9999.99, -999999, 999.99, 99999])
def test_codes_for_missing_returns(read, code):
    with pytest.warns(ht.DataWarning, match="code for a missing value"):
        assert read(dated([1.5, code, -2.5, 0.5]))["A"].count() == 3


def test_ordinary_numbers_of_a_codes_shape_are_kept(read):
    assert read(dated([30, -44, -25, 12, 999, 400]), kind="returns")["A"].count() == 6


MONTHLY = log_returns(random_prices(1, ["A"], rows=61))["A"].to_numpy().reshape(5, 12)
MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]


@pytest.mark.parametrize("across", [True, False])
def test_a_grid_of_years_and_months_is_not_many_series(read, across):
    grid = pd.DataFrame(MONTHLY, pd.Index(range(2015, 2020), name="Year"), MONTHS)
    text = (grid if across else grid.T.rename_axis("Month")).to_csv()
    with pytest.raises(ht.DataError, match=r"is a calendar.*--field none"):
        read(text)
    assert read(text, field="none").size == MONTHLY.size


@pytest.mark.parametrize("months", [range(1, 7), [f"2020-0{month}" for month in range(1, 7)]])
def test_a_grid_of_numbered_days_is_not_many_series(read, months):
    values = random_prices(names=["A"], rows=186).to_numpy().reshape(6, 31)
    grid = pd.DataFrame(values, months, pd.Index(range(1, 32), name="Day"))
    for table in [grid.T] + [grid] * isinstance(months, list):
        with pytest.raises(ht.DataError, match="is a calendar"):
            read(table.to_csv())
        assert read(table.to_csv(), field="none", kind="values").size == values.size


def test_a_ticker_that_starts_like_a_comment_is_data(read):
    long = PRICES.add_prefix("#").rename_axis(columns="symbol").unstack().rename("close")
    assert_same(read(long.to_csv() + "The end\n"), log_returns(PRICES).add_prefix("#"))


def test_facts_above_the_header_are_no_rows(read):
    found = read("Symbol,ACME\nLast price,101.25\n52 week high,120.5\n\n" + PRICES.to_csv())
    assert_same(found, log_returns(PRICES))
    assert found.attrs["skipped"] == {"title rows": 4}


def test_untraded_rows_are_skipped_in_every_layout(read):
    idle = np.arange(len(PRICES)) % 20 >= 15  # Whole weeks, as in a long holiday.
    close = PRICES.mask(np.c_[idle, idle]).ffill()
    volume = 0 * close + 1000 * ~idle[:, None]
    bars = pd.concat({"Close": close, "Volume": volume}, axis=1, names=["Price", "Ticker"])
    for table in (bars, bars.stack(future_stack=True)):
        with pytest.warns(ht.DataWarning, match="no volume"):
            assert_same(read(table.to_csv()), log_returns(PRICES[~idle]))
    with pytest.warns(ht.DataWarning, match="stale"):
        assert_same(read(close.to_csv()), log_returns(close))


def test_a_column_of_mostly_spoilt_numbers_is_a_doubt(read):
    text = PRICES.assign(B=PRICES["B"].map("{} pts".format)).to_csv()
    with pytest.warns(ht.DataWarning, match="B: text among numbers"):
        assert read(text).columns.tolist() == ["A"]
    with pytest.raises(ht.DataError, match="pts' is not a number"):
        read(text, columns="B")
