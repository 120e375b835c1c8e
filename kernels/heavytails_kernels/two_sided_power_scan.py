"""The global maximum of the TP, GTP and UTP, by one vectorised scan over the joins."""

import math

import numpy as np

from ._batch import as_fit
from ._bounds import fit_bounded
from ._jit import Vector, borrowing, kernel
from ._result import OWN_NOTE, TOO_FEW_DISTINCT, refuse
from ._sample import Sample
from ._vecmath import log
from .two_sided_power_profile import (
    FAMILY,
    LOWER,
    TP,
    UPPER,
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
    utp_split_term,
)

JOIN_AT_END = OWN_NOTE << 0

# The UTP's likelihood has a spike at each end of the data, so this many distinct values stay
# beyond its join on either side. The GTP needs one, for its powers to be finite.
UTP_CLEARANCE, GTP_CLEARANCE = 3, 1

_TOLERANCE = 1e-9
_MOST_HALVINGS = 1200  # Enough to reach the least float.


@borrowing
def _highest(values: Vector) -> int:
    best, highest = 0, -math.inf
    for i in range(values.size):
        if values[i] > highest:
            best, highest = i, values[i]
    return best


@kernel
def _within(joins: Joins, first: int, stop: int) -> Joins:
    lam, count, left, right = joins
    return Joins(lam[first:stop], count[first:stop], left[first:stop], right[first:stop])


@kernel
def _fit_uneven(sample: Sample, settings: Vector, row: Vector) -> None:
    """Between two values the UTP's likelihood is convex in the join, and at each it jumps.

    So the candidates are the values, and the floats just below them.
    """
    size, every = (
        float(sample.values.size),
        find_joins(sample.values, settings[LOWER], settings[UPPER]),
    )
    if every.lam.size <= 2 * UTP_CLEARANCE:
        refuse(row, TOO_FEW_DISTINCT)
        return
    joins = _within(every, UTP_CLEARANCE, every.lam.size - UTP_CLEARANCE)
    lam, count, left, right = joins
    count_before, better = every.rank[UTP_CLEARANCE - 1 :], np.empty(lam.size)
    # `utp_loglik` less a constant, taken apart so that neighbouring candidates share logarithms.
    splits = np.empty(lam.size + 1)
    for i in range(splits.size):
        splits[i] = utp_split_term(count_before[i], size)
    splits_on = splits[1:]
    for i in range(lam.size):
        log_right = log((1.0 - lam[i]) * right[i])
        tilt = log_right - log(lam[i] * left[i])
        on, below = splits_on[i] + count[i] * tilt, splits[i] + count_before[i] * tilt
        better[i] = (on if on >= below else below) + (left[i] + right[i] - size * log_right)
    place = _highest(better)
    best = join_at(joins, place)
    below_best = Join(np.nextafter(best.lam, 0.0), count_before[place], best.left, best.right)
    if utp_loglik(below_best, size) > utp_loglik(best, size):
        best = below_best
    edges = JOIN_AT_END if place == 0 or place == lam.size - 1 else 0
    report_join(best, size, utp_loglik(best, size), edges, settings, row)


@kernel
def _gap_cap(low: Join, high_lam: float, at_low: float, at_high: float, size: float) -> float:
    """No join in an empty gap beats this: the likelihood cannot bend down any faster."""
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
    report_join(
        best, size, highest, 0 if least < best.lam < greatest else JOIN_AT_END, settings, row
    )


@kernel
def fit_uneven(sample: Sample, settings: Vector, row: Vector) -> None:
    fit_bounded(as_fit(_fit_uneven), sample, settings, row)


@kernel
def fit_continuous(sample: Sample, settings: Vector, row: Vector) -> None:
    fit_bounded(as_fit(_fit_continuous), sample, settings, row)
