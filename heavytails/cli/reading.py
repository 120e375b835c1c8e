"""The arguments that say which files a command reads, and how."""

import contextlib
import functools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import DataError, DataWarning, printable
from ..io.example import example_path

if TYPE_CHECKING:
    import pandas as pd

    from ..io.log import WarningRecord

# The library names an option both ways, as in `kind="prices" (--kind prices)`.
_BOTH_SPELLINGS = re.compile(r'\b[a-z_]+=(?:"[^"]*"|\w*) \((--[^)]*)\)')


def in_flags(message: object) -> str:
    """A message of the library's, with its options spelt only as flags."""
    return _BOTH_SPELLINGS.sub(r"\1", printable(message))


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Print the block's warnings as plain lines, and spell options as flags there and in errors."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        try:
            yield
        except DataError as error:
            raise DataError(in_flags(error)) from error
    for message in dict.fromkeys(in_flags(warning.message) for warning in caught):
        click.echo(f"Warning: {message}", err=True)


@dataclass(frozen=True)
class InputFiles:
    """A command's input, not yet read. `options` are keywords of `read_returns`."""

    given: tuple[Path, ...]
    options: dict[str, Any]
    all_doubts: bool = False

    @property
    def paths(self) -> tuple[Path, ...]:
        """Every file that will be read, with folders opened."""
        from ..io.formats.sources import list_files
        from ..io.log import Log

        return tuple(path for path, _ in list_files(self.given, Log()))

    @property
    def label(self) -> str:
        """A short name for the input."""
        from ..io.formats.sources import label_of

        return label_of(self.given)

    def read(self, quiet: bool = False) -> "pd.DataFrame":
        """The returns. How they were read goes to standard error unless `quiet`; doubts always."""
        from ..io.returns import read_returns

        with reporting():
            frame = read_returns(self.given, **self.options)
            if not quiet:
                click.echo(in_flags(frame.attrs["description"]), err=True)
        self.list_warnings(frame.attrs["doubts"])
        return frame

    def list_warnings(self, doubts: Iterable["WarningRecord"]) -> None:
        """A line for each doubt, if the user asked for that."""
        if self.all_doubts:
            lines = "".join(f"{doubt.kind}: {doubt}\n" for doubt in doubts)
            click.echo(printable(lines), err=True, nl=False)


def _option(flag: str, help: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(flag, help=help, default=None, **settings)


def _choice(*choices: str) -> "click.Choice[str]":
    return click.Choice(choices, case_sensitive=False)


# By keyword of `read_returns`, which holds the defaults.
_OPTIONS = {
    "columns": _option("--columns", "Read only these series.", metavar="A,B"),
    "kind": _option(
        "--kind",
        "What the numbers are.  [default: auto]",
        type=_choice("auto", "prices", "returns", "values"),
    ),
    "returns": _option(
        "--returns", "What prices become.  [default: log]", type=_choice("log", "simple")
    ),
    "max_gap": _option(
        "--max-gap",
        "Most missing prices that one return may bridge.  [default: 3]",
        type=click.IntRange(min=0),
        metavar="N",
    ),
    "every": _option(
        "--every",
        "Keep every N-th price, or the last of each week or month.",
        type=lambda text: int(text) if text.isdecimal() else text.upper(),
        metavar="N|W|M",
    ),
    "field": _option("--field", "The price column to take, such as Open.", metavar="NAME"),
    "date_column": _option("--date-column", "The column of dates, or none.", metavar="NAME"),
    "series_column": _option(
        "--series-column", "The column of tickers in a long table, or none.", metavar="NAME"
    ),
    "day_first": _option("--day-first/--month-first", "How to read 01/02/2024."),
    "date_format": _option(
        "--date-format", "The dates' spelling, such as %d/%m/%y.", metavar="FORMAT"
    ),
    "duplicates": _option(
        "--duplicates", "Which of two values for one date to keep.", type=_choice("first", "last")
    ),
    "percent": _option("--percent/--no-percent", "Divide every number by 100, or none."),
    "missing": _option(
        "--missing", "A mark for no value; repeatable.", metavar="MARK", multiple=True
    ),
    "separator": _option("--separator", "A character, tab, space or none.", metavar="CHAR"),
    "decimal": _option("--decimal", "The decimal mark.", type=_choice(".", ",")),
    "encoding": _option("--encoding", "The text's encoding, such as cp1251.", metavar="NAME"),
    "header": _option(
        "--header",
        "The line that holds the column names; 0 for none.",
        type=click.IntRange(min=0),
        metavar="LINE",
    ),
    "sheet": _option("--sheet", "The sheet of a workbook.", metavar="NAME"),
}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILES and the flags for reading them; the command gets one `source` argument."""

    @functools.wraps(command)
    def with_source(*args: Any, files: tuple[Path, ...], example: bool, **flags: Any) -> Any:
        given = {keyword: flags.pop(keyword) for keyword in _OPTIONS}
        options = {keyword: value for keyword, value in given.items() if value not in (None, ())}
        source = InputFiles(
            _checked_files(files, example, options), options, flags.pop("all_doubts")
        )
        return command(*args, source=source, **flags)

    decorators = [
        click.argument("files", nargs=-1, type=click.Path(path_type=Path, readable=False)),
        click.option("--example", is_flag=True, help="Read the bundled ECB exchange rates."),
        *_OPTIONS.values(),
        click.option(
            "--all-doubts", is_flag=True, help="List every gap, jump and stale run in the data."
        ),
    ]
    for decorator in reversed(decorators):
        with_source = decorator(with_source)
    return with_source


def _checked_files(
    files: tuple[Path, ...], example: bool, options: dict[str, Any]
) -> tuple[Path, ...]:
    from ..io.options import ReadOptions

    if example and files:
        raise click.UsageError("Give either files or --example, not both.")
    if not example and not files:
        raise click.UsageError("Give a file or a folder, - for standard input, or --example.")
    try:
        ReadOptions(**options)
    except ValueError as error:
        raise click.UsageError(in_flags(error)) from error
    return (example_path(),) if example else files
