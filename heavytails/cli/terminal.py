"""Tables and sentences on the terminal. Whatever a user named stays plain text."""

import math
import re
import sys
from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_PADDING = re.compile(r" +$", re.MULTILINE)
_PIPE_WIDTH = 140


def _plain(value: object, style: str = "") -> Text:
    """Text that is read neither as Rich's markup nor as the terminal's escape codes."""
    return Text(_CONTROL.sub(" ", str(value)), style)


def _show(*parts: Text | Table) -> None:
    console = Console(width=None if sys.stdout.isatty() else _PIPE_WIDTH, highlight=False)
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
    _show(_plain(text))


def print_table(
    title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], align: str = ""
) -> None:
    """Print a table; `align` has "<" or ">" for each column, and is ">" where it runs out."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading, side in zip(headings, align.ljust(len(headings), ">"), strict=True):
        table.add_column(
            _plain(heading), justify="left" if side == "<" else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*map(_plain, row))
    _show(Text(), _plain(title, "bold"), table)
