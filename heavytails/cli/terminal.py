"""What the commands print. Results go to standard output, and all else to standard error."""

import contextlib
import shutil
import sys
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

import click

from ..errors import DataWarning, printable

if TYPE_CHECKING:
    from ..core.summary import Summary

# How many series a command lists: in a pipe, and on a terminal.
LISTED_IN_A_PIPE, LISTED_ON_A_SCREEN = 1000, 20
_PIPE_WIDTH = 200


def is_screen() -> bool:
    return sys.stdout.isatty()


def say(text: str) -> None:
    """Tell the user what was done, unless --quiet was given."""
    if not click.get_current_context().meta.get("quiet"):
        click.echo(printable(text), err=True)


def printed_warnings() -> list[str]:
    """Those of the running command so far."""
    printed: list[str] = click.get_current_context().meta.setdefault("warnings", [])
    return printed


def warn(message: object) -> None:
    """Print a warning, unless this command already has."""
    if (text := printable(message)) not in printed_warnings():
        printed_warnings().append(text)
        click.echo(f"Warning: {text}", err=True)


@contextlib.contextmanager
def reporting() -> Iterator[None]:
    """Print the Python warnings of the block as plain lines, once it has ended."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        yield
    for warning in caught:
        warn(warning.message)


def print_summary(summary: "Summary") -> None:
    """A screen gets its own width and a few names for each cause; a pipe gets many."""
    for warning in summary.warnings:
        warn(warning)
    rule = "─" if (sys.stdout.encoding or "").lower().startswith("utf") else "-"
    if is_screen():
        lines = summary.lines(shutil.get_terminal_size().columns, rule)
    else:
        lines = summary.lines(_PIPE_WIDTH, rule, LISTED_IN_A_PIPE)
    styled = (click.style(line, bold=True) if is_heading else line for line, is_heading in lines)
    click.echo("\n".join(styled), sys.stdout)
