"""Boxes of DPU cores, for the branch and bound: how one is split, and its upper bound (cap).

Each side is measured outwards from the median, so the two sides obey the same formulas and a
core's width is the sum of its ends. A box has, for each side, an interval from an
inner end to an outer one, and so four corners. Bit `side` of a corner's number is set where that
side's end is the outer one. Likelihoods and tail sums are divided by the sample size.
"""

import math
from typing import NamedTuple

from ...jit.decorators import Matrix, Vector, norefcount_sum, scalar
from ...numerics.kinks import chord_rank, tangent_gaps
from .likelihood import best_weights, mean_loglik

# An interval. The points strictly inside it are [FIRST:STOP].
INNER, OUTER, FIRST, STOP = range(4)
# A corner. SUM and WEIGHT have an entry for each side.
LOGLIK, LOG_WIDTH, SUM, WEIGHT = 0, 1, 2, 4
# A box's rows: the corners by number, then from INTERVAL on a row for each side.
NARROWEST, WIDEST, INTERVAL = 0, 3, 4
ROWS = COLUMNS = 6

_BLOCK_MULTIPLE = 32
_FACTORS_PER_LOG = 4**5


class Sides(NamedTuple):
    """The sample as the search sees it: a row for each side."""

    points: Matrix  # Rising outwards.
    sums: Matrix  # Prefix sums of the points.
    share: float  # 1 / the sample size.
    ceiling: float  # The largest weight of a tail.
    least_width: float  # No narrower core can be the best.
    log_least_width: float


@scalar
def _factor(point: float, scale: float, shift: float) -> float:
    """1 + (distance beyond the end)+ / width. Apart, so that a product cannot reorder it."""
    factor = point * scale + shift
    return factor if factor > 1.0 else 1.0


@norefcount_sum
def _product(points: Vector, scale: float, shift: float) -> float:
    product = 1.0
    for i in range(points.size):
        product *= _factor(points[i], scale, shift)
    return product


@norefcount_sum
def quick_sum(points: Vector, first: int, stop: int, end: float, width: float) -> float:
    """The tail sum of points[first:stop], with one logarithm for a whole block of factors."""
    total, scale, longest = 0.0, 1.0 / width, _FACTORS_PER_LOG
    while stop > first:
        # Points within the core have the factor 1, so a block can be whole vectors long.
        start = max(stop - min((stop - first + _BLOCK_MULTIPLE - 1) & -_BLOCK_MULTIPLE, longest), 0)
        product = _product(points[start:stop], scale, 1.0 - end * scale)
        if product < math.inf or longest == 1:
            total += math.log(product)
            stop = start
        else:
            longest >>= 2
    return total


@scalar
def settle_corner(sides: Sides, found: Vector) -> None:
    """Fill in a corner's weights and likelihood from its width and sums."""
    left, right = best_weights(found[SUM], found[SUM + 1], sides.ceiling)
    found[WEIGHT], found[WEIGHT + 1] = left, right
    loglik = mean_loglik(found[LOG_WIDTH], found[SUM], found[SUM + 1], left, right)
    found[LOGLIK] = loglik if found[LOG_WIDTH] > -math.inf else -math.inf


@scalar
def _narrowed(
    sides: Sides, side: int, wider: Vector, log_width: float, old: int, new: float
) -> float:
    """A tail's sum after its own end alone moves in, over points whose sum is `new`.

    The terms of the points from `old` on all grow by as much as the log of the width falls.
    """
    growth = (sides.points.shape[1] - old) * max(wider[LOG_WIDTH] - log_width, 0.0)
    return float(wider[SUM + side] + (growth + new) * sides.share)


@scalar
def _copy_row(source: Vector, target: Vector) -> None:
    for column in range(COLUMNS):
        target[column] = source[column]


@scalar
def copy_box(source: Matrix, target: Matrix) -> None:
    for row in range(ROWS):
        _copy_row(source[row], target[row])


@norefcount_sum
def cut(sides: Sides, box: Matrix, side: int, outer_half: Matrix) -> bool:
    """Leave the inner half of one side's interval in `box`, and put the rest in `outer_half`.

    Returns False, with nothing changed, if no float lies within the interval.
    """
    own, other = box[INTERVAL + side], box[INTERVAL + 1 - side]
    points, first, stop = sides.points[side], int(own[FIRST]), int(own[STOP])
    end, below, above = 0.5 * (own[INNER] + own[OUTER]), first, stop
    if first < stop:
        rank = chord_rank(sides.sums[side], first, stop, own[INNER], own[OUTER])
        below = above = min(first + max(int(rank), 0), stop - 1)
        end = points[below]
        while points[below - 1] == end:
            below -= 1
        while points[above] == end:
            above += 1
    if not own[INNER] < end < own[OUTER]:
        return False
    copy_box(box, outer_half)
    own[OUTER], own[STOP] = end, below
    outer_half[INTERVAL + side, INNER], outer_half[INTERVAL + side, FIRST] = end, above

    # The two new corners replace outer ones in `box`.
    wide, narrow, facing = box[WIDEST], box[1 << side], sides.points[1 - side]
    facing_first, facing_stop = int(other[FIRST]), int(other[STOP])
    wide_width, narrow_width = end + other[OUTER], end + other[INNER]
    log_wide = math.log(wide_width) if wide_width > 0.0 else -math.inf
    log_narrow = math.log(narrow_width) if narrow_width > 0.0 else -math.inf
    if wide_width > 0.0:
        passed = quick_sum(points, above, stop, end, wide_width)
        wide[SUM + side] = _narrowed(sides, side, wide, log_wide, stop, passed)
        whole = quick_sum(facing, facing_stop, facing.size, other[OUTER], wide_width)
        wide[SUM + 1 - side] = whole * sides.share
    wide[LOG_WIDTH] = log_wide
    if narrow_width > 0.0:
        passed = quick_sum(points, above, stop, end, narrow_width)
        narrow[SUM + side] = _narrowed(sides, side, narrow, log_narrow, stop, passed)
        passed = quick_sum(facing, facing_first, facing_stop, other[INNER], narrow_width)
        narrow[SUM + 1 - side] = _narrowed(sides, 1 - side, wide, log_narrow, facing_stop, passed)
    narrow[LOG_WIDTH] = log_narrow
    settle_corner(sides, wide)
    settle_corner(sides, narrow)
    _copy_row(wide, outer_half[2 >> side])
    _copy_row(narrow, outer_half[NARROWEST])
    return True


