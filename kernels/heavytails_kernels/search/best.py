"""The maximum likelihood fit in one parameterisation, for each sample of a batch."""

import math
from typing import NamedTuple

import numpy as np

from ..contract import result
from ..contract.sample import SIZE, TIES, mean_distance
from ..jit.decorators import Indices, Matrix, Vector, kernel, norefcount, reduction
from ..numerics.compress import distinct_values
from ..numerics.multistart import VALUE, insert
from ..numerics.optimize import copy_into, distance
from ..numerics.vecmath import log
from . import program as slot
from .compression import CORE, Tree, new_tree
from .kinks import build_knots, recompress, search_kinks
from .loss import (
    FIRST,
    LEAST_LOG_SEEN,
    LOG_SEEN,
    MEAN_LOG_SEEN,
    MESSAGE,
    PARAMETERS,
    Law,
    Observations,
    is_truncated,
)
from .newton import (
    COARSE,
    COUNT,
    FINE,
    GREATEST,
    HESSIAN,
    IS_UNBOUNDED,
    LEAST,
    SCALE,
    STATE_SIZE,
    Problem,
    descend,
    loss_at,
    polish,
)
from .program import HIGH, LOW, Program, run
from .simplex import nelder_mead
from .starts import far_side, trials, typical

# The search's flags are numbered above the families' own, whose refusals pass through.
# DENSITY_SPIKE says that the density at some point is far above that of the data's body; the caller
# decides what follows.
UNBOUNDED, IMPOSSIBLE, LIMIT_LAW, MOSTLY_UNSEEN, DENSITY_SPIKE, FIRST_EDGE = (
    result.OWN_FLAG << place for place in range(18, 24)
)

# A column after those of a result row: whether the last parameterisation fitted far worse.
FELL_BEHIND = -1
_WINDOW = 1.0  # Minima of the coarse loss this near the best are polished on the exact loss,
_POLISHED = 4  # up to this many.
# An edge, a limit or an earlier parameterisation is preferred if it costs no more than this.
_SIMPLER = 1e-6
_UNSETTLED = 1e-4  # A search that converged is preferred to one that did not, within this.
_BEST_TRIALS, _TRIAL_STRIDE = 3, 8
_LONG = 300  # From this many values on, a parameterisation's LOCAL_RADIUS and IS_LIMIT apply.
# A parameterisation is abandoned if a search converges this far above the best loss so far, with a
# tolerance of this share of that gap.
_HOPELESS, _HOPELESS_SHARE = 6.0, 0.02
_NEAR_EDGE, _RUNAWAY_SHARE = 0.05, 0.9
_LOG_SPIKE_HEIGHT = math.log(1e3)  # A log-density this far above that of the data's body.
_HARDLY_SEEN, _NEARLY_ALL_SEEN = math.log(1e-6), math.log(0.95)


class Data(NamedTuple):
    """The observations that all samples of a batch share. If empty, each sample's own values."""

    exact: Observations  # Its points are sorted, and may repeat.
    coarse: Observations  # The same, or compressed to fewer cells.
    knots: Vector  # Where the likelihood can have kinks; empty for the coarse points.
    least: float  # The support must reach down to this, and up to `greatest`.
    greatest: float
    scale: float  # Brings the weights to the size of a sample, which the tolerances presume.
    size: float  # The effective sample size; NaN if the samples are plain values.
    is_local: bool  # Whether the start is so good that no other is needed.


@reduction
def _positions(points: Vector, of_logs: bool) -> Vector:
    """The points on the scale of the search: their logarithms if `of_logs`, else themselves."""
    if not of_logs:
        return points
    logs = np.empty(points.size)
    for i in range(points.size):
        logs[i] = log(max(points[i], 0.0))
    return logs


@norefcount
def _quantile(values: Vector, level: float) -> float:
    rank = level * (values.size - 1)
    below = int(rank)
    return float(values[below] + (rank - below) * (values[below + 1] - values[below]))


