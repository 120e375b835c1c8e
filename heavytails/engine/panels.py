"""Work on every series of a panel, a chunk at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..data.panel import Panel
from .chunks import plan_chunks, run_tasks
from .progress import track


def map_panel(
    work: Callable[[Any], Sequence[Any]],
    panel: Panel,
    microseconds: float,
    title: str,
    n_jobs: int,
    progress: bool | None,
    executor: Any,
    extras: Callable[[range], Sequence[Any]] = lambda rows: (),
) -> list[Any]:
    """Join the arrays or `Results` that `work` gives for each chunk, with a row for each series.

    A chunk is its series' values and starts, followed by the `extras` for their indices.
    `microseconds` is the cost of a series of 2,500 values. For an executor, `work` must pickle.
    """

    def take(rows: range) -> tuple[Any, ...]:
        panel.fill(rows)
        return *panel.chunk(rows), *extras(rows)

    chunks = plan_chunks(np.diff(panel.starts), microseconds, remote=executor is not None)
    done = {}
    with track(title, len(panel.names), progress) as advance:
        if executor is None:
            results = run_tasks(lambda rows: work(take(rows)), chunks, n_jobs=n_jobs)
        else:
            results = run_tasks(work, map(take, chunks), n_jobs=n_jobs, executor=executor)
        for index, parts in results:
            done[index] = parts
            advance(len(chunks[index]))
    ordered = zip(*(done[index] for index in range(len(chunks))), strict=True)
    return [getattr(parts[0], "concatenate", np.concatenate)(parts) for parts in ordered]
