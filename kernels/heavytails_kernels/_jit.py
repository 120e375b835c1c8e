"""The one home of Numba's options, and of the cache that no upgrade can leave stale.

Never use `fastmath=True` in a kernel: it folds `isnan` to false and ruins `_vecmath`.
"""

import functools
import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

# Always writable and C-contiguous: any other kind of array compiles a second, slower kernel.
Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_SIBLING_IMPORT = re.compile(rb"^from \.(\w+) import", re.MULTILINE)


@functools.cache
def source_stamp(path: Path) -> str:
    """A hash of a kernel module and of every sibling that it imports, however indirectly."""
    source = path.read_bytes()
    digest = hashlib.sha256(source)
    for name in _SIBLING_IMPORT.findall(source):
        digest.update(source_stamp(path.with_name(f"{name.decode()}.py")).encode())
    return digest.hexdigest()


def _compile_lazily(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(
        function
    )
    try:
        dispatcher.enable_caching()
    except RuntimeError:  # Nowhere to write: compile in every process instead.
        return cast(_Function, dispatcher)
    # Numba checks a cache entry against the function's own file alone, so a caller would keep
    # the old code of a callee that an upgrade changed. A test guards this private attribute.
    dispatcher._cache._cache_file._source_stamp = source_stamp(Path(function.__code__.co_filename))
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Strict IEEE arithmetic: the default choice."""
    return _compile_lazily(function, fastmath=False)


def reduction(function: _Function) -> _Function:
    """For loops that sum or multiply: reordering is allowed, so they vectorise."""
    return _compile_lazily(function, fastmath={"contract", "reassoc"})


def scalar(function: _Function) -> _Function:
    """For small functions called inside loops: inlined, but never reordered with the caller."""
    return _compile_lazily(function, fastmath={"contract"}, forceinline=True)


def borrowing(function: _Function) -> _Function:
    """A `reduction` that allocates and returns no array, so its slices need no reference counts.

    Counting is atomic, and can outweigh the arithmetic of a kernel that takes many short steps.
    """
    return _compile_lazily(function, fastmath={"contract", "reassoc"}, _nrt=False)
