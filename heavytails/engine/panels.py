"""Work on every series of a panel, a chunk at a time."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Vector

from ..data.panel import Panel
from .chunks import plan_chunks, run_tasks
from .progress import track


def map_panel(
    work: Callable[[tuple[Vector, Indices]], Sequence[Any]],
    panel: Panel,
    microseconds: float,
    title: str,
    n_jobs: int,
    progress: bool | None,
    executor: Any,
) -> list[Any]:
    """Join the arrays that `work` gives for each chunk, which have a row for each of its series.

    `microseconds` is the cost of a series of 2,500 values. For an executor, `work` must pickle.
    """

    def take(positions: range) -> tuple[Vector, Indices]:
        panel.fill(positions)
        return panel.chunk(positions)

    chunks = plan_chunks(np.diff(panel.starts), microseconds, remote=executor is not None)
    done = {}
    with track(title, len(panel.names), progress) as advance:
        if executor is None:
            results = run_tasks(lambda positions: work(take(positions)), chunks, n_jobs=n_jobs)
        else:
            results = run_tasks(work, map(take, chunks), n_jobs=n_jobs, executor=executor)
        for index, done[index] in results:
            advance(len(chunks[index]))
    ordered = zip(*(done[index] for index in range(len(chunks))), strict=True)
    return list(map(np.concatenate, ordered))
