"""Value at risk and expected shortfall of many laws of one class, without an object for each.

`params` has a row for each law. `tails` are chances of a greater loss: a row of them for each law,
or one row for all.
"""

from typing import Any

import numpy as np

from heavytails_kernels.contract.law import EXCESS, QUANTILE, shortfall_rows, value_at_risk_rows
from heavytails_kernels.jit.decorators import Matrix, Vector

from .scipy_laws import ScipyKernels


def _by_row(params: Matrix, tails: Matrix) -> tuple[Matrix, Matrix]:
    repeated = np.empty((len(params), tails.shape[-1]))
    repeated[:] = tails
    return np.ascontiguousarray(params), repeated


def law_losses(kernels: Any, params: Matrix, tails: Matrix, short: bool) -> Matrix:
    """VaR, in the shape (rows, tails)."""
    if isinstance(kernels, ScipyKernels):
        return kernels.losses(params, tails, short)
    losses = np.empty((len(params), tails.shape[-1]))
    value_at_risk_rows(QUANTILE.address(kernels.quantile), *_by_row(params, tails), short, losses)
    return losses


def tail_risk(
    kernels: Any, params: Matrix, tails: Matrix, short: bool, losses: Matrix | None = None
) -> Matrix:
    """VaR and shortfall, in the shape (2, rows, tails). `losses` are the VaRs, if known."""
    found = np.empty((2, len(params), tails.shape[-1]))
    found[0] = law_losses(kernels, params, tails, short) if losses is None else losses
    if isinstance(kernels, ScipyKernels):
        for law, var, beyond in zip(params, *found, strict=True):
            kernels.excess(var if short else -var, law, short, beyond)
        found[1] = np.where(np.isinf(found[0]), found[0], found[0] + found[1] / tails)
    else:
        shortfall_rows(EXCESS.address(kernels.excess), *_by_row(params, tails), short, *found)
    return found


def law_risk(kernels: Any, params: Matrix, levels: Vector, short: bool) -> Matrix:
    """`tail_risk` at confidence levels."""
    return tail_risk(kernels, params, 1.0 - levels, short)
