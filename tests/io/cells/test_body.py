"""Each row below the header is data or a counted skip, and a malformed one is noticed."""

import random
import warnings

import numpy as np
import pytest

import heavytails as ht
from tests.io.tables import assert_same, dated, log_returns, random_prices, strict, warns_of

pytestmark = strict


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


# Each takes a row, and gives it malformed.
DAMAGES = {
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


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("seed", range(24))
def test_a_malformed_stretch_changes_nothing_or_is_noticed(read, seed, damage):
    rng = random.Random(f"{seed} {damage}")
    prices = random_prices(seed, ["AAA", "BBB", "CCC"][: rng.randint(1, 3)], rows=200)
    table = rng.choice([prices, log_returns(prices)])
    header, rows = rows_of(
        table, rng.choice(["wide", "unnamed", "bare", "long"]), rng.choice(SPELLINGS)
    )
    rows = rows[:: rng.choice([1, -1])]
    size = rng.choice([1, 3, 30, 150])
    start = [0, len(rows) - size, rng.randrange(len(rows) - size)][seed % 3]
    rows[start : start + size] = map(DAMAGES[damage], rows[start : start + size])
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


PRICES = random_prices(3, ["A", "B"], rows=120)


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


def test_a_ticker_that_starts_like_a_comment_is_data(read):
    long = PRICES.add_prefix("#").rename_axis(columns="symbol").unstack().rename("close")
    assert_same(read(long.to_csv() + "The end\n"), log_returns(PRICES).add_prefix("#"))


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
def test_a_malformed_row_is_refused_by_its_line_and_never_skipped(read, text, cause):
    with pytest.raises(ht.DataError, match=cause):
        read(text)


def test_a_second_table_is_reported_and_can_be_chosen(read):
    first, second = random_prices(1, rows=30), random_prices(2, ["X", "Y", "Z"], rows=30)
    text = first.to_csv() + "\nOther prices\n" + second.to_csv()
    with warns_of("another_table", match="--header 34"):
        assert_same(read(text), log_returns(first))
    assert_same(read(text, header=34), log_returns(second))


def test_a_file_whose_rows_are_all_skipped_is_refused(read):
    with pytest.raises(ht.DataError, match="no rows"):
        read("# note 1.5\nsome words\n", header=0)
