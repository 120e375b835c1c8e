"""One table, written in many formats, always reads back the same."""

import csv
import io
import random

import numpy as np
import pandas as pd
import pytest

from tests.io.tables import assert_same, log_returns, random_prices, strict
from tests.io.writers import PACKINGS, WRITERS

pytestmark = strict


TICKERS = ["AAPL", "NA", "BRK.B", "T", "LOW", "Nestlé", "S&P 500", "A, Inc.", "NULL", "7203.T"]


DATE_SPELLINGS = [
    *("%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y"),
    *("%d %B %Y", "%b %d, %Y", "%a, %d %b %Y", "%d-%b-%y", "%Y-%m-%d 00:00:00"),
    *("%Y-%m-%dT00:00:00Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 12:00 AM", "serial", "epoch"),
]


MARKS = [(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", " "), (",", "\xa0")]


def spell_date(day, spelling):
    if spelling == "serial":
        return str((day - pd.Timestamp("1899-12-30")).days)
    return str(int(day.timestamp())) if spelling == "epoch" else day.strftime(spelling)


def random_rows(prices, choose):
    """A header and rows of text, in a random layout and spelling."""
    spelling, (decimal, thousands) = choose(DATE_SPELLINGS), choose(MARKS)
    missing = choose(["", "NA", "N/A", "null", "NaN", "#N/A", "-", "."])
    money = choose(["{}", "{}", "${}", "{} €", "USD {}"])

    def spell(value):
        digits = f"{value:,.2f}".translate({ord(","): thousands, ord("."): decimal})
        return missing if np.isnan(value) else money.format(digits)

    date = choose(["Date", "DATE", "date", "Datum", "timestamp"])
    cells = [(spell_date(day, spelling), list(map(spell, row))) for day, row in prices.iterrows()]
    if choose([True, False]):
        return [date, *prices], [[day, *row] for day, row in cells]
    header = [date, choose(["Symbol", "ticker", "TICKER"]), choose(["Close", "price", "Adj Close"])]
    return header, [[day, *pair] for day, row in cells for pair in zip(prices, row, strict=True)]


def random_file(prices, seed):
    rng = random.Random(seed)
    header, rows = random_rows(prices, rng.choice)

    def sometimes():
        return rng.random() < 0.25

    if sometimes():
        rows.append(rng.choice(rows))
    rng.choice([list, list.reverse, rng.shuffle])(rows)
    if sometimes():
        header, rows = ["", *header], [[str(number), *row] for number, row in enumerate(rows)]
    if sometimes():
        header, rows = [*header, ""], [[*row, ""] for row in rows]
    if sometimes():
        rows.insert(rng.randrange(len(rows)), rng.choice([[], [""] * len(header)]))
    above = [["Daily closing prices"], ["Exported 2024-05-01"], []] if sometimes() else []
    below = [[], ["Source: an exchange. All rights reserved."]] if sometimes() else []
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=rng.choice(",,;\t|"),
        lineterminator=rng.choice(["\n", "\r\n", "\r"]),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ).writerows([*above, header, *rows, *below])
    encoding = rng.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
    return rng.choice(PACKINGS)(text.getvalue().encode(encoding))


@pytest.mark.parametrize("seed", range(150))
def test_text_in_a_random_form(read, seed):
    names = random.Random(seed).sample(TICKERS, 1 + seed % 4 + 1)
    prices = random_prices(seed, names, holes=seed % 4)
    found = read(random_file(prices, seed))
    assert sorted(found.columns) == sorted(names)
    assert_same(found[names], log_returns(prices))


@pytest.mark.parametrize("form", WRITERS)
def test_what_dataframe_libraries_write(read, form):
    prices = random_prices(len(form), ["AAPL", "NA", "MSFT"], holes=2)
    content = io.BytesIO()
    WRITERS[form](prices, content)
    assert_same(read(content.getvalue()), log_returns(prices))


@pytest.mark.parametrize("seed", range(12))
def test_returns_keep_every_digit(read, seed):
    returns = log_returns(random_prices(seed, holes=2))
    separator, decimal = [(",", "."), (";", ","), ("\t", ".")][seed % 3]
    found = read(returns.to_csv(sep=separator, decimal=decimal))
    assert found.attrs["kind"] == "returns"
    np.testing.assert_array_equal(found.to_numpy(), returns.to_numpy())
