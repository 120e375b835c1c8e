"""The generalized Laplace distribution, the GNL at sigma = 0; params = (mu, alpha, beta, rho)."""

import numpy as np

from ...jit.decorators import Vector, kernel
from . import gnl


@kernel
def _as_gnl(params: Vector) -> Vector:
    return np.array([params[0], 0.0, params[1], params[2], params[3]])


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    gnl.logpdf(x, _as_gnl(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    gnl.log_tails(x, _as_gnl(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    gnl.quantile(below, above, _as_gnl(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    gnl.excess(x, _as_gnl(params), upper, out)
