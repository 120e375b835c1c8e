"""LLVM-level operations that Numba lacks. Each has a Python version for running uncompiled."""

import ctypes
import struct
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from .internals import CAN_CALL_NATIVELY, INTERPRETED


def _compiled_as(signature: Any, generate: Callable[..., Any]) -> Callable[[Any], Any]:
    def typed(typing_context: Any, argument: Any) -> Any:
        return signature, generate

    return lambda twin: twin if INTERPRETED else intrinsic(typed)


def _reinterpret(context: Any, builder: Any, call: Any, args: Any) -> Any:
    return builder.bitcast(args[0], context.get_value_type(call.return_type))


@_compiled_as(types.int64(types.float64), _reinterpret)
def to_bits(value: float) -> Any:
    return struct.unpack("q", struct.pack("d", value))[0]


@_compiled_as(types.float64(types.int64), _reinterpret)
def from_bits(bits: int) -> Any:
    return np.uint64(int(bits) % 2**64).view(np.float64)


def _call(context: Any, builder: Any, call: Any, args: Any) -> Any:
    """Through Python's own API: a ctypes callback would swallow errors, Ctrl-C among them."""
    python = context.get_python_api(builder)
    lock = python.gil_ensure()
    result = python.call_function_objargs(builder.inttoptr(args[0], python.pyobj), ())
    with builder.if_then(builder.icmp_unsigned("==", result, result.type(None)), likely=False):
        python.gil_release(lock)
        context.call_conv.return_exc(builder)
    value = python.float_as_double(result)
    python.decref(result)
    python.gil_release(lock)
    return value


def _call_python(handle: int) -> Any:
    """The float from a Python function of no argument, which is given by its `id`."""
    return ctypes.cast(int(handle), ctypes.py_object).value()


def _call_in_object_mode(handle: int) -> Any:
    with numba.objmode(value="float64"):
        value = _call_python(handle)
    return float(value)


call_python = (
    _compiled_as(types.float64(types.int64), _call)(_call_python)
    if CAN_CALL_NATIVELY
    else numba.njit(_call_in_object_mode)
)
