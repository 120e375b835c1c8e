"""Tables and sentences on the terminal. Whatever a user named stays plain text."""

import math
import re
import sys
import textwrap
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

# How many series a command lists.
LISTED_IN_A_PIPE, FIT_ON_A_SCREEN = 1000, 20

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_PADDING = re.compile(r" +$", re.MULTILINE)
_PIPE_WIDTH = 140
_GUTTER = "   "
_LEAST_WRAPPED = 20  # A narrower last column is better widened by wrapping the others.


def _plain(value: object) -> str:
    """Text without the terminal's escape codes. In a `Text`, Rich's markup is not read either."""
    return _CONTROL.sub(" ", str(value))


def _console() -> Console:
    return Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH, highlight=False)


def _show(*parts: Text | Table) -> None:
    console = _console()
    if sys.stdout.isatty():
        for part in parts:
            console.print(part)
        return
    with console.capture() as captured:
        for part in parts:
            console.print(part)
    sys.stdout.write(_PADDING.sub("", captured.get()))


def number(value: float, spec: str = ".4g") -> str:
    """A figure for a table; a dash where there is none."""
    return "-" if math.isnan(value) else format(value, spec)


def print_text(text: str) -> None:
    _show(Text(_plain(text)))


def _by_rich(lines: Sequence[Sequence[str]], align: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, side in zip(lines[0], align, strict=True):
        table.add_column(Text(heading), justify="left" if side == "<" else "right", overflow="fold")
    for line in lines[1:]:
        table.add_row(*map(Text, line))
    return table


def _by_hand(lines: Sequence[Sequence[str]], align: str, room: int) -> Text | None:
    """The same, if at most the last column has to wrap. Rich takes a millisecond for each row."""
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    indent = sum(widths[:-1]) + len(_GUTTER) * (len(widths) - 1)
    if indent + widths[-1] > room:
        widths[-1] = room - indent
        if widths[-1] < _LEAST_WRAPPED or not all(line[-1].isascii() for line in lines):
            return None

    def pad(cell: str, width: int, side: str) -> str:
        return format(cell, f"{side}{width - cell_len(cell) + len(cell)}")

    def lay_out(line: Sequence[str]) -> str:
        fits = cell_len(line[-1]) <= widths[-1]
        last, *more = [line[-1]] if fits else textwrap.wrap(line[-1], widths[-1]) or [""]
        first = _GUTTER.join(map(pad, [*line[:-1], last], widths, align))
        return "\n".join([first, *(" " * indent + part for part in more)])

    head, *body = map(lay_out, lines)
    rule = "─" * (indent + widths[-1])
    return Text.assemble((head, "bold"), "\n", "\n".join([rule, *body]), no_wrap=True)


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], align: str = ""
) -> None:
    """Print a table; `align` has "<" or ">" for each column, and is ">" where it runs out."""
    lines = [[_plain(cell) for cell in row] for row in (headings, *rows)]
    align, console = align.ljust(len(headings), ">"), _console()
    # Where the terminal cannot show the rule, Rich draws another.
    table = None if console.options.ascii_only else _by_hand(lines, align, console.width)
    _show(Text(), Text(_plain(title), "bold"), table or _by_rich(lines, align))
