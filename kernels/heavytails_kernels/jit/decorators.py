"""The one home of Numba's options.

Never use `fastmath=True` in a kernel: it folds `isnan` to false and ruins `vecmath`.
"""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

from .cache import DiskCache
from .internals import CAN_CALL_NATIVELY, CAN_COMPILE_LEAN, INTERPRETED, has_option
from .interpreted import interpret

# Always writable and C-contiguous: any other kind of array compiles a second, slower kernel.
Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Indices = NDArray[np.int64]

_Function = TypeVar("_Function", bound=Callable[..., Any])

_ALWAYS = {"nopython": True, "nogil": True, "error_model": "numpy"}


def _compile_lazily(function: _Function, *, fastmath: Any, **tuning: bool) -> _Function:
    """`tuning` holds the options that only save time."""
    if INTERPRETED:
        return cast(_Function, interpret(function))
    options = _ALWAYS | {"fastmath": fastmath}
    if CAN_COMPILE_LEAN:
        from .dispatch import Kernel

        dispatcher = Kernel(function, options | tuning | {"no_cfunc_wrapper": True})
    else:
        offered = {name: value for name, value in tuning.items() if has_option(name)}
        dispatcher = numba.jit(**options, **offered)(function)
    # Not cached: stock callbacks, which hold addresses; closures, which the cache cannot tell
    # apart; and a function that has no source file to stamp.
    if CAN_CALL_NATIVELY and function.__closure__ is None:
        with contextlib.suppress(OSError, KeyError, AttributeError):
            dispatcher._cache = DiskCache(function, dispatcher._cache)
    return cast(_Function, dispatcher)


def kernel(function: _Function) -> _Function:
    """Strict IEEE arithmetic: the default choice."""
    return _compile_lazily(function, fastmath=False, _nrt=True)


def reduction(function: _Function) -> _Function:
    """For loops that sum or multiply: reordering is allowed, so they vectorise."""
    return _compile_lazily(function, fastmath={"contract", "reassoc"}, _nrt=True)


def scalar(function: _Function) -> _Function:
    """For small functions called inside loops: inlined, but never reordered with the caller."""
    return _compile_lazily(function, fastmath={"contract"}, forceinline=True)


def norefcount_sum(function: _Function) -> _Function:
    """A `reduction` without reference counts, which may neither allocate nor return a new array.

    Counting references to slices is atomic, and can cost more than the arithmetic of a kernel that
    takes many short steps. For the same reason it is inlined.
    """
    return _compile_lazily(function, fastmath={"contract", "reassoc"}, _nrt=False, forceinline=True)


def norefcount(function: _Function) -> _Function:
    """A `kernel` without reference counts: as `norefcount_sum`, but strict and not inlined."""
    return _compile_lazily(function, fastmath=False, _nrt=False)
