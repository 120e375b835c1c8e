"""Bounds on f(z) = sum of (x - z)+ over an interval of z, from prefix sums of the sorted x.

f is convex, with a kink at each x. Searches over likelihoods with such kinks use these to bound the
likelihood between two points. The x strictly inside [low, high] are points[first:stop], and sums[j]
- sums[i] is the sum of points[i:j].
"""

from ..jit.decorators import Vector, scalar


@scalar
def chord_rank(sums: Vector, first: int, stop: int, low: float, high: float) -> float:
    """How many of the inner points lie below the place where f is parallel to its chord."""
    return float(((stop - first) * high - (sums[stop] - sums[first])) / (high - low))


@scalar
def tangent_gaps(
    points: Vector, sums: Vector, first: int, stop: int, low: float, high: float, rank: float
) -> tuple[float, float]:
    """How far f is above a tangent at each end; `rank` inner points lie below where it touches.

    The rank may have a fraction. At the chord's rank, both gaps are the chord's height above f.
    """
    if first == stop:
        return 0.0, 0.0
    rank = min(max(rank, 0.0), stop - first)
    whole = min(int(rank), stop - first - 1)
    below = sums[first + whole] - sums[first] + (rank - whole) * points[first + whole]
    above = sums[stop] - sums[first] - below
    return max(below - rank * low, 0.0), max((stop - first - rank) * high - above, 0.0)
