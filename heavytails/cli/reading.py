"""The arguments that say which files a command reads, and how."""

import contextlib
import dataclasses
import functools
import re
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..arguments import Options
from ..errors import DataError, DataWarning, printable
from ..io.example import example_path
from ..io.options import CONSTRAINTS, ReadOptions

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


@dataclasses.dataclass(frozen=True)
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
        """The returns. How they were read goes to standard error unless `quiet`."""
        from ..io.returns import read_returns

        with reporting():
            frame = read_returns(self.given, **self.options)
            if not quiet:
                click.echo(in_flags(frame.attrs["description"]), err=True)
        self.list_warnings(frame.attrs["doubts"])
        return frame

    def list_warnings(self, records: Iterable["WarningRecord"]) -> None:
        """A line for each case of the reader's warnings, if the user asked for that."""
        if self.all_doubts:
            lines = "".join(f"{record.kind}: {record}\n" for record in records)
            click.echo(printable(lines), err=True, nl=False)


def _option(flag: str, metavar: str | None, help: str, **settings: Any) -> Callable[[Any], Any]:
    """A flag for a keyword of `ReadOptions`, which holds its default and its constraint."""
    constraint = CONSTRAINTS.get(flag.removeprefix("--").replace("-", "_"))
    if isinstance(constraint, Options):
        settings["type"] = click.Choice(constraint, case_sensitive=False)
    elif constraint:
        settings["type"] = click.IntRange(min=constraint.least)
    return click.option(flag, metavar=metavar, help=help, default=None, **settings)


def _period(text: str) -> int | str:
    return int(text) if text.isdecimal() else text.upper()


_PARAMETERS = [
    click.argument("files", nargs=-1, type=click.Path(path_type=Path, readable=False)),
    click.option("--example", is_flag=True, help="Read the bundled ECB exchange rates."),
    _option("--columns", "A,B", "Read only these series."),
    _option("--kind", None, "What the numbers are.  [default: auto]"),
    _option("--returns", None, "What prices become.  [default: log]"),
    _option("--max-gap", "N", "Most missing prices that one return may bridge.  [default: 3]"),
    _option(
        "--every", "N|W|M", "Keep every N-th price, or each week's or month's last.", type=_period
    ),
    _option("--field", "NAME", "The price column to take, such as Open."),
    _option("--date-column", "NAME", "The column of dates, or none."),
    _option("--series-column", "NAME", "The column of tickers in a long table, or none."),
    _option("--day-first/--month-first", None, "How to read 01/02/2024."),
    _option("--date-format", "FORMAT", "The dates' spelling, such as %d/%m/%y."),
    _option("--duplicates", None, "Which of two values for one date to keep."),
    _option("--percent/--no-percent", None, "Divide every number by 100, or none."),
    _option("--missing", "MARK", "A mark for no value; repeatable.", multiple=True),
    _option("--separator", "CHAR", "A character, tab, space or none."),
    _option("--decimal", None, "The decimal mark."),
    _option("--encoding", "NAME", "The text's encoding, such as cp1251."),
    _option("--header", "LINE", "The line that holds the column names; 0 for none."),
    _option("--sheet", "NAME", "The sheet of a workbook."),
    click.option(
        "--all-doubts", is_flag=True, help="List every gap, jump and stale run in the data."
    ),
]


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILES and the flags for reading them; the command gets one `source` argument."""

    @functools.wraps(command)
    def with_source(files: tuple[Path, ...], example: bool, all_doubts: bool, **flags: Any) -> Any:
        given = {field.name: flags.pop(field.name) for field in dataclasses.fields(ReadOptions)}
        options = {keyword: value for keyword, value in given.items() if value not in (None, ())}
        if example and files:
            raise click.UsageError("Give either files or --example, not both.")
        if not example and not files:
            raise click.UsageError("Give a file or a folder, - for standard input, or --example.")
        try:
            ReadOptions(**options)
        except ValueError as error:
            raise click.UsageError(in_flags(error)) from error
        return command(source=InputFiles(files or (example_path(),), options, all_doubts), **flags)

    for decorator in reversed(_PARAMETERS):
        with_source = decorator(with_source)
    return with_source
