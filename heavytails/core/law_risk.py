"""Value at risk and expected shortfall of many laws of one class, without an object for each."""

from typing import Any

import numpy as np

from heavytails_kernels.contract.law import EXCESS, QUANTILE, risk_rows
from heavytails_kernels.jit.decorators import Matrix, Vector


def law_risk(kernels: Any, params: Matrix, levels: Vector, short: bool) -> Matrix:
    """VaR and shortfall for rows of a law's parameters, in the shape (2, rows, levels)."""
    found = np.empty((2, len(params), levels.size))
    quantile, excess = QUANTILE.address(kernels.quantile), EXCESS.address(kernels.excess)
    risk_rows(quantile, excess, np.ascontiguousarray(params), levels, short, found[0], found[1])
    return found
