"""What every distribution can do, written once over the four kernels that define a law."""

import math
import numbers
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Matrix, Vector

from .arguments import check_levels
from .domain import Domain
from .moments import shift_moments

# A float for a scalar argument, else an array of the argument's shape.
Values = Any
Size = int | tuple[int, ...]
RandomState = int | np.random.Generator | np.random.SeedSequence | None


class LawKernels(Protocol):
    """A kernel module's side of the contract in `heavytails_kernels.contract.law`."""

    def logpdf(self, x: Vector, params: Vector, out: Vector, /) -> None: ...
    def log_tails(self, x: Vector, params: Vector, below: Vector, above: Vector, /) -> None: ...
    def quantile(self, below: Vector, above: Vector, params: Vector, out: Vector, /) -> None: ...
    def excess(self, x: Vector, params: Vector, upper: bool, out: Vector, /) -> None: ...


def elementwise(compute: Callable[[Vector], Vector], values: ArrayLike) -> Values:
    """Apply a function of flat float arrays: the same shape out, and a float for a scalar."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    if np.iscomplexobj(values):
        raise TypeError("a distribution takes real numbers, not complex ones")
    array = np.array(values, dtype=np.float64, order="C")
    result = compute(array.reshape(-1))
    return float(result[0]) if array.ndim == 0 else result.reshape(array.shape)


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """`np.where`, but a plain number for one law."""
    if isinstance(condition, bool | np.bool_):
        return if_true if condition else if_false
    return np.where(condition, if_true, if_false)


class Distribution(ABC):
    """A continuous law. Immutable, comparable and picklable.

    Functions of x or p take any array-like and give the same shape, or a float for a scalar.
    NaN gives NaN, and points outside the support give the limits.
    """

    # A subclass is a frozen dataclass whose fields are the keys of `_domains`, in order.
    _domains: ClassVar[Mapping[str, Domain]]
    _kernels: LawKernels  # Set on the class; mypy refuses a module as a ClassVar.

    def __post_init__(self) -> None:
        for name, domain in self._domains.items():
            value = getattr(self, name)
            if type(value) is not float:
                if not isinstance(value, numbers.Real):
                    raise TypeError(
                        f"{type(self).__name__}: {name} must be one real number; got {value!r}"
                    )
                object.__setattr__(self, name, value := float(value))
            if not domain.holds(value):
                raise ValueError(f"{type(self).__name__}: {name} must lie in {domain}; got {value}")
        for condition, holds in self._conditions().items():
            if not holds:
                raise ValueError(f"{type(self).__name__}: {condition}; got {self!r}")

    @classmethod
    def _columns(cls, params: Matrix) -> Self:
        """Many laws as one unchecked object, whose parameters are the columns of `params`."""
        laws = object.__new__(cls)
        vars(laws).update(zip(cls._domains, params.T, strict=False))
        return laws

    # What a family may or must supply. `_conditions`, `_support` and `_tail_indices` also serve
    # `_columns`, so they branch only by `where`.

    def _conditions(self) -> Mapping[str, Values]:
        """Each condition between parameters, in words, and whether it holds."""
        return {}

    def _support(self) -> tuple[Values, Values]:
        return -math.inf, math.inf

    def support(self) -> tuple[float, float]:
        """The least and greatest possible values."""
        low, high = self._support()
        return float(low), float(high)

    @abstractmethod
    def mode(self) -> float:
        """Where the density is highest."""

    def _tail_indices(self) -> tuple[Values, Values]:
        """The order from which moments are infinite, in the left tail and in the right."""
        return math.inf, math.inf

    @abstractmethod
    def _anchor(self) -> float:
        """A point in the body of the law, about which moments are simple and do not cancel."""

    @abstractmethod
    def _anchored_moment(self, order: int) -> float:
        """E[(X - anchor)^order], asked for only where order >= 1 and it is finite."""

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        # Midpoints of a fine grid, so that neither tail's probability is ever 0.
        below = (generator.integers(2**52, size=count) + 0.5) * 2.0**-52
        return self._quantile(below, 1.0 - below)

    def _scored_points(self, values: Vector) -> Vector:
        """The points whose log-densities sum to a fit's log-likelihood; some laws spread zeros."""
        return values

    def _affine(self, shift: float, scale: float) -> Self:
        """The law of shift + scale * X, for scale > 0."""
        return type(self)(
            *(
                domain.unit.transform(getattr(self, name), shift, scale)
                for name, domain in self._domains.items()
            )
        )

    # Evaluation on flat arrays.

    @property
    def params(self) -> dict[str, float]:
        """The parameters by name, in the order of the constructor."""
        return {name: getattr(self, name) for name in self._domains}

    @cached_property
    def _vector(self) -> Vector:
        return np.array([getattr(self, name) for name in self._domains])

    def _logpdf(self, x: Vector) -> Vector:
        low, high = self.support()
        inside = np.isfinite(x) & (x >= low) & (x <= high)
        points = x[inside]
        found = np.empty(points.size)
        self._kernels.logpdf(points, self._vector, found)
        result = np.where(np.isnan(x), np.nan, -np.inf)
        result[inside] = found
        return result

    def _log_tails(self, x: Vector) -> tuple[Vector, Vector]:
        """log P(X <= x) and log P(X > x)."""
        low, high = self.support()
        inside = (x > low) & (x < high)
        points = x[inside]
        found = np.empty((2, points.size))
        self._kernels.log_tails(points, self._vector, found[0], found[1])
        if points.size < x.size:
            result = np.full((2, x.size), np.nan)
            result[:, x <= low] = [[-np.inf], [0.0]]
            result[:, x >= high] = [[0.0], [-np.inf]]
            result[:, inside] = found
            found = result
        np.minimum(found, 0.0, out=found)
        return found[0], found[1]

    def _quantile(self, below: Vector, above: Vector) -> Vector:
        low, high = self.support()
        inside = (below > 0.0) & (above > 0.0)
        found = np.empty(np.count_nonzero(inside))
        self._kernels.quantile(below[inside], above[inside], self._vector, found)
        result = np.where(below == 0.0, low, np.where(above == 0.0, high, np.nan))
        result[inside] = np.clip(found, low, high)
        return result

    def _shortfall(self, levels: Vector) -> Vector:
        tails = 1.0 - levels
        thresholds = self._quantile(tails, levels)
        finite = np.isfinite(thresholds)
        beyond = np.empty(np.count_nonzero(finite))
        self._kernels.excess(thresholds[finite], self._vector, False, beyond)
        losses = -thresholds
        losses[finite] += beyond / tails[finite]
        return losses

    # Density, probabilities and quantiles.

    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density."""
        return elementwise(self._logpdf, x)

    def pdf(self, x: ArrayLike) -> Values:
        """The density."""
        return elementwise(lambda flat: np.exp(self._logpdf(flat)), x)

    def logcdf(self, x: ArrayLike) -> Values:
        """log P(X <= x)."""
        return elementwise(lambda flat: self._log_tails(flat)[0], x)

    def cdf(self, x: ArrayLike) -> Values:
        """P(X <= x)."""
        return elementwise(lambda flat: np.exp(self._log_tails(flat)[0]), x)

    def logsf(self, x: ArrayLike) -> Values:
        """log P(X > x)."""
        return elementwise(lambda flat: self._log_tails(flat)[1], x)

    def sf(self, x: ArrayLike) -> Values:
        """P(X > x), accurate where 1 - cdf would be 0."""
        return elementwise(lambda flat: np.exp(self._log_tails(flat)[1]), x)

    def ppf(self, p: ArrayLike) -> Values:
        """The inverse of `cdf`; NaN outside [0, 1]."""
        return elementwise(lambda flat: self._quantile(flat, 1.0 - flat), p)

    def isf(self, p: ArrayLike) -> Values:
        """The inverse of `sf`; NaN outside [0, 1]."""
        return elementwise(lambda flat: self._quantile(1.0 - flat, flat), p)

    def rvs(self, size: Size, random_state: RandomState = None) -> Vector:
        """Random values. `random_state` is a seed or a NumPy `Generator`."""
        shape = np.broadcast_shapes(size)
        return self._draw(np.random.default_rng(random_state), math.prod(shape)).reshape(shape)

    # Moments. One that does not exist is infinite where its sign is certain, else NaN.

    def _missing_moment(self, order: int) -> float | None:
        left, right = (order >= index for index in self._tail_indices())
        if not (left or right):
            return None
        if order % 2 == 0 or not left:
            return math.inf
        return math.nan if right else -math.inf

    def _moment_about(self, point: float | None, order: int) -> float:
        """E[(X - point)^order]; about the mean if `point` is None."""
        missing = self._missing_moment(order)
        if missing is not None:
            return missing
        moments = [1.0, *(self._anchored_moment(k) for k in range(1, order + 1))]
        shift = -moments[1] if point is None else self._anchor() - point
        return shift_moments(moments, shift)

    def moment(self, k: int) -> float:
        """The raw moment E[X^k], for a whole k >= 0."""
        if not isinstance(k, numbers.Integral) or k < 0:
            raise ValueError(f"the order of a moment is a whole number, 0 or more; got {k!r}")
        return self._moment_about(0.0, operator.index(k))

    def median(self) -> float:
        return float(self.ppf(0.5))

    def mean(self) -> float:
        return self.moment(1)

    def var(self) -> float:
        return self._moment_about(None, 2) if min(self._tail_indices()) > 1.0 else math.nan

    def std(self) -> float:
        return math.sqrt(self.var())

    def _standardised_moment(self, order: int) -> float:
        spread = self.std()
        if 0.0 < spread < math.inf and not 1e-50 < spread < 1e50:  # Its powers leave the floats.
            return self._affine(0.0, 1.0 / spread)._standardised_moment(order)
        return self._moment_about(None, order) / spread**order if spread < math.inf else math.nan

    def skewness(self) -> float:
        return self._standardised_moment(3)

    def kurtosis(self) -> float:
        """The plain kurtosis, which is 3 for the normal law."""
        return self._standardised_moment(4)

    # Risk.

    def value_at_risk(self, level: ArrayLike = 0.99) -> Values:
        """The loss that is exceeded with probability 1 - level: -ppf(1 - level)."""
        return elementwise(lambda flat: -self._quantile(1.0 - flat, flat), check_levels(level))

    def expected_shortfall(self, level: ArrayLike = 0.975) -> Values:
        """The mean loss beyond the value at risk; inf if the left tail has no mean."""
        return elementwise(self._shortfall, check_levels(level))

    def to_scipy(self) -> Any:
        """This law as one of SciPy's random variables (see `scipy.stats.make_distribution`)."""
        from .scipy_adapter import to_scipy  # scipy.stats is slow to import.

        return to_scipy(self)
