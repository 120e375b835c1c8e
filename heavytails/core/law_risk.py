"""Value at risk and expected shortfall of many laws of one class, without an object for each."""

from typing import Any

import numpy as np

from heavytails_kernels.contract.law import EXCESS, QUANTILE, shortfall_rows, value_at_risk_rows
from heavytails_kernels.jit.decorators import Matrix, Vector


def law_value_at_risk(kernels: Any, params: Matrix, levels: Vector, short: bool) -> Matrix:
    """VaR for rows of a law's parameters, in the shape (rows, levels)."""
    losses, address = np.empty((len(params), levels.size)), QUANTILE.address(kernels.quantile)
    value_at_risk_rows(address, np.ascontiguousarray(params), levels, short, losses)
    return losses


def law_risk(kernels: Any, params: Matrix, levels: Vector, short: bool) -> Matrix:
    """VaR and shortfall, in the shape (2, rows, levels)."""
    found, params = np.empty((2, len(params), levels.size)), np.ascontiguousarray(params)
    found[0] = law_value_at_risk(kernels, params, levels, short)
    shortfall_rows(EXCESS.address(kernels.excess), params, levels, short, found[0], found[1])
    return found
