"""Log tails, quantiles and excesses of a distribution that is known by its log-density alone.

Each function is the kernel of that name in `contract.law`, with a `Density` for `params`:

    log_tails_of(as_curve(_log_density), Density(context, centre, width), x, log_below, log_above)

`_log_density(z, context)` is the log-density at centre + z, up to a constant. It may have a
kink, a step or a pole (+inf) at z = 0, and tails as heavy as any power. A call costs about 800
evaluations of it, and then 0.1 microseconds a point in any order. Probabilities have a relative
error of about 1e-12, however small they are.
"""

import math
from typing import NamedTuple

from ..jit.callback import Curve
from ..jit.decorators import Vector, kernel
from .density_table import TRUSTED_SHARE, Side, areas_at, point_at, tabulate
from .vecmath import log1mexp

# Under this log-density, or past this distance, a tail is taken to be a pure power.
_FAINTEST_LOG, _FARTHEST = -1e9, 1e250
_MAX_TABLES = 60  # Each follows a tail down by the factor TRUSTED_SHARE.
_POWER_STEP, _FAR_POWER_STEP = 1e-3, 1.0  # In log |z|, to measure a tail's power.
_AREA_ONLY, _WITH_MOMENT = False, True


class Density(NamedTuple):
    context: Vector
    # The mode, or a sharp feature in the distribution's body; the density falls beyond it.
    centre: float
    width: float  # The scale of the finest detail at the centre. Too small only costs time.


@kernel
def _tail_power(log_density: Curve, context: Vector, z: float) -> tuple[float, float]:
    """The log-density at z, and the p for which the density falls as |z|^-p there."""
    here = log_density(z, context)
    step = _FAR_POWER_STEP if abs(z) > _FARTHEST else _POWER_STEP
    return here, (log_density(z * math.exp(-step), context) - here) / step


@kernel
def _log_beyond(log_density: Curve, density: Density, z: float, moment: bool) -> float:
    """The log of the area outwards from z != 0, or of its first moment about z."""
    here, power = _tail_power(log_density, density.context, z)
    if here == -math.inf or math.isinf(z):
        return -math.inf
    if here < _FAINTEST_LOG or abs(z) > _FARTHEST:
        log_area = here + math.log(abs(z)) - math.log(power - 1.0)
        lever = abs(z) / (power - 2.0) if power > 2.0 + 1e-9 else math.inf
        return log_area + math.log(lever) if moment else log_area
    side = _side_from(log_density, density, z, power, moment)
    return side.log_unit + math.log(side.moment if moment else side.area)


@kernel
def _side_from(log_density: Curve, density: Density, z: float, power: float, moment: bool) -> Side:
    """The table outwards from z, on the scale over which the density falls there."""
    scale = abs(z) + density.width
    scale = min(scale, abs(z) / power) if power > 1e-3 else scale
    return tabulate(log_density, density.context, z, math.copysign(scale, z), math.inf, moment)


@kernel
def _both_sides(log_density: Curve, density: Density, moment: bool) -> tuple[Side, Side, float]:
    """The left and right sides, and the log of their whole area."""
    left = tabulate(log_density, density.context, 0.0, -density.width, math.inf, moment)
    right = tabulate(log_density, density.context, 0.0, density.width, math.inf, moment)
    ratio = math.exp(left.log_unit - right.log_unit)  # 1, except at a pole.
    return left, right, right.log_unit + math.log(right.area + ratio * left.area)


@kernel
def log_tails_of(
    log_density: Curve, density: Density, x: Vector, log_below: Vector, log_above: Vector
) -> None:
    left, right, log_total = _both_sides(log_density, density, _AREA_ONLY)
    left_unit = math.exp(left.log_unit - log_total)
    right_unit = math.exp(right.log_unit - log_total)
    for i in range(x.size):
        z = x[i] - density.centre
        side, unit = (left, left_unit) if z < 0.0 else (right, right_unit)
        opposite = right.area * right_unit if z < 0.0 else left.area * left_unit
        inner, outer = areas_at(side, z)
        if outer * unit > 0.5:
            log_inner = math.log(opposite + inner * unit)
            log_outer = log1mexp(log_inner)
        elif outer >= TRUSTED_SHARE * side.area:
            log_inner, log_outer = math.log1p(-outer * unit), math.log(outer * unit)
        else:
            log_outer = _log_beyond(log_density, density, z, _AREA_ONLY) - log_total
            log_inner = log1mexp(log_outer)
        below, above = (log_outer, log_inner) if z < 0.0 else (log_inner, log_outer)
        if i > 0 and x[i] >= x[i - 1]:  # Keep the cdf of sorted points rising despite rounding.
            below, above = max(below, log_below[i - 1]), min(above, log_above[i - 1])
        log_below[i], log_above[i] = below, above


@kernel
def _far_point(log_density: Curve, density: Density, side: Side, log_area: float) -> float:
    """The z that has this log area beyond it. Where a table ends, a new one continues it."""
    z = 0.0
    for _ in range(_MAX_TABLES):
        wanted = math.exp(log_area - side.log_unit)
        outer = max(wanted, TRUSTED_SHARE * side.area)
        z, reached = point_at(side, side.area - outer, outer)
        if reached and outer == wanted:
            break
        here, power = _tail_power(log_density, density.context, z)
        if abs(z) > _FARTHEST:
            log_beyond = here + math.log(abs(z)) - math.log(power - 1.0)
            return z * math.exp((log_beyond - log_area) / (power - 1.0))
        side = _side_from(log_density, density, z, power, _AREA_ONLY)
        if not side.area > 0.0:
            break
    return z


@kernel
def quantile_of(
    log_density: Curve, density: Density, below: Vector, above: Vector, out: Vector
) -> None:
    left, right, log_total = _both_sides(log_density, density, _AREA_ONLY)
    left_unit = math.exp(left.log_unit - log_total)
    right_unit = math.exp(right.log_unit - log_total)
    left_mass, right_mass = left.area * left_unit, right.area * right_unit
    for i in range(out.size):
        past_centre = below[i] - left_mass if below[i] < above[i] else right_mass - above[i]
        side, unit = (left, left_unit) if past_centre < 0.0 else (right, right_unit)
        tail = below[i] if past_centre < 0.0 else above[i]
        z, reached = point_at(side, abs(past_centre) / unit, tail / unit)
        if not reached or tail < TRUSTED_SHARE * side.area * unit:
            z = _far_point(log_density, density, side, math.log(tail) + log_total)
        out[i] = density.centre + z


@kernel
def excess_of(log_density: Curve, density: Density, x: Vector, upper: bool, out: Vector) -> None:
    left, right, log_total = _both_sides(log_density, density, _WITH_MOMENT)
    side = right if upper else left
    for i in range(x.size):
        z = x[i] - density.centre
        if z > 0.0 if upper else z < 0.0:
            out[i] = math.exp(_log_beyond(log_density, density, z, _WITH_MOMENT) - log_total)
            continue
        # The whole of one side, and the other as far as z.
        out[i] = math.exp(side.log_unit - log_total) * (side.moment + abs(z) * side.area)
        near = tabulate(log_density, density.context, 0.0, -side.scale, abs(z), _AREA_ONLY)
        out[i] += math.exp(near.log_unit - log_total) * max(abs(z) * near.area - near.moment, 0.0)
