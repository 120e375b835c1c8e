"""The axes of the general search: how each free parameter maps to a search coordinate.

A parameter is offset + factor * w, and its coordinate is a link function of the working value w.
The offset and the factor make w independent of the data's unit, so a step of 1 is always long.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from .domain import Domain, Unit

Number = Any  # A float, or the symbol that stands for one while it is traced.
Params = Mapping[str, Number]
# A number, or a function of the parameters that come earlier in the parameterisation.
Term = Number | Callable[[Params], Number]

# Where a parameter's domain is open, the search stops at these multiples of its natural size.
TINY, HUGE = 1e-7, 1e7
# A peak that is rounded over less than this share of the data's width is searched as a kink.
LEAST_SMOOTH = 1e-3
# The usual `Axis.spike_share`.
SPIKE_SHARE = 0.1


class DataScale(NamedTuple):
    """The location, scale and range of the data; for a positive family, of their logarithms."""

    centre: Number
    unit: Number  # The width of the body: the standard deviation, if the data are normal.
    spread: Number  # The mean distance from the median, by which the floors are set.
    least: Number  # The support must reach down to this, and up to `greatest`.
    greatest: Number
    binary_unit: Number  # A power of 2 near `unit`, so that dividing by it is exact.


class Link(NamedTuple):
    """A monotonic map from a working value to a coordinate, and its inverse."""

    forward: Callable[[Number], Number]
    backward: Callable[[Number], Number]


LOG = Link(np.log, np.exp)
SIGNED = Link(np.arcsinh, np.sinh)
INVERSE = Link(lambda w: np.arcsinh(np.divide(1.0, w)), lambda at: 1.0 / np.sinh(at))


class Kinks(NamedTuple):
    """Marks a location at which the density has a kink, so the likelihood has one at each value."""

    clearance: int = 0  # So many distinct values must stay on each side.
    jump: Number = 0.0  # If the density jumps: how far beside each value its two sides are tried.


class Axis(NamedTuple):
    """A parameter is offset + factor * w, where the working value w lies in [low, high]."""

    link: Link
    low: Number
    high: Number
    typical: tuple[Number, Number]  # Starts are drawn from this range of w.
    factor: Term = 1.0
    offset: Term = 0.0
    kinks: Kinks | None = None  # Only for an axis that `kinked` made.
    has_edges: bool = True  # Whether a fit on an end of the range is a boundary fit.
    penalty: float = 0.0  # In log-likelihood, for a fit that diverges along this axis.
    # A fit that ends on `low` is degenerate if one value is more than this share of the sample.
    spike_share: float = math.inf

    def between(self, low: Number, high: Number) -> "Axis":
        return self._replace(low=low, high=high)

    def offset_and_factor(self, params: Params) -> list[Number]:
        return [term(params) if callable(term) else term for term in (self.offset, self.factor)]


WITHIN_ONE = Axis(Link(np.arctanh, np.tanh), TINY - 1.0, 1.0 - TINY, (-0.5, 0.5))


def positive(factor: Term = 1.0, typical: tuple[float, float] = (0.3, 3.0)) -> Axis:
    return Axis(LOG, TINY, HUGE, typical, factor)


def location(data: DataScale) -> Axis:
    return Axis(SIGNED, -HUGE, HUGE, (-0.7, 0.7), data.unit, data.centre)


def past_data(data: DataScale, sign: float) -> Axis:
    """A location below the least value, if `sign` is -1, or else above the greatest."""
    last = data.least if sign < 0.0 else data.greatest
    return Axis(SIGNED, 0.0, HUGE, (1.0, 30.0), sign * data.unit, last, has_edges=False)


def derived(value: Term) -> Axis:
    """For a parameter that is not searched, but known or computed from earlier ones."""
    return Axis(SIGNED, 0.0, 0.0, (0.0, 0.0), offset=value)


def kinked(data: DataScale, low: Number = -math.inf, high: Number = math.inf) -> Axis:
    """A location in the data's unit, at which the density has a kink."""
    centre, unit, step = data.centre, data.unit, data.binary_unit
    low, high = np.maximum(low, centre - HUGE * unit), np.minimum(high, centre + HUGE * unit)
    link = Link(lambda position: position / step, lambda at: at * step)
    return Axis(link, low, high, (centre - unit, centre + unit), kinks=Kinks())


def default_axis(domain: Domain, data: DataScale, of_logs: bool, smooth: bool) -> Axis:
    """The axis of a parameter about which nothing is known but its domain."""
    if domain.unit is Unit.LOCATION:
        return location(data) if smooth else kinked(data)
    size = domain.unit.transform(1.0, 0.0, np.exp(data.centre) if of_logs else data.unit)
    low_closed, high_closed = domain.ends[0] == "[", domain.ends[1] == "]"
    if domain.low == -math.inf:
        return Axis(SIGNED, -HUGE, min(domain.high, HUGE), (-2.0, 2.0), size)
    if domain.high < math.inf:
        width = domain.high - domain.low
        low = domain.low + (0.0 if low_closed else TINY * width)
        high = domain.high - (0.0 if high_closed else TINY * width)
        return Axis(SIGNED, low, high, (low + 0.1 * width, high - 0.1 * width))
    if high_closed:
        return Axis(INVERSE, domain.low + TINY, math.inf, (domain.low + 1.0, 30.0), size)
    if low_closed and domain.low == 0.0:
        return Axis(SIGNED, 0.0, HUGE, (0.05, 2.0), size)
    return positive(size)._replace(offset=domain.low)
