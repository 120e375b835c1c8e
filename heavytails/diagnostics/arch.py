"""ARCH(p) by least squares, as in van Dorp, Singh and Mazzuchi (2006)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.volatility.arch import fill_variances, fit_arch

from ..core.arguments import check_count
from ..errors import DataError
from ._inputs import present_values, varying_values


@dataclass(frozen=True, eq=False)
class ArchFit:
    """sigma_t^2 = omega + alpha_1 a_(t-1)^2 + ... + alpha_p a_(t-p)^2, fitted to a series a."""

    coefficients: Vector  # omega, then alpha_1 to alpha_p.
    constrained: bool  # The plain regression gave a negative variance, so none may be negative.
    sigma: Vector = field(repr=False)  # For each value after the first p.
    residuals: Vector = field(repr=False)  # a_t / sigma_t.

    def standardise(self, x: Any) -> Vector:
        """The residuals of another series under these coefficients."""
        order = self.coefficients.size - 1
        shocks = present_values(x, order + 1, f"ARCH({order})")
        variances = np.empty(shocks.size - order)
        if not fill_variances(shocks, self.coefficients, variances):
            raise DataError(
                "These coefficients give this series a negative variance. "
                "Fit them with non_negative=True."
            )
        return shocks[order:] / np.sqrt(variances)


def least_squares_arch(x: Any, order: int = 2, *, non_negative: bool = False) -> ArchFit:
    """Regress each squared value on 1 and the `order` squares before it. No mean is removed.

    If a fitted variance is not positive, the regression is repeated with non-negative
    coefficients, and the result is marked `constrained`. `non_negative=True` does so whenever a
    coefficient is negative.
    """
    order = check_count(order, "order")
    shocks = varying_values(x, 2 * order + 2, f"ARCH({order})")
    coefficients, variances = np.empty(order + 1), np.empty(shocks.size - order + 1)
    constrained = fit_arch(shocks, bool(non_negative), coefficients, variances)
    sigma = np.sqrt(variances[:-1])
    return ArchFit(coefficients, constrained, sigma, shocks[order:] / sigma)
