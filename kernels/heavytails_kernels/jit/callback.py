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
from numba.extending import intrinsic, lower_builtin, models, register_model

from .decorators import Vector

FLOAT = types.float64
BOOL = types.boolean
VOID = types.none
VECTOR = types.float64[::1]
MATRIX = types.float64[:, ::1]


class _Pointer(types.Callable, types.Opaque):  # type: ignore[misc]
    """Numba's type for the address of a kernel of known signature."""

    def __init__(self, signature: Any) -> None:
        self.signature = signature
        super().__init__(f"Callback[{signature}]")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return self.signature.replace(recvr=self)

    def get_call_signatures(self) -> Any:
        return [self.signature], False

    def get_impl_key(self, sig: Any) -> Any:
        return _Pointer


register_model(_Pointer)(models.OpaqueModel)


@lower_builtin(_Pointer, _Pointer, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
def _call(context: Any, builder: Any, call: Any, args: Any) -> Any:
    signature = call.args[0].signature
    returns, takes = signature.return_type, signature.args
    code_type = context.call_conv.get_function_type(returns, takes)
    code = builder.bitcast(args[0], code_type.as_pointer())
    status, result = context.call_conv.call_function(builder, code, returns, takes, args[1:])
    with builder.if_then(status.is_error, likely=False):
        context.call_conv.return_status_propagate(builder, status)
    return result


class Callback:
    """A signature that kernels can be passed around under."""

    def __init__(self, returns: Any, *takes: Any) -> None:
        self._type = _Pointer(returns(*takes))
        self.address = functools.cache(self._address)

    def _compile(self, function: Any) -> Any:
        signature = self._type.signature
        function.compile(signature.args)
        compiled = function.overloads[signature.args]
        if compiled.signature.return_type != signature.return_type:
            raise TypeError(f"{function.__name__} must have the signature {signature}")
        return compiled

    def _address(self, function: Callable[..., Any]) -> int:
        """Where a kernel's code is, compiling or loading it first."""
        compiled = self._compile(function)
        return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))

    def converter(self) -> Callable[[Any], Any]:
        """A function for use in kernels that turns a kernel, or its address, into a callback."""

        def convert(typing_context: Any, source: Any) -> Any:
            def from_address(context: Any, builder: Any, call: Any, args: Any) -> Any:
                return builder.inttoptr(args[0], context.get_value_type(self._type))

            def from_kernel(context: Any, builder: Any, call: Any, args: Any) -> Any:
                compiled = self._compile(source.dispatcher)
                context.add_linking_libs([compiled.library])
                code = context.declare_function(builder.module, compiled.fndesc)
                return builder.bitcast(code, context.get_value_type(self._type))

            is_address = isinstance(source, types.Integer)
            return self._type(source), from_address if is_address else from_kernel

        converter: Callable[[Any], Any] = intrinsic(convert)
        return converter


# A function of one variable, with whatever else it needs packed in a vector.
Curve = Callable[[float, Vector], float]
as_curve = Callback(FLOAT, FLOAT, VECTOR).converter()
