"""The double Pareto-lognormal distribution; params = (mu, sigma, alpha, beta). It is exp(NL)."""

from ...jit.decorators import Vector, kernel
from . import log_gnl
from .nl import as_gnl


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    log_gnl.logpdf(x, as_gnl(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    log_gnl.log_tails(x, as_gnl(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    log_gnl.quantile(below, above, as_gnl(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    log_gnl.excess(x, as_gnl(params), upper, out)