@scalar
def _holds_a_value(points: Vector, span: Vector) -> bool:
    first, stop = int(span[FIRST]), int(span[STOP])
    return bool(first < stop or points[first - 1] == span[INNER] or points[stop] == span[OUTER])


class _Slack(NamedTuple):
    """One side's contribution to the tight upper bound."""

    peak: float  # The end at which the likelihood is probably highest.
    inner: float  # What the kinks add at the inner corners, times their widths.
    outer: float
    looseness: float  # Roughly how much of the cap's excess is due to this side.


@scalar
def _side_slack(
    sides: Sides, box: Matrix, side: int, rise: float, inverse_width: float, spread: float
) -> _Slack:
    """`rise` is the likelihood's mean gain along this side; `spread` the range of log(width)."""
    span = box[INTERVAL + side]
    points, sums = sides.points[side], sides.sums[side]
    first, stop, inner, outer = int(span[FIRST]), int(span[STOP]), span[INNER], span[OUTER]
    looseness = 0.125 * spread * (outer - inner) * inverse_width
    if first == stop:
        place = min(max(0.5 + 0.125 * rise / looseness, 0.0), 1.0) if outer > inner else 0.0
        return _Slack(inner + place * (outer - inner), 0.0, 0.0, looseness)
    steepness = sides.share * (1.0 + 1.0 / box[WIDEST, WEIGHT + side])
    looseness += 0.125 * steepness * (stop - first) * (outer - inner) * inverse_width
    lean = min(max(0.125 * rise / looseness, -0.5), 0.5)
    rank = chord_rank(sums, first, stop, inner, outer) + lean * (stop - first)
    at_inner, at_outer = tangent_gaps(points, sums, first, stop, inner, outer, rank)
    place = inner + (0.5 + lean) * (outer - inner)
    return _Slack(place, steepness * at_inner, steepness * at_outer, looseness)


@norefcount_sum
def cap(sides: Sides, box: Matrix) -> tuple[float, int]:
    """An upper bound on the likelihood of the cores in the box, and the side to split next.

    At fixed tail indices the log-likelihood is convex in (1 / width, end / width), but for the
    term -log(width) and the kinks at the points inside the box. Tangents to those give a convex
    function above it, whose maximum is at a corner. Any tangents will do; these touch where
    the likelihood probably peaks. The indices are largest at the widest corner.
    """
    left, right = box[INTERVAL], box[INTERVAL + 1]
    widest, narrowest = box[WIDEST], box[NARROWEST]
    width = left[OUTER] + right[OUTER]
    # At the maximum at least one end of the core is a data value.
    if not (width > 0.0 and width >= sides.least_width) or not (
        _holds_a_value(sides.points[0], left) or _holds_a_value(sides.points[1], right)
    ):
        return -math.inf, 0
    # Both tail sums are least at the widest corner.
    coarse = widest[LOGLIK] + widest[LOG_WIDTH] - max(narrowest[LOG_WIDTH], sides.log_least_width)
    longer = int(right[OUTER] - right[INNER] > left[OUTER] - left[INNER])
    if not narrowest[LOGLIK] > -math.inf:
        return coarse, longer

    spread, inverse_width = widest[LOG_WIDTH] - narrowest[LOG_WIDTH], 1.0 / width
    both = 0.5 * (widest[LOGLIK] - narrowest[LOGLIK])
    tilt = 0.5 * (box[1, LOGLIK] - box[2, LOGLIK])
    on_left = _side_slack(sides, box, 0, both + tilt, inverse_width, spread)
    on_right = _side_slack(sides, box, 1, both - tilt, inverse_width, spread)
    touch = on_left.peak + on_right.peak
    tight = -math.inf
    for number in range(4):
        found, left_out, right_out = box[number], number & 1, number >> 1
        slack = on_left.outer if left_out else on_left.inner
        slack += on_right.outer if right_out else on_right.inner
        over_width = (touch + slack) / (left[left_out] + right[right_out])
        tight = max(tight, found[LOGLIK] + found[LOG_WIDTH] + over_width)
    tight -= 1.0 + math.log(touch)
    # An infinite index leaves the kinks unbounded, and this cap NaN or infinite.
    if on_left.looseness + on_right.looseness < math.inf and tight < coarse:
        return tight, int(on_right.looseness > on_left.looseness)
    return coarse, longer
