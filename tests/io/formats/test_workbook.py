"""Excel workbooks."""

import datetime
import io
import zipfile

import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from tests.io.tables import assert_same, log_returns, random_prices, strict, warns_of

pytestmark = strict


def workbook(rows, change=lambda sheet: None):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(content)
    return content.getvalue()


@pytest.mark.parametrize(
    ("shown", "value"), [(r"0.00\%", 0.015), ('0.00"%"', 0.015), ("0.00%", 1.5), ("0.00_%", 1.5)]
)
def test_a_percent_sign_in_a_workbook_means_what_it_shows(read, shown, value):
    def formatted(sheet):
        for cell in sheet["A"]:
            cell.number_format = shown

    assert read(workbook([["A"], [1.5], [-1.5]], formatted))["A"].tolist() == [value, -value]


ROWS = [["Date", "A"], *([datetime.date(2024, 1, day), 10 + day] for day in (1, 2, 3))]


@pytest.mark.parametrize("stored", [b"<v></v>", b"<v>0</v>", b"<v>13.5</v>"])
def test_formulas_without_stored_values_give_a_warning(read, stored):
    content = io.BytesIO()
    rows = [*ROWS, [datetime.date(2024, 1, 4), "=B4+0.5"]]
    with zipfile.ZipFile(io.BytesIO(workbook(rows))) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            xml = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, xml.replace(b"<v></v>", stored))
    if b"13" in stored:
        assert read(content.getvalue(), kind="values")["A"].iloc[-1] == 13.5
    else:
        with warns_of("formulas", match=r"\(1 cell\)"):
            read(content.getvalue(), kind="values")


def test_serial_dates_count_from_the_workbooks_own_epoch(read):
    rows = [["Date", "A"], [43_830, 10], [43_831, 11]]
    content = workbook(rows, lambda sheet: setattr(sheet.parent, "epoch", CALENDAR_MAC_1904))
    assert read(content).index.tolist() == [pd.Timestamp("2024-01-02")]


@pytest.mark.parametrize("place", ["XFD1048576", "XFD2", "A1048576"])
def test_a_stray_cell_does_not_widen_the_table(read, place):
    with warns_of("unread_rows"):
        assert read(workbook(ROWS, lambda sheet: sheet.__setitem__(place, 1))).shape == (2, 1)


def test_a_workbooks_other_sheets_are_reported_and_can_be_chosen(read):
    first, second, content = random_prices(1), random_prices(2), io.BytesIO()
    with pd.ExcelWriter(content, engine="openpyxl") as book:
        pd.DataFrame({"About": ["Prices"]}).to_excel(book, sheet_name="Cover", index=False)
        first.to_excel(book, sheet_name="US")
        second.to_excel(book, sheet_name="EU")
    with warns_of("other_sheets", match=r"\(EU\)"):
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
