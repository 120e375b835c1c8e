"""Preparing sorted samples for every family: treating zeros, and finding summary statistics."""

import math

from ..contract.sample import (
    GRID_SHARE,
    ROUNDED_ZEROS,
    SIZE,
    STALE_ZEROS,
    TAIL_RANKS,
    TAILS,
    ZERO_POLICY,
    describe,
)
from ..jit.decorators import Indices, Matrix, Vector, kernel, scalar
from ..numerics.ranks import count_below
from .zeros import AUTO, DROP, Zeros, classify, close_up, plan_spread, spread_in_time, spread_sorted

LEAST_RANK = 2.0  # The sketch of a tail leaves out the extreme, which may be a bad price.

_NEGLIGIBLE_ONE_IN = 100  # Rounded zeros that are rarer than this, and alone, stay as they are.
_BODY = 0.7  # The central share of the values, in which a grid is looked for.
_STRAYS_ONE_IN = 500  # So few values may lie in the gaps of a grid.
_CHANCE_GAP = 12.0  # In mean spacings: the widest that chance leaves twice in the body.


@kernel
def _grid_share(values: Vector) -> float:
    """Detect a price grid: the share of the values that the body's second widest gap could hold.

    It is 0 if chance explains the gap. Gaps show a grid even where logarithms have blurred its
    ties. The widest may only separate two modes, and those beside 0 are left to `zeros`.
    """
    margin = int(0.5 * (1.0 - _BODY) * values.size)
    body, stride = values[margin : values.size - margin], 1 + values.size // _STRAYS_ONE_IN
    widest = second = 0.0
    for i in range(stride, body.size, stride):
        if not body[i - stride] <= 0.0 <= body[i]:
            gap = body[i] - body[i - stride]
            widest, second = max(widest, gap), max(second, min(widest, gap))
    held = second / (body[-1] - body[0]) * body.size if second > 0.0 else 0.0
    return held / values.size if held > 3.0 * stride + _CHANCE_GAP else 0.0


@scalar
def rank_ratio(size: float) -> float:
    """The ratio of successive ranks in a tail's sketch, which runs in to the median."""
    return float(max(0.5 * size / LEAST_RANK, 1.0 + 1e-9) ** (1.0 / (TAIL_RANKS - 1)))


@kernel
def _sketch_tails(values: Vector, sketch: Vector) -> None:
    """The losses of a long position and then of a short one, at ranks that grow geometrically."""
    rank, ratio = LEAST_RANK, rank_ratio(values.size)
    for i in range(TAIL_RANKS):
        at = min(int(rank - 0.5), values.size - 1)
        sketch[i], sketch[TAIL_RANKS + i] = -values[at], values[-1 - at]
        rank *= ratio


@kernel
def screen(values: Vector, policy: int, series: Vector, stats: Vector) -> None:
    """Treat the zeros of sorted values, which may end in NaNs, and fill `stats`.

    `series` is empty, or the same values in time order, which are then treated alike.
    """
    size = count_below(values, math.inf)
    present = values[:size]
    zeros, grid_share = classify(present), _grid_share(present)
    is_negligible = zeros.stale == 0 and _NEGLIGIBLE_ONE_IN * zeros.rounded < size
    if policy == AUTO and (size == 0 or is_negligible):
        zeros = Zeros(zeros.first, zeros.stop, 0, 0, 0)
    elif policy == DROP:
        close_up(values, zeros.first, zeros.stop - zeros.first)
        for day in range(series.size):
            series[day] = math.nan if series[day] == 0.0 else series[day]
    elif policy == AUTO:
        spread = plan_spread(present, zeros)
        if series.size:
            spread_in_time(series, present, zeros, spread)
        spread_sorted(values, zeros, spread)
    describe(values, stats)
    stats[ZERO_POLICY], stats[GRID_SHARE] = policy, grid_share
    stats[ROUNDED_ZEROS], stats[STALE_ZEROS] = zeros.rounded, zeros.stale
    if stats[SIZE] > 0:
        _sketch_tails(values[: int(stats[SIZE])], stats[TAILS:])


@kernel
def screen_rows(
    values: Vector, starts: Indices, policy: int, series: Vector, stats: Matrix
) -> None:
    """`screen` each sorted run values[starts[i]:starts[i + 1]]."""
    for i in range(stats.shape[0]):
        start, stop = starts[i], starts[i + 1]
        screen(values[start:stop], policy, series[start:stop], stats[i])
