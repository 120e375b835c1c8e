"""What `native` offers, by way of `numba.cfunc`. Code that uses this cannot be cached."""

import functools
from typing import Any

import numba
from numba import types

Pointer = functools.partial(types.ExternalFunctionPointer, get_pointer=int)


@functools.cache  # Also keeps the code alive.
def _compile(function: Any, signature: Any) -> Any:
    options = {name: function.targetoptions[name] for name in ("error_model", "fastmath")}
    return numba.cfunc(signature, **options)(function.py_func)


def address_of(function: Any, signature: Any) -> int:
    return int(_compile(function, signature).address)


def link(function: Any, signature: Any, context: Any, builder: Any) -> Any:
    address = context.get_constant(types.uintp, address_of(function, signature))
    return builder.inttoptr(address, context.get_value_type(types.voidptr))
