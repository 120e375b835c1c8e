"""How a family tells the general search its coordinates, floors, kinks and starts.

A parameterisation gives each free parameter an axis, on which a step of 1 is long in any unit. It
is made once for a model, and serves every sample: the numbers in an `Extent`, the free fit and
the parameters that a frame reads are symbols (see `estimation/tracing.py`). So work on them
with operators, NumPy's functions and `where`, never with `math` or `if`.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .constraints import Constraints, Params
from .distribution import Distribution
from .domain import Domain, Unit

Number = Any  # A float, or the symbol for one.

# Where a parameter's domain is open, the search stops at these multiples of its natural size.
TINY, HUGE = 1e-7, 1e7
# A peak that is rounded over less than this share of the data's width is searched as a kink.
LEAST_SMOOTH = 1e-3
# A fit on a floor is, as a rule, held there by a spike if one value has more than this share.
SPIKE_SHARE = 0.1
NEARBY = 1.5  # In coordinates.


class Extent(NamedTuple):
    """Where the data lie. For a family of positive values, where their logarithms lie."""

    centre: Number
    unit: Number  # The width of the body: the standard deviation, if the data are normal.
    spread: Number  # The mean distance from the median, by which the floors are set.
    least: Number  # A law's support must reach down to this, and up to `greatest`.
    greatest: Number
    grain: Number  # A power of 2 near `unit`, so that dividing by it rounds nothing.


class Link(NamedTuple):
    """A monotonic map from a working value to a coordinate, and back."""

    forward: Callable[[Number], Number]
    backward: Callable[[Number], Number]


LOG = Link(np.log, np.exp)
SIGNED = Link(np.arcsinh, np.sinh)
INVERSE = Link(lambda w: np.arcsinh(np.divide(1.0, w)), lambda at: 1.0 / np.sinh(at))

# (offset, factor) from the parameters that come earlier in the parameterisation.
Frame = Callable[[Params], tuple[Number, Number]]


def constant(offset: Number, factor: Number) -> Frame:
    return lambda _: (offset, factor)


class Kinks(NamedTuple):
    """Marks a position at which the density has a kink, so the likelihood has one at each value."""

    clearance: int = 0  # So many distinct values must stay on each side.
    jump: Number = 0.0  # If the density jumps: how far beside each value its two sides are tried.


class Axis(NamedTuple):
    """A parameter is offset + factor * w, where the working value w lies in [low, high]."""

    link: Link
    low: Number
    high: Number
    typical: tuple[Number, Number]  # Starts are drawn from this range of w.
    frame: Frame = constant(0.0, 1.0)
    kinks: Kinks | None = None  # Only for an axis that `kinked` made.
    has_edges: bool = True  # Whether a fit on an end of the range is a boundary fit.
    handicap: float = 0.0  # How far a fit that runs away along this axis must lead, to be taken.
    spike_share: float = math.inf  # With a larger share of ties, `low` only holds back a spike.

    def between(self, low: Number, high: Number) -> "Axis":
        return self._replace(low=low, high=high)


def positive(factor: Number = 1.0, typical: tuple[float, float] = (0.3, 3.0)) -> Axis:
    return Axis(LOG, TINY, HUGE, typical, constant(0.0, factor))


def location(extent: Extent) -> Axis:
    return Axis(SIGNED, -HUGE, HUGE, (-0.7, 0.7), constant(extent.centre, extent.unit))


def follows(value: Callable[[Params], Number]) -> Axis:
    """For a parameter that is not searched, but worked out from earlier ones."""
    return Axis(SIGNED, 0.0, 0.0, (0.0, 0.0), lambda params: (value(params), 1.0))


def kinked(extent: Extent, low: Number = -math.inf, high: Number = math.inf) -> Axis:
    """A position among the data, at which the density has a kink."""
    centre, unit, grain = extent.centre, extent.unit, extent.grain
    low, high = np.maximum(low, centre - HUGE * unit), np.minimum(high, centre + HUGE * unit)
    link = Link(lambda position: position / grain, lambda at: at * grain)
    return Axis(link, low, high, (centre - unit, centre + unit), kinks=Kinks())


WITHIN_ONE = Axis(Link(np.arctanh, np.tanh), TINY - 1.0, 1.0 - TINY, (-0.5, 0.5))


class Parameterisation(NamedTuple):
    """The laws of one class that meet some constraints, by an axis for each other parameter."""

    law: type[Distribution]
    constraints: Constraints
    axes: Mapping[str, Axis]  # In the order in which their frames need one another.
    edges: tuple[
        str, ...
    ] = ()  # Parameters that the parameterisation itself holds on an edge of the family.
    applies: Number = True  # Whether it is worth searching for these data.
    # In a long sample, a peak this near the free fit is taken without trying other starts.
    trust: float = 0.0
    # Whether it is a boundary of the nearest earlier parameterisation that is no boundary itself.
    # It then wins a tie, and a long sample skips it if that one was far from the best.
    is_limit: bool = False

    def trusted(self, trust: float = NEARBY) -> "Parameterisation":
        return self._replace(trust=trust)


class Request(NamedTuple):
    """What a family's parameterisations are made from."""

    law: type[Distribution]
    options: Mapping[str, Any]  # As given, or by default.
    constraints: Constraints
    extent: Extent
    grouped: bool  # Whether the data are all cells, whose likelihood no pole can make infinite.
    free_fit: Params  # The fit without constraints; NaN if the family has no fit kernel.
    default_axes: Mapping[str, Axis]

    @property
    def held(self) -> Params:
        return self.constraints.held

    def is_free(self, param: str) -> bool:
        return param in self.law._domains and param not in self.constraints.settled

    def holding(self, **values: Number) -> "Request":
        return self._replace(constraints=self.constraints.holding(**values))

    def parameterisation(self, *edges: str, **axes: Axis) -> Parameterisation:
        """With these axes, in this order, after default ones for the other parameters."""
        others = {name: axis for name, axis in self.default_axes.items() if name not in axes}
        own = {name: axis for name, axis in axes.items() if name in self.law._domains}
        return Parameterisation(self.law, self.constraints, others | own, edges)


def default_parameterisations(request: Request) -> list[Parameterisation]:
    """Enough for a family whose likelihood is bounded on all of its parameters' domains."""
    return [request.parameterisation()]


def default_axis(domain: Domain, extent: Extent, of_logs: bool, smooth: bool) -> Axis:
    """The axis of a parameter about which nothing is known but its domain."""
    if domain.unit is Unit.LOCATION:
        return location(extent) if smooth else kinked(extent)
    size = domain.unit.transform(1.0, 0.0, np.exp(extent.centre) if of_logs else extent.unit)
    frame = constant(0.0, size)
    low_closed, high_closed = domain.ends[0] == "[", domain.ends[1] == "]"
    if domain.low == -math.inf:
        return Axis(SIGNED, -HUGE, min(domain.high, HUGE), (-2.0, 2.0), frame)
    if domain.high < math.inf:
        width = domain.high - domain.low
        low = domain.low + (0.0 if low_closed else TINY * width)
        high = domain.high - (0.0 if high_closed else TINY * width)
        return Axis(SIGNED, low, high, (low + 0.1 * width, high - 0.1 * width))
    if high_closed:
        return Axis(INVERSE, domain.low + TINY, math.inf, (domain.low + 1.0, 30.0), frame)
    if low_closed and domain.low == 0.0:
        return Axis(SIGNED, 0.0, HUGE, (0.05, 2.0), frame)
    return positive()._replace(frame=constant(domain.low, size))
