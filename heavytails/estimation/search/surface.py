"""Local searches of a loss over one chart."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.search.black_box import descend

from ...core.distribution import Distribution
from .axes import Chart

# A negative log-likelihood. It is inf for a law that cannot have given the data.
Loss = Callable[[Distribution], float]

FINE, COARSE = 1e-8, 1e-4
_TRIALS_PER_AXIS = 16


class UnboundedError(ArithmeticError):
    """A law has an infinite density at one of the values, so the likelihood has no maximum."""


class Point(NamedTuple):
    value: float
    theta: Vector
    converged: bool = False


def lowest(points: Iterable[Point], count: int) -> list[Point]:
    """The best of the points that have a finite loss."""
    return sorted((p for p in points if p.value < math.inf), key=lambda p: p.value)[:count]


def _even_design(count: int, size: int) -> Matrix:
    """Points that fill the unit cube evenly, from its middle on: steps of irrational lengths."""
    strides = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19][:size])
    return np.asarray((0.5 + np.arange(count)[:, None] * strides) % 1.0, dtype=np.float64)


class Surface:
    """A loss as a function of a chart's coordinates."""

    def __init__(self, chart: Chart, loss: Loss) -> None:
        self.chart, self._loss = chart, loss
        self._probe = np.empty(len(chart.free))

    def _at_probe(self) -> float:
        law = self.chart.law_at(self._probe.tolist())
        value = math.inf if law is None else float(self._loss(law))
        if value == -math.inf:
            raise UnboundedError
        return math.inf if math.isnan(value) else value

    def at(self, theta: Vector) -> Point:
        self._probe[:] = theta
        return Point(self._at_probe(), theta)

    def trials(self, box: Matrix) -> list[Point]:
        """Typical points within `box`, the best first; wilder ones only if none of those fits."""
        low, high = self.chart.typical
        moving = int(np.count_nonzero(box[0] < box[1]))
        design = _even_design(1 + _TRIALS_PER_AXIS * moving, low.size) - 0.5
        for stretch in (1.0, 3.0, 9.0) if moving else (1.0,):
            thetas = 0.5 * (low + high) + stretch * design * np.maximum(high - low, stretch - 1.0)
            found = lowest(map(self.at, thetas.clip(*box)), len(thetas))
            if found:
                return found
        return []

    def descend(
        self, start: Vector, box: Matrix, tolerance: float, known: Sequence[Point] = ()
    ) -> Point:
        """A local minimum in the box. Its value is inf if it heads for one of `known`."""
        theta, function = start.clip(*box), self._at_probe
        rows = np.array([[*point.theta, point.value] for point in known])
        rows = rows.reshape(len(known), theta.size + 1)
        value, converged = descend(id(function), self._probe, theta, box, tolerance, rows)
        return Point(value, theta, converged)

    def rescue(self, point: Point) -> Point:
        """Carry on without derivatives, where a kink or a wall has stopped Newton's method."""
        import scipy.optimize  # Slow to import, and seldom needed.

        def finite_value(theta: Vector, /, *_: Any, **__: Any) -> float:
            return min(self.at(theta).value, 1e300)

        box = self.chart.box
        for reach in (0.1, 0.01, 0.1, 0.01, 0.001):
            inwards = np.where(point.theta + reach < box[1], reach, -reach)
            simplex = np.vstack([point.theta, point.theta + np.diag(inwards)]).clip(*box)
            options: Any = {
                "initial_simplex": simplex,
                "xatol": 1.0,
                "fatol": FINE,
                "adaptive": True,
            }
            found = scipy.optimize.minimize(
                finite_value,
                point.theta,
                method="Nelder-Mead",
                bounds=box.T.tolist(),
                options=options,
            )
            point = Point(float(found.fun), found.x, point.value - found.fun < 1e-5)
            if point.converged:
                break
        return point
