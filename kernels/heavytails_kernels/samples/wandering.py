"""Whether positive values are prices: a random walk, whose distances grow with the lag.

Independent values, such as heights or claims, are equally far apart at every lag.
"""

import math

import numpy as np

from ..jit.decorators import Indices, Vector, kernel, reduction

NOT_PRICES, PRICES_IF_DATED, PRICES = range(3)

_HEAD, _GLANCE = 512, 32  # Only so many values are read; or so few, if they jump about.
_LEAST_SIZE, _SHORT = 8, 20
# Mean distances between neighbours, each about half the move: of monthly prices at most, of daily
# prices at most, and of a pegged rate.
_LARGEST_STEP, _DAILY_STEP, _PEGGED_STEP = 0.15, 0.025, 0.002
# Over the distance between any two values, that between neighbours is 1 for independent values.
# For prices it is under this share, and more than this many times 1 / sqrt(size) below 1.
_LARGEST_SHARE, _SIGNIFICANT = 0.7, 2.3
_LEAST_GROWTH = 1.25  # Over four times the lag, a random walk's distance doubles.
_JUMP_OVER_STEP = 8.0
_FEWEST_TURNS, _MOST_TURNS = 0.22, 0.54  # Averaged prices turn less often, and illiquid ones more.


@reduction
def _distance(first: Vector, second: Vector) -> float:
    """The mean of |a - b| / (a + b), which no bad price can dominate."""
    total = 0.0
    for i in range(first.size):
        total += abs(first[i] - second[i]) / (first[i] + second[i])
    return total / first.size


@kernel
def _distance_at(values: Vector, lag: int) -> float:
    return _distance(values[:-lag], values[lag:])


@kernel
def _distance_between_any(values: Vector) -> float:
    """The mean distance over four lags that wrap round, so that all values count equally."""
    total = 0.0
    for part in range(2, 6):
        lag = part * values.size // 10
        total += (values.size - lag) * _distance_at(values, lag)
        total += lag * _distance_at(values, values.size - lag)
    return total / (4 * values.size)


@reduction
def _share_of_turns(values: Vector) -> float:
    """How often a rise follows a fall, or a fall a rise."""
    turns, middle, last = 0, values[1:-1], values[2:]
    for i in range(last.size):
        turns += (middle[i] > values[i]) != (last[i] > middle[i])
    return turns / last.size


@kernel
def _walks(values: Vector, step: float) -> bool:
    """Tells a random walk from values that are near their neighbours for being grouped or sorted.

    A walk turns at half of its steps, values within groups at two thirds, and sorted ones seldom.
    """
    most_turns = _MOST_TURNS + 1.5 / math.sqrt(values.size)  # With three standard errors.
    turns_as_a_walk = _FEWEST_TURNS < _share_of_turns(values) < most_turns
    # One jump, as from one group to the next, is in four distances at lag 4 and would mimic growth.
    jump = 0.0
    for i in range(values.size - 1):
        jump = max(jump, abs(values[i + 1] - values[i]) / (values[i + 1] + values[i]))
    jump *= jump > _JUMP_OVER_STEP * step
    far = _distance_at(values, 4) - 4.0 * jump / (values.size - 4)
    return turns_as_a_walk and far > _LEAST_GROWTH * (step - jump / (values.size - 1))


@kernel
def _jumps_about(values: Vector) -> bool:
    return _distance_at(values, 1) > 2.0 * _LARGEST_STEP


@kernel
def _judge(changes: Vector) -> int:
    """`changes` are positive, and each differs from the one before."""
    size, step = changes.size, _distance_at(changes, 1)
    if step > _LARGEST_STEP:
        return NOT_PRICES
    share = step / _distance_between_any(changes) if size >= _LEAST_SIZE else 1.0
    if share < min(_LARGEST_SHARE, 1.0 - _SIGNIFICANT / math.sqrt(size)):
        return PRICES if _walks(changes, step) else PRICES_IF_DATED
    # Dated values that move this little are prices, even if the series is too short or too pegged
    # to show it. But gross returns lie around 1.
    is_unclear = size < _SHORT or share < _LARGEST_SHARE
    is_still = step < (_DAILY_STEP if is_unclear else _PEGGED_STEP)
    return PRICES_IF_DATED if is_still and abs(changes.mean() - 1.0) > 0.03 else NOT_PRICES


@kernel
def judge_prices(values: Vector, starts: Indices, rows: Indices, verdicts: Indices) -> None:
    """For each i in `rows`, whether the series values[starts[i]:starts[i + 1]] is prices."""
    changes = np.empty(_HEAD)
    for at, row in enumerate(rows):
        count = negative = 0
        for value in values[starts[row] : starts[row + 1]]:
            negative += value < 0.0
            if 0.0 < value < math.inf and (count == 0 or value != changes[count - 1]):
                changes[count] = value
                count += 1
                if count == _HEAD or (count == _GLANCE and _jumps_about(changes[:count])):
                    break
        is_positive = count > 1 and 20 * negative < count  # A few bad prices may be negative.
        verdicts[at] = _judge(changes[:count]) if is_positive else NOT_PRICES
