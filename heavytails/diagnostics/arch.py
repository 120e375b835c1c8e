"""ARCH(p) by least squares, as in van Dorp, Singh and Mazzuchi (2006)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.volatility.arch import fill_variances, fit_arch

from ..arguments import COUNT
from ..errors import DataError
from ._inputs import present_values, varying_values


@dataclass(frozen=True, eq=False)
class ArchFit:
    """sigma_t^2 = omega + alpha_1 a_(t-1)^2 + ... + alpha_p a_(t-p)^2, fitted to a series a.

    Attributes:
        coefficients: omega, then alpha_1 to alpha_p.
        constrained: Whether the coefficients had to be held non-negative.
        sigma: The volatility of each value after the first p.
        residuals: a_t / sigma_t, for the same values.
    """

    coefficients: Vector
    constrained: bool
    sigma: Vector = field(repr=False)
    residuals: Vector = field(repr=False)

    def standardise(self, x: Any) -> Vector:
        """The residuals of another series under these coefficients.

        Args:
            x: One series. Missing values are dropped.

        Returns:
            a_t / sigma_t for each value after the first p.

        Raises:
            DataError: The series is too short, or the coefficients give it a negative variance.
        """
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
    """Regress each squared value on 1 and the squares before it. No mean is removed.

    If a fitted variance is not positive, the regression is repeated with non-negative coefficients,
    and the result is marked `constrained`.

    Args:
        x: One series. Missing values are dropped.
        order: How many past squares count.
        non_negative: Repeat it so whenever a coefficient is negative.

    Returns:
        An `ArchFit`.

    Raises:
        DataError: The series is constant, has an infinite value, or has under 2 `order` + 2 values.
    """
    order = COUNT.check("order", order)
    shocks = varying_values(x, 2 * order + 2, f"ARCH({order})")
    coefficients, variances = np.empty(order + 1), np.empty(shocks.size - order + 1)
    constrained = fit_arch(shocks, bool(non_negative), coefficients, variances)
    sigma = np.sqrt(variances[:-1])
    return ArchFit(coefficients, constrained, sigma, shocks[order:] / sigma)
