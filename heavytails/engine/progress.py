"""Telling a waiting user what is going on: a progress bar, and a notice while kernels compile."""

import contextlib
import functools
import importlib
import sys
import time
from collections.abc import Callable, Iterator

from heavytails_kernels.jit.watch import on_compile

_NOTEBOOK_SECONDS = 0.1  # Between updates: Jupyter drops a kernel's output if it comes too fast.
_NOTICE = "Compiling kernels for this machine. This happens once for each family."


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _is_watched() -> bool:
    return _in_notebook() or (sys.stderr is not None and sys.stderr.isatty())


@functools.cache
def _give_notice() -> None:
    print(_NOTICE, file=sys.stderr, flush=True)


def compile_notice() -> contextlib.AbstractContextManager[None]:
    """Print one line to standard error, once a process, if a kernel has to be compiled."""
    return on_compile(lambda kernel: _give_notice())


@contextlib.contextmanager
def track(
    description: str, total: int, progress: bool | None, patience: float = 1.0
) -> Iterator[Callable[[int], None]]:
    """Give a function to call with each amount of work done.

    With `progress=None` the bar appears on a terminal or in a notebook, after `patience` seconds.
    """
    if not (_is_watched() if progress is None else progress):
        yield lambda amount: None
        return
    due = time.monotonic() + (patience if progress is None else 0.0)
    new_bar = _notebook_bar if _in_notebook() else _terminal_bar
    done, show = 0, None

    with contextlib.ExitStack() as stack:
        stack.enter_context(compile_notice())

        def advance(amount: int) -> None:
            nonlocal done, show
            done += amount
            if show is not None:
                show(done)
            elif time.monotonic() >= due:
                show = stack.enter_context(new_bar(description, total, done))

        yield advance


@contextlib.contextmanager
def _terminal_bar(description: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    bar = Progress(*columns, console=console, transient=console.is_terminal, redirect_stdout=False)
    with bar:
        task = bar.add_task(description, total=total, completed=done)
        yield lambda done: bar.update(task, completed=done)


@contextlib.contextmanager
def _notebook_bar(description: str, total: int, done: int) -> Iterator[Callable[[int], None]]:
    """An output that is updated in place. Rich's bar would need ipywidgets."""

    def picture(done: int) -> dict[str, str]:
        count = f"{done:,}/{total:,}"
        bar = f'<progress value="{done}" max="{total}"></progress>'
        return {"text/plain": f"{description} {count}", "text/html": f"{description} {bar} {count}"}

    display = importlib.import_module("IPython.display").display
    output, shown_at = display(picture(done), raw=True, display_id=True), time.monotonic()

    def show(done: int) -> None:
        nonlocal shown_at
        if done == total or time.monotonic() >= shown_at + _NOTEBOOK_SECONDS:
            output.update(picture(done), raw=True)
            shown_at = time.monotonic()

    yield show
