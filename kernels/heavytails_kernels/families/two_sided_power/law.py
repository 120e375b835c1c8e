"""The two-sided power distributions; params = (lam, gamma[, delta[, eta]], lower, upper).

Left out, delta is gamma and eta is 1. The join itself belongs to the left piece.
"""

import math
from typing import NamedTuple

from ...jit.decorators import Vector, kernel, scalar
from ...numerics.vecmath import log1mexp


class Piece(NamedTuple):
    """One side of the join, on the unit scale. At distance d from its end the tail's mass is
    mass (d / length)^power."""

    length: float
    power: float
    mass: float


@scalar
def _pieces(params: Vector) -> tuple[Piece, Piece]:
    lam, gamma = params[0], params[1]
    delta = params[2] if params.size > 4 else gamma
    left, right = lam / gamma, (1.0 - lam) / (delta * (params[3] if params.size > 5 else 1.0))
    return Piece(lam, gamma, left / (left + right)), Piece(1.0 - lam, delta, right / (left + right))


@scalar
def _locate(x: float, params: Vector) -> tuple[bool, float]:
    """Whether x is in the left piece, and the log of its distance from that end over the join's."""
    lam, lower, upper = params[0], params[-2], params[-1]
    position = (x - lower) / (upper - lower)
    if position <= lam and lam > 0.0:
        return True, math.log(position / lam)
    return False, min(math.log((upper - x) / (upper - lower) / (1.0 - lam)), 0.0)


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    left, right = _pieces(params)
    for i in range(x.size):
        is_left, log_ratio = _locate(x[i], params)
        piece = left if is_left else right
        out[i] = math.log(piece.mass * piece.power / (piece.length * (params[-1] - params[-2])))
        out[i] += (piece.power - 1.0) * log_ratio if piece.power != 1.0 else 0.0


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    left, right = _pieces(params)
    for i in range(x.size):
        is_left, log_ratio = _locate(x[i], params)
        piece = left if is_left else right
        outer = math.log(piece.mass) + piece.power * log_ratio
        inner = log1mexp(outer)
        log_below[i], log_above[i] = (outer, inner) if is_left else (inner, outer)


@scalar
def _distance(piece: Piece, outside: float, inside: float) -> float:
    """The distance from the piece's end that leaves the mass `outside`."""
    log_outside = math.log(outside) if outside < inside else math.log1p(-inside)
    return piece.length * math.exp((log_outside - math.log(piece.mass)) / piece.power)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    left, right = _pieces(params)
    lower, upper = params[-2], params[-1]
    for i in range(out.size):
        if below[i] <= left.mass if below[i] < above[i] else above[i] >= right.mass:
            out[i] = lower + (upper - lower) * _distance(left, below[i], above[i])
        else:
            out[i] = upper - (upper - lower) * _distance(right, above[i], below[i])


@scalar
def _area(piece: Piece, log_ratio: float) -> float:
    """The integral of the piece's tail mass, from its end."""
    whole = piece.mass * piece.length / (piece.power + 1.0)
    return whole * math.exp((piece.power + 1.0) * log_ratio)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    left, right = _pieces(params)
    near, far = (right, left) if upper else (left, right)
    for i in range(x.size):
        is_left, log_ratio = _locate(x[i], params)
        if is_left != upper:
            mean = _area(near, log_ratio)
        else:
            past_join = -far.length * math.expm1(log_ratio)
            missing = -_area(far, 0.0) * math.expm1((far.power + 1.0) * log_ratio)
            mean = _area(near, 0.0) + past_join - missing
        out[i] = (params[-1] - params[-2]) * mean
