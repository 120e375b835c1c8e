"""Checks on the arguments that many entry points share."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector


def as_float(value: Any) -> float:
    """`float(value)`, which is infinite for a whole number beyond the floats."""
    try:
        return float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def as_floats(values: ArrayLike) -> Vector:
    """`as_float` of each value, in a new array."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except OverflowError:
        return np.array(np.frompyfunc(as_float, 1, 1)(values), dtype=np.float64, order="C")


def check_count(count: Any, name: str, least: int = 1, most: int = 2**63 - 1) -> int:
    if isinstance(count, bool) or not isinstance(count, numbers.Integral) or int(count) < least:
        raise ValueError(f"{name} must be a whole number, {least} or more; got {count!r}")
    if int(count) > most:
        raise ValueError(f"{name} is too large: it may be {most:,} at most")
    return int(count)


def check_choice(choice: Any, name: str, choices: Sequence[str]) -> None:
    if not isinstance(choice, str) or choice not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {choice!r}")


def check_levels(levels: ArrayLike) -> Vector:
    """Confidence levels as an array, each in [0.5, 1)."""
    checked = as_floats(levels)
    for level in checked.ravel():
        if not 0.5 <= level < 1.0:
            meant = 1.0 - level if 0.0 < level < 0.5 else level / 100.0
            hint = f" Did you mean {meant:g}?" if 0.5 <= meant < 1.0 else ""
            raise ValueError(
                f"level is a confidence level such as 0.99, at least 0.5 and under 1; "
                f"got {level:g}.{hint}"
            )
    return checked


def is_short(side: str) -> bool:
    if side not in ("long", "short"):
        raise ValueError(f'side must be "long" or "short"; got {side!r}')
    return side == "short"


def check_horizon(h: float) -> float:
    if not (isinstance(h, numbers.Real) and 0.0 < as_float(h) < math.inf):
        raise ValueError(f"a horizon is a positive number of periods; got {h!r}")
    return float(h)
