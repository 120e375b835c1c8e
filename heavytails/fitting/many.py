"""Fitting several families to many series."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..data.labels import check_time_order
from ..data.panel import Panel, as_panel
from ..data.sorting import sort_batch
from ..engine.chunks import plan_chunks, run_tasks
from ..engine.progress import track
from ..estimation.filtered import filter_chunk, read_filtered_row
from ..estimation.model import Model, choose_models
from ..estimation.outcome import Outcome, read_row
from ..volatility.filters import Filter, as_filter
from .result import Recipe
from .table import Column, FitTable


class _Rows(NamedTuple):
    """The numbers that the kernels wrote: a row for each series."""

    facts: Matrix
    filtering: Matrix  # Without a filter it has no columns.
    by_model: list[Matrix]


def _fit_chunk(
    models: Sequence[Model], filter: Filter | None, chunk: tuple[Vector, Indices]
) -> _Rows:
    if filter is None:
        batch = sort_batch(*chunk)
        filtering = np.empty((len(batch.facts), 0))
    else:
        batch, filtering = filter_chunk(filter, *chunk)
    return _Rows(batch.facts, filtering, [model.estimator.fit_batch(batch) for model in models])


def _read(
    model: Model,
    filter: Filter | None,
    panel: Panel,
    facts: Matrix,
    filtering: Matrix,
    rows: Matrix,
    position: int,
) -> Outcome:
    if position in panel.problems:
        reason = panel.problems[position]
        return Outcome("failed", ("unusable",), reason, 0, model.estimator.nparams)
    row, own_facts = rows[position].tolist(), facts[position].tolist()
    if filter is None:
        return read_row(model, row, own_facts)
    return read_filtered_row(model, row, own_facts, filter, filtering[position].tolist())


def fit_many(
    data: Any,
    families: str | Iterable[str] | None = None,
    *,
    filter: str | Filter | None = None,
    zeros: str = "keep",
    options: Mapping[str, Mapping[str, Any]] | None = None,
    n_jobs: int = -1,
    progress: bool | None = None,
    executor: Any = None,
) -> FitTable:
    """Fit each family to each series. Every row equals what `fit` gives.

    A series that cannot be fitted gets "failed" rows with the reason, and stops nothing.

    Args:
        data: A 2-D array or table whose columns are series, or a dict or list of series.
        families: A name, several names or "all". None gives the default families.
        filter: A volatility filter, as for `fit`. Each series is filtered once for all families.
        zeros: "drop" drops exact zeros along with missing values.
        options: For each family, the keywords that `fit` would take: `{"utp": {"margin": 1}}`.
        n_jobs: The number of threads; -1 is one for each core.
        progress: Whether to show a bar. None shows one on a terminal or in a notebook, once the
            work has taken a second.
        executor: A `concurrent.futures` executor or a Dask client to run the work on.
    """
    models = choose_models(families, options)
    filter = None if filter is None else as_filter(filter)
    panel = as_panel(data, zeros)
    microseconds = sum(model.estimator.microseconds for model in models)
    if filter is not None:
        check_time_order(panel.index)
        models = [model.for_residuals() for model in models]
        microseconds += filter._microseconds
    chunks = plan_chunks(np.diff(panel.starts), microseconds, remote=executor is not None)
    work = partial(_fit_chunk, models, filter)

    done: dict[int, _Rows] = {}
    with track("Fitting", len(panel.names), progress) as advance:
        if executor is None:
            work(panel.chunk(range(0)))  # Compile on this thread, where Ctrl-C can reach it.
        for index, rows in run_tasks(
            work, map(panel.chunk, chunks), n_jobs=n_jobs, executor=executor
        ):
            done[index] = rows
            advance(len(chunks[index]))

    ordered = [done[index] for index in range(len(chunks))]
    facts = np.concatenate([part.facts for part in ordered])
    filtering = np.concatenate([part.filtering for part in ordered])
    columns = []
    for place, model in enumerate(models):
        fitted = np.concatenate([part.by_model[place] for part in ordered])
        recipe = Recipe(model.name, model.options, zeros, filter)
        read = partial(_read, model, filter, panel, facts, filtering, fitted)
        columns.append(Column(recipe, read))
    return FitTable(panel.names, columns, panel)
