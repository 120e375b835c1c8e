"""The flags that every command has for its input."""

import inspect
import io
import re
import warnings

import click
import pytest
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.reading import reading_options
from tests.io.tables import dated


@click.command()
@reading_options
def show(source):
    click.echo(source.read().round(4).to_csv(), nl=False)


def run(*arguments, text=None):
    return CliRunner().invoke(show, arguments, input=text)


def test_every_keyword_has_a_flag():
    keywords = set(inspect.signature(ht.read_returns).parameters) - {"path"}
    assert keywords <= {parameter.name for parameter in show.params}


def test_flags_reach_the_reader_even_when_zero_or_false():
    text = "date,A\n01/02/2024,50\n01/03/2024,55\n01/04/2024,x\n01/05/2024,44\n"
    result = run("-", "--month-first", "--max-gap=0", "--returns=simple", "--missing=x", text=text)
    assert result.stdout == "date,A\n2024-01-03,0.1\n2024-01-04,\n2024-01-05,\n"
    described, warning = result.stderr.splitlines()
    assert re.match("standard input: 1 series.*prices.*simple", described)
    assert "--max-gap" in warning
    assert "max_gap" not in warning


def test_an_error_names_flags_and_not_keywords():
    result = run("-", text="date,A\n01/02/2024,50\n01/03/2024,55\n")
    assert "--day-first or --month-first" in str(result.exception)
    assert "day_first" not in str(result.exception)


def test_all_doubts_can_be_listed():
    text = dated([50, 51, 52, 0] * 5)
    listed = run("-", "--all-doubts", text=text).stderr.splitlines()[2:]
    assert listed == [f"not_positive: A 2024-01-{day:02} (0)" for day in range(4, 21, 4)]


@pytest.mark.parametrize(
    "arguments", [[], ["--example", "x.csv"], ["--example", "--separator=ab"], ["-", "--every=0"]]
)
def test_a_wrong_call_exits_with_2(arguments):
    assert run(*arguments).exit_code == 2


@pytest.mark.parametrize("cells", [[50, 0, 52, 51], [50, "x\x1b[2J", 52, 51]], ids=str)
def test_a_names_escapes_reach_no_terminal(cells):
    text = dated(cells, header="date,\x1b]0;A\x07\x9b2J\u202e")
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((ht.DataError, ht.DataWarning)) as e,
    ):
        ht.read_returns(io.StringIO(text), columns=None if 0 in cells else "B")
    result = CliRunner().invoke(show, ["-", "--all-doubts"], input=text, color=True)
    for message in (str(e.value), result.stderr or str(result.exception)):
        assert "\\x1b]0;A" in message
        assert message.replace("\n", "").isprintable()
