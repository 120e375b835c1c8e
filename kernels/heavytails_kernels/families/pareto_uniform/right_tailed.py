"""The right Pareto-uniform law, a DPU with no left tail; params = (alpha, beta, n)."""

import math

import numpy as np

from ...jit.decorators import Vector, kernel
from .law import excess as dpu_excess
from .law import log_tails as dpu_log_tails
from .law import logpdf as dpu_logpdf
from .law import quantile as dpu_quantile


@kernel
def _as_dpu(params: Vector) -> Vector:
    return np.array([params[0], params[1], math.inf, params[2]])


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    dpu_logpdf(x, _as_dpu(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    dpu_log_tails(x, _as_dpu(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    dpu_quantile(below, above, _as_dpu(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    dpu_excess(x, _as_dpu(params), upper, out)
