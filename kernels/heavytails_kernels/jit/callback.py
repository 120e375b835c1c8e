"""Kernels as arguments to other kernels.

The optimiser, the root finder, the quadrature and the batch drivers each exist once and call
back into a family. Numba cannot cache a kernel that hands a global function to another, so
the function travels as a typed code pointer instead:

    minimize(as_objective(objective), ...)          # inside a kernel
    fit_rows(FIT.address(student_t.fit), ...)       # from Python; `as_fit` turns it back
"""

import functools
from collections.abc import Callable
from typing import Any

from numba import types
from numba.extending import intrinsic

from .decorators import Vector
from .internals import CAN_CALL_NATIVELY, INTERPRETED

if CAN_CALL_NATIVELY:
    from . import native as pointers
else:
    from . import stock as pointers  # type: ignore[no-redef]

FLOAT = types.float64
INT = types.int64
BOOL = types.boolean
VOID = types.none
VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]
INDICES = types.int64[::1]

# Without the compiler, a kernel's address is its place in this list.
_interpreted: list[Callable[..., Any]] = []


class Callback:
    """A signature that kernels can be passed around under."""

    def __init__(self, returns: Any, *takes: Any) -> None:
        self._signature = returns(*takes)
        self.address = functools.cache(self._address)

    def _address(self, function: Callable[..., Any]) -> int:
        """Where a kernel's code is, compiling or loading it first."""
        if INTERPRETED:
            _interpreted.append(function)
            return _interpreted.index(function) + 1  # Callers may take 0 to mean none.
        return pointers.address_of(function, self._signature)

    def converter(self) -> Callable[[Any], Any]:
        """A function for use in kernels that turns a kernel, or its address, into a callback."""
        if INTERPRETED:
            return lambda source: source if callable(source) else _interpreted[source - 1]
        pointer = pointers.Pointer(self._signature)

        def convert(typing_context: Any, source: Any) -> Any:
            def from_address(context: Any, builder: Any, call: Any, args: Any) -> Any:
                return builder.inttoptr(args[0], context.get_value_type(pointer))

            def from_kernel(context: Any, builder: Any, call: Any, args: Any) -> Any:
                code = pointers.link(source.dispatcher, self._signature, context, builder)
                return builder.bitcast(code, context.get_value_type(pointer))

            is_address = isinstance(source, types.Integer)
            return pointer(source), from_address if is_address else from_kernel

        converter: Callable[[Any], Any] = intrinsic(convert)
        return converter


# A function of one variable, with whatever else it needs packed in a vector.
Curve = Callable[[float, Vector], float]
as_curve = Callback(FLOAT, FLOAT, VECTOR).converter()
