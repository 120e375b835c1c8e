"""What the families on a finite range share: the options `bounds` and `margin`, and their axes."""

import math
import numbers
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heavytails_kernels.contract.result import OUTSIDE_SUPPORT
from heavytails_kernels.families import bounds as kernels

from ...core.constraints import Params
from ...core.flags import Flag
from ...core.parameterisation import HUGE, LOG, Axis, Number, Request, constant, follows, positive

Bounds = Sequence[float] | str | None
Margin = float | str | None

BOUNDS = ("lower", "upper")
BOUNDS_OPTIONS = {"bounds": None, "margin": None}
DEFAULT_MARGIN = 0.05

_MARGIN_AT_LIMIT = Flag(
    "margin_at_limit",
    f"The best margin is an end of the range searched, {kernels.LEAST_MARGIN:g} to "
    f"{kernels.LARGEST_MARGIN:g}.",
)
_TOO_WIDE = Flag(
    "bounds_too_wide",
    f"The bounds span over {kernels.MOST_WIDTH:,.0f} times the range of the values, which rounding "
    "then spoils. Give narrower bounds, or a margin instead.",
)


class BoundsRule(NamedTuple):
    """What the bounds add to an `Estimator`."""

    kind: int
    nparams: int  # Bounds that are taken from the data count as parameters.
    flags: Mapping[int, Flag]
    fits: int = 1  # How many fits the rule makes.
    given: tuple[float | None, float | None] = None, None
    margin: float = math.nan

    @property
    def slots(self) -> dict[int, float]:
        lower, upper = (math.nan if bound is None else bound for bound in self.given)
        bounds = {kernels.LOWER: lower, kernels.UPPER: upper}
        return bounds | {kernels.RULE: self.kind, kernels.MARGIN: self.margin}

    @property
    def settled(self) -> dict[str, float | None]:
        return dict(zip(BOUNDS, self.given, strict=True))


def _refusals(if_outside: str) -> dict[int, Flag]:
    return {OUTSIDE_SUPPORT: Flag("outside_support", if_outside), kernels.TOO_WIDE: _TOO_WIDE}


def _margin_rule(margin: Margin) -> BoundsRule:
    flags = _refusals("The margin is lost in rounding. Give a larger one.")
    if margin == "auto":
        flags[kernels.MARGIN_AT_LIMIT] = _MARGIN_AT_LIMIT
        return BoundsRule(kernels.BEST_MARGIN, 2, flags, fits=50)
    if not isinstance(margin, numbers.Real) or not 0.0 < float(margin) <= 1e6:
        raise ValueError(
            "margin is a share of the sample's range, above 0 and at most 1e6, "
            f'or "auto"; got {margin!r}'
        )
    return BoundsRule(kernels.GIVEN_MARGIN, 2, flags, margin=float(margin))


def _given_rule(bounds: Sequence[float] | str) -> BoundsRule:
    try:
        lower, upper = (math.nan, math.nan) if isinstance(bounds, str) else map(float, bounds)
    except (TypeError, ValueError):
        lower = upper = math.nan
    if not 0.0 < upper - lower < math.inf:
        raise ValueError(
            f'bounds are two finite numbers (lower, upper) in that order, or "kontek"; '
            f"got {bounds!r}"
        )
    flags = _refusals(
        f"The values must lie strictly between the bounds {lower:g} and {upper:g}. "
        "Widen them, or give a margin instead."
    )
    return BoundsRule(kernels.GIVEN_BOUNDS, 0, flags, given=(lower, upper))


def bounds_rule(bounds: Bounds, margin: Margin) -> BoundsRule:
    """Check the two options, and settle the rule that they ask for."""
    if bounds is None:
        return _margin_rule(DEFAULT_MARGIN if margin is None else margin)
    if margin is not None:
        raise ValueError("give either bounds or margin, not both")
    if isinstance(bounds, str) and bounds.lower() == "kontek":
        flags = _refusals(
            "Kontek's bounds need both negative and positive values. Give a margin instead."
        )
        return BoundsRule(kernels.KONTEK, 2, flags)
    return _given_rule(bounds)


def margin_axes(request: Request) -> dict[str, Axis]:
    """The axes of the bounds if the margin is to be searched; else they are the free fit's."""
    if request.options["margin"] != "auto":
        return {}
    least, greatest = request.extent.least, request.extent.greatest
    frame = constant(least, least - greatest)
    lower = Axis(LOG, kernels.LEAST_MARGIN, kernels.LARGEST_MARGIN, (0.03, 30.0), frame)
    return {"lower": lower, "upper": follows(lambda params: greatest + (least - params["lower"]))}


def in_widths(request: Request, power: float) -> Axis:
    """A shape that grows as this power of the range over the data's width."""

    def frame(params: Params) -> tuple[Number, Number]:
        widths = (params["upper"] - params["lower"]) / (2.5 * request.extent.unit)
        return 0.0, np.maximum(widths, 1.0) ** power

    return positive()._replace(high=1e4 * HUGE, frame=frame)
