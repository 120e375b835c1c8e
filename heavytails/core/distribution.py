"""What every distribution can do, written once over the four kernels that define it."""

# The overloads overlap, since a scalar is also an ArrayLike.
# mypy: disable-error-code="overload-overlap"

import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from functools import cached_property, partial
from typing import Any, ClassVar, Protocol, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector

from ..arguments import Integer, as_float
from .arguments import as_floats, check_levels, is_short
from .domain import Domain
from .many_quantiles import many_quantiles
from .moments import MOST_ORDER, shift_moments, to_nearest_float

# A float for a scalar argument, else an array of the argument's shape.
Values = Any
Scalar = float | np.floating[Any] | np.integer[Any]
Size = int | tuple[int, ...]
RandomState = int | np.random.Generator | np.random.SeedSequence | None

# A kernel cannot be interrupted, so it is given no more points than this at a time.
_BLOCK, _SLOW_BLOCK = 4096, 256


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
    array = as_floats(values)
    result = compute(array.reshape(-1))
    return float(result[0]) if array.ndim == 0 else result.reshape(array.shape)


def _blocks(size: int, length: int) -> list[slice]:
    return [slice(start, start + length) for start in range(0, size, length)]


def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """`np.where`, but a plain number for one distribution."""
    if isinstance(condition, bool | np.bool_):
        return if_true if condition else if_false
    return np.where(condition, if_true, if_false)


def highest_point(height: Callable[[Vector], Vector], grid: Vector, zooms: int, size: int) -> float:
    """The maximum of a function, however sharp its peak, by grid search.

    Each zoom lays `size` points between the neighbours of the last grid's best point.
    """
    for _ in range(zooms):
        best = int(np.nanargmax(height(grid)))
        grid = np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)], size)
    return float(grid[np.nanargmax(height(grid))])


