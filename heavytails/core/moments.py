"""Moving between moments about different points, and cumulants."""

import math
from collections.abc import Sequence


def shift_moments(moments: Sequence[float], shift: float) -> float:
    """E[(Y + shift)^k], from `moments` = E[Y^0], ..., E[Y^k]."""
    order = len(moments) - 1
    return math.fsum(
        math.comb(order, j) * moment * shift ** (order - j) for j, moment in enumerate(moments)
    )


def moment_from_cumulants(cumulants: Sequence[float]) -> float:
    """The k-th moment, from the first k cumulants. Give a first one of 0 for a central moment."""
    moments = [1.0]
    for order in range(1, len(cumulants) + 1):
        terms = (math.comb(order - 1, j) * cumulants[j] * moments[-1 - j] for j in range(order))
        moments.append(math.fsum(terms))
    return moments[-1]
