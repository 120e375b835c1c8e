"""The double Pareto-lognormal law; params = (mu, sigma, alpha, beta). It is exp(NL)."""

from ...jit.decorators import Vector, kernel
from .log_gnl import excess as log_gnl_excess
from .log_gnl import log_tails as log_gnl_log_tails
from .log_gnl import logpdf as log_gnl_logpdf
from .log_gnl import quantile as log_gnl_quantile
from .nl import as_gnl


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    log_gnl_logpdf(x, as_gnl(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    log_gnl_log_tails(x, as_gnl(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    log_gnl_quantile(below, above, as_gnl(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    log_gnl_excess(x, as_gnl(params), upper, out)
