"""Recognising cash, which earns its mean return and has no risk."""

import numpy as np

from heavytails_kernels.jit.decorators import Vector

DECIMALS = 12  # Returns that agree to so many differ only by rounding.

_MOST_INTEREST, _LEAST_DAYS = 0.01, 20


def is_constant(returns: Vector) -> bool:
    return returns.size >= _LEAST_DAYS and bool(np.ptp(returns) < 0.1**DECIMALS)


def is_cash(returns: Vector) -> bool:
    """Whether returns are constant, or small and all of one sign as interest is. NaN is ignored."""
    returns = returns[~np.isnan(returns)]
    if returns.size < _LEAST_DAYS:
        return False
    low, high = float(returns.min()), float(returns.max())
    return is_constant(returns) or (low * high >= 0.0 and max(high, -low) < _MOST_INTEREST)
