"""Telling a waiting user what is going on: a progress bar, and a notice while kernels compile."""

import contextlib
import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

from heavytails_kernels.jit.watch import on_compile

_PATIENCE_SECONDS = 1.0
_NOTICE = "Compiling kernels for this machine. This happens once for each family."


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())


@functools.cache
def _give_notice() -> None:
    print(_NOTICE, file=sys.stderr, flush=True)


def compile_notice() -> contextlib.AbstractContextManager[None]:
    """Print one line to standard error, once a process, if a kernel has to be compiled."""
    return on_compile(lambda kernel: _give_notice())


@contextlib.contextmanager
def track(description: str, total: int, progress: bool | None) -> Iterator[Callable[[int], None]]:
    """Give a function to call with each amount of work done.

    With `progress=None` the bar appears on a terminal or in a notebook, after a second.
    """
    if not (_is_watched() if progress is None else progress):
        yield lambda amount: None
        return
    due = time.monotonic() + (_PATIENCE_SECONDS if progress is None else 0.0)
    done, bar = 0, None

    with contextlib.ExitStack() as stack:
        stack.enter_context(compile_notice())

        def advance(amount: int) -> None:
            nonlocal done, bar
            done += amount
            if bar is None and time.monotonic() >= due:
                bar = stack.enter_context(_new_bar())
                bar.add_task(description, total=total, completed=done)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=done)

        yield advance


def _new_bar() -> Any:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    return Progress(*columns, console=console, transient=console.is_terminal, redirect_stdout=False)