@kernel
def _set_up(program: Program, guide: Vector, state: Vector, start: Vector) -> tuple[Vector, Matrix]:
    """Run the program's setup. Returns its registers and `axes`.

    `guide` holds sorted values, which give the data's centre and spread.
    """
    registers = program.registers.copy()
    of_logs = registers[program.parameterisation_slots[slot.OF_LOGS]] != 0.0
    places, ends = _positions(guide, of_logs), _positions(state[LEAST : GREATEST + 1], of_logs)
    centre, quartiles = _quantile(places, 0.5), _quantile(places, 0.75) - _quantile(places, 0.25)
    spread = mean_distance(places, centre)
    unit = max(0.74 * quartiles, 1e-3 * spread) if quartiles > 0.0 else spread
    registers[slot.CENTRE], registers[slot.UNIT], registers[slot.SPREAD] = centre, unit, spread
    registers[slot.LEAST], registers[slot.GREATEST] = ends[0], max(ends[1], places[0])
    registers[slot.BINARY_UNIT] = 2.0 ** np.floor(math.log2(unit) + 0.5)
    copy_into(start[result.LAW :], registers[slot.START_LAW :])
    run(program.setup, registers)
    axes = np.empty((slot.AXIS_FIELDS, program.axis_slots.size // slot.AXIS_FIELDS))
    for at in range(program.axis_slots.size):
        axes[at % slot.AXIS_FIELDS, at // slot.AXIS_FIELDS] = registers[program.axis_slots[at]]
    return registers, axes


@norefcount
def _handicap(axes: Matrix, theta: Vector) -> float:
    """The penalty on a point near the far end of an axis along which a fit can diverge."""
    worst = 0.0
    for i in range(theta.size):
        if abs(theta[i]) >= _RUNAWAY_SHARE * max(abs(axes[LOW, i]), abs(axes[HIGH, i])):
            worst = max(worst, axes[slot.PENALTY, i])
    return worst


@norefcount
def _may_have_rivals(problem: Problem, axes: Matrix, theta: Vector) -> bool:
    """Whether the minimum that was last searched says little about the others.

    Searches stall on edges and ridges, and a deep truncation leaves much of the shape open.
    """
    for i in range(theta.size):
        is_inside = axes[LOW, i] < theta[i] < axes[HIGH, i]
        has_moved = abs(theta[i] - axes[slot.START, i]) > COARSE
        if far_side(axes, i, theta[i]) or (has_moved and not is_inside):
            return True
    return bool(problem.law.scratch[MESSAGE, MEAN_LOG_SEEN] < _NEARLY_ALL_SEEN)


@norefcount
def _is_accepted(problem: Problem, axes: Matrix, theta: Vector, radius: float) -> bool:
    """Whether a minimum needs no other starts: it is within `radius` of the first."""
    if radius < math.inf and _may_have_rivals(problem, axes, theta):
        return False
    return distance(theta, axes[slot.START]) < radius


@kernel
def _is_hopeless(coarse: Problem, axes: Matrix, theta: Vector, to_beat: float) -> bool:
    """Whether a loose search from `theta` converges far above `to_beat`. It moves `theta`."""
    behind, box = loss_at(coarse, theta) - to_beat, axes[LOW : HIGH + 1]
    while _HOPELESS < behind < math.inf:
        value, converged = descend(coarse, theta, box, _HOPELESS_SHARE * behind, box[:0])
        if value - to_beat > max(0.5 * behind, _HOPELESS):
            is_sure = not (is_truncated(coarse.data) and _may_have_rivals(coarse, axes, theta))
            return converged and is_sure
        behind = value - to_beat
    return False


@kernel
def _search_smooth(
    coarse: Problem, exact: Problem, axes: Matrix, theta: Vector, radius: float, to_beat: float
) -> tuple[float, bool]:
    """Multistart on the coarse loss, then polish on the exact one. Leaves the best in `theta`.

    No other start is tried if the first search converges within the distance `radius`.
    """
    size, box = theta.size, axes[LOW : HIGH + 1]
    value, converged = descend(coarse, theta, box, 0.01 * COARSE, box[:0])
    is_final = converged and _is_accepted(coarse, axes, theta, radius)
    ranked = box[:0] if is_final else trials(coarse, axes, box)
    minima = np.empty((ranked.shape[0] + 1, size + 2))
    count = insert(minima, 0, theta, value, converged)
    for rank in range(ranked.shape[0]):
        # The best trials tend to share a basin, so some of the others are followed too.
        is_sampled = rank % _TRIAL_STRIDE == _BEST_TRIALS and 4 * (rank + 1) <= 3 * ranked.shape[0]
        if rank < _BEST_TRIALS or is_sampled:
            point = ranked[rank, :size]
            value, converged = descend(coarse, point, box, 0.01 * COARSE, minima[:count])
            count = insert(minima, count, point, value, converged)
    if not count or minima[0, VALUE] > to_beat + 3.0 * _WINDOW:
        return math.inf, False

    runs_away = False  # Then the coarse loss is a poor guide, and every minimum is polished.
    for i in range(size):
        runs_away |= axes[slot.PENALTY, i] > 0.0
    least, least_score, settled = math.inf, math.inf, False
    for rank in range(count):
        is_behind = rank >= _POLISHED or minima[rank, VALUE] > minima[0, VALUE] + _WINDOW
        if is_behind and least < math.inf and not runs_away:
            break
        point = minima[rank, :size]
        value, converged = polish(coarse, exact, point, box)
        if value + _handicap(axes, point) < least_score:
            least, least_score, settled = value, value + _handicap(axes, point), converged
            copy_into(point, theta)
    return least, settled


@kernel
def _move_to_edges(
    coarse: Problem, exact: Problem, axes: Matrix, theta: Vector, value: float, converged: bool
) -> tuple[float, bool]:
    """Try each bound that `theta` is near or heads for: searches stall as the loss flattens."""
    box, trial = axes[LOW : HIGH + 1].copy(), theta.copy()
    for i in range(theta.size):
        if axes[slot.KINKED, i]:
            box[0, i] = box[1, i] = theta[i]
    for i in range(theta.size):
        at, low, high = theta[i], box[0, i], box[1, i]
        side = far_side(axes, i, at)
        edge = low if side < 0 or (side == 0 and at - low <= high - at) else high
        if at == edge or not (side or abs(edge - at) < _NEAR_EDGE):
            continue
        box[0, i] = box[1, i] = edge
        copy_into(theta, trial)
        if descend(coarse, trial, box, COARSE, box[:0])[0] < loss_at(coarse, theta) + 100 * COARSE:
            on_edge, settled = polish(coarse, exact, trial, box)
            if on_edge < value + _SIMPLER:
                value, converged = on_edge, converged or settled
                copy_into(trial, theta)
                continue
        box[0, i], box[1, i] = low, high
    return value, converged


@norefcount
def _reset_idle(coarse: Problem, exact: Problem, axes: Matrix, theta: Vector, value: float) -> None:
    """Give a typical value to each coordinate that has no effect, such as a normal limit's skew.

    Where the search left it, and so whether it is flagged as on an edge, is a matter of rounding.
    """
    rough = loss_at(coarse, theta)
    for i in range(theta.size):
        at, theta[i] = theta[i], typical(axes, i)
        is_idle = abs(at - theta[i]) > _NEAR_EDGE and abs(loss_at(coarse, theta) - rough) < FINE
        if not (is_idle and abs(loss_at(exact, theta) - value) < FINE):
            theta[i] = at


@kernel
def _minimise(
    coarse: Problem,
    exact: Problem,
    tree: Tree,
    axes: Matrix,
    knots: Vector,
    theta: Vector,
    radius: float,
    to_beat: float,
) -> tuple[float, bool]:
    """Move `theta` from its start to the least loss, which may be inf if it is above `to_beat`."""
    laid, box = build_knots(axes, knots, coarse.registers[slot.BINARY_UNIT]), axes[LOW : HIGH + 1]
    has_kinks, has_points = laid[0][0] >= 0, exact.state[COUNT] > 0.0
    value, converged = math.inf, False
    # Integrating over cells smooths the kinks; points keep them.
    if not (has_kinks and has_points):
        recompress(coarse, tree, np.full(2, -1), theta)
        if radius and _is_hopeless(coarse, axes, theta, to_beat):
            return math.inf, False
        value, converged = _search_smooth(coarse, exact, axes, theta, radius, to_beat)
    if has_kinks and not (converged and _is_accepted(coarse, axes, theta, radius)):
        point, limit = theta.copy(), to_beat if has_points or radius else math.inf
        on_knots, settled = search_kinks(
            coarse, exact, tree, axes, laid, point, radius > 0.0 and has_points, limit
        )
        if not has_points and on_knots < math.inf:  # The coarse knots need not be the data's.
            beyond = point.copy()
            across, is_minimum = polish(coarse, exact, beyond, box)
            if across < on_knots - _SIMPLER:
                point, on_knots, settled = beyond, across, is_minimum
        if on_knots - _SIMPLER * settled < value - _SIMPLER * converged:
            value, converged = on_knots, settled
            copy_into(point, theta)
    if not value < to_beat + _WINDOW:
        return math.inf, False
    if not converged:
        value, converged = nelder_mead(exact, theta, value, box)
    recompress(coarse, tree, laid[0], theta)
    value, converged = _move_to_edges(coarse, exact, axes, theta, value, converged)
    _reset_idle(coarse, exact, axes, theta, value)
    return value, converged


@norefcount
def _flags(axes: Matrix, theta: Vector, stats: Vector) -> int:
    """The flags of the bounds that `theta` is on, and DEGENERATE if ties hold it on a floor."""
    flags = 0
    for i in range(theta.size):
        if axes[LOW, i] < axes[HIGH, i] and not axes[LOW, i] < theta[i] < axes[HIGH, i]:
            flags |= int(axes[slot.EDGE_FLAGS, i])
            is_tied = stats[TIES] > max(axes[slot.SPIKE_SHARE, i] * stats[SIZE], 1.0)
            flags |= result.DEGENERATE if is_tied and theta[i] == axes[slot.FLOOR, i] else 0
    return flags


@norefcount
def _has_spike(problem: Problem, theta: Vector, of_logs: bool) -> bool:
    """Whether the density is far above that of the data's body at some point."""
    loss_at(problem, theta)
    tallest = -math.inf
    for i in range(int(problem.state[COUNT])):
        jacobian = math.log(problem.data.points[i]) if of_logs else 0.0
        tallest = max(tallest, problem.law.scratch[FIRST, 1 + i] + jacobian)
    return tallest + math.log(problem.registers[slot.UNIT]) > _LOG_SPIKE_HEIGHT


@kernel
def _with_points(data: Observations, points: Vector, weights: Vector) -> Observations:
    _, _, cuts, lows, highs, counts, baselines, offset = data
    return Observations(points, weights, cuts, lows, highs, counts, baselines, offset)


@kernel
def _search_sample(
    program: Program, law: Law, data: Data, guide: Vector, stats: Vector, start: Vector, row: Vector
) -> None:
    """Replace the fit in `row` if this parameterisation has a better one."""
    is_plain = data.exact.points.size + data.exact.counts.size == 0
    is_long = (guide.size if is_plain else data.size) >= _LONG
    is_limit = program.registers[program.parameterisation_slots[slot.IS_LIMIT]] != 0.0
    if is_limit and is_long and row[FELL_BEHIND]:
        return
    points, weights = distinct_values(guide if is_plain else data.exact.points, data.exact.weights)
    state = np.zeros(STATE_SIZE)
    state[COUNT], state[SCALE] = points.size, data.scale
    state[LEAST] = guide[0] if is_plain else data.least
    state[GREATEST] = guide[-1] if is_plain else data.greatest
    registers, axes = _set_up(program, guide, state, start)
    fields, size = program.parameterisation_slots, axes.shape[1]
    of_logs = registers[fields[slot.OF_LOGS]] != 0.0
    if of_logs and state[LEAST] <= 0.0:
        result.refuse(row, result.OUTSIDE_SUPPORT)
        return
    if not registers[fields[slot.APPLIES]]:
        return

    code, slots, work = program.law, program.law_slots, np.zeros((2, HESSIAN + size, size))
    observed = _with_points(data.exact, points, weights)
    exact = Problem(code, slots, registers, law, observed, state, work[0])
    if data.coarse.points.size > data.exact.points.size:
        points, weights = distinct_values(data.coarse.points, data.coarse.weights)
    places = _positions(points, of_logs)
    centre, core = registers[slot.CENTRE], CORE * registers[slot.UNIT]
    if not math.isnan(registers[fields[slot.PEAK]]):  # The values nearest to it stay apart.
        centre, core = registers[fields[slot.PEAK]], 0.0
    tree = new_tree(points, weights, places, of_logs, centre, core)
    observed = _with_points(data.coarse, np.empty(points.size), np.empty(points.size))
    coarse = Problem(code, slots, registers, law, observed, state.copy(), work[1])

    has_fit = row[result.STATUS] < result.FAILED
    to_beat = -data.scale * row[result.LOGLIK] if has_fit else math.inf
    knots = _positions(data.knots, of_logs) if data.knots.size else places
    radius = math.inf if data.is_local else registers[fields[slot.LOCAL_RADIUS]] if is_long else 0.0
    theta = axes[slot.START].copy()
    law.scratch[MESSAGE, LOG_SEEN] = law.scratch[MESSAGE, MEAN_LOG_SEEN] = 0.0
    value, converged = _minimise(coarse, exact, tree, axes, knots, theta, radius, to_beat)
    if not is_limit:
        row[FELL_BEHIND] = 1.0 if value == math.inf and has_fit else 0.0
    was_unsettled = converged and row[result.STATUS] == result.NOT_CONVERGED
    if state[IS_UNBOUNDED] or coarse.state[IS_UNBOUNDED]:
        result.refuse(row, UNBOUNDED)
    elif value < to_beat + (_UNSETTLED if was_unsettled else _SIMPLER if is_limit else -_SIMPLER):
        row[result.LAW] = registers[fields[slot.LAW]]
        flags = int(registers[fields[slot.FLAGS]]) | _flags(axes, theta, stats)
        misses_spike = not abs(loss_at(coarse, theta) - value) < _WINDOW
        has_spike = _has_spike(exact if misses_spike else coarse, theta, of_logs)
        log_seen = law.scratch[MESSAGE, LOG_SEEN]
        flags |= MOSTLY_UNSEEN if log_seen < LEAST_LOG_SEEN else 0
        result.report(row, -value / data.scale, flags, converged)
        result.add_flag(row, has_spike * DENSITY_SPIKE | (log_seen < _HARDLY_SEEN) * MOSTLY_UNSEEN)
        copy_into(law.scratch[PARAMETERS, : slots.size - slot.PARAMS], row[result.PARAMS :])


@kernel
def search_rows(
    program: Program,
    law: Law,
    data: Data,
    values: Vector,
    starts: Indices,
    stats: Matrix,
    first_fits: Matrix,
    rows: Matrix,
) -> None:
    """Search one parameterisation for each sorted run of values, from its row of `first_fits`.

    A row that has a fit, or the flag IMPOSSIBLE, takes the new fit if that is better. Other
    refusals stand. Where `data` has points or cells, the run only gives their extent.
    """
    for i in range(rows.shape[0]):
        row = rows[i]
        if row[result.STATUS] < result.FAILED or row[result.FLAGS] == IMPOSSIBLE:
            guide = values[starts[i] : starts[i + 1]]
            while math.isnan(guide[-1]):
                guide = guide[:-1]
            _search_sample(program, law, data, guide, stats[i], first_fits[i], row)
