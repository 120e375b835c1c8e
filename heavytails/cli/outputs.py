"""The options that name output files, and writing those files."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..io.atomic import STANDARD_STREAM, check_output
from .options import path_option
from .terminal import say

if TYPE_CHECKING:
    import pandas as pd


def _table_path(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from ..io.output import check_format

        check_format(path)
    return path


def _page_path(context: click.Context, option: click.Parameter, path: Path | None) -> Path | None:
    if path is not None:
        from ..report.render import require_jinja

        if path.suffix.lower() not in (".html", ".htm"):
            raise click.BadParameter(f"a web page needs a name that ends in .html; got '{path}'")
        require_jinja()
    return path


def table_option(*flags: str, help: str) -> Callable[[Any], Any]:
    return path_option(*flags, help=help, callback=_table_path)


def page_option(*flags: str, help: str, **settings: Any) -> Callable[[Any], Any]:
    return path_option(*flags, help=help, callback=_page_path, **settings)


output_option = table_option(
    "--output",
    "-o",
    help="Write the full table: .csv, .json, .parquet or .xlsx, or - for CSV on standard output.",
)


def check_outputs(inputs: Iterable[Path], *outputs: Path | None) -> None:
    """Before any work, refuse outputs that cannot be written or would replace another file."""
    paths, inputs = [path for path in outputs if path is not None], list(inputs)
    if len({path.expanduser().resolve() for path in paths}) < len(paths):
        raise click.UsageError("Each output needs a file of its own.")
    for path in paths:
        check_output(path, inputs)


def is_piped(*outputs: Path | None) -> bool:
    """Whether a table goes to standard output, so that no summary may."""
    return STANDARD_STREAM in map(str, outputs)


def write(table: "pd.DataFrame", path: Path | None, noun: str = "rows") -> None:
    """Write a table, if a path was given for it."""
    if path is not None:
        from ..io.output import write_table

        write_table(table, path)
        if not is_piped(path):
            say(f"Wrote {len(table):,} {noun} to {path}.")
