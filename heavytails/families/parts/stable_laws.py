"""What the stable and the geometric stable distributions have in common."""

import math
from abc import abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector

from ...core.distribution import Distribution, Values, elementwise, where
from ...core.domain import Domain
from ...core.flags import Flag

BETA = Domain(-1.0, 1.0, "[]")
ONE_HEAVY_TAIL = Flag("one_heavy_tail", "beta ended on 1 or -1, so only one tail is a power law.")


def skew_factor(alpha: float, beta: float) -> float:
    """beta tan(pi alpha / 2) for alpha != 1, accurate near 1 and 0 at 2."""
    return 0.0 if alpha == 2.0 else beta / math.tan(0.5 * math.pi * (1.0 - alpha))


class StableLike(Distribution):
    """Tails of index alpha, with the weights 1 - beta and 1 + beta; light ones at alpha = 2."""

    alpha: float
    beta: float

    def _tail_indices(self) -> tuple[Values, Values]:
        index = where(self.alpha < 2.0, self.alpha, math.inf)
        return where(self.beta < 1.0, index, math.inf), where(self.beta > -1.0, index, math.inf)

    @abstractmethod
    def _cf_positive(self, t: Vector) -> Values:
        """The characteristic function for t > 0."""

    def cf(self, t: ArrayLike) -> Values:
        """The characteristic function, `E[exp(i t X)]`.

        Args:
            t: One frequency or an array.

        Returns:
            Complex numbers in the shape of `t`.
        """
        frequency = np.asarray(elementwise(lambda flat: flat, t))
        with np.errstate(all="ignore"):
            found = np.asarray(self._cf_positive(np.abs(frequency)))
        # The formula gives NaN at t = 0, where the value is 1, and on overflow, where it is 0.
        found = np.where(np.isnan(found) & ~np.isnan(frequency), frequency == 0.0, found)
        found = np.where(frequency < 0.0, found.conj(), found)
        return complex(found) if found.ndim == 0 else found


def draw_s1(alpha: float, beta: float, generator: np.random.Generator, count: int) -> Vector:
    """Standard stable variates in the S1 form, by Chambers, Mallows and Stuck (1976)."""
    angle = generator.uniform(-0.5 * math.pi, 0.5 * math.pi, count)
    wait = generator.standard_exponential(count)
    if alpha == 1.0:
        lever = 0.5 * math.pi + beta * angle
        logs = np.log(0.5 * math.pi * wait * np.cos(angle) / lever)
        drawn: Vector = 2.0 / math.pi * (lever * np.tan(angle) - beta * logs)
        return drawn
    # The sines and cosines of sums are expanded, since atan(skew) is near a right angle when
    # alpha is near 1.
    skew, rest = skew_factor(alpha, beta), (1.0 - alpha) * angle
    tilt = np.abs(np.cos(rest) + skew * np.sin(rest))
    log_size = ((1.0 - alpha) * np.log(tilt / wait) - np.log(np.cos(angle))) / alpha
    with np.errstate(over="ignore"):
        size: Vector = np.exp(log_size)
        return size * (np.sin(alpha * angle) + skew * np.cos(alpha * angle))
