"""The search of a likelihood that has a kink or a jump at every knot of one or two axes.

With those axes on knots the rest is smooth. The profile over knots has many local minima, so a
grid of knots is halved about all its best points at once, down to single knots. Then the cells
beside the best are searched inside, as a minimum need not be on a knot.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector

from .surface import COARSE, FINE, Point, Surface, lowest

Place = tuple[int, ...]  # The number of a knot on each kinked axis.

_FIRST_STEPS = {1: 32, 2: 8}  # The first grid, by the number of kinked axes.
_ENDS = 8  # So many knots at each end are all tried: the profile is roughest there.
_BEAM, _BEAM_FOR_JUMPS = 12, 48
_CELLS_BESIDE = 6
_NO_WIDTH = 1e-8


class _Profile:
    """The least loss with the kinked axes on given knots."""

    def __init__(self, surface: Surface) -> None:
        self._surface, self._box = surface, surface.chart.box
        axes = list(surface.chart.free.values())
        self._kinked = [place for place, axis in enumerate(axes) if axis.knots]
        self._knots = [np.unique([*map(axes[i].warp.forward, axes[i].knots)]) for i in self._kinked]
        self.jumps = any(axis.jumps for axis in axes)
        self.sizes = [knots.size for knots in self._knots]
        self.points: dict[Place, Point] = {}

    def _pinned(self, low: Sequence[float], high: Sequence[float]) -> Matrix:
        box = self._box.copy()
        box[:, self._kinked] = low, high
        return box

    def nearest(self, theta: Vector) -> Place:
        pairs = zip(self._knots, theta[self._kinked], strict=True)
        return tuple(int(np.abs(knots - at).argmin()) for knots, at in pairs)

    def visit(self, place: Place, starts: Sequence[Vector], afresh: bool = False) -> None:
        if place in self.points:
            return
        at = [knots[number] for knots, number in zip(self._knots, place, strict=True)]
        box, surface = self._pinned(at, at), self._surface
        if afresh:
            tried = lowest((surface.at(start.clip(*box)) for start in starts), 1)
            starts = [point.theta for point in tried or surface.trials(box)[:1]]
        found = [surface.descend(start, box, COARSE) for start in starts[:1]]
        self.points[place] = found[0] if found else Point(math.inf, box[0])

    def leaders(self, count: int, window: float) -> list[Place]:
        places = sorted(self.points, key=lambda place: self.points[place].value)[:count]
        limit = self.points[places[0]].value + window
        return [
            place
            for rank, place in enumerate(places)
            if self.points[place].value < (math.inf if rank < 3 else limit)
        ]

    def neighbours(self, place: Place, step: int) -> Iterator[Place]:
        lines = (
            (max(number - step, 0), number, min(number + step, size - 1))
            for number, size in zip(place, self.sizes, strict=True)
        )
        return itertools.product(*lines)

    def cells(self, place: Place) -> Iterator[Matrix]:
        """The boxes that have these knots as a corner."""
        sides = []
        for axis, knots, number in zip(self._kinked, self._knots, place, strict=True):
            before = knots[number - 1] if number else self._box[0, axis]
            after = knots[number + 1] if number + 1 < knots.size else self._box[1, axis]
            spans = [(before, knots[number]), (knots[number], after)]
            wide = [span for span in spans if span[1] - span[0] > _NO_WIDTH]
            sides.append(wide or [(knots[number], knots[number])])
        for corner in itertools.product(*sides):
            yield self._pinned(*zip(*corner, strict=True))


def _first_grid(sizes: Sequence[int], step: int) -> Iterator[Place]:
    ends = _ENDS if len(sizes) == 1 else 1
    lines = []
    for size in sizes:
        numbers = {*range(0, size, step), *range(ends), *range(size - ends, size)}
        # From the middle outwards, so that each search starts from a similar one.
        outwards = sorted((abs(2 * at - size), at) for at in numbers if 0 <= at < size)
        lines.append([at for _, at in outwards])
    return itertools.product(*lines)


def search_kinks(surface: Surface, hints: Sequence[Vector], to_beat: float) -> list[Point]:
    """The best minima; none if it is soon clear that they cannot come below `to_beat`."""
    profile = _Profile(surface)
    size = max(profile.sizes)
    step = 2 ** max(math.ceil(math.log2(size / _FIRST_STEPS[len(profile.sizes)])), 0)
    for hint in hints:
        profile.visit(profile.nearest(hint), [hint], afresh=True)
    for place in _first_grid(profile.sizes, step):
        done = [known for known, point in profile.points.items() if point.value < math.inf]
        closest = sorted(done, key=lambda known: math.dist(known, place))[:2]
        starts = [*(profile.points[known].theta for known in closest), *hints]
        profile.visit(place, starts or [surface.chart.typical.mean(axis=0)], afresh=True)

    beam = _BEAM_FOR_JUMPS if profile.jumps else _BEAM
    while step:
        step //= 2
        # How far the profile can dip between knots that are this far apart.
        dip = 1.5 + 30.0 * step * step / size + (1.5 * math.sqrt(step) if profile.jumps else 0.0)
        leaders = profile.leaders(beam, dip)
        if step and leaders and profile.points[leaders[0]].value - 2.0 * dip > to_beat:
            return []
        for leader in leaders:
            for place in profile.neighbours(leader, max(step, 1)):
                profile.visit(place, [profile.points[leader].theta])

    # Among few knots the cells are wide, and any of them may hide the minimum.
    leaders = profile.leaders(_CELLS_BESIDE if size > 100 else 3 * _CELLS_BESIDE, math.inf)
    found, seen = [], set()
    for leader in leaders:
        point = profile.points[leader]
        found.append(point)
        for box in profile.cells(leader):
            if box.tobytes() not in seen:
                seen.add(box.tobytes())
                found.append(surface.descend(point.theta, box, FINE))
    return lowest(found, 1)
