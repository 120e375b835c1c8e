"""The Epanechnikov kernel estimate of a density."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.statistics.kernel_density import epanechnikov

from ..arguments import as_float
from ..core.distribution import Values, elementwise
from ..core.domain import POSITIVE
from ._inputs import present_values, varying_values

_OVERSMOOTHING = 3.0 * (3.0 / 7.0) ** 0.2


def oversmoothed_bandwidth(x: Any) -> float:
    """3 (3/7)^(1/5) sd n^(-1/5): the widest that suits any density of this variance.

    It blurs a sharp peak, so a narrower one shows more of heavy-tailed data.

    Args:
        x: One series. Missing values are dropped.

    Returns:
        The bandwidth, in the data's unit.

    Raises:
        DataError: The series is constant, or has an infinite value.
    """
    values = varying_values(x, 2, "a bandwidth")
    return float(_OVERSMOOTHING * values.std(ddof=1) * values.size**-0.2)


def kde(x: Any, points: ArrayLike, *, bandwidth: float | None = None) -> Values:
    """The Epanechnikov estimate of a sample's density.

    It is the mean of 0.75 max(1 - u^2, 0) / h over the sample, where u = (point - x_i) / h.

    Args:
        x: One series. Missing values are dropped.
        points: Where to estimate it.
        bandwidth: h; by default `oversmoothed_bandwidth(x)`.

    Returns:
        The density, in the shape of `points`.

    Raises:
        DataError: The series is empty, or has an infinite value.
        ValueError: The bandwidth is not a positive number.
    """
    values = np.sort(present_values(x, 1, "a density estimate"))
    width = oversmoothed_bandwidth(values) if bandwidth is None else bandwidth
    width = POSITIVE.check("bandwidth", as_float(width))

    def estimate(flat: Vector) -> Vector:
        density = np.empty(flat.size)
        epanechnikov(values, width, flat, density)
        return density

    return elementwise(estimate, points)
