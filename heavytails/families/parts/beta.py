"""What the distributions that are rising functions of a beta variable have in common."""

import math
from abc import abstractmethod
from collections.abc import Iterable
from decimal import Decimal

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ...core.distribution import Distribution


def draw_log_odds(generator: np.random.Generator, p: float, q: float, count: int) -> Vector:
    """log(Y / (1 - Y)) for Y ~ Beta(p, q), also for shapes so small that Y rounds to 0 or 1."""

    def log_gamma(shape: float) -> Vector:
        raised = generator.standard_gamma(shape + 1.0, count)
        return np.log(raised) - generator.standard_exponential(count) / shape

    return log_gamma(p) - log_gamma(q)


class BetaTransform(Distribution):
    """Moments come from quadrature; central ones about the median, as raw ones would cancel."""

    @abstractmethod
    def _partial_moment(self, x: float, upper: bool, order: float) -> float:
        """E[|X - x|^order] over the values above x, or below it."""

    def _moments(self, order: int, central: bool) -> tuple[float, list[Decimal]]:
        low, high = self.support()
        point, unit = min(max(0.0, low), high), 1.0  # Shifting from here to 0 cancels no terms.
        if central:  # Rescaled to a unit spread, so that high powers neither under- nor overflow.
            point = self.median()
            distance = sum(self._partial_moment(point, side, 1.0) for side in (False, True))
            unit = 2.0 ** math.frexp(min(max(distance, 1e-250), 1e250))[1]
        law, moments = self._affine(0.0, 1.0 / unit), [Decimal(1)]
        for k in range(1, order + 1):
            above = law._partial_moment(point / unit, True, float(k))
            below = law._partial_moment(point / unit, False, float(k))
            moments.append(Decimal(above - below if k % 2 else above + below) * Decimal(unit) ** k)
        return point, moments

    def _highest(self, turning_points: Iterable[float]) -> float:
        """The mode, which is a turning point of the density or an end of the support."""
        candidates = [*turning_points, *self.support()]
        return candidates[int(np.nanargmax(self.logpdf(candidates)))]


def positive_roots(*coefficients: float) -> list[float]:
    """The real, positive roots of a polynomial, given from its highest power down."""
    return [float(root.real) for root in np.roots(coefficients) if not root.imag and root.real > 0]
