"""Compiling the kernels of a first use side by side.

Numba compiles under one lock, so threads cannot share the work. Other processes do a part of it,
and hand their results over through the cache. They are new interpreters that are given jobs
through a pipe: `multiprocessing` would run a script that has no main guard again.
"""

import collections
import contextlib
import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numba

from heavytails_kernels.jit import cache
from heavytails_kernels.jit.watch import cache_folder, on_compile

from .chunks import count_workers
from .progress import track

# A quick call that needs some kernels. One that does not pickle stays in this process.
Job = Callable[[], object]

_MOST_PROCESSES = 8  # Each takes a few hundred MB.
_DONE = b"heavytails: done\n"


class _NotCompiledError(Exception):
    def __init__(self, can_be_cached: bool) -> None:
        self.can_be_cached = can_be_cached  # Whether the kernel has a cache to go to.


def compile_ahead(jobs: Sequence[Job], n_jobs: int, progress: bool | None) -> None:
    """Run each job, so that its kernels are ready. List the slowest to compile first."""
    waiting = collections.deque(missing := _find_missing(jobs))
    if not missing:
        return
    can_share = all(missing.values()) and _may_start_processes()
    processes = min(count_workers(n_jobs), len(missing), _MOST_PROCESSES) if can_share else 1
    with track("Compiling", len(missing), progress, patience=0.0) as advance:
        advance(0)
        handed: list[Job] = []
        with _helpers(processes - 1, waiting, handed, advance), _keeping_ctrl_c():
            for job in _take(waiting):
                job()
                advance(1)
        for job in handed:  # This loads it; or compiles it, if its helper failed.
            job()


def _find_missing(jobs: Sequence[Job]) -> dict[Job, bool]:
    """Run the jobs whose kernels are cached. Returns the others, and whether each can be cached."""
    missing, asking = {}, threading.get_ident()

    def refuse(kernel: Any) -> None:
        if threading.get_ident() == asking:
            raise _NotCompiledError(cache_folder(kernel) is not None)

    with on_compile(refuse):
        for job in jobs:
            try:
                job()
            except _NotCompiledError as error:
                missing[job] = error.can_be_cached
    return missing


@contextlib.contextmanager
def _keeping_ctrl_c() -> Iterator[None]:
    """Python drops a Ctrl-C that arrives in a finaliser, as the compiler's often do: repeat it."""
    if not _is_main_thread() or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    pressed = False

    def record(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def check(*_: object) -> None:
        if pressed:
            raise KeyboardInterrupt

    signal.signal(signal.SIGINT, record)
    try:
        with on_compile(check):
            yield
        check()
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


def _is_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


def _may_start_processes() -> bool:
    """Not as a worker of Dask or of a pool, since the other workers have the other cores."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")  # Not if embedded.
    return is_python and _is_main_thread() and multiprocessing.parent_process() is None


def _take(waiting: collections.deque[Job]) -> Iterator[Job]:
    with contextlib.suppress(IndexError):
        while True:
            yield waiting.popleft()


@contextlib.contextmanager
def _helpers(
    count: int, waiting: collections.deque[Job], handed: list[Job], advance: Callable[[int], None]
) -> Iterator[None]:
    """Have other processes take jobs too, and wait for them at the end."""

    def feed(helper: Any) -> None:
        with contextlib.suppress(Exception):  # A helper that fails has cost only time.
            for job in _take(waiting):
                handed.append(job)
                helper.stdin.write(pickle.dumps(job))
                helper.stdin.flush()
                if _DONE not in iter(helper.stdout.readline, b""):  # Other lines are passed over.
                    return
                advance(1)

    helpers, feeders = [], []
    try:
        with contextlib.suppress(OSError):
            for _ in range(count):
                helpers.append(_start_helper())
                feeders.append(threading.Thread(target=feed, args=helpers[-1:], daemon=True))
                feeders[-1].start()
        yield
        for feeder in feeders:
            while feeder.is_alive():
                feeder.join(0.2)  # On Windows, Ctrl-C does not interrupt a wait without a limit.
    finally:
        for helper in helpers:
            with contextlib.suppress(OSError), helper:
                helper.kill()


def _start_helper() -> subprocess.Popen[bytes]:
    path = os.pathsep.join(map(os.path.abspath, sys.path))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env=os.environ | {"PYTHONPATH": path, "NUMBA_CACHE_DIR": str(numba.config.CACHE_DIR)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


if __name__ == "__main__":
    while not cache.failures:  # Work that cannot be handed over is wasted.
        pickle.load(sys.stdin.buffer)()
        os.write(sys.stdout.fileno(), b"\n" + _DONE)
