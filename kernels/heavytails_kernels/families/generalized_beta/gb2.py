"""The generalized beta law of the second kind; params = (a, b, p, q). It is GB with c = 1."""

import numpy as np

from ...jit.decorators import Vector, kernel
from .gb import excess as gb_excess
from .gb import log_tails as gb_log_tails
from .gb import logpdf as gb_logpdf
from .gb import quantile as gb_quantile


@kernel
def _as_gb(params: Vector) -> Vector:
    return np.array([params[0], params[1], 1.0, params[2], params[3]])


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    gb_logpdf(x, _as_gb(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    gb_log_tails(x, _as_gb(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    gb_quantile(below, above, _as_gb(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    gb_excess(x, _as_gb(params), upper, out)
