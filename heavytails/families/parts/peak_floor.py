"""The search of a family that becomes a variance gamma as a width parameter falls to 0.

That is the GNL's sigma and the GH's delta. In the limit, a shape (rho or lam) under 1 makes the
peak a cusp or a pole, and the likelihood unbounded. So with such a shape the width has a floor;
from 1 up it has none, and the limit itself, whose peak is a kink, is searched separately.
"""

import math
from collections.abc import Callable

from ...core.axes import LEAST_SMOOTH, SPIKE_SHARE, Axis, Number
from ...core.parameterisation import Parameterisation, Parameterisations, Problem


def with_peak_floor(
    problem: Problem,
    axes: dict[str, Axis],
    shape: str,
    width: str,
    floor: float,
    peaked: Callable[..., Parameterisations],
) -> Parameterisations:
    """`axes` serve where the width is positive, and `peaked(problem, *edges)` where it is 0.

    `floor` is a share of the data's mean distance from their median.
    """
    held, names, whole = problem.held, problem.law._domains, axes[shape]

    def smooth(shapes: Axis, least: Number, spike_share: float = math.inf) -> Parameterisation:
        widths = axes[width]._replace(low=least, spike_share=spike_share)
        return problem.with_axes(**axes | {shape: shapes, width: widths}).local()

    if width not in names or held.get(width) == 0.0:
        return peaked(problem)
    if problem.grouped or width in held:
        return [smooth(whole, 0.0)]
    found = []
    if shape in names and held.get(shape, 0.0) < 1.0:
        least = floor * problem.data.spread / problem.data.unit
        found.append(smooth(whole._replace(high=1.0), least, SPIKE_SHARE))
    if held.get(shape, 1.0) >= 1.0:
        found.append(smooth(whole._replace(low=1.0), LEAST_SMOOTH))
        limits = peaked(problem.holding(**{width: 0.0}), width)
        found += [one._replace(is_limit=True) for one in limits]
    return found
