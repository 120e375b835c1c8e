"""The arguments that say which files a command reads, and how."""

import dataclasses
import functools
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..arguments import Options, command_line_spelling
from ..errors import DataError, printable
from ..io.example import example_path
from ..io.options import CONSTRAINTS, ReadOptions
from .help import SectionedCommand
from .options import Decorator, as_usage_error, flag_option, option, together
from .terminal import reporting, say

if TYPE_CHECKING:
    import pandas as pd

    from ..io.log import WarningRecord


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
    def is_example(self) -> bool:
        return self.given == (example_path(),)

    @property
    def label(self) -> str:
        """What a page's title calls the input."""
        from ..io.formats.sources import label_of

        return "euro reference rates (source: ECB)" if self.is_example else label_of(self.given)

    def read(self) -> "pd.DataFrame":
        """The returns. How they were read, and the reader's warnings, go to standard error."""
        from ..io.returns import read_returns

        with reporting():
            frame = read_returns(self.given, **self.options)
            say(frame.attrs["description"])
        self.list_warnings(frame.attrs["doubts"])
        return frame

    def list_warnings(self, records: Iterable["WarningRecord"]) -> None:
        """A line for each case of the reader's warnings, if the user asked for that."""
        if self.all_doubts:
            lines = "".join(f"{record.kind}: {record}\n" for record in records)
            click.echo(printable(lines), err=True, nl=False)


def require_returns(data: "pd.DataFrame", purpose: str) -> None:
    if data.attrs["kind"] == "values":
        raise DataError(
            f"{purpose} needs prices or returns, and these were read as plain values. "
            "Say what they are with --kind prices or --kind returns."
        )


def _option(flag: str, metavar: str | None, help: str, **settings: Any) -> Decorator:
    """A flag for a keyword of `ReadOptions`, which holds its default and its constraint."""
    constraint = CONSTRAINTS.get(flag.removeprefix("--").replace("-", "_"))
    if isinstance(constraint, Options):
        settings["type"] = click.Choice(constraint, case_sensitive=False)
    elif constraint:
        settings["type"] = click.IntRange(min=constraint.least)
    return option(flag, metavar, help, default=None, **settings)


def _period(text: str) -> int | str:
    return int(text) if text.isdecimal() else text.upper()


_PARAMETERS = together(
    click.argument("files", nargs=-1, type=click.Path(path_type=Path, readable=False)),
    flag_option("--example", "Read the bundled ECB exchange rates."),
    _option("--columns", "A,B", "Read only these series."),
    _option("--kind", None, "What the numbers are.  [default: auto]"),
    _option("--returns", None, "What prices become.  [default: log]"),
    _option("--max-gap", "N", "Most missing prices that one return may bridge.  [default: 3]"),
    _option(
        "--every", "N|W|M", "Keep every N-th price, or each week's or month's last.", type=_period
    ),
    _option("--clean/--no-clean", None, "Skip bad and filled prices, and other frequencies."),
    _option("--field", "NAME", "The price column to take, such as Open."),
    _option("--date-column", "NAME", "The column of dates, or none."),
    _option("--series-column", "NAME", "The column of tickers in a long table; A,B; or none."),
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
    flag_option("--all-doubts", "List every gap, jump and skipped price in the data."),
)


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add FILES and the flags for reading them; the command gets one `source` argument.

    While the command runs, the library's messages spell options as flags.
    """

    @_PARAMETERS
    @functools.wraps(command)
    @command_line_spelling()
    def with_source(files: tuple[Path, ...], example: bool, all_doubts: bool, **flags: Any) -> Any:
        given = {field.name: flags.pop(field.name) for field in dataclasses.fields(ReadOptions)}
        options = {keyword: value for keyword, value in given.items() if value not in (None, ())}
        if example and files:
            raise click.UsageError("Give either files or --example, not both.")
        if not example and not files:
            raise click.UsageError("Give a file or a folder, - for standard input, or --example.")
        with as_usage_error():
            ReadOptions(**options)
        return command(source=InputFiles(files or (example_path(),), options, all_doubts), **flags)

    return with_source  # type: ignore[no-any-return]


def data_command(name: str) -> Decorator:
    """Make a command that reads FILES."""
    return together(click.command(name, cls=SectionedCommand), reading_options)
