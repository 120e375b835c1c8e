"""A family's parameterisation as bytecode, so that one compiled search serves every family.

An instruction is five integers: an operation, the register that it writes, and three that it
may read. `heavytails.estimation.tracing` writes the programs.
"""

import math
from typing import NamedTuple

from ..jit.decorators import Indices, Vector, norefcount

# Each is named after the NumPy function that it stands for.
OPERATIONS = (
    *("add", "subtract", "multiply", "divide", "where", "less", "less_equal", "equal"),
    *("bitwise_and", "bitwise_or", "minimum", "maximum", "absolute", "sqrt", "exp", "sinh"),
    *("power", "hypot", "log", "expm1", "log1p", "arcsinh", "tanh", "arctanh"),
    *("cosh", "tan", "arctan"),
)
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _WHERE, _LESS, _LESS_EQUAL, _EQUAL = range(8)
_AND, _OR, _MINIMUM, _MAXIMUM, _ABSOLUTE, _SQRT, _EXP, _SINH = range(8, 16)
_POWER, _HYPOT, _LOG, _EXPM1, _LOG1P, _ARCSINH, _TANH, _ARCTANH = range(16, 24)
_COSH, _TAN, _ARCTAN = range(24, 27)

# The first registers are inputs: the data's extent, the distribution to start from (its number in
# the family and its parameters), and the coordinates.
MOST_PARAMS = 8
CENTRE, UNIT, SPREAD, LEAST, GREATEST, BINARY_UNIT, START_LAW, START_PARAMS = range(8)
THETA = START_PARAMS + MOST_PARAMS
INPUTS = THETA + MOST_PARAMS

# What `setup` finds for the parameterisation. FLAGS go to a fit on it; LAW numbers its class.
APPLIES, LOCAL_RADIUS, IS_LIMIT, FLAGS, LAW, OF_LOGS, PEAK = range(7)
# What it finds for each axis, in coordinates. FLOOR is the end where the parameter's own is low.
LOW, HIGH, TYPICAL_LOW, TYPICAL_HIGH, START, FLOOR = range(6)
KINKED, CLEARANCE, JUMP, EDGE_FLAGS, PENALTY, SPIKE_SHARE = range(6, 12)
AXIS_FIELDS = 12
# What `law` finds for a point.
IS_VALID, SUPPORT_LOW, SUPPORT_HIGH, PARAMS = range(4)


class Program(NamedTuple):
    """The slots are the numbers of the registers that hold the results named above."""

    registers: Vector  # Their first values, the constants among them.
    setup: Indices  # Runs once for a sample.
    law: Indices  # Runs for each point.
    parameterisation_slots: Indices
    axis_slots: Indices  # AXIS_FIELDS for each axis in turn.
    law_slots: Indices


@norefcount
def _function(operation: int, a: float, b: float) -> float:
    if operation == _SQRT:
        return math.sqrt(a)
    if operation == _EXP:
        return math.exp(a)
    if operation == _SINH:
        return math.sinh(a)
    if operation == _POWER:
        return math.pow(a, b)
    if operation == _HYPOT:
        return math.hypot(a, b)
    if operation == _LOG:
        return math.log(a)
    if operation == _EXPM1:
        return math.expm1(a)
    if operation == _LOG1P:
        return math.log1p(a)
    if operation == _ARCSINH:
        return math.asinh(a)
    if operation == _COSH:
        return math.cosh(a)
    if operation == _TAN:
        return math.tan(a)
    if operation == _ARCTAN:
        return math.atan(a)
    return math.tanh(a) if operation == _TANH else math.atanh(a)


@norefcount
def run(code: Indices, registers: Vector) -> None:
    for at in range(0, code.size, 5):
        operation, a, b = code[at], registers[code[at + 2]], registers[code[at + 3]]
        if operation == _ADD:
            value = a + b
        elif operation == _SUBTRACT:
            value = a - b
        elif operation == _MULTIPLY:
            value = a * b
        elif operation == _DIVIDE:
            value = a / b
        elif operation == _WHERE:
            value = b if a else registers[code[at + 4]]
        elif operation == _LESS:
            value = 1.0 if a < b else 0.0
        elif operation == _LESS_EQUAL:
            value = 1.0 if a <= b else 0.0
        elif operation == _EQUAL:
            value = 1.0 if a == b else 0.0
        elif operation == _AND:
            value = b if a else 0.0
        elif operation == _OR:
            value = 1.0 if a else b
        elif operation == _MINIMUM:
            value = min(a, b)
        elif operation == _MAXIMUM:
            value = max(a, b)
        elif operation == _ABSOLUTE:
            value = abs(a)
        else:
            value = _function(operation, a, b)
        registers[code[at + 1]] = value
