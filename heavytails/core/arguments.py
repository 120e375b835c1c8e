"""Arguments that are arrays of floats, confidence levels or the side of a position."""

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector

from ..arguments import SIDES, as_float


def as_floats(values: ArrayLike) -> Vector:
    """`as_float` of each value, in a new array."""
    try:
        return np.array(values, dtype=np.float64, order="C")
    except OverflowError:
        return np.array(np.frompyfunc(as_float, 1, 1)(values), dtype=np.float64, order="C")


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
    return SIDES.check("side", side) == "short"
