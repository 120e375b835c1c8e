"""Cutting work into chunks, and running them on threads or on a user's executor."""

import itertools
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from heavytails_kernels.jit.decorators import Indices

from . import cluster
from .cores import usable_cores

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

# Long enough that handing out a chunk costs little; short enough for progress and Ctrl-C.
CHUNK_MICROSECONDS = 10_000.0
# Sending a chunk to another process costs milliseconds.
REMOTE_CHUNK_MICROSECONDS = 250_000.0
# Dask warns of a task of over 10 MB, and many are under way at once.
REMOTE_CHUNK_BYTES = 4_000_000

_SORT_MICROSECONDS = 15.0
_REFERENCE_LENGTH = 2500
_WAKE_SECONDS = 0.2  # On Windows, Ctrl-C does not interrupt a wait that has no time limit.

# On a thread of `run_tasks`: an event that is set once its results are no longer wanted.
_cancelled: ContextVar[threading.Event | None] = ContextVar("cancelled", default=None)


def check_cancelled() -> None:
    """End this thread's task if its caller has gone, as after Ctrl-C or another task's error.

    Only the main thread gets a `KeyboardInterrupt`, so a long task calls this between its steps.
    """
    if (cancelled := _cancelled.get()) is not None and cancelled.is_set():
        raise futures.CancelledError


def count_workers(n_jobs: int) -> int:
    """The threads for `n_jobs`: -1 is one for each usable core, -2 one fewer, and so on."""
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of threads, or -1 for all; got {n_jobs!r}")
    if n_jobs > 0:
        return int(n_jobs)
    return max(usable_cores() + 1 + int(n_jobs), 1)


def _share_of_chunk(lengths: Any, microseconds: float, remote: bool) -> Any:
    """The cost model: how much of a chunk a sample fills, by its time or by its bytes."""
    work = (microseconds + _SORT_MICROSECONDS) * (0.3 + 0.7 * lengths / _REFERENCE_LENGTH)
    if not remote:
        return work / CHUNK_MICROSECONDS
    return np.maximum(work / REMOTE_CHUNK_MICROSECONDS, 8 * lengths / REMOTE_CHUNK_BYTES)


def chunk_size(length: int, microseconds: float, remote: bool = False) -> int:
    """How many samples of one length make a chunk; `microseconds` is the cost of 2,500 values."""
    return max(int(1.0 / _share_of_chunk(length, microseconds, remote)), 1)


def plan_chunks(lengths: Indices, microseconds: float, remote: bool = False) -> list[range]:
    """Cut series of any lengths into chunks of about equal work, as ranges of their indices."""
    shares = _share_of_chunk(lengths, microseconds, remote)
    chunk_of = np.floor(np.cumsum(shares) - shares)
    cuts = [0, *(np.flatnonzero(np.diff(chunk_of)) + 1).tolist(), len(lengths)]
    return list(itertools.starmap(range, itertools.pairwise(cuts)))


def _run_on(
    executor: futures.Executor,
    window: int,
    work: Callable[[_Task], _Result],
    tasks: Iterable[_Task],
) -> Iterator[tuple[int, _Result]]:
    waiting = enumerate(tasks)
    running: dict[futures.Future[_Result], int] = {}
    try:
        while True:
            check_cancelled()  # This may itself be a task.
            for index, task in itertools.islice(waiting, window - len(running)):
                running[executor.submit(work, task)] = index
            if not running:
                return
            done, _ = futures.wait(running, _WAKE_SECONDS, futures.FIRST_COMPLETED)
            for future in done:
                yield running.pop(future), future.result()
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
    """Yield each task's index and result as it finishes.

    Tasks are drawn only a few ahead of the workers, so a generator of them bounds the memory.
    With an executor of processes, `work` and the tasks must pickle. Even one job runs on a
    thread of its own, since a kernel on the main thread would hold back Ctrl-C.
    """
    workers = count_workers(n_jobs)
    if executor is not None:
        with cluster.attached(executor) as (pool, window):
            yield from _run_on(pool, window, cluster.for_this_version(work), tasks)
        return
    # A pool for each call leaves no threads behind, which keeps a later fork safe.
    cancelled, finished = threading.Event(), False
    threads = futures.ThreadPoolExecutor(workers, "heavytails", _cancelled.set, (cancelled,))
    try:
        yield from _run_on(threads, 3 * workers, work, tasks)
        finished = True
    finally:
        cancelled.set()
        threads.shutdown(wait=finished, cancel_futures=True)
