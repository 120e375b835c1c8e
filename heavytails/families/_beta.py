"""What the laws that are rising functions of a beta variable have in common."""

from abc import abstractmethod
from collections.abc import Iterable

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution


def draw_log_odds(generator: np.random.Generator, p: float, q: float, count: int) -> Vector:
    """log(Y / (1 - Y)) for Y ~ Beta(p, q), also for shapes so small that Y rounds to 0 or 1."""

    def log_gamma(shape: float) -> Vector:
        raised = generator.standard_gamma(shape + 1.0, count)
        return np.log(raised) - generator.standard_exponential(count) / shape

    return log_gamma(p) - log_gamma(q)


class BetaTransform(Distribution):
    """Moments come from quadrature about the median: raw ones cancel for a narrow law."""

    @abstractmethod
    def _partial_moment(self, x: float, upper: bool, order: float) -> float:
        """E[|X - x|^order] over the values above x, or below it."""

    def _anchor(self) -> float:
        return self.median()

    def _anchored_moment(self, order: int) -> float:
        anchor = self._anchor()
        above, below = (self._partial_moment(anchor, side, float(order)) for side in (True, False))
        return above - below if order % 2 else above + below

    def _highest(self, turning_points: Iterable[float]) -> float:
        """The mode, which is a turning point of the density or an end of the support."""
        candidates = [*turning_points, *self.support()]
        return candidates[int(np.nanargmax(self.logpdf(candidates)))]


def positive_roots(*coefficients: float) -> list[float]:
    """The real, positive roots of a polynomial, given from its highest power down."""
    return [float(root.real) for root in np.roots(coefficients) if not root.imag and root.real > 0]
