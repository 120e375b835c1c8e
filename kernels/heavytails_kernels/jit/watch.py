"""Hooks that tell when a kernel is about to be compiled, not loaded, and where it is cached."""

import contextlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any


@contextlib.contextmanager
def on_compile(call: Callable[[Any], None]) -> Iterator[None]:
    """Call this with each of our kernels before it compiles, on any thread. It may raise."""
    try:
        from numba.core.event import Listener, install_listener
    except ImportError:
        yield
        return

    class Watcher(Listener):  # type: ignore[misc]
        def on_start(self, event: Any) -> None:
            kernel = event.data.get("dispatcher")
            if (getattr(kernel, "__module__", None) or "").startswith("heavytails_kernels"):
                call(kernel)

        def on_end(self, event: Any) -> None:
            pass

    with install_listener("numba:compile", Watcher()):
        yield


def cache_folder(kernel: Any) -> Path | None:
    """Where a kernel is kept once compiled; None if it cannot be."""
    path = getattr(getattr(kernel, "stats", None), "cache_path", None)
    return None if path is None else Path(path)
