"""`Distribution` over SciPy's frozen distributions, random variables and families."""

import contextlib
import math
import sys
import threading
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector

from .distribution import Distribution, Values, highest_point

# The methods of SciPy's random variables, by the names of its distributions'.
_NEWER_NAMES = {"logsf": "logccdf", "ppf": "icdf", "isf": "iccdf"}
# Distances from the median, in quartile ranges, between which a tail's slope is read. The second
# pair serves where the density has underflowed at the first.
_FAR_OUT = (1e20, 1e30, 1e3, 1e4)
_WARNINGS = threading.RLock()


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Silence SciPy's warnings of extreme parameters. Locked, as threads share the filters."""
    with _WARNINGS, warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class ScipyKernels:
    """The four kernels, in Python. `source` is a family that takes `params`, or is frozen."""

    def __init__(self, source: Any) -> None:
        self.source = source

    def call(self, method: str, *arguments: Any) -> Any:
        name = method if hasattr(self.source, "ppf") else _NEWER_NAMES.get(method, method)
        with quietly():
            return getattr(self.source, name)(*arguments)

    def logpdf(self, x: Vector, params: Vector, out: Vector) -> None:
        out[:] = self.call("logpdf", x, *params)

    def log_tails(self, x: Vector, params: Vector, below: Vector, above: Vector) -> None:
        below[:], above[:] = self.call("logcdf", x, *params), self.call("logsf", x, *params)

    def quantile(self, below: Vector, above: Vector, params: Vector, out: Vector) -> None:
        left = below <= above
        out[left] = self.call("ppf", below[left], *params)
        out[~left] = self.call("isf", above[~left], *params)

    def losses(self, params: Matrix, tails: Matrix, short: bool) -> Matrix:
        """VaR as (rows, tails), for rows of parameters and tail probabilities."""
        if not len(params):
            return np.empty((0, tails.shape[-1]))
        found: Matrix = self.call("isf" if short else "ppf", tails, *params.T[..., None])
        return found if short else -found

    def _median_and_iqr(self, *params: Any) -> tuple[Any, Any]:
        low, median, high = (self.call("ppf", level, *params) for level in (0.25, 0.5, 0.75))
        return median, high - low

    def excess(self, x: Vector, params: Vector, upper: bool, out: Vector) -> None:
        from scipy.integrate import tanhsinh

        (median, width), side = self._median_and_iqr(*params), 1.0 if upper else -1.0

        def weighted(depth: Vector, start: Vector) -> Any:
            density = self.call("pdf", start + side * width * depth, *params)
            return np.nan_to_num(depth * (width * density), posinf=0.0)

        # In two pieces, since many distributions have a kink at their median.
        end = side * (self.call("support", *params)[upper] - x) / width
        middle = np.clip(side * (median - x) / width, 0.0, end)
        with quietly():
            pieces = tanhsinh(weighted, [0.0 * x, middle], [middle, end], args=(x,)).integral
        out[:] = width * pieces.sum(axis=0) if self.tail_indices(*params)[upper] > 1.0 else np.inf

    def tail_indices(self, *params: Any) -> list[Any]:
        """SciPy does not state them, so they are read from the density's slope far out."""
        (median, width), indices = self._median_and_iqr(*params), []
        for side in (-1.0, 1.0):
            logs = [self.call("logpdf", median + side * width * far, *params) for far in _FAR_OUT]
            with quietly():
                outer, inner = (
                    (logs[at] - logs[at + 1]) / math.log(_FAR_OUT[at + 1] / _FAR_OUT[at]) - 1.0
                    for at in (0, 2)
                )
                slope = np.where(np.isfinite(outer), outer, np.where(inner < 10.0, inner, np.inf))
                indices.append(np.where(slope > 0.0, slope.round(6), np.inf)[()])
        return indices


class ScipyLaw(Distribution):
    """A distribution that SciPy evaluates."""

    _kernels: ScipyKernels

    def _conditions(self) -> dict[str, Values]:
        return {"SciPy must accept these parameters": ~np.isnan(self._support()[0])}

    def _support(self) -> tuple[Values, Values]:
        return tuple(self._kernels.call("support", *self.params.values()))

    def _tail_indices(self) -> tuple[Values, Values]:
        return tuple(self._kernels.tail_indices(*self.params.values()))

    def mode(self) -> float:
        grid = np.concatenate([self.support(), self.ppf(np.linspace(0.001, 0.999, 65))])
        return highest_point(self._logpdf, np.sort(grid[np.isfinite(grid)]), zooms=12, size=33)

    def _anchor(self) -> float:
        return 0.0

    def _anchored_moment(self, order: int) -> float:
        return float(self._kernels.call("moment", order, *self.params.values()))


@dataclass(frozen=True)
class _Wrapped(ScipyLaw):
    source: Any

    _domains = {}  # noqa: RUF012

    @cached_property
    def _kernels(self) -> ScipyKernels:  # type: ignore[override]
        return ScipyKernels(self.source)


def law_name(law: Any) -> str:
    """The name of a distribution's class, or of the SciPy family that it was frozen from."""
    return str(getattr(getattr(law, "dist", None), "name", type(law).__name__))


def as_law(law: Any) -> Distribution:
    """A `Distribution` as it is, or one that wraps SciPy's frozen one or random variable."""
    if isinstance(law, Distribution):
        return law
    stats = sys.modules.get("scipy.stats")  # Slow to import, and loaded if `law` is from it.
    is_frozen = stats is not None and isinstance(getattr(law, "dist", None), stats.rv_continuous)
    kinds = {kind.__name__ for kind in type(law).__mro__}  # The variables' bases are not public.
    if isinstance(law, type) or not (is_frozen or kinds & {"ContinuousDistribution", "Mixture"}):
        raise TypeError(
            "expected a continuous distribution with all its parameters, such as fit.dist, "
            f"StudentT(4) or scipy.stats.t(4); got a {type(law).__name__}"
        )
    if np.ndim(law.support()[0]):
        raise ValueError(f"this {law_name(law)} is an array of distributions; give one at a time")
    return _Wrapped(law)
