import io
from xml.etree import ElementTree

import pytest
from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from heavytails.core.flags import FLAGS
from heavytails.core.summary import Summary, Table, group_by_cause

ROWS = [("トヨタ", "1,250", ""), ("[bold]é", -3.5, "ties, no_variance"), ("", "-", "x")]


def lines_of(table, width=140):
    return [line for line, _ in table.lines(width, "─")]


@pytest.mark.parametrize("last", ["Flags", "x" * 114, "x" * 120])
@pytest.mark.parametrize("rows", [ROWS, []])
def test_a_table_is_laid_out_as_rich_would(rows, last):
    headings = "Series", "Values", last
    theirs = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, side in zip(headings, ("left", "right", "left"), strict=True):
        theirs.add_column(heading, justify=side)
    for row in rows:
        theirs.add_row(*(Text(str(cell)) for cell in row))
    console = Console(file=io.StringIO(), width=140, legacy_windows=False)
    console.print(theirs)
    expected = [line.rstrip() for line in console.file.getvalue().splitlines()]
    assert lines_of(Table("Title", headings, rows, "<><")) == ["", "Title", *expected]


@pytest.mark.parametrize("stem", ["flag", "トヨタ"])
@pytest.mark.parametrize("width", [40, 140])
def test_long_columns_wrap_and_lose_no_word(stem, width):
    words = [f"{stem}_{number}" for number in range(40)]
    table = Table("Title", ("Series", "Flags"), [("A", " ".join(words)), ("B", "")], "<<")
    *body, last = lines_of(table, width)[4:]
    assert [word for line in body for word in line[len("Series   ") :].split()] == words
    assert max(map(cell_len, body)) <= width
    assert last == "B"


def test_a_narrow_screen_splits_no_number():
    figures = ["0.00904", "-20102.6", "1,606,000"]
    assert lines_of(Table("", "abc", [figures]), 20)[-1].split() == figures


def test_text_and_html_hold_the_same_and_names_stay_text():
    name, stale, ended = "<b>$x$\x1b[2J\n", FLAGS["stale_zeros"], FLAGS["series_ended"]
    causes = group_by_cause([("A", [ended, stale]), ("B", [stale]), ("B", [stale])])
    assert list(causes.items()) == [(stale, ["A", "B"]), (ended, ["A"])]
    summary = Summary(["Sentence", Table("Title", ["Heading"], [["Cell"]])], ["Beware"], causes)
    summary.add("", Table("Empty", ["Heading"], []))
    words = ["Beware", "2 series", stale.title, "--zeros auto", ended.title, "Sentence", "Cell"]
    for text in (summary.text(), " ".join(ElementTree.fromstring(summary.html()).itertext())):
        assert sorted(words, key=text.index) == words
        assert "Empty" not in text
    named = Summary([name, Table(name, [name], [[name]])], [name], {stale: [name]})
    assert "\x1b" not in named.text()
    assert "<b>$" not in named.html()
    assert "$x" not in named.html()


def test_html_shows_control_characters_and_does_not_obey_them():
    html = Summary([Table("", ["Series"], [["a\u202eb\x1b"]])]).html()
    assert r"a\u202eb\x1b" in html
