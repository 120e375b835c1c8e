"""Profile search of a likelihood that has a kink or a jump at each knot of one or two axes.

With those coordinates held on knots, the loss is smooth in the others. The profile over the knots
has many local minima, so a beam search refines a grid of knots about its best points, halving the
step down to single knots. Then the cells between neighbouring knots are searched beside the best,
as a minimum need not be on a knot.

A place is a pair of knot indices, one for each kinked axis. If only one axis is kinked, the second
has a single knot. A visit is a place at which the profile has been computed.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.decorators import Indices, Matrix, Vector, kernel, norefcount
from ..numerics.multistart import VALUE, insert
from ..numerics.optimize import copy_into, distance
from ..numerics.ranks import count_at_most, count_below
from ..numerics.trust_region import UNROLLED, Workspace, model_gain, propose
from .compression import Tree, compress_at
from .loss import is_truncated
from .newton import COARSE, COUNT, FINE, HESSIAN, Problem, descend, loss_at, polish, slopes
from .program import BINARY_UNIT, CLEARANCE, HIGH, JUMP, KINKED, LOW
from .starts import far_side, trials, typical

_FIRST_STEPS, _FIRST_STEPS_OF_TWO = 32, 8  # Along each axis of the first grid.
_ENDS = 8  # So many knots at each end of a single axis are all tried: the profile is jagged there.
_BEAM, _BEAM_FOR_JUMPS = 12, 48  # How many of the best places are refined,
_ALWAYS_REFINED = 3  # and how many of them however far they are behind.
_FINALISTS, _FINALISTS_OF_FEW, _FEW_KNOTS = 6, 18, 100  # Whose cells are searched.
_SAME_COARSE_LOSS = 3e-4  # Finalists this close are told apart by the exact loss.
_FAR_BEHIND = 30.0  # From a trusted start, the first grid stops past a place this much worse.
_SPARE_LEVELS = 4
_NO_WIDTH = 1e-8

# A Newton step with a neighbour's Hessian is the last if its predicted decrease is under _SETTLED,
# plus this share of the place's gap to the best. The actual decrease may differ from the predicted
# one by the share _SURPRISE.
_SETTLED, _SETTLED_SHARE, _SURPRISE, _WARM_STEPS = 1e-3, 0.2, 0.5, 3

_USED, _BEST = range(2)  # `Profile.tally`: how many places were visited, and the best of them.


class Profile(NamedTuple):
    """The places that were visited, with the least loss at each, its point and its Hessian."""

    kinked: Indices  # The two axes; -1 for none.
    sizes: Indices
    knots: Matrix  # (2, room): each kinked axis's knots, in search coordinates.
    tally: Indices
    places: Indices  # As first * sizes[1] + second.
    values: Vector
    thetas: Matrix
    hessians: Matrix  # (visits * coordinates, coordinates), stacked.
    box: Matrix
    scratch: Matrix
    workspace: Workspace


@kernel
def build_knots(axes: Matrix, places: Vector, unit: float) -> tuple[Indices, Indices, Matrix]:
    """`Profile`'s first three fields.

    The range of an axis with a clearance or jumps shrinks to its knots.
    """
    kinked, sizes = np.full(2, -1), np.ones(2, np.int64)
    knots, found = np.empty((2, 2 * places.size + 1)), 0
    for axis in range(axes.shape[1]):
        clearance, jump = int(axes[CLEARANCE, axis]), axes[JUMP, axis]
        first = max(count_below(places, axes[LOW, axis] * unit), clearance)
        stop = min(count_at_most(places, axes[HIGH, axis] * unit), places.size - clearance)
        if not axes[KINKED, axis] or first >= stop or found == 2:
            continue
        sides = 2 if jump else 1
        for i in range(stop - first):
            knots[found, sides * i] = (places[first + i] - jump) / unit
            knots[found, sides * i + sides - 1] = (places[first + i] + jump) / unit
        kinked[found], sizes[found] = axis, sides * (stop - first)
        if clearance or jump:
            axes[LOW, axis], axes[HIGH, axis] = knots[found, 0], knots[found, sizes[found] - 1]
        found += 1
    return kinked, sizes, knots


@norefcount
def recompress(coarse: Problem, tree: Tree, kinked: Indices, theta: Vector) -> None:
    """Compress the sample anew, so that the coarse loss is accurate for the kinks at `theta`."""
    unit = coarse.registers[BINARY_UNIT]
    first = theta[kinked[0]] * unit if kinked[0] >= 0 else math.inf
    second = theta[kinked[1]] * unit if kinked[1] >= 0 else math.inf
    data = coarse.data
    coarse.state[COUNT] = compress_at(tree, first, second, data.points, data.weights)


@norefcount
def _pin(profile: Profile, place: int, theta: Vector) -> None:
    """Hold the kinked coordinates on a place's knots, in `theta` and in the profile's box."""
    for k in range(2):
        axis = profile.kinked[k]
        if axis >= 0:
            number = place % profile.sizes[1] if k else place // profile.sizes[1]
            theta[axis] = profile.box[0, axis] = profile.box[1, axis] = profile.knots[k, number]


@norefcount
def _is_visited(places: Indices, place: int) -> bool:
    found = False
    for i in range(places.size):
        found |= places[i] == place
    return found


@norefcount
def _warm_start(coarse: Problem, profile: Profile, theta: Vector, hess: Matrix) -> float:
    """The least loss, by Newton steps with a neighbour's Hessian; NaN if they do not converge."""
    box, grad, trial = profile.box, profile.scratch[0], profile.scratch[1]
    best, value = profile.values[profile.tally[_BEST]], loss_at(coarse, theta)
    for _ in range(_WARM_STEPS):
        if not (value < math.inf and slopes(coarse, theta, value, box, grad)):
            break
        undamped = propose(theta, grad, hess, box[0], box[1], 1.0, profile.workspace, trial)[0]
        promise = model_gain(theta, grad, hess, trial)[0]
        if undamped and promise == 0.0:
            return value
        gain = value - loss_at(coarse, trial)
        if not gain > 0.0:
            break
        copy_into(trial, theta)
        value -= gain
        # A Hessian that is far too large predicts a small decrease, and the step then gains twice
        # that.
        if abs(gain - promise) > _SURPRISE * promise:
            break
        if undamped and promise < _SETTLED + _SETTLED_SHARE * max(value - best, 0.0):
            return value
    return math.nan


