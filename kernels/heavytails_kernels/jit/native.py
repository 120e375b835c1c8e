"""Calling a kernel through a pointer in Numba's own convention: cacheable, and errors propagate."""

from typing import Any

from numba import types
from numba.extending import lower_builtin, models, register_model


class Pointer(types.Callable, types.Opaque):  # type: ignore[misc]
    """Numba's type for the address of a kernel of known signature."""

    def __init__(self, signature: Any) -> None:
        self.signature = signature
        super().__init__(f"Callback[{signature}]")

    def get_call_type(self, context: Any, args: Any, kws: Any) -> Any:
        return self.signature.replace(recvr=self)

    def get_call_signatures(self) -> Any:
        return [self.signature], False

    def get_impl_key(self, sig: Any) -> Any:
        return Pointer


register_model(Pointer)(models.OpaqueModel)


@lower_builtin(Pointer, Pointer, types.VarArg(types.Any))  # type: ignore[untyped-decorator]
def _call(context: Any, builder: Any, call: Any, args: Any) -> Any:
    signature = call.args[0].signature
    returns, takes = signature.return_type, signature.args
    code_type = context.call_conv.get_function_type(returns, takes)
    code = builder.bitcast(args[0], code_type.as_pointer())
    status, result = context.call_conv.call_function(builder, code, returns, takes, args[1:])
    with builder.if_then(status.is_error, likely=False):
        context.call_conv.return_status_propagate(builder, status)
    return result


def _compile(function: Any, signature: Any) -> Any:
    function.compile(signature.args)
    compiled = function.overloads[signature.args]
    if compiled.signature.return_type != signature.return_type:
        raise TypeError(f"{function.__name__} must have the signature {signature}")
    return compiled


def address_of(function: Any, signature: Any) -> int:
    compiled = _compile(function, signature)
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def link(function: Any, signature: Any, context: Any, builder: Any) -> Any:
    """Make a kernel part of the code being built, and give a pointer to it."""
    compiled = _compile(function, signature)
    context.add_linking_libs([compiled.library])
    return context.declare_function(builder.module, compiled.fndesc)
