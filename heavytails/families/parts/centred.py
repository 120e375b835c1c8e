"""What the families share whose peak is held at the option `loc`.

Their density can be 0 or infinite there, so values equal to `loc` are treated as rounded, and are
spread evenly about it.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from heavytails_kernels.families.distances import ZEROS_SPREAD, spread_distances
from heavytails_kernels.jit.decorators import Vector

from ...arguments import Interval
from ...core.axes import Axis, kinked
from ...core.constraints import Ties, read_constraints
from ...core.distribution import Distribution
from ...core.family import Estimator
from ...core.flags import Flag
from ...core.parameterisation import Parameterisation, Problem


class Centred(Distribution):
    loc: float

    def _anchor(self) -> float:
        return self.loc

    def _scored_points(self, values: Vector) -> Vector:
        return spread_points(values, self.loc)


def loc_setting(loc: Any) -> float:
    """The `loc` option as the kernels take it, with NaN for the median."""
    if isinstance(loc, str) and loc == "median":
        return math.nan
    return Interval(-1e140, 1e140).check('loc, unless it is "median",', loc)


def centre_and_held(
    law: type[Distribution], options: Mapping[str, Any], symmetry: Ties | None = None
) -> tuple[float, dict[str, float]]:
    """The `loc` setting, and the other parameters that `fixed` and `symmetric` hold."""
    loc, held = options["loc"], dict(read_constraints(law.__name__, law, symmetry, options).held)
    if "loc" in held and loc not in ("median", 0.0, held["loc"]):
        raise ValueError(f"loc is given twice, as {loc!r} and in fixed; give it once")
    return loc_setting(held.pop("loc", loc)), held


def with_centre(own: Estimator, loc: float, flags: Mapping[int, Flag]) -> Estimator:
    """Add the setting `loc` to an estimator. The median counts as a parameter."""
    which = "The exact zeros ({zeros}, {zero_share})" if loc == 0.0 else "Values equal to loc"
    how = "were spread as rounded values, and the log-likelihood is that of the spread sample."
    flags = {**flags, ZEROS_SPREAD: Flag("zeros_spread", f"{which} {how}")}
    preset = {"loc": None if math.isnan(loc) else loc}
    return replace(own, nparams=own.nparams + math.isnan(loc), preset=preset, flags=flags)


def about_centre(problem: Problem, **axes: Axis) -> Parameterisation:
    """Bins do not show the median, but their likelihood has no pole, so it can place `loc`."""
    if problem.grouped and problem.options["loc"] == "median":
        return problem.with_axes(**axes, loc=kinked(problem.data))
    return problem.with_axes(**axes)._replace(peak=problem.free_fit["loc"])


def spread_points(values: Vector, loc: float) -> Vector:
    """`values`, with those that equal `loc` spread on alternate sides of it, as the fits do."""
    ordered = np.sort(values[~np.isnan(values)])
    zeros, step = spread_distances(ordered, loc, np.empty(ordered.size))
    offsets = step * (np.arange(zeros) + 0.5)
    offsets[1::2] *= -1.0
    points = np.array(values, dtype=np.float64)
    points[values == loc] += offsets
    return points
