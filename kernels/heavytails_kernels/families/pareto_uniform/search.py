"""The DPU's global maximum, by best-first branch and bound over boxes of cores."""

import math
from typing import NamedTuple

import numpy as np

from ...contract.result import TOO_MANY_TIES, refuse
from ...contract.sample import Sample
from ...jit.decorators import Indices, Matrix, Vector, kernel, norefcount, norefcount_sum, scalar
from ...jit.intrinsics import from_bits, to_bits
from ...numerics.ranks import count_at_most, count_below
from .boxes import (
    COLUMNS,
    FIRST,
    INNER,
    INTERVAL,
    LOG_WIDTH,
    LOGLIK,
    OUTER,
    ROWS,
    STOP,
    SUM,
    WIDEST,
    Sides,
    cap,
    copy_box,
    cut,
    quick_sum,
    settle_corner,
)
from .likelihood import (
    BOTH_TAILS,
    LEAST_INDEX,
    LEFT_TAIL,
    RIGHT_TAIL,
    TAILS,
    report_core,
    spike_ties,
)

TOLERANCE = 2e-7  # In log-likelihood.

_FIRST_ROOM, _MOST_ROOM = 128, 2**20
_MOST_CUTS = 5_000_000
_ROUNDING = 1e-14  # Of a log-likelihood for each value.
_BEST = 2  # `best` holds each side's end, and then the likelihood.


class Queue(NamedTuple):
    """A heap of boxes by cap. An entry is 2 * row + the side to cut; spare rows follow the heap."""

    caps: Vector
    entries: Indices
    boxes: Matrix


@scalar
def _push(queue: Queue, count: int, value: float, entry: int) -> None:
    caps, entries, place = queue.caps, queue.entries, count
    while place > 0 and caps[(place - 1) >> 1] < value:
        parent = (place - 1) >> 1
        caps[place], entries[place] = caps[parent], entries[parent]
        place = parent
    caps[place], entries[place] = value, entry


@scalar
def _pop(queue: Queue, count: int) -> None:
    """Move the top entry to place `count` - 1, just past the shortened heap."""
    caps, entries, last = queue.caps, queue.entries, count - 1
    top, value, entry = entries[0], caps[last], entries[last]
    place = 0
    while 2 * place + 1 < last:
        child = 2 * place + 1
        child += int(caps[child + 1] > caps[child])
        if caps[child] <= value:
            break
        caps[place], entries[place] = caps[child], entries[child]
        place = child
    caps[place], entries[place] = value, entry
    entries[last] = top


@scalar
def _consider(box: Matrix, number: int, best: Vector) -> None:
    if box[number, LOGLIK] > best[_BEST]:
        best[0], best[1] = box[INTERVAL, number & 1], box[INTERVAL + 1, number >> 1]
        best[_BEST] = box[number, LOGLIK]


@norefcount_sum
def _search(sides: Sides, queue: Queue, count: int, best: Vector) -> int:
    """Cut boxes until none can beat `best`, or the queue is full. Returns how many are left."""
    tolerance = max(TOLERANCE * sides.share, _ROUNDING)
    entries = queue.entries
    for _ in range(_MOST_CUTS):
        if count == 0 or queue.caps[0] <= best[_BEST] + tolerance:
            return 0
        if count == entries.size:
            break
        _pop(queue, count)
        count -= 1
        row, side, spare = entries[count] >> 1, entries[count] & 1, entries[count + 1] >> 1
        box = queue.boxes[row]
        for _ in range(2):  # Where one side is too short to cut, the other may not be.
            if cut(sides, box, side, queue.boxes[spare]):
                break
            side = 1 - side
        else:
            continue
        _consider(box, WIDEST, best)
        _consider(box, 1 << side, best)
        freed = count + 1
        for half in (row, spare):
            value, next_side = cap(sides, queue.boxes[half])
            if value > best[_BEST] + tolerance:
                _push(queue, count, value, 2 * half + next_side)
                count += 1
            else:
                entries[freed] = 2 * half
                freed -= 1
    return count


@kernel
def _larger_queue(old: Queue, room: int) -> Queue:
    new = Queue(np.empty(room), np.empty(room, np.int64), np.empty((room, ROWS, COLUMNS)))
    for row in range(room):
        new.entries[row] = 2 * row
    for row in range(old.caps.size):
        new.caps[row], new.entries[row] = old.caps[row], old.entries[row]
        copy_box(old.boxes[row], new.boxes[row])
    return new


