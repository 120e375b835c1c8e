"""Tables and sentences on the terminal. Whatever a user named stays plain text."""

import math
import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.cells import cell_len
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_PADDING = re.compile(r" +$", re.MULTILINE)
_PIPE_WIDTH = 140
_GUTTER = "   "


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


def _wrapped(lines: Sequence[Sequence[str]], align: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, side in zip(lines[0], align, strict=True):
        table.add_column(Text(heading), justify="left" if side == "<" else "right", overflow="fold")
    for line in lines[1:]:
        table.add_row(*map(Text, line))
    return table


def _unwrapped(lines: Sequence[Sequence[str]], align: str, room: int) -> Text | None:
    """What `_wrapped` shows, if it fits in `room`. Rich takes a millisecond for each row."""
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    total = sum(widths) + len(_GUTTER) * (len(widths) - 1)
    if total > room:
        return None

    def pad(cell: str, width: int, side: str) -> str:
        return format(cell, f"{side}{width - cell_len(cell) + len(cell)}")

    head, *body = (_GUTTER.join(map(pad, line, widths, align)) for line in lines)
    return Text.assemble((head, "bold"), "\n", "\n".join(["─" * total, *body]), no_wrap=True)


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], align: str = ""
) -> None:
    """Print a table; `align` has "<" or ">" for each column, and is ">" where it runs out."""
    lines = [[_plain(cell) for cell in row] for row in (headings, *rows)]
    align, console = align.ljust(len(headings), ">"), _console()
    # Where the terminal cannot show the rule, Rich draws another.
    table = None if console.options.ascii_only else _unwrapped(lines, align, console.width)
    _show(Text(), Text(_plain(title), "bold"), table or _wrapped(lines, align))
