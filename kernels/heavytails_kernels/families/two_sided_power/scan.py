"""The global maximum of the TP, GTP and UTP, by one vectorised scan over the joins."""

import math

import numpy as np

from ...contract.batch import as_fit
from ...contract.result import OWN_FLAG, TOO_FEW_DISTINCT, refuse
from ...contract.sample import Sample
from ...jit.decorators import Vector, kernel, norefcount, norefcount_sum, scalar
from ..bounds import LOWER, UPPER, fit_bounded
from .profile import (
    FAMILY,
    TP,
    Join,
    Joins,
    find_joins,
    gtp_loglik,
    join_at,
    join_in_gap,
    loglik,
    report_join,
    tp_loglik,
    utp_loglik,
)

JOIN_AT_END = OWN_FLAG << 0

# The UTP's likelihood has a spike at each end of the data, so this many distinct values stay
# beyond its join on either side. The GTP needs one, for its powers to be finite.
UTP_CLEARANCE, GTP_CLEARANCE = 3, 1

_TOLERANCE = 1e-9
_BLOCK = 64
_MOST_HALVINGS = 1200  # Enough to reach the least float.


@norefcount_sum
def _highest(values: Vector) -> int:
    best, highest = 0, -math.inf
    for i in range(values.size):
        if values[i] > highest:
            best, highest = i, values[i]
    return best


@norefcount_sum
def _within(joins: Joins, first: int, stop: int) -> Joins:
    lam, count, left, right = joins
    return Joins(lam[first:stop], count[first:stop], left[first:stop], right[first:stop])


@scalar
def _side_cap(count: float, level: float, slope: float) -> float:
    return count * (level + slope * count * count)


