"""Fitting a Parquet panel that need not fit in memory, piece by piece."""

import contextlib
import dataclasses
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from ..arguments import COUNT, DEFAULT_ZEROS, command_line_spelling, is_command_line
from ..data.panel import as_panel
from ..engine.chunks import count_workers, run_tasks
from ..engine.progress import track
from ..errors import DataError
from ..estimation.model import Model, choose_models
from ..estimation.spec import FitSpec, fit_spec
from ..io.atomic import PathLike
from ..io.formats.sources import as_inputs, is_path, label_of, list_files
from ..io.log import Log, counted
from ..io.options import Kind, ReadOptions
from ..io.pipeline.dataset import Dataset, Fragment, Piece, batched
from ..io.pipeline.load import kind_of, load_returns
from ..io.pipeline.parquet import last_file, scan_parquet
from ..volatility.filters import Filter, as_filter
from .many import fit_table
from .storage.checkpoint import Checkpoint, Finished
from .storage.tables import from_bytes, to_bytes
from .table import FitTable
from .warning import warn_of_fits

_FILES_A_TASK = 32


def fit_parquet(
    path: PathLike | Iterable[PathLike],
    families: Any = None,
    *,
    checkpoint: PathLike | None = None,
    piece_size: int | None = None,
    filter: str | Filter | None = None,
    zeros: str = DEFAULT_ZEROS,
    options: Mapping[str, Mapping[str, Any]] | None = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    executor: Any = None,
    truncate: tuple[float | None, float | None] | None = None,
    resolution: float | None = None,
    **reading: Any,
) -> FitTable:
    """`fit_many(read_returns(path))` for Parquet of any size, a few series in memory at a time.

    The table holds no samples, as if it had been loaded.

    Args:
        path: A Parquet file, a folder of them or a list. Workers must see the same paths.
        families: A name, several names or "all". None gives the default families.
        checkpoint: A folder that gets each piece's results as it finishes. The same call again fits
            only the pieces that are not there.
        piece_size: The number of series in a piece. By default they hold about 2 million values.
        filter: A volatility filter, such as "garch"; see `fit`.
        zeros: What is done with exact zeros, as for `fit`.
        options: For each family, the keywords that `fit` would take: `{"utp": {"margin": 1}}`.
        n_jobs: The number of threads, which changes no result; -1 is one for each core.
        progress: Whether to show a bar. None shows one on a terminal or in a notebook.
        executor: A Dask client or `concurrent.futures` executor. Each worker reads its own pieces.
        truncate: (low, high), outside which no value could be seen; None is an open end.
        resolution: The step to which all values are rounded.
        **reading: Keywords of `read_returns`, such as `kind` or `columns`.

    Returns:
        A `FitTable`. Its `gof`, `compare` and plots take the series as `data=`.

    Raises:
        DataError: The input is unusable, or the checkpoint is of another input or other options.

    Warns:
        DataWarning: Once for each kind of problem with the input, over the whole panel.

    Examples:
        >>> import heavytails as ht
        >>> ht.example_returns().to_parquet("returns.parquet")
        >>> ht.fit_parquet("returns.parquet", ["normal", "t"], checkpoint="run", piece_size=4)
        <FitTable: 12 series x normal, t>
    """
    log = Log()
    fitting = {"families": families, "filter": filter, "zeros": zeros, "options": options}
    fitting |= {"truncate": truncate, "resolution": resolution}
    running = Running(n_jobs, progress, executor, checkpoint, piece_size)
    table, _ = fit_in_pieces(path, ReadOptions(**reading), fitting, running, log)
    log.issue_warnings(stacklevel=2)
    warn_of_fits(table._columns, table._spec, table.series, stacklevel=2)
    return table


