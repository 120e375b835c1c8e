"""A user's executor or Dask client: whether it can run our work, and why it could not."""

import contextlib
import pkgutil
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Executor
from functools import partial
from typing import Any, TypeVar

from .. import __version__

_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_LEAST_WINDOW = 64
# A call that a worker can unpickle even without heavytails.
_ASK_VERSION = pkgutil.resolve_name, "heavytails:__version__"


@contextlib.contextmanager
def attached(executor: Any) -> Iterator[tuple[Executor, int]]:
    """Give the `concurrent.futures` executor, and how many tasks to keep submitted to it."""
    is_dask = hasattr(executor, "get_executor")
    if not (is_dask or isinstance(executor, Executor)):
        raise TypeError(
            "executor must be a concurrent.futures executor or a Dask client; "
            f"got a {type(executor).__name__}"
        )
    if is_dask:
        _check_installations(executor)
        pool, threads = executor.get_executor(pure=False), sum(executor.nthreads().values())
    else:
        pool, threads = executor, getattr(executor, "_max_workers", 0)
    # Dask hands a dead worker's tasks to another. These are the cases in which it gives up.
    try:
        yield pool, max(4 * threads, _LEAST_WINDOW)
    except CancelledError as error:
        raise ConnectionError(
            "The work was cancelled, or the connection to the cluster was lost. Check that the "
            "scheduler is running, and start again."
        ) from error
    except Exception as error:
        if is_dask and executor.status == "running":
            _check_installations(executor)  # A worker may have joined since.
        if type(error).__name__ != "KilledWorker":
            raise
        raise ChildProcessError(
            "Several workers died on one task, most likely for lack of memory. Give each worker "
            "more, and start again."
        ) from error


def _refusal(who: str, theirs: object, ours: str) -> OSError:
    has = f"has heavytails {theirs}" if isinstance(theirs, str) else "cannot import heavytails"
    return OSError(
        f"{who} {has}, and the caller has {ours}. Install heavytails {ours} there and restart "
        "it: every worker needs the caller's version, and so does a Dask scheduler, which "
        "unpickles the tasks."
    )


def _check_installations(client: Any) -> None:
    try:
        found = {"The scheduler": client.run_on_scheduler(*_ASK_VERSION)}
    except (ImportError, AttributeError) as error:
        found = {"The scheduler": error}
    for address, answer in client.run(*_ASK_VERSION, on_error="return").items():
        if isinstance(answer, str | ImportError | AttributeError):  # Not one that has just died.
            found[f"The worker {address}"] = answer
    for who, answer in found.items():
        if answer != __version__:
            raise _refusal(who, answer, __version__)


def for_this_version(work: Callable[[_Task], _Result]) -> Callable[[_Task], _Result]:
    """Wrap the work so that a worker with another version refuses it, even if it joined late."""
    return partial(_run_if_version, __version__, work)


def _run_if_version(version: str, work: Callable[[_Task], _Result], task: _Task) -> _Result:
    if version != __version__:
        raise _refusal("A worker", __version__, version)
    return work(task)
