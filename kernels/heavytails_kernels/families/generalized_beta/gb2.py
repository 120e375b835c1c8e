"""The generalized beta of the second kind, which is GB with c = 1; params = (a, b, p, q)."""

import numpy as np

from ...jit.decorators import Vector, kernel
from . import gb


@kernel
def _as_gb(params: Vector) -> Vector:
    return np.array([params[0], params[1], 1.0, params[2], params[3]])


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    gb.logpdf(x, _as_gb(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    gb.log_tails(x, _as_gb(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    gb.quantile(below, above, _as_gb(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    gb.excess(x, _as_gb(params), upper, out)