@kernel
def _cold_start(coarse: Problem, axes: Matrix, box: Matrix, theta: Vector, behind: float) -> float:
    """The least loss from `theta`, or from a trial point if that has no likelihood."""
    value = loss_at(coarse, theta)
    if not value < math.inf:
        ranked = trials(coarse, axes, box)
        if not ranked.shape[0]:
            return math.inf
        copy_into(ranked[0, :VALUE], theta)
    return descend(coarse, theta, box, COARSE + behind, box[:0])[0]


@norefcount
def _is_astray(axes: Matrix, box: Matrix, theta: Vector) -> bool:
    """Whether a coordinate that may move is on a bound, or far outside its typical range."""
    for i in range(theta.size):
        is_inside = box[0, i] < theta[i] < box[1, i] and not far_side(axes, i, theta[i])
        if box[0, i] < box[1, i] and not is_inside:
            return True
    return False


@norefcount
def _visit(
    coarse: Problem, tree: Tree, axes: Matrix, profile: Profile, place: int, parent: int
) -> None:
    """Compute and record the profile at a new place, starting from the visit `parent`.

    If that is -1, the start is the next unused row of `profile.thetas`.
    """
    tally, values, size = profile.tally, profile.values, axes.shape[1]
    visit = tally[_USED]
    if _is_visited(profile.places[:visit], place):
        return
    theta, hess = profile.thetas[visit], profile.hessians[size * visit : size * visit + size]
    if parent >= 0:
        copy_into(profile.thetas[parent], theta)
        for i in range(size):
            copy_into(profile.hessians[size * parent + i], hess[i])
    _pin(profile, place, theta)
    recompress(coarse, tree, profile.kinked, theta)
    value = _warm_start(coarse, profile, theta, hess) if parent >= 0 else math.nan
    if math.isnan(value):
        behind = values[parent] - values[tally[_BEST]] if parent >= 0 else 0.0
        value = _cold_start(coarse, axes, profile.box, theta, 0.01 * behind)
        for i in range(size):
            copy_into(coarse.work[HESSIAN + i], hess[i])
    # A truncation gives the loss flat ridges, along which all later visits would follow this one.
    if is_truncated(coarse.data) and _is_astray(axes, profile.box, theta):
        again = profile.scratch[0]
        for i in range(size):
            again[i] = typical(axes, i)
        _pin(profile, place, again)
        other = _cold_start(coarse, axes, profile.box, again, 0.0)
        if other < value - COARSE:
            value = other
            copy_into(again, theta)
            for i in range(size):
                copy_into(coarse.work[HESSIAN + i], hess[i])
    profile.places[visit], values[visit] = place, value
    tally[_USED] += 1
    if value < values[tally[_BEST]]:
        tally[_BEST] = visit


