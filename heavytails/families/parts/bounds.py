"""What the families on a finite range share: the options `bounds` and `margin`, and their axes."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heavytails_kernels.contract.result import OUTSIDE_SUPPORT
from heavytails_kernels.families import bounds as kernels

from ...arguments import Interval
from ...core.axes import HUGE, LOG, Axis, Number, Params, derived, positive
from ...core.family import Estimator
from ...core.flags import Flag
from ...core.parameterisation import Problem

BOUNDS = ("lower", "upper")
BOUNDS_OPTIONS = {"bounds": None, "margin": None}
_MARGIN = 0.05  # If neither option is given.
_MARGINS = Interval(0.0, 1e6, "(]")

_FLAGS = {
    kernels.MARGIN_AT_LIMIT: Flag(
        "margin_at_limit",
        f"The best margin is an end of the range searched, {kernels.LEAST_MARGIN:g} to "
        f"{kernels.LARGEST_MARGIN:g}.",
    ),
    kernels.TOO_WIDE: Flag(
        "bounds_too_wide",
        f"The bounds span over {kernels.MOST_WIDTH:,.0f} times the range of the values, which "
        "rounding then spoils. Give narrower bounds, or a margin instead.",
    ),
}


def _given_bounds(bounds: Sequence[float] | str) -> tuple[float, float]:
    try:
        lower, upper = (math.nan, math.nan) if isinstance(bounds, str) else map(float, bounds)
    except (TypeError, ValueError):
        lower = upper = math.nan
    if not 0.0 < upper - lower < math.inf:
        raise ValueError(
            f'bounds are two finite numbers (lower, upper) in that order, or "kontek"; '
            f"got {bounds!r}"
        )
    return lower, upper


def with_bounds(
    own: Estimator, bounds: Sequence[float] | str | None, margin: float | str | None
) -> Estimator:
    """Add the two options to an estimator. Bounds taken from the data count as parameters."""
    if bounds is not None and margin is not None:
        raise ValueError("give either bounds or margin, not both")
    lower = upper = share = math.nan
    if_outside = "The margin is lost in rounding. Give a larger one."
    if margin == "auto":
        rule, own = kernels.BEST_MARGIN, replace(own, microseconds=50 * own.microseconds)
    elif bounds is None:
        rule, given = kernels.GIVEN_MARGIN, _MARGIN if margin is None else margin
        share = _MARGINS.check('margin (a share of the range, or "auto")', given)
    elif isinstance(bounds, str) and bounds.lower() == "kontek":
        rule = kernels.KONTEK
        if_outside = "Kontek's bounds need both negative and positive values. Give a margin."
    else:
        rule, (lower, upper) = kernels.GIVEN_BOUNDS, _given_bounds(bounds)
        if_outside = (
            f"The values must lie strictly between the bounds {lower:g} and {upper:g}. "
            "Widen them, or give a margin instead."
        )
    is_given = rule == kernels.GIVEN_BOUNDS
    return own.with_slots(
        {kernels.RULE: rule, kernels.LOWER: lower, kernels.UPPER: upper, kernels.MARGIN: share},
        nparams=own.nparams + (0 if is_given else 2),
        preset={"lower": lower, "upper": upper} if is_given else dict.fromkeys(BOUNDS),
        flags={**own.flags, **_FLAGS, OUTSIDE_SUPPORT: Flag("outside_support", if_outside)},
    )


def margin_axes(problem: Problem) -> dict[str, Axis]:
    """The axes of the bounds if the margin is to be searched; else they are the free fit's."""
    if problem.options["margin"] != "auto":
        return {}
    least, greatest = problem.data.least, problem.data.greatest
    margins = kernels.LEAST_MARGIN, kernels.LARGEST_MARGIN
    lower = Axis(LOG, *margins, (0.03, 30.0), least - greatest, least)
    return {"lower": lower, "upper": derived(lambda params: greatest + (least - params["lower"]))}


def shape_axis(problem: Problem, power: float) -> Axis:
    """For a shape that grows as (upper - lower)^power, relative to the data's width."""

    def size(params: Params) -> Number:
        widths = (params["upper"] - params["lower"]) / (2.5 * problem.data.unit)
        return np.maximum(widths, 1.0) ** power

    return positive(size)._replace(high=1e4 * HUGE)
