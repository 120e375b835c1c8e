"""The Epanechnikov density estimate of a sorted sample."""

import math

from ..jit.decorators import Vector, reduction
from ..numerics.ranks import count_below


@reduction
def epanechnikov(values: Vector, bandwidth: float, points: Vector, out: Vector) -> None:
    inverse = 1.0 / bandwidth
    for i in range(points.size):
        point = points[i]
        first = count_below(values, point - bandwidth)
        near = values[first : count_below(values, point + bandwidth)]
        total = 0.0
        for j in range(near.size):
            distance = (near[j] - point) * inverse
            total += max(1.0 - distance * distance, 0.0)
        out[i] = point if math.isnan(point) else 0.75 * inverse * total / values.size
