"""Eight floats that are computed as one, for nested loops whose *outer* one should vectorise.

The compiler vectorises only an innermost loop. Where that is short, or its sums belong to the
outer loop's points, take the points `LANES` at a time instead. Lanes combine with each other and
with floats by +, -, * and /, though not by +=. Uncompiled, they are NumPy arrays.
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

LANES = 8
Lanes = Any

_FLOATS, _INTEGERS = ir.VectorType(ir.DoubleType(), LANES), ir.VectorType(ir.IntType(64), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    pass


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_LANES, _FLOAT, _VECTOR = _LanesType("Lanes"), types.float64, types.float64[::1]


def _shuffled(builder: Any, lanes: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(lanes, lanes, ir.VectorType(_INDEX, LANES)(order))


def _as_lanes(builder: Any, value: Any) -> Any:
    if value.type == _FLOATS:
        return value
    first = builder.insert_element(_FLOATS(ir.Undefined), value, _INDEX(0))
    return _shuffled(builder, first, [0] * LANES)


def _define_operator(function: Any, instruction: str) -> None:
    pairs = (_LANES, _LANES), (_LANES, _FLOAT), (_FLOAT, _LANES)

    def generate(context: Any, builder: Any, call: Any, args: Any) -> Any:
        return getattr(builder, instruction)(*(_as_lanes(builder, value) for value in args))

    type_callable(function)(
        lambda _: lambda left, right: _LANES if (left, right) in pairs else None
    )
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


@_compiled_as(lambda _, builder, value: _as_lanes(builder, value), _LANES(_FLOAT))
def repeated(value: float) -> Lanes:
    return np.full(LANES, value)


def _address(context: Any, builder: Any, value: Any) -> Any:
    array = context.make_array(_VECTOR)(context, builder, value)
    if getattr(context, "enable_boundscheck", False):
        with builder.if_then(builder.icmp_signed("<", array.nitems, array.nitems.type(LANES))):
            context.call_conv.return_user_exc(builder, IndexError, ("too few entries for lanes",))
    return builder.bitcast(array.data, _FLOATS.as_pointer())


def _load(context: Any, builder: Any, array: Any) -> Any:
    return builder.load(_address(context, builder, array), align=8)


@_compiled_as(_load, _LANES(_VECTOR))
def load(array: Vector) -> Lanes:
    """The first `LANES` entries, which must exist."""
    return array[np.arange(LANES)]


def _store(context: Any, builder: Any, lanes: Any, array: Any) -> Any:
    builder.store(lanes, _address(context, builder, array), align=8)
    return context.get_dummy_value()


@_compiled_as(_store, types.none(_LANES, _VECTOR))
def store(lanes: Lanes, array: Vector) -> None:
    array[:LANES] = lanes


def _total(context: Any, builder: Any, lanes: Any) -> Any:
    for step in (4, 2, 1):
        lanes = builder.fadd(lanes, _shuffled(builder, lanes, [i ^ step for i in range(LANES)]))
    return builder.extract_element(lanes, _INDEX(0))


@_compiled_as(_total, _FLOAT(_LANES))
def total(lanes: Lanes) -> Any:
    return lanes.sum()


def _larger(context: Any, builder: Any, one: Any, other: Any) -> Any:
    one = _as_lanes(builder, one) if other.type == _FLOATS else one
    return builder.select(builder.fcmp_ordered(">", one, other), one, other)


@_compiled_as(_larger, _LANES(_LANES, _LANES), _LANES(_FLOAT, _LANES), _FLOAT(_FLOAT, _FLOAT))
def larger(one: Lanes | float, other: Lanes | float) -> Lanes:
    """The larger in each lane; `other` where either is NaN."""
    return np.where(one > other, one, other)[()]


def _shift_to_exponent(context: Any, builder: Any, lanes: Any) -> Any:
    shift = _INTEGERS([52] * LANES) if lanes.type == _FLOATS else ir.IntType(64)(52)
    return builder.bitcast(builder.shl(builder.bitcast(lanes, shift.type), shift), lanes.type)


@_compiled_as(_shift_to_exponent, _LANES(_LANES), _FLOAT(_FLOAT))
def low_bits_as_exponent(lanes: Lanes | float) -> Lanes:
    """2^(k - 1023), where k is the number in a lane's lowest bits."""
    return (np.asarray(lanes).view(np.int64) << 52).view(np.float64)


@kernel
def aligned_rows(rows: int, width: int) -> Matrix:
    """An empty matrix that starts on a cache line, so that no lanes of it need straddle two."""
    room = np.empty(rows * width + LANES)
    skipped = -(np.int64(room.ctypes.data) >> 3) % LANES
    return room[skipped : skipped + rows * width].reshape(rows, width)