@norefcount
def _nearest_visit(profile: Profile, first: int, second: int) -> int:
    """The visit with a finite loss that is nearest to these knots; -1 if there is none."""
    nearest, least = -1, math.inf
    for visit in range(profile.tally[_USED]):
        at, other = divmod(profile.places[visit], profile.sizes[1])
        gap = math.hypot(at - first, other - second)
        if gap < least and profile.values[visit] < math.inf:
            nearest, least = visit, gap
    return nearest


@kernel
def _outwards(size: int, step: int, ends: int) -> Indices:
    """The first grid's knots, from the middle out, so that each starts from a similar one."""
    numbers, count = np.empty(size // step + 2 * ends + 2, np.int64), 0
    for turn in range(2 * size):
        number = (size - 1) // 2 + ((turn + 1) // 2 if turn % 2 else -(turn // 2))
        if 0 <= number < size and (not number & (step - 1) or not ends <= number < size - ends):
            numbers[count] = number
            count += 1
    return numbers[:count]


@norefcount
def _best_visits(profile: Profile, leaders: Indices, window: float) -> int:
    """Write the best visits, the best first. Returns how many are worth refining."""
    values, count = profile.values, 0
    limit = values[profile.tally[_BEST]] + window
    for visit in range(profile.tally[_USED]):
        if values[visit] < (values[leaders[-1]] if count == leaders.size else math.inf):
            count = min(count + 1, leaders.size)
            row = count - 1
            while row > 0 and values[leaders[row - 1]] > values[visit]:
                leaders[row] = leaders[row - 1]
                row -= 1
            leaders[row] = visit
    while count > _ALWAYS_REFINED and values[leaders[count - 1]] >= limit:
        count -= 1
    return count


@norefcount
def _open_cell(profile: Profile, axes: Matrix, place: int, corner: int) -> bool:
    """Widen the pinned box to the cell on the sides that `corner`'s bits give, if it can."""
    is_wide = False
    for k in range(2):
        axis, side = profile.kinked[k], corner >> k & 1
        if axis >= 0:
            number = (place % profile.sizes[1] if k else place // profile.sizes[1]) + 2 * side - 1
            is_inner = 0 <= number < profile.sizes[k]
            end = profile.knots[k, number] if is_inner else axes[HIGH if side else LOW, axis]
            if abs(end - profile.box[side, axis]) > _NO_WIDTH:
                profile.box[side, axis], is_wide = end, True
    return is_wide


@kernel
def _search_cells(
    coarse: Problem, tree: Tree, axes: Matrix, profile: Profile, visit: int, found: Vector
) -> float:
    """The least coarse loss on a place or in the cells beside it.

    `found` is (3 * coordinates,), and gets the point and then its cell's lower and upper bounds.
    """
    place, box, size = profile.places[visit], profile.box, axes.shape[1]
    on_knots, theta, grad = profile.thetas[visit], np.empty(size), np.empty(size)
    _pin(profile, place, on_knots)
    recompress(coarse, tree, profile.kinked, on_knots)
    least = at_knots = descend(coarse, on_knots, box, FINE, box[:0])[0]
    for corner in range(-1, 2 if profile.kinked[1] < 0 else 4):
        _pin(profile, place, theta)
        copy_into(on_knots, theta)
        value = at_knots
        if corner >= 0:
            if not _open_cell(profile, axes, place, corner):
                continue
            falls = not slopes(coarse, theta, at_knots, box, grad)
            for k in range(2):
                if profile.kinked[k] >= 0:
                    falls |= grad[profile.kinked[k]] * (1.0 if corner >> k & 1 else -1.0) < 0.0
            value = descend(coarse, theta, box, FINE, box[:0])[0] if falls else math.inf
        if corner < 0 or value < least - FINE:
            least = value
            copy_into(theta, found)
            copy_into(box.reshape(-1), found[size:])
    return least


@norefcount
def _dip(step: int, size: int, jumps: bool, trusted: bool) -> float:
    """An empirical bound on how far the profile dips between knots `step` apart, of `size` in all.

    It grows with the square of the step. Near a trusted minimum only the local noise counts.
    """
    dip = 0.02 + 30.0 * step**1.5 / size if trusted else 1.5 + 30.0 * step * step / size
    return dip + (1.5 + 1.5 * math.sqrt(step) if jumps else 0.0)


@kernel
def _refine(
    coarse: Problem,
    tree: Tree,
    axes: Matrix,
    profile: Profile,
    step: int,
    trusted: bool,
    to_beat: float,
) -> bool:
    """Halve the grid about its best places. Returns False once they cannot get below `to_beat`."""
    sizes, tally, jumps = profile.sizes, profile.tally, axes[JUMP, profile.kinked[0]] > 0.0
    leaders, step = np.empty(_BEAM_FOR_JUMPS if jumps else _BEAM, np.int64), step // 2
    while tally[_USED] + 8 * leaders.size < profile.values.size:
        dip, best = _dip(step, max(sizes[0], sizes[1]), jumps, trusted), tally[_BEST]
        for leader in leaders[: _best_visits(profile, leaders, dip)]:
            first, second = divmod(profile.places[leader], sizes[1])
            for way in range(9):
                at = min(max(first + (way // 3 - 1) * max(step, 1), 0), sizes[0] - 1)
                other = min(max(second + (way % 3 - 1) * max(step, 1), 0), sizes[1] - 1)
                if sizes[1] > 1 or way % 3 == 1:
                    _visit(coarse, tree, axes, profile, at * sizes[1] + other, leader)
        if tally[_BEST] != best and (trusted or not step):  # Follow it at this step.
            continue
        if not step:
            break
        if profile.values[tally[_BEST]] - 2.0 * dip - 1.0 > to_beat:
            return False
        step //= 2
    return True


@kernel
def search_kinks(
    coarse: Problem,
    exact: Problem,
    tree: Tree,
    axes: Matrix,
    laid: tuple[Indices, Indices, Matrix],
    theta: Vector,
    trusted: bool,
    to_beat: float,
) -> tuple[float, bool]:
    """Move `theta` to the least exact loss. It is inf if that is clearly above `to_beat`."""
    (kinked, sizes, knots), size = laid, theta.size
    is_single, longest, step, levels = kinked[1] < 0, max(sizes[0], sizes[1]), 1, 1
    while step * (_FIRST_STEPS if is_single else _FIRST_STEPS_OF_TWO) < longest:
        step, levels = 2 * step, levels + 1
    ends = _ENDS if is_single else 1
    firsts, seconds = _outwards(sizes[0], step, ends), _outwards(sizes[1], step, ends)
    room = 2 + firsts.size * seconds.size + (levels + _SPARE_LEVELS) * 8 * _BEAM_FOR_JUMPS
    width = max(size, UNROLLED)
    squares, rows = np.empty((2, width, width)), np.empty((3, width))
    profile = Profile(
        kinked,
        sizes,
        knots,
        np.zeros(2, np.int64),
        np.empty(room, np.int64),
        np.empty(room),
        np.empty((room, size)),
        np.empty((room * size, size)),
        axes[LOW : HIGH + 1].copy(),
        np.empty((2, size)),
        Workspace(np.empty(size, np.int64), squares[0], squares[1], rows[0], rows[1], rows[2]),
    )
    place, profile.values[0] = 0, math.inf
    for k in range(2):
        number = count_below(knots[k, : sizes[k] - 1], theta[kinked[k]]) if kinked[k] >= 0 else 0
        place = place * sizes[1] + number
    copy_into(theta, profile.thetas[0])
    _visit(coarse, tree, axes, profile, place, -1)
    for first in firsts:
        for second in seconds:
            copy_into(theta, profile.thetas[profile.tally[_USED]])
            parent = _nearest_visit(profile, first, second)
            limit = profile.values[profile.tally[_BEST]] + _FAR_BEHIND
            if not (trusted and parent >= 0 and profile.values[parent] > limit):
                _visit(coarse, tree, axes, profile, first * sizes[1] + second, parent)
    if not _refine(coarse, tree, axes, profile, step, trusted, to_beat):
        return math.inf, False

    # Among few knots the cells are wide, and any of them may hide the minimum.
    finalists = np.empty(_FINALISTS if longest > _FEW_KNOTS else _FINALISTS_OF_FEW, np.int64)
    ranked, found, count = np.empty((finalists.size, 3 * size + 2)), np.empty(3 * size), 0
    for visit in finalists[: _best_visits(profile, finalists, math.inf)]:
        value = _search_cells(coarse, tree, axes, profile, visit, found)
        count = insert(ranked, count, found, value, False)
    least, converged = math.inf, False
    for rank in range(count):
        point, box = ranked[rank, :size], ranked[rank, size:VALUE].reshape((2, size))
        if least < math.inf and ranked[rank, VALUE] > ranked[0, VALUE] + _SAME_COARSE_LOSS:
            break
        if least < math.inf and distance(theta, point) < COARSE:
            continue
        recompress(coarse, tree, kinked, point)
        value, settled = polish(coarse, exact, point, box)
        if value < least:
            least, converged = value, settled
            copy_into(point, theta)
    return least, converged
