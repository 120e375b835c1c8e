"""Parameterisations, traced once on symbols into programs for the compiled search.

A `Symbol` stands for a number that is not known yet. Arithmetic on it computes nothing, and adds
an instruction to its `Tape`. `heavytails_kernels.search.program` runs those instructions.
"""

import functools
import math
import operator
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from heavytails_kernels.jit.decorators import Indices
from heavytails_kernels.search import program as slot
from heavytails_kernels.search.program import OPERATIONS, Program

from ..core.axes import Axis, DataScale, Kinks, Number
from ..core.distribution import Distribution, where
from ..core.interface import conditions, domains, support, unchecked
from ..core.parameterisation import Parameterisation
from ..core.scipy_laws import ScipyLaw

# NumPy's functions that are written with others.
_REWRITTEN: dict[str, Callable[..., Number]] = {
    "negative": lambda a: -1.0 * a,
    "greater": lambda a, b: np.less(b, a),
    "greater_equal": lambda a, b: np.less_equal(b, a),
    "not_equal": lambda a, b: (a == b) == 0.0,
    "invert": lambda a: a == 0.0,
}


class Symbol(NDArrayOperatorsMixin):
    def __init__(self, tape: "Tape", register: int, varies: bool) -> None:
        self.tape, self.register = tape, register
        self.varies = varies  # Whether it depends on the coordinates.

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **_: Any) -> Any:
        return self.tape.apply(ufunc.__name__, inputs)

    def __array_function__(self, function: Any, types: Any, inputs: Any, _: Any) -> Any:
        return self.tape.apply(function.__name__, inputs)

    def __bool__(self) -> bool:
        raise TypeError(
            "parameterisations, supports and conditions are traced before any number is known: "
            "use `where` and NumPy's functions in them, not `if`, `min`, `max` or `math`"
        )

    __float__ = __bool__


class Tape:
    """The registers of a program, and its instructions so far."""

    def __init__(self) -> None:
        self._registers = [math.nan] * slot.INPUTS
        self._code: dict[int, tuple[int, ...]] = {}  # By the register that each writes.
        self._known: dict[Any, Symbol] = {}
        self.inputs = [Symbol(self, at, at >= slot.THETA) for at in range(slot.INPUTS)]
        self.data = DataScale(*self.inputs[: slot.START_LAW])

    def _new(self, key: Any, value: float, varies: bool) -> Symbol:
        if key not in self._known:
            self._known[key] = Symbol(self, len(self._registers), varies)
            self._registers.append(value)
        return self._known[key]

    def symbol(self, number: Number) -> Symbol:
        if isinstance(number, Symbol):
            return number
        return self._new(float(number), float(number), False)

    def apply(self, name: str, inputs: Iterable[Number]) -> Symbol:
        if name in _REWRITTEN:
            return self.symbol(_REWRITTEN[name](*inputs))
        if name not in OPERATIONS:
            raise TypeError(f"np.{name} cannot be traced; use {', '.join(OPERATIONS)}")
        read = [self.symbol(number) for number in inputs]
        sources = (*(symbol.register for symbol in read), 0, 0)[:3]
        found = self._new((name, sources), math.nan, any(symbol.varies for symbol in read))
        self._code[found.register] = (OPERATIONS.index(name), found.register, *sources)
        return found

    def start_params(self, laws: Iterable[type[Distribution]]) -> dict[str, Number]:
        """The start's parameters. Its class is one of `laws`; those that it lacks are NaN."""
        params: dict[str, Number] = {}
        for number, law in enumerate(laws):
            is_this = self.inputs[slot.START_LAW] == number
            for name, value in zip(domains(law), self.inputs[slot.START_PARAMS :], strict=False):
                params[name] = where(is_this, value, params.get(name, math.nan))
        return params

    def program(self, *results: Iterable[Number]) -> Program:
        """The program, without the instructions that no result depends on."""
        slots = [[self.symbol(number).register for number in some] for some in results]
        needed = {register for some in slots for register in some}
        for register, instruction in reversed(self._code.items()):
            needed.update(instruction[2:] if register in needed else ())
        varying = {symbol.register for symbol in self._known.values() if symbol.varies}
        setup, law = (
            _indices([self._code[register] for register in sorted(some & self._code.keys())])
            for some in (needed - varying, needed & varying)
        )
        return Program(np.array(self._registers), setup, law, *map(_indices, slots))


