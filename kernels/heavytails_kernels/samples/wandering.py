"""A quick test of whether positive values wander as prices do, before the reader's slower one."""

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import Indices, Vector, kernel, reduction

_HEAD, _LAG = 256, 16
# A random walk moves about sqrt(lag) times as far over several steps as over one, and independent
# values move equally far.
_LEAST_RATIO = 1.25


@reduction
def _mean_step(values: Vector, lag: int) -> float:
    """The mean of |b - a| / (a + b), which no bad price can dominate."""
    following, total = values[lag:], 0.0
    for i in range(following.size):
        total += abs(following[i] - values[i]) / (following[i] + values[i])
    return total / following.size


@kernel
def may_wander(values: Vector, starts: Indices, chosen: NDArray[np.bool_]) -> None:
    """Clear `chosen` for each series values[starts[i]:starts[i + 1]] that plainly does not."""
    head = np.empty(_HEAD)
    for i in range(chosen.size):
        series, count = values[starts[i] : starts[i + 1]], 0
        for value in series[: series.size * chosen[i]]:
            if value > 0.0 and (count == 0 or value != head[count - 1]):  # Not missing or stale.
                head[count] = value
                count += 1
                if count == _HEAD:
                    break
        lag = min(_LAG, count // 3)
        chosen[i] = lag > 1 and (
            _mean_step(head[:count], lag) > _LEAST_RATIO * _mean_step(head[:count], 1)
        )