class Distribution(ABC):
    """A continuous distribution. Immutable, comparable and picklable.

    Functions of x or p take any array-like and give the same shape, or a float for a scalar.
    NaN gives NaN, and points outside the support give the limits. A moment that does not exist
    is infinite where its sign is certain, else NaN; one beyond the range of floats is infinite.

    Examples:
        >>> law = ht.StudentT(df=4, loc=0.0, scale=0.01)
        >>> law.cdf([-0.03, 0.0]).round(4).tolist()
        [0.02, 0.5]
        >>> round(law.value_at_risk(0.99), 4), law.kurtosis()
        (0.0375, inf)
    """

    # A subclass is a frozen dataclass whose fields are the keys of `_domains`, in order.
    _domains: ClassVar[Mapping[str, Domain]]
    _kernels: LawKernels  # Set on the class; mypy refuses a module as a ClassVar.
    _has_quick_quantile: ClassVar[bool] = False  # If so, many quantiles are not interpolated.

    def __post_init__(self) -> None:
        for name, domain in self._domains.items():
            value = getattr(self, name)
            if type(value) is not float:
                if not isinstance(value, numbers.Real):
                    raise TypeError(
                        f"{type(self).__name__}: {name} must be one real number; got {value!r}"
                    )
                object.__setattr__(self, name, value := as_float(value))
            if not domain.holds(value):
                raise ValueError(f"{type(self).__name__}: {name} must lie in {domain}; got {value}")
        for condition, holds in self._conditions().items():
            if not holds:
                raise ValueError(f"{type(self).__name__}: {condition}; got {self!r}")

    @classmethod
    def _unchecked(cls, values: Iterable[Values]) -> Self:
        """An object with these parameters, which may be arrays for many distributions at once."""
        made = object.__new__(cls)
        vars(made).update(zip(cls._domains, values, strict=False))
        return made

    # What a family may or must supply. `_conditions`, `_support`, `_tail_indices` and
    # `_affine_params` also run with arrays as parameters, so they branch only by `where`.

    def _conditions(self) -> Mapping[str, Values]:
        """Each condition between parameters, in words, and whether it holds."""
        return {}

    def _support(self) -> tuple[Values, Values]:
        return -math.inf, math.inf

    def support(self) -> tuple[float, float]:
        """The range of the distribution.

        Returns:
            The least and greatest possible values, either of which may be infinite.
        """
        low, high = self._support()
        return float(low), float(high)

    @abstractmethod
    def mode(self) -> float:
        """The peak of the distribution.

        Returns:
            Where the density is highest.
        """

    def _tail_indices(self) -> tuple[Values, Values]:
        """The order from which moments are infinite, in the left tail and in the right."""
        return math.inf, math.inf

    def _anchor(self) -> float:
        """The point about which `_anchored_moment` is taken, where its terms do not cancel."""
        return self.mode()

    def _anchored_moment(self, order: int) -> float | Decimal:
        """E[(X - anchor)^order], asked for only where order >= 1 and it is finite.

        A decimal cannot overflow. A family supplies either this or `_moments`.
        """
        raise NotImplementedError

    def _moments(self, order: int, central: bool) -> tuple[float, list[Decimal]]:
        """A point, and the moments about it of orders 0 to `order`.

        `central` says whether they will be shifted to the mean or to 0.
        """
        moments = [Decimal(self._anchored_moment(k)) for k in range(1, order + 1)]
        return self._anchor(), [Decimal(1), *moments]

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        # Midpoints of a fine grid, so that neither tail's probability is ever 0.
        below = (generator.integers(2**52, size=count) + 0.5) * 2.0**-52
        return self._quantile(below, 1.0 - below)

    def _scored_points(self, values: Vector) -> Vector:
        """The points at which a fit's log-likelihood is taken. Some families spread ties."""
        return values

    def _affine_params(self, shift: Values, scale: Values) -> dict[str, Values]:
        """The parameters of shift + scale * X, for scale > 0."""
        domains = self._domains.items()
        return {name: of.unit.transform(getattr(self, name), shift, scale) for name, of in domains}

    def _affine(self, shift: float, scale: float) -> Self:
        return type(self)(**self._affine_params(shift, scale))

    # Evaluation on flat arrays.

    @property
    def params(self) -> dict[str, float]:
        """The parameters by name, in the order of the constructor: `type(law)(**law.params)`."""
        return {name: getattr(self, name) for name in self._domains}

    @cached_property
    def _vector(self) -> Vector:
        return np.array([getattr(self, name) for name in self._domains])

    def _logpdf(self, x: Vector) -> Vector:
        return self._logpdf_by(self._kernels.logpdf, x)

    def _logpdf_by(self, kernel: Callable[[Vector, Vector, Vector], None], x: Vector) -> Vector:
        low, high = self.support()
        inside = np.isfinite(x) & (x >= low) & (x <= high)
        points = x[inside]
        found = np.empty(points.size)
        for part in _blocks(points.size, _BLOCK):
            kernel(points[part], self._vector, found[part])
        result = np.where(np.isnan(x), np.nan, -np.inf)
        result[inside] = found
        return result

    def _log_tails(self, x: Vector) -> tuple[Vector, Vector]:
        """log P(X <= x) and log P(X > x)."""
        low, high = self.support()
        inside = (x > low) & (x < high)
        points = x[inside]
        found = np.empty((2, points.size))
        for part in _blocks(points.size, _BLOCK):
            self._kernels.log_tails(points[part], self._vector, found[0, part], found[1, part])
        if points.size < x.size:
            result = np.full((2, x.size), np.nan)
            result[:, x <= low] = [[-np.inf], [0.0]]
            result[:, x >= high] = [[0.0], [-np.inf]]
            result[:, inside] = found
            found = result
        np.minimum(found, 0.0, out=found)
        return found[0], found[1]

    def _exact_quantile(self, below: Vector, above: Vector) -> Vector:
        found = np.empty(below.size)
        for part in _blocks(below.size, _BLOCK if self._has_quick_quantile else _SLOW_BLOCK):
            self._kernels.quantile(below[part], above[part], self._vector, found[part])
        return found

    def _quantile(self, below: Vector, above: Vector) -> Vector:
        low, high = self.support()
        inside = (below > 0.0) & (above > 0.0)
        if self._has_quick_quantile:
            found = self._exact_quantile(below[inside], above[inside])
        else:
            found = many_quantiles(self._exact_quantile, below[inside], above[inside])
        result = np.where(below == 0.0, low, np.where(above == 0.0, high, np.nan))
        result[inside] = np.clip(found, low, high)
        return result

    def _loss_quantile(self, levels: Vector, short: bool) -> Vector:
        tails = 1.0 - levels
        return self._quantile(levels, tails) if short else -self._quantile(tails, levels)

    def _shortfall(self, levels: Vector, short: bool) -> Vector:
        losses = self._loss_quantile(levels, short)
        finite = np.isfinite(losses)
        thresholds = losses[finite] if short else -losses[finite]
        beyond = np.empty(thresholds.size)
        for part in _blocks(thresholds.size, _SLOW_BLOCK):
            self._kernels.excess(thresholds[part], self._vector, short, beyond[part])
        losses[finite] += beyond / (1.0 - levels[finite])
        return losses

    # Density, probabilities and quantiles.

    @overload
    def logpdf(self, x: Scalar) -> float: ...
    @overload
    def logpdf(self, x: ArrayLike) -> Vector: ...
    def logpdf(self, x: ArrayLike) -> Values:
        """The log of the density, which stays finite where the density underflows.

        Args:
            x: A point or an array of points.

        Returns:
            log f(x), in the shape of `x`. It is -inf outside the support.
        """
        return elementwise(self._logpdf, x)

    @overload
    def pdf(self, x: Scalar) -> float: ...
    @overload
    def pdf(self, x: ArrayLike) -> Vector: ...
    def pdf(self, x: ArrayLike) -> Values:
        """The density.

        Args:
            x: A point or an array of points.

        Returns:
            f(x), in the shape of `x`. It is 0 outside the support.

        Examples:
            >>> ht.Laplace(loc=0, scale=2).pdf(0)
            0.25
        """
        return elementwise(lambda flat: np.exp(self._logpdf(flat)), x)

    @overload
    def logcdf(self, x: Scalar) -> float: ...
    @overload
    def logcdf(self, x: ArrayLike) -> Vector: ...
    def logcdf(self, x: ArrayLike) -> Values:
        """The log of `cdf`, which stays finite where `cdf` underflows.

        Args:
            x: A point or an array of points.

        Returns:
            log P(X <= x), in the shape of `x`.
        """
        return elementwise(lambda flat: self._log_tails(flat)[0], x)

    @overload
    def cdf(self, x: Scalar) -> float: ...
    @overload
    def cdf(self, x: ArrayLike) -> Vector: ...
    def cdf(self, x: ArrayLike) -> Values:
        """The distribution function.

        Args:
            x: A point or an array of points.

        Returns:
            P(X <= x), in the shape of `x`.
        """
        return elementwise(lambda flat: np.exp(self._log_tails(flat)[0]), x)

    @overload
    def logsf(self, x: Scalar) -> float: ...
    @overload
    def logsf(self, x: ArrayLike) -> Vector: ...
    def logsf(self, x: ArrayLike) -> Values:
        """The log of `sf`, which stays finite where `sf` underflows.

        Args:
            x: A point or an array of points.

        Returns:
            log P(X > x), in the shape of `x`.
        """
        return elementwise(lambda flat: self._log_tails(flat)[1], x)

    @overload
    def sf(self, x: Scalar) -> float: ...
    @overload
    def sf(self, x: ArrayLike) -> Vector: ...
    def sf(self, x: ArrayLike) -> Values:
        """The survival function, accurate where 1 - cdf would be 0.

        Args:
            x: A point or an array of points.

        Returns:
            P(X > x), in the shape of `x`.
        """
        return elementwise(lambda flat: np.exp(self._log_tails(flat)[1]), x)

    @overload
    def ppf(self, p: Scalar) -> float: ...
    @overload
    def ppf(self, p: ArrayLike) -> Vector: ...
    def ppf(self, p: ArrayLike) -> Values:
        """The quantile function, the inverse of `cdf`.

        Args:
            p: A probability or an array of them.

        Returns:
            The x with P(X <= x) = p, in the shape of `p`; NaN for p outside [0, 1].

        Examples:
            >>> ht.Normal().ppf([0.5, 0.975]).round(2).tolist()
            [0.0, 1.96]
        """
        return elementwise(lambda flat: self._quantile(flat, 1.0 - flat), p)

    @overload
    def isf(self, p: Scalar) -> float: ...
    @overload
    def isf(self, p: ArrayLike) -> Vector: ...
    def isf(self, p: ArrayLike) -> Values:
        """The inverse of `sf`, accurate where 1 - p would round to 1.

        Args:
            p: A probability or an array of them.

        Returns:
            The x with P(X > x) = p, in the shape of `p`; NaN for p outside [0, 1].
        """
        return elementwise(lambda flat: self._quantile(1.0 - flat, flat), p)

    def rvs(self, size: Size, random_state: RandomState = None) -> Vector:
        """Independent random values.

        Args:
            size: How many, or the shape of the array.
            random_state: A seed or a NumPy `Generator`. The same seed gives the same values.

        Returns:
            An array of that shape.

        Raises:
            ValueError: For a negative size, or one that no array can have.
        """
        shape = np.broadcast_shapes(size)
        return self._draw(np.random.default_rng(random_state), math.prod(shape)).reshape(shape)

    # Moments.

    def _decimal_moment(self, order: int, central: bool) -> Decimal:
        point, moments = self._moments(order, central)
        return shift_moments(moments, -moments[1] if central else Decimal(point))

    def _moment_as_float(self, order: int, compute: Callable[[], Decimal]) -> float:
        """Round a function of the moments up to `order`; inf or NaN if that one does not exist."""
        left, right = (order >= index for index in self._tail_indices())
        if left or right:
            return math.inf if order % 2 == 0 or not left else math.nan if right else -math.inf
        try:
            found = to_nearest_float(compute) if order else 1.0
        except OverflowError:
            found = math.nan
        if math.isnan(found):
            raise ValueError(f"the moment of order {order} of {self!r} is too extreme to compute")
        return found

    def _central_moment(self, order: int) -> float:
        if min(self._tail_indices()) <= 1.0:
            return math.nan
        return self._moment_as_float(order, lambda: self._decimal_moment(order, True))

    def _standardised_moment(self, order: int) -> float:
        if min(self._tail_indices()) <= 2.0:
            return math.nan
        moment = partial(self._decimal_moment, central=True)
        return self._moment_as_float(order, lambda: moment(order) / moment(2).sqrt() ** order)

    def moment(self, k: int) -> float:
        """A raw moment.

        Args:
            k: The order, a whole number from 0 to 1000.

        Returns:
            E[X^k]. It is infinite if one tail makes it so, and NaN if both do with opposite signs.

        Raises:
            ValueError: For another k, or a moment too extreme to compute.
        """
        order = Integer(0, MOST_ORDER).check("the order of a moment", k)
        return self._moment_as_float(order, lambda: self._decimal_moment(order, False))

    def median(self) -> float:
        """The middle of the distribution.

        Returns:
            The value that has half the probability on each side.
        """
        return self.ppf(0.5)

    def mean(self) -> float:
        """The expected value.

        Returns:
            E[X]; infinite if one tail has no mean, and NaN if neither has.
        """
        return self.moment(1)

    def var(self) -> float:
        """The variance.

        Returns:
            E[(X - mean)^2]; inf if a tail is too heavy for it, and NaN if there is no mean.
        """
        return self._central_moment(2)

    def std(self) -> float:
        """The standard deviation.

        Returns:
            The square root of `var`.
        """
        variance = self.var()
        if math.isnan(variance) or 1e-300 < variance < math.inf:
            return math.sqrt(variance)
        return self._moment_as_float(2, lambda: self._decimal_moment(2, True).sqrt())

    def skewness(self) -> float:
        """The asymmetry of the distribution, positive if its right tail is the longer.

        Returns:
            E[(X - mean)^3] / std^3; infinite if one tail is too heavy for it, and NaN if both
            are or if there is no variance.
        """
        return self._standardised_moment(3)

    def kurtosis(self) -> float:
        """The plain kurtosis, which is 3 for the normal distribution.

        Returns:
            E[(X - mean)^4] / std^4; inf if a tail is too heavy for it, and NaN if there is no
            variance.
        """
        return self._standardised_moment(4)

    # Risk.

    @overload
    def value_at_risk(self, level: Scalar = ..., *, side: str = ...) -> float: ...
    @overload
    def value_at_risk(self, level: ArrayLike, *, side: str = ...) -> Vector: ...
    def value_at_risk(self, level: ArrayLike = 0.99, *, side: str = "long") -> Values:
        """The loss that is exceeded with probability 1 - level.

        That of a fit describes the whole sample. It is a forecast only if the fit had a filter.

        Args:
            level: A confidence level from 0.5 to under 1, or an array of them.
            side: "long", whose loss is -X, or "short", whose loss is X.

        Returns:
            -ppf(1 - level) if long and ppf(level) if short, in the shape of `level`.

        Raises:
            ValueError: For another level or side.

        Examples:
            >>> law = ht.Normal(mu=1, sigma=10)
            >>> round(law.value_at_risk(0.99), 1), round(law.value_at_risk(0.99, side="short"), 1)
            (22.3, 24.3)
        """
        short = is_short(side)
        return elementwise(lambda flat: self._loss_quantile(flat, short), check_levels(level))

    @overload
    def expected_shortfall(self, level: Scalar = ..., *, side: str = ...) -> float: ...
    @overload
    def expected_shortfall(self, level: ArrayLike, *, side: str = ...) -> Vector: ...
    def expected_shortfall(self, level: ArrayLike = 0.975, *, side: str = "long") -> Values:
        """The mean loss beyond the value at risk.

        Args:
            level: A confidence level from 0.5 to under 1, or an array of them.
            side: "long", whose loss is -X, or "short", whose loss is X.

        Returns:
            The shortfall, in the shape of `level`; inf if the tail of the losses has no mean.

        Raises:
            ValueError: For another level or side.

        Examples:
            >>> round(ht.Normal().expected_shortfall(0.975), 3)
            2.338
        """
        short = is_short(side)
        return elementwise(lambda flat: self._shortfall(flat, short), check_levels(level))

    def to_scipy(self) -> Any:
        """This distribution as a random variable of SciPy's (`scipy.stats.make_distribution`).

        Returns:
            A picklable variable with SciPy's methods, such as `entropy` and `cdf(a, b)`, which
            can be shifted, scaled, truncated, folded and mixed.

        Examples:
            >>> import scipy.stats
            >>> gains = scipy.stats.truncate(ht.Laplace().to_scipy(), lb=0)
            >>> round(float(gains.median()), 3)
            0.693
        """
        from .scipy_adapter import to_scipy  # scipy.stats is slow to import.

        return to_scipy(self)
