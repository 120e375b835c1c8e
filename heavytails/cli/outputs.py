"""The options that name output files, and writing those files."""

import functools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import click

from ..io.atomic import STANDARD_STREAM, check_output
from .options import path_option
from .terminal import say


def _table_path(path: Path) -> Path:
    from ..io.output import check_format

    check_format(path)
    return path


def page_path(path: Path) -> Path:
    from ..report.render import require_jinja

    if path.suffix.lower() not in (".html", ".htm"):
        raise ValueError(f"a web page needs a name that ends in .html; got {str(path)!r}")
    require_jinja()
    return path


table_option = functools.partial(path_option, parse=_table_path)
output_option = table_option(
    "--output -o", "Write the full table: .csv, .json, .parquet, .xlsx, or - for CSV on stdout."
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


def write(table: Any, path: Path | None, noun: str = "rows") -> None:
    """Write a data frame, if a path was given for it."""
    if path is not None:
        from ..io.output import write_table

        write_table(table, path)
        if not is_piped(path):
            say(f"Wrote {len(table):,} {noun} to {path}.")
