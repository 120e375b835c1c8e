"""Running pieces of work on threads or on a user's executor."""

import itertools
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    CancelledError,
    Executor,
    Future,
    ThreadPoolExecutor,
    wait,
)
from typing import Any, TypeVar

import numpy as np

from heavytails_kernels.jit.decorators import Indices

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

# Long enough that handing out a chunk costs little; short enough for progress and Ctrl-C.
CHUNK_MICROSECONDS = 10_000.0
# Sending a chunk to another process costs milliseconds.
REMOTE_CHUNK_MICROSECONDS = 250_000.0

_SORT_MICROSECONDS = 15.0
_REFERENCE_LENGTH = 2500
_WAKE_SECONDS = 0.2  # On Windows, Ctrl-C does not interrupt a wait that has no time limit.


def count_workers(n_jobs: int) -> int:
    """The threads for `n_jobs`: -1 is one for each usable core, -2 one fewer, and so on."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of threads, or -1 for all; got {n_jobs!r}")
    if n_jobs > 0:
        return int(n_jobs)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max((cores or 1) + 1 + int(n_jobs), 1)


def plan_chunks(lengths: Indices, microseconds: float, remote: bool = False) -> list[range]:
    """Cut series into runs of about equal work; `microseconds` is the cost of 2,500 values."""
    work = (microseconds + _SORT_MICROSECONDS) * (0.3 + 0.7 * lengths / _REFERENCE_LENGTH)
    chunk_of = (np.cumsum(work) - work) // (
        REMOTE_CHUNK_MICROSECONDS if remote else CHUNK_MICROSECONDS
    )
    cuts = [0, *(np.flatnonzero(np.diff(chunk_of)) + 1).tolist(), len(lengths)]
    return list(itertools.starmap(range, itertools.pairwise(cuts)))


def _as_executor(executor: Any) -> tuple[Executor, int]:
    """A user's executor or Dask client, and how many tasks to keep in its hands."""
    if hasattr(executor, "get_executor"):
        threads = sum(executor.nthreads().values())
        return executor.get_executor(pure=False), max(4 * threads, 64)
    if not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures executor or a Dask client; "
            f"got a {type(executor).__name__}"
        )
    return executor, max(4 * getattr(executor, "_max_workers", 0), 64)


def _result_of(future: Future[_Result]) -> _Result:
    """Dask hands a dead worker's tasks to another. These are the cases in which it gives up."""
    try:
        return future.result()
    except CancelledError as error:
        raise ConnectionError(
            "The work was cancelled, or the connection to the cluster was lost. Check that the "
            "scheduler is running, and start again."
        ) from error
    except Exception as error:
        if type(error).__name__ != "KilledWorker":
            raise
        raise ChildProcessError(
            "Several workers died on one task, most likely for lack of memory. Give each worker "
            "more, and start again."
        ) from error


def _run_on(
    executor: Executor, window: int, work: Callable[[_Task], _Result], tasks: Iterable[_Task]
) -> Iterator[tuple[int, _Result]]:
    waiting = enumerate(tasks)
    running: dict[Future[_Result], int] = {}
    try:
        while True:
            for position, task in itertools.islice(waiting, window - len(running)):
                running[executor.submit(work, task)] = position
            if not running:
                return
            done, _ = wait(running, timeout=_WAKE_SECONDS, return_when=FIRST_COMPLETED)
            for future in done:
                yield running.pop(future), _result_of(future)
    finally:
        for future in running:
            future.cancel()


def run_tasks(
    work: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
    *,
    n_jobs: int = -1,
    executor: Any = None,
) -> Iterator[tuple[int, _Result]]:
    """Yield each task's position and result as it finishes.

    Tasks are drawn only a few ahead of the workers, so a generator of them bounds the memory.
    With an executor of processes, `work` and the tasks must pickle. Even one job runs on a
    thread of its own, since a kernel on the main thread would hold back Ctrl-C.
    """
    workers = count_workers(n_jobs)
    if executor is not None:
        yield from _run_on(*_as_executor(executor), work, tasks)
        return
    # A pool for each call leaves no threads behind, which keeps a later fork safe.
    pool = ThreadPoolExecutor(workers, thread_name_prefix="heavytails")
    finished = False
    try:
        yield from _run_on(pool, 3 * workers, work, tasks)
        finished = True
    finally:
        pool.shutdown(wait=finished, cancel_futures=True)