def _indices(numbers: Any) -> Indices:
    return np.array(numbers, dtype=np.int64).reshape(-1)


def _axis_fields(axis: Axis, start: Number, edge_flag: int) -> list[Number]:
    """An axis in coordinates, in the order of the slots. `start` is a working value, or NaN."""

    def coordinate(working: Number) -> Number:
        return axis.link.forward(np.minimum(np.maximum(working, axis.low), axis.high))

    floor, cap, one, other = map(coordinate, (axis.low, axis.high, *axis.typical))
    kinks = axis.kinks or Kinks()
    return [
        *(np.minimum(floor, cap), np.maximum(floor, cap)),
        *(np.minimum(one, other), np.maximum(one, other)),
        where(start == start, coordinate(start), 0.5 * (one + other)),
        *(floor, axis.kinks is not None, kinks.clearance, kinks.jump),
        *(edge_flag if axis.has_edges else 0, axis.penalty, axis.spike_share),
    ]


def _law_fields(tape: Tape, law: type[Distribution], params: Mapping[str, Number]) -> list[Number]:
    values = [tape.symbol(params[name]) for name in domains(law)]
    holds, ends = [], (-math.inf, math.inf)
    if not issubclass(law, ScipyLaw):  # SciPy cannot be traced, but gives no density if invalid.
        dist = unchecked(law, values)
        holds, ends = list(conditions(dist)), support(dist)
    for value, domain in zip(values, domains(law).values(), strict=True):
        holds.append(domain.low <= value if domain.ends[0] == "[" else domain.low < value)
        holds.append(value <= domain.high if domain.ends[1] == "]" else value < domain.high)
    return [functools.reduce(operator.and_, holds), *ends, *values]


def trace(
    tape: Tape,
    given: Parameterisation,
    start: Mapping[str, Number],
    edge_flags: Mapping[str, int],
    law_number: int,
    of_logs: bool,
) -> Program:
    """The program that maps search coordinates to parameters, and describes each axis.

    `start` has the parameters to start from, and `edge_flags` the bit that each parameter sets if
    it ends on an edge. `law_number` is the index of the class among the family's.
    """
    constraints = given.constraints
    params: dict[str, Number] = {name: tape.symbol(at) for name, at in constraints.held.items()}
    copies = {tie: name for name, tie in constraints.ties.items() if isinstance(tie, str)}
    coordinates, fields, radius = iter(tape.inputs[slot.THETA :]), [], given.local_radius
    for name, axis in given.axes.items():
        if name in constraints.names:
            continue
        working = axis.low
        if axis.low is not axis.high:
            axis = axis.between(tape.symbol(axis.low), np.maximum(axis.low, axis.high))
            offset, factor = axis.offset_and_factor(start)
            first = (start[name] - offset) / factor if given.from_free_fit else math.nan
            fields += _axis_fields(axis, first, edge_flags[name])
            # An unconstrained fit on a boundary says little about where the constrained one is,
            # so all the starts are then tried.
            is_on_end = (first == axis.low) | (first == axis.high)
            domain = domains(given.law)[name]
            for end in (domain.low, domain.high):
                is_on_end = is_on_end | (start[name] == end)
            radius = where(is_on_end & (axis.kinks is None), 0.0, radius)
            # The ends are looked up, since the round trip through a link would round them.
            at, (forward, backward) = next(coordinates), axis.link
            working = where(at == forward(tape.symbol(axis.high)), axis.high, backward(at))
            working = where(at == forward(axis.low), axis.low, working)
        offset, factor = axis.offset_and_factor(params)
        params[name] = params[copies.get(name, name)] = offset + factor * working
    constraints.tie(params)
    flags = sum({edge_flags[name] for name in given.edges})
    summary = given.applies, radius, given.is_limit, flags, law_number, of_logs, given.peak
    return tape.program(summary, fields, _law_fields(tape, given.law, params))
