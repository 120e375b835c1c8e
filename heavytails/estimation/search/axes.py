"""Coordinates for a family's free parameters, in which a step of 1 is long in any unit of data."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ...core.constraints import Constraints, Params
from ...core.distribution import Distribution
from ...core.domain import Domain, Unit

# Where a parameter's domain is open, the search stops at these multiples of its natural size.
TINY, HUGE = 1e-7, 1e7
# A peak that is rounded over less than this share of the data's width is searched as a kink.
LEAST_SMOOTH = 1e-3
# A fit on a floor is, as a rule, held there by a spike if one value has more than this share.
SPIKE_SHARE = 0.1


class Extent(NamedTuple):
    """Where the data lie. For a family of positive values, where their logarithms lie."""

    centre: float
    unit: float  # The width of the body: the standard deviation, if the data are normal.
    spread: float  # The mean distance from the median, by which the floors are set.
    least: float  # A law's support must reach down to this, and up to `greatest`.
    greatest: float
    knots: Vector  # The distinct values or the edges, where a likelihood can have a kink.
    grouped: bool = False


def extent_of(values: Vector) -> Extent:
    """From sorted values that are not all equal."""
    low, centre, high = np.quantile(values, [0.25, 0.5, 0.75]).tolist()
    spread = float(np.abs(values - centre).mean())
    unit = max(0.74 * (high - low), 1e-3 * spread) if high > low else spread
    return Extent(centre, unit, spread, float(values[0]), float(values[-1]), np.unique(values))


class Warp(NamedTuple):
    """A monotonic map from a working value to a coordinate, and back."""

    forward: Callable[[float], float]
    backward: Callable[[float], float]


def _reciprocal(value: float) -> float:
    return 1.0 / value if value else math.inf


LOG = Warp(math.log, math.exp)
SIGNED = Warp(math.asinh, math.sinh)
INVERSE = Warp(lambda w: math.asinh(_reciprocal(w)), lambda theta: _reciprocal(math.sinh(theta)))

# (offset, factor) from the parameters that come earlier in the chart.
Frame = Callable[[Params], tuple[float, float]]


def constant(offset: float, factor: float) -> Frame:
    return lambda _: (offset, factor)


class Axis(NamedTuple):
    """A parameter is offset + factor * w, where the working value w lies in [low, high]."""

    warp: Warp
    low: float
    high: float
    typical: tuple[float, float]  # Starts are drawn from this range of w.
    frame: Frame = constant(0.0, 1.0)
    knots: Sequence[float] = ()  # The values of w between which the likelihood is smooth.
    jumps: bool = False  # Whether the likelihood is discontinuous at the knots.
    has_edges: bool = True  # Whether a fit on an end of the range is a boundary fit.
    handicap: float = 0.0  # How far a fit that runs away along this axis must lead, to be taken.
    spike_share: float = math.inf  # With a larger share of ties, `low` only holds back a spike.

    def between(self, low: float, high: float) -> "Axis":
        return self._replace(low=low, high=high)


def positive(factor: float = 1.0, typical: tuple[float, float] = (0.3, 3.0)) -> Axis:
    return Axis(LOG, TINY, HUGE, typical, constant(0.0, factor))


def location(extent: Extent) -> Axis:
    return Axis(SIGNED, -HUGE, HUGE, (-0.7, 0.7), constant(extent.centre, extent.unit))


def kinked(extent: Extent, low: float = -math.inf, high: float = math.inf) -> Axis:
    """A position in the data's units, with a knot at each of the extent's from `low` to `high`."""
    centre, unit = extent.centre, extent.unit
    low, high = max(low, centre - HUGE * unit), min(high, centre + HUGE * unit)
    warp = Warp(lambda x: math.asinh((x - centre) / unit), lambda at: centre + unit * math.sinh(at))
    knots = extent.knots[(extent.knots >= low) & (extent.knots <= high)].tolist()
    return Axis(warp, low, high, (centre - unit, centre + unit), knots=knots)


def default_axis(domain: Domain, extent: Extent, of_logs: bool, smooth: bool) -> Axis:
    """The axis of a parameter about which nothing is known but its domain."""
    if domain.unit is Unit.LOCATION:
        return location(extent) if smooth else kinked(extent)
    size = math.exp(extent.centre) if of_logs else extent.unit
    frame = constant(0.0, domain.unit.transform(1.0, 0.0, size))
    low_closed, high_closed = domain.ends[0] == "[", domain.ends[1] == "]"
    if domain.high < math.inf:
        width = domain.high - domain.low
        low = domain.low + (0.0 if low_closed else TINY * width)
        high = domain.high - (0.0 if high_closed else TINY * width)
        return Axis(SIGNED, low, high, (low + 0.1 * width, high - 0.1 * width))
    if domain.low == -math.inf:
        return Axis(SIGNED, -HUGE, HUGE, (-2.0, 2.0), frame)
    if high_closed:
        return Axis(INVERSE, domain.low + TINY, math.inf, (domain.low + 1.0, 30.0), frame)
    if low_closed and domain.low == 0.0:
        return Axis(SIGNED, 0.0, HUGE, (0.05, 2.0), frame)
    return positive()._replace(frame=constant(domain.low, frame({})[1]))


class Chart:
    """The laws that meet some constraints, by the coordinates of their free parameters.

    `axes` are in the order in which their frames need one another. One whose ends are equal is
    no coordinate. `edges` names parameters that the chart itself holds on an edge of the family.
    """

    def __init__(
        self,
        law: type[Distribution],
        constraints: Constraints,
        axes: Mapping[str, Axis],
        edges: Sequence[str] = (),
    ) -> None:
        self.law, self.edges, self._constraints = law, tuple(edges), constraints
        self._axes = {name: axis for name, axis in axes.items() if name not in constraints.settled}
        self._copies = {tie: name for name, tie in constraints.ties.items() if isinstance(tie, str)}
        self.free = {name: axis for name, axis in self._axes.items() if axis.low < axis.high}
        # Ends and knots are looked up, since the round trip through a warp would round them.
        self._exact = {
            name: {axis.warp.forward(w): w for w in (*axis.knots, axis.low, axis.high)}
            for name, axis in self.free.items()
        }
        self.box = self._ranges([(axis.low, axis.high) for axis in self.free.values()])
        self.typical = self._ranges([axis.typical for axis in self.free.values()]).clip(*self.box)

    def _ranges(self, ends: Sequence[tuple[float, float]]) -> Vector:
        """Rows of lower and upper coordinates, from pairs of working values."""
        pairs = zip(self.free.values(), ends, strict=True)
        ranges = [sorted(map(axis.warp.forward, pair)) for axis, pair in pairs]
        return np.array(ranges, dtype=np.float64).reshape(-1, 2).T.copy()

    def law_at(self, theta: Sequence[float]) -> Distribution | None:
        """None where the parameters make no law."""
        params, coordinates = dict(self._constraints.held), iter(theta)
        try:
            for name, axis in self._axes.items():
                working = axis.low
                if name in self.free:
                    at = next(coordinates)
                    exact = self._exact[name].get(at)
                    working = axis.warp.backward(at) if exact is None else exact
                offset, factor = axis.frame(params)
                params[name] = params[self._copies.get(name, name)] = offset + factor * working
            self._constraints.tie(params)
            return self.law(**params)
        except (ValueError, ArithmeticError):
            return None

    def nearest(self, hint: Params) -> Vector:
        """The coordinates closest to some parameters; typical ones where these are silent."""
        theta: Vector = self.typical.mean(axis=0)
        for place, (name, axis) in enumerate(self.free.items()):
            try:
                offset, factor = axis.frame(hint)
                working = (hint[name] - offset) / factor
            except (KeyError, ValueError, ArithmeticError):
                continue
            if not math.isnan(working):
                theta[place] = axis.warp.forward(min(max(working, axis.low), axis.high))
        return theta
