"""The part of `heavytails fit` for Parquet that is too large to read whole."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..io.options import ReadOptions
from .reading import InputFiles
from .terminal import reporting, say

if TYPE_CHECKING:
    from ..fitting.table import FitTable

_LARGE_BYTES = 200_000_000


def _is_large_parquet(paths: tuple[Path, ...]) -> bool:
    is_parquet = all(path.suffix.lower() in (".parquet", ".pq") for path in paths)
    return is_parquet and sum(path.stat().st_size for path in paths) > _LARGE_BYTES


def fit_if_in_pieces(
    source: InputFiles, request: dict[str, Any], checkpoint: Path | None, run: dict[str, Any]
) -> tuple["FitTable", str] | None:
    """The fits and the kind of the data; None if the input is to be read whole instead."""
    if checkpoint is None and not _is_large_parquet(source.paths):
        return None
    from ..fitting.out_of_core import Running, fit_in_pieces
    from ..io.log import Log
    from ..io.pipeline.parquet import WholeFileError

    running = Running(**run, checkpoint=checkpoint, announce=say)
    reading, log = ReadOptions(**source.options), Log()
    with reporting():
        try:
            fitted = fit_in_pieces(source.given, reading, request, running, log)
        except WholeFileError:
            if checkpoint is None:
                return None
            raise
        except KeyboardInterrupt:
            if checkpoint is not None:
                click.echo(f"\nThe same command resumes from {checkpoint}.", err=True, nl=False)
            raise
        log.issue_warnings(stacklevel=1)
    source.list_warnings(log.records)
    return fitted
