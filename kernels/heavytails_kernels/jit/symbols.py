"""Linking SciPy's special functions by symbol name, since an address would defeat the cache."""

import ctypes
from typing import Any

import llvmlite.binding
import scipy.special
from numba import types

from .internals import INTERPRETED

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)
_substitutes: list[Any] = []  # Keeps their code alive.


def _exported(name: str, arity: int) -> int | None:
    """The address of SciPy's all-double version of a function, if it is where we know it."""
    try:
        from scipy.special.cython_special import __pyx_capi__ as capsules
    except ImportError:
        return None
    wanted = f"double ({'double, ' * arity}int __pyx_skip_dispatch)".encode()
    for entry, capsule in capsules.items():
        # Which fused variant takes doubles differs from function to function.
        is_named = entry.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name
        if is_named and _capsule_name(capsule) == wanted:
            return int(_capsule_pointer(capsule, wanted))
    return None


def link_special(name: str, arity: int) -> Any:
    """`scipy.special.<name>` for kernels. It takes a trailing 0, for Cython's dispatch.

    Call this at import. Where SciPy does not export the function to C, kernels call the public
    one through Python: the same values, at a microsecond or two each.
    """
    public = getattr(scipy.special, name)

    def through_python(*arguments: float) -> Any:
        return public(*map(float, arguments[:-1]))

    if INTERPRETED:
        return through_python
    address = _exported(name, arity)
    if address is None:
        prototype = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * arity, ctypes.c_int)
        _substitutes.append(prototype(through_python))
        address = ctypes.cast(_substitutes[-1], ctypes.c_void_p).value
    llvmlite.binding.add_symbol(f"heavytails_{name}", address)
    signature = types.float64(*[types.float64] * arity, types.intc)
    return types.ExternalFunction(f"heavytails_{name}", signature)
