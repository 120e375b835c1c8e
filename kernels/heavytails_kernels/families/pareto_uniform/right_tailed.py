"""The right Pareto-uniform distribution, a DPU with no left tail; params = (alpha, beta, n)."""

import math

import numpy as np

from ...jit.decorators import Vector, kernel
from . import law


@kernel
def _as_dpu(params: Vector) -> Vector:
    return np.array([params[0], params[1], math.inf, params[2]])


@kernel
def logpdf(x: Vector, params: Vector, out: Vector) -> None:
    law.logpdf(x, _as_dpu(params), out)


@kernel
def log_tails(x: Vector, params: Vector, log_below: Vector, log_above: Vector) -> None:
    law.log_tails(x, _as_dpu(params), log_below, log_above)


@kernel
def quantile(below: Vector, above: Vector, params: Vector, out: Vector) -> None:
    law.quantile(below, above, _as_dpu(params), out)


@kernel
def excess(x: Vector, params: Vector, upper: bool, out: Vector) -> None:
    law.excess(x, _as_dpu(params), upper, out)