@dataclasses.dataclass(frozen=True)
class Running:
    """Where the pieces are fitted and stored, and what is shown meanwhile."""

    n_jobs: int
    progress: bool | None
    executor: Any
    checkpoint: PathLike | None
    piece_size: int | None = None
    announce: Callable[[str], object] = lambda line: None  # Gets the line on how the input is read.

    def map(self, work: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[tuple[int, Any]]:
        """Reading goes to the executor; without one, a single thread keeps the memory small."""
        return run_tasks(work, tasks, n_jobs=1, executor=self.executor)


def fit_in_pieces(
    path: PathLike | Iterable[PathLike],
    reading: ReadOptions,
    fitting: Mapping[str, Any],
    running: Running,
    log: Log,
) -> tuple[FitTable, Kind]:
    """The fits, and what the panel held. `fitting` has the keywords that go to `fit_many`."""
    fitting = dict(fitting)
    models = choose_models(fitting.pop("families"), fitting.pop("options"))
    if fitting["filter"] is not None:
        fitting["filter"] = as_filter(fitting["filter"], "fit_parquet")
    spec = fit_spec(**fitting)
    if any(map(np.iterable, [spec.resolution, *(spec.truncate or ())])):
        raise TypeError("fit_parquet takes one resolution and one truncation for all values")
    # In one spelling, so that a checkpoint accepts any equal request.
    settings = {
        **fitting,
        "families": [model.name for model in models],
        "options": {model.name: model.options for model in models if model.options},
        "truncate": spec.truncate,
        "resolution": None if spec.resolution is None else float(spec.resolution),
    }
    count_workers(running.n_jobs)
    if running.piece_size is not None:
        COUNT.check("piece_size", running.piece_size)
    inputs = as_inputs(path)
    if not all(map(is_path, inputs)):
        raise DataError("Only files can be read in pieces. Give the path of a Parquet file.")
    label = label_of(inputs)
    settings |= {**dataclasses.asdict(reading), "piece_size": running.piece_size}
    store = None if running.checkpoint is None else Checkpoint(running.checkpoint, settings)
    try:
        dataset = Dataset(_scan(inputs, reading, running, log), label, reading)
        names, usual_size = dataset.schema.names, dataset.usual_size
        kind = cast(Kind, reading.kind)
        if reading.kind == "auto":
            [(_, (kind, guessing))] = running.map(kind_of, [dataset.sample()])
            log.merge(guessing.as_json())
        fit = partial(_fit, models, spec)
        pieces = batched(names, running.piece_size or usual_size)
        done: dict[int, Finished] = {}
        if store is not None:
            store.begin(dataset.digest)
            done = {at: found for at in range(len(pieces)) if (found := store.read(at))}
        count = counted(len(pieces), "piece") + (f", {len(done):,} already fitted" if done else "")
        contents = dataset.schema.describe(len(names), kind)
        running.announce(log.describe(f"{label}: {contents}", count))

        left = [at for at in range(len(pieces)) if at not in done]
        results = _fit_pieces((dataset.piece(pieces[at]) for at in left), kind, fit, running)
        with track("Fitting", len(names), running.progress) as advance, contextlib.closing(results):
            advance(sum(len(pieces[at]) for at in done))
            for task, finished in results:
                done[left[task]] = finished
                if store is not None:
                    store.write(left[task], finished)
                advance(len(pieces[left[task]]))
    finally:
        last_file.release()
    for at in range(len(pieces)):
        log.merge(done[at].log)
    return FitTable(*from_bytes((done.pop(at).table for at in range(len(pieces))), label)), kind


def _scan(
    inputs: list[Any], reading: ReadOptions, running: Running, log: Log
) -> Iterator[tuple[int, Fragment]]:
    """Each file's fragment and number, in the order in which the workers finish them."""
    # A worker may run in another folder.
    paths = [(path.absolute(), name) for path, name in list_files(inputs, log)]
    tasks, logs = batched(paths, _FILES_A_TASK), {}
    with track("Scanning", len(paths), running.progress if len(paths) > 1 else False) as advance:
        for task, (fragments, logs[task]) in running.map(partial(scan_parquet, reading), tasks):
            yield from enumerate(fragments, task * _FILES_A_TASK)
            advance(len(fragments))
    for task in sorted(logs):
        log.merge(logs[task].as_json())


def _fit_pieces(
    pieces: Iterable[Piece], kind: Kind, fit: Callable[..., Finished], running: Running
) -> Generator[tuple[int, Finished], None, None]:
    if running.executor is not None:
        yield from running.map(partial(_read_and_fit, kind, fit, is_command_line()), pieces)
        return
    # All threads share one piece, so that the memory does not grow with the cores.
    for task, (frame, log) in running.map(partial(load_returns, kind), pieces):
        yield task, fit(frame, log, running.n_jobs)


def _read_and_fit(
    kind: Kind, fit: Callable[..., Finished], as_flags: bool, piece: Piece
) -> Finished:
    with command_line_spelling(as_flags):  # Another process words its messages as the caller would.
        return fit(*load_returns(kind, piece), n_jobs=1)


def _fit(
    models: list[Model], spec: FitSpec, frame: pd.DataFrame, log: Log, n_jobs: int
) -> Finished:
    fits = fit_table(as_panel(frame), models, spec, n_jobs)
    return Finished(to_bytes(fits), log.as_json())