@kernel
def _least_width(sample: Sample, least_index: float) -> float:
    """Below this width a core holds so few values that widening it always helps."""
    size = sample.values.size
    held = max(sample.ties, int(size * least_index / (2.0 + 2.0 * least_index)))
    pull = (1.0 + least_index) * (size - held) / size
    ends, narrowest = sample.values[held:], to_bits(math.inf)
    for i in range(ends.size):  # As integers, whose least vectorises.
        narrowest = min(narrowest, to_bits(ends[i] - sample.values[i]))
    return float((pull - 1.0) / (pull + 1.0) * from_bits(narrowest))


@norefcount
def _sum_from(middle: int, points: Matrix, sums: Matrix) -> None:
    """Each side's prefix sums, shifted to be 0 at `middle`."""
    left, right = points[0, middle:], points[1, middle:]
    left_sums, right_sums = sums[0, middle + 1 :], sums[1, middle + 1 :]
    sums[0, middle] = sums[1, middle] = left_total = right_total = 0.0
    for i in range(left.size):
        left_total, right_total = left_total + left[i], right_total + right[i]
        left_sums[i], right_sums[i] = left_total, right_total
    for side in range(2):
        for i in range(middle - 1, -1, -1):
            sums[side, i] = sums[side, i + 1] - points[side, i]


@kernel
def _sides(sample: Sample, settings: Vector) -> Sides:
    values, size, least_index = sample.values, sample.values.size, settings[LEAST_INDEX]
    # At a maximum no tail holds more than size / (1 + index) values.
    count = min(int(size / (1.0 + least_index)) + 1, size)
    points, sums = np.empty((2, count)), np.empty((2, count + 1))
    left, right, lower, upper = points[0], points[1], values[:count], values[size - count :]
    for i in range(count):
        left[i], right[i] = sample.centre - lower[count - 1 - i], upper[i] - sample.centre
    # Summed outwards from the median, so that an outlier's rounding stays out of the inner sums.
    middle = max(count - 1 - size // 2, 0)
    _sum_from(middle, points, sums)
    width = _least_width(sample, least_index) if settings[TAILS] == BOTH_TAILS else 0.0
    return Sides(points, sums, 1.0 / size, 1.0 / least_index, width, math.log(width))


@norefcount_sum
def _fill_root(sides: Sides, tails: float, box: Matrix, best: Vector) -> None:
    """Fill the box that holds every core, and record its best corner in `best`."""
    for side in range(2):
        points, span = sides.points[side], box[INTERVAL + side]
        has_tail = tails != (LEFT_TAIL if side else RIGHT_TAIL)
        span[INNER], span[OUTER] = points[0] if has_tail else points[-1], points[-1]
        span[STOP] = count_below(points, points[-1])
        span[FIRST] = min(count_at_most(points, span[INNER]), span[STOP])
    for number in range(4):
        found = box[number]
        ends = box[INTERVAL, number & 1], box[INTERVAL + 1, number >> 1]
        width = ends[0] + ends[1]
        found[LOGLIK] = found[LOG_WIDTH] = -math.inf
        found[SUM] = found[SUM + 1] = 0.0
        if width > 0.0:
            for side in range(2):
                points = sides.points[side]
                first = count_at_most(points, ends[side])
                total = quick_sum(points, first, points.size, ends[side], width)
                found[SUM + side] = total * sides.share
            found[LOG_WIDTH] = math.log(width)
            settle_corner(sides, found)
            _consider(box, number, best)


@scalar
def _in_data_units(sample: Sample, sides: Sides, side: int, end: float) -> float:
    """An end of the core; exactly the data value, if it is one."""
    points, values = sides.points[side], sample.values
    place = count_at_most(points, end) - 1
    if points[place] != end:
        return sample.centre + end if side else sample.centre - end
    from_outside = points.size - 1 - place
    return float(values[values.size - 1 - from_outside if side else from_outside])


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    ties = spike_ties(sample, settings[TAILS])
    if ties >= settings[LEAST_INDEX] * (sample.values.size - ties):
        refuse(row, TOO_MANY_TIES)
        return
    sides, best = _sides(sample, settings), np.empty(3)
    best[_BEST] = -math.inf
    queue = Queue(np.empty(1), np.empty(1, np.int64), np.empty((1, ROWS, COLUMNS)))
    _fill_root(sides, settings[TAILS], queue.boxes[0], best)
    queue.caps[0], queue.entries[0] = cap(sides, queue.boxes[0])
    count = queue.caps.size
    while count == queue.caps.size and count < _MOST_ROOM:
        queue = _larger_queue(queue, max(2 * count, _FIRST_ROOM))
        count = _search(sides, queue, count, best)
    alpha = _in_data_units(sample, sides, 0, best[0])
    beta = _in_data_units(sample, sides, 1, best[1])
    report_core(sample, alpha, beta, count == 0, settings, row)
