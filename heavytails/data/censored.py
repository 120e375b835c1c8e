"""SciPy's `CensoredData`, as exact values and the limits of the others."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector

from .panel import is_one_series
from .series import is_censored


class Censored(NamedTuple):
    """Values that are known only to lie below a limit, above one, or between two."""

    below: Vector
    above: Vector
    between: Matrix  # (values, 2)

    @property
    def edges(self) -> tuple[Vector, Vector]:
        """The lower and the upper end of each value's interval."""
        lows = np.full(self.below.size, -np.inf), self.above, self.between[:, 0]
        highs = self.below, np.full(self.above.size, np.inf), self.between[:, 1]
        return np.concatenate(lows), np.concatenate(highs)


def split_censored(data: Any) -> tuple[Any, Any]:
    """The data with only the exact values of any `CensoredData`, and its `Censored`, or None.

    For a dict or list of series, the second is a list with None for the uncensored ones.
    """
    if is_censored(data):
        return data._uncensored, Censored(data._left, data._right, data._interval)
    members = list(data.values()) if isinstance(data, Mapping) else data
    if not isinstance(members, list | tuple) or is_one_series(data):
        return data, None
    if not any(map(is_censored, members)):
        return data, None
    values, censored = zip(*map(split_censored, members), strict=True)
    named = dict(zip(data, values, strict=True)) if isinstance(data, Mapping) else list(values)
    return named, list(censored)