@norefcount_sum
def _may_beat(block: Joins, before: Vector, size: float, highest: float) -> bool:
    """Whether a UTP on or just below one of these values could be as likely as `highest`.

    This needs no logarithm for each value: those of `utp_loglik` are replaced by their tangents at
    the block's middle, which lie above them.
    """
    lam, count, left, right = block
    middle = join_at(block, lam.size // 2)
    left_unit = middle.lam * middle.left / middle.rank**2
    right_unit = (1.0 - middle.lam) * middle.right / (size - middle.rank) ** 2
    left_level, right_level = -math.log(size * left_unit), -math.log(size * right_unit)
    to_reach, hopeless = highest + 2.0 * size - _TOLERANCE * size, 0
    for i in range(lam.size):
        on_left, on_right = lam[i] * left[i], (1.0 - lam[i]) * right[i]
        inverse = 1.0 / (on_left * on_right)
        left_slope, right_slope = left_unit * on_right * inverse, right_unit * on_left * inverse
        needed = to_reach - left[i] - right[i]
        on = _side_cap(count[i], left_level, left_slope)
        on += _side_cap(size - count[i], right_level, right_slope)
        below = _side_cap(before[i], left_level, left_slope)
        below += _side_cap(size - before[i], right_level, right_slope)
        hopeless += (on < needed) & (below < needed)
    return hopeless < lam.size


@norefcount
def _best_in_block(block: Joins, before: Vector, size: float, better: Vector) -> tuple[int, float]:
    """The place of the best join on or just below one of these values, and its log-likelihood."""
    lam, count, left, right = block
    for i in range(lam.size):
        on = utp_loglik(Join(lam[i], count[i], left[i], right[i]), size)
        below = utp_loglik(Join(lam[i], before[i], left[i], right[i]), size)
        better[i] = on if on >= below else below
    place = _highest(better[: lam.size])
    return place, better[place]


@norefcount
def _best_place(every: Joins, size: float, scratch: Vector) -> int:
    """The distinct value on or just below which the best join lies."""
    joins = _within(every, UTP_CLEARANCE, every.lam.size - UTP_CLEARANCE)
    before = every.rank[UTP_CLEARANCE - 1 :]
    # The best of a few joins rules out most blocks.
    place, highest, to_beat = 0, -math.inf, -math.inf
    for first in range(0, joins.lam.size, _BLOCK):
        to_beat = max(to_beat, utp_loglik(join_at(joins, first), size))
    for first in range(0, joins.lam.size, _BLOCK):
        block = _within(joins, first, first + _BLOCK)
        if _may_beat(block, before[first:], size, max(to_beat, highest)):
            found, value = _best_in_block(block, before[first:], size, scratch)
            if value > highest:
                place, highest = first + found, value
    return UTP_CLEARANCE + place


@kernel
def _fit_uneven(sample: Sample, settings: Vector, row: Vector) -> None:
    """Between two values the UTP's likelihood is convex in the join, and at each it jumps.

    So the candidates are the values, and the floats just below them.
    """
    size = float(sample.values.size)
    joins = find_joins(sample.values, settings[LOWER], settings[UPPER])
    if joins.lam.size <= 2 * UTP_CLEARANCE:
        refuse(row, TOO_FEW_DISTINCT)
        return
    place = _best_place(joins, size, np.empty(_BLOCK))
    best = join_at(joins, place)
    below_best = Join(np.nextafter(best.lam, 0.0), joins.rank[place - 1], best.left, best.right)
    if utp_loglik(below_best, size) > utp_loglik(best, size):
        best = below_best
    edges = 0 if UTP_CLEARANCE < place < joins.lam.size - 1 - UTP_CLEARANCE else JOIN_AT_END
    report_join(best, size, utp_loglik(best, size), edges, settings, row)


@kernel
def _gap_cap(low: Join, high_lam: float, at_low: float, at_high: float, size: float) -> float:
    """An upper bound on the log-likelihood in an empty gap, from a bound on its curvature."""
    gap = high_lam - low.lam
    bend = low.rank * (gap / low.lam) ** 2 + (size - low.rank) * (gap / (1.0 - high_lam)) ** 2
    return max(at_low, at_high) + 0.125 * bend


@kernel
def _search_gap(
    joins: Joins, place: int, family: float, best: Join, highest: float, pending: Vector
) -> tuple[Join, float]:
    """Sweep a gap from left to right, halving each stretch that could hold a better join."""
    size, low = joins.rank[-1], join_at(joins, place)
    pending[0], depth = joins.lam[place + 1], 1
    while depth:
        high = join_in_gap(joins, place, pending[depth - 1])
        at_high, middle = loglik(high, size, family), 0.5 * (low.lam + high.lam)
        if at_high > highest:
            best, highest = high, at_high
        cap = _gap_cap(low, high.lam, loglik(low, size, family), at_high, size)
        if cap > highest + _TOLERANCE and low.lam < middle < high.lam:
            pending[depth] = middle
            depth += 1
        else:
            low = high
            depth -= 1
    return best, highest


@kernel
def _fit_continuous(sample: Sample, settings: Vector, row: Vector) -> None:
    """The TP or GTP. With a power under 1, the best join can lie between two values."""
    size, family = float(sample.values.size), settings[FAMILY]
    joins = find_joins(sample.values, settings[LOWER], settings[UPPER])
    first = 0 if family == TP else GTP_CLEARANCE
    stop = joins.lam.size - first
    if stop <= first:
        refuse(row, TOO_FEW_DISTINCT)
        return
    lam, count, left, right = joins
    logliks = np.empty(lam.size)
    for i in range(lam.size):
        join = Join(lam[i], count[i], left[i], right[i])
        logliks[i] = tp_loglik(join, size) if family == TP else gtp_loglik(join, size)
    place = first + _highest(logliks[first:stop])
    best, highest = join_at(joins, place), logliks[place]
    least, greatest = (0.0, 1.0) if family == TP else (lam[first], lam[stop - 1])
    if family == TP:  # Beyond the data its likelihood peaks only at a bound.
        for join in (join_in_gap(joins, -1, least), join_in_gap(joins, stop - 1, greatest)):
            if tp_loglik(join, size) > highest:
                best, highest = join, tp_loglik(join, size)
    pending = np.empty(_MOST_HALVINGS)
    for i in range(first, stop - 1):
        low = Join(lam[i], count[i], left[i], right[i])
        if _gap_cap(low, lam[i + 1], logliks[i], logliks[i + 1], size) > highest + _TOLERANCE:
            best, highest = _search_gap(joins, i, family, best, highest, pending)
    edges = 0 if least < best.lam < greatest else JOIN_AT_END
    report_join(best, size, highest, edges, settings, row)


@kernel
def fit_uneven(sample: Sample, settings: Vector, row: Vector) -> None:
    fit_bounded(as_fit(_fit_uneven), sample, settings, row)


@kernel
def fit_continuous(sample: Sample, settings: Vector, row: Vector) -> None:
    fit_bounded(as_fit(_fit_continuous), sample, settings, row)
