"""SIMD vectors of eight floats, for nested loops whose *outer* loop should vectorise.

The compiler vectorises only an innermost loop. Where that is short, or its sums belong to the
outer loop's points, take the points `SIMD_WIDTH` at a time instead. SIMD vectors combine with each
other and with floats by +, -, * and /, though not by +=. Uncompiled, they are NumPy arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from .decorators import Matrix, Vector, kernel
from .internals import INTERPRETED

SIMD_WIDTH = 8
SimdFloats = Any

_FLOATS = ir.VectorType(ir.DoubleType(), SIMD_WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), SIMD_WIDTH)
_INDEX = ir.IntType(32)


class _SimdType(types.Type):  # type: ignore[misc]
    pass


@register_model(_SimdType)
class _SimdModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_SIMD, _FLOAT, _VECTOR = _SimdType("SimdFloats"), types.float64, types.float64[::1]


def _shuffled(builder: Any, packed: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(packed, packed, ir.VectorType(_INDEX, SIMD_WIDTH)(order))


def _as_simd(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_FLOATS(ir.Undefined), value, _INDEX(0))
    return _shuffled(builder, first, [0] * SIMD_WIDTH)


def _define_operator(function: Any, instruction: str) -> None:
    pairs = (_SIMD, _SIMD), (_SIMD, _FLOAT), (_FLOAT, _SIMD)

    def generate(context: Any, builder: Any, call: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*(_as_simd(builder, value) for value in args))

    type_callable(function)(lambda _: lambda left, right: _SIMD if (left, right) in pairs else None)
    for pair in pairs:
        lower_builtin(function, *pair)(generate)


_define_operator(operator.add, "fadd")
_define_operator(operator.sub, "fsub")
_define_operator(operator.mul, "fmul")
_define_operator(operator.truediv, "fdiv")


def _compiled_as(generate: Callable[..., Any], *signatures: Any) -> Callable[[Any], Any]:
    """Replaces a function by the code that `generate(context, builder, *arguments)` writes."""

    def typed(*kinds: Any) -> Any:
        for signature in signatures:
            if signature.args == kinds:
                return signature, lambda context, builder, _, args: generate(
                    context, builder, *args
                )
        return None

    typers = {1: lambda _, x: typed(x), 2: lambda _, x, y: typed(x, y)}
    return lambda twin: twin if INTERPRETED else intrinsic(typers[len(signatures[0].args)])


@_compiled_as(lambda _, builder, value: _as_simd(builder, value), _SIMD(_FLOAT))
def broadcast(value: float) -> SimdFloats:
    return np.full(SIMD_WIDTH, value)


def _address(context: Any, builder: Any, value: Any) -> Any:
    array = context.make_array(_VECTOR)(context, builder, value)
    if getattr(context, "enable_boundscheck", False):
        with builder.if_then(builder.icmp_signed("<", array.nitems, array.nitems.type(SIMD_WIDTH))):
            context.call_conv.return_user_exc(builder, IndexError, ("too short for SIMD",))
    return builder.bitcast(array.data, _FLOATS.as_pointer())


def _load(context: Any, builder: Any, array: Any) -> Any:
    return builder.load(_address(context, builder, array), align=8)


@_compiled_as(_load, _SIMD(_VECTOR))
def load(array: Vector) -> SimdFloats:
    """The first `SIMD_WIDTH` entries, which must exist."""
    return array[np.arange(SIMD_WIDTH)]


def _store(context: Any, builder: Any, packed: Any, array: Any) -> Any:
    builder.store(packed, _address(context, builder, array), align=8)
    return context.get_dummy_value()


@_compiled_as(_store, types.none(_SIMD, _VECTOR))
def store(packed: SimdFloats, array: Vector) -> None:
    array[:SIMD_WIDTH] = packed


def _horizontal_sum(context: Any, builder: Any, packed: Any) -> Any:
    for step in (4, 2, 1):
        partners = [i ^ step for i in range(SIMD_WIDTH)]
        packed = builder.fadd(packed, _shuffled(builder, packed, partners))
    return builder.extract_element(packed, _INDEX(0))


@_compiled_as(_horizontal_sum, _FLOAT(_SIMD))
def horizontal_sum(packed: SimdFloats) -> Any:
    return packed.sum()


def _maximum(context: Any, builder: Any, one: Any, other: Any) -> Any:
    one = _as_simd(builder, one) if other.type == _FLOATS else one
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


@_compiled_as(_maximum, _SIMD(_SIMD, _SIMD), _SIMD(_FLOAT, _SIMD), _FLOAT(_FLOAT, _FLOAT))
def maximum(one: SimdFloats | float, other: SimdFloats | float) -> SimdFloats:
    """The larger in each lane; `other` where either is NaN."""
    return np.where(one > other, one, other)[()]


def _shift_to_exponent(context: Any, builder: Any, packed: Any) -> Any:
    shift = _INTEGERS([52] * SIMD_WIDTH) if packed.type == _FLOATS else ir.IntType(64)(52)
    return builder.bitcast(builder.shl(builder.bitcast(packed, shift.type), shift), packed.type)


@_compiled_as(_shift_to_exponent, _SIMD(_SIMD), _FLOAT(_FLOAT))
def low_bits_as_exponent(packed: SimdFloats | float) -> SimdFloats:
    """2^(k - 1023), where k is the number in a lane's lowest bits."""
    return (np.asarray(packed).view(np.int64) << 52).view(np.float64)


@kernel
def aligned_rows(rows: int, width: int) -> Matrix:
    """An empty matrix that starts on a cache line, so that no SIMD load need straddle two."""
    room = np.empty(rows * width + SIMD_WIDTH)
    skipped = -(np.int64(room.ctypes.data) >> 3) % SIMD_WIDTH
    return room[skipped : skipped + rows * width].reshape(rows, width)
