"""The generalized beta distributions for positive data: GB2, and GB, which contains it."""

import math
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from heavytails_kernels.families.generalized_beta import fit as fit_kernels
from heavytails_kernels.families.generalized_beta import gb as kernels
from heavytails_kernels.families.generalized_beta import gb2 as gb2_kernels
from heavytails_kernels.families.generalized_beta.fit import LARGEST_SHAPE
from heavytails_kernels.jit.decorators import Vector

from ..core.axes import HUGE, LOG, SIGNED, TINY, Axis, Link, Number, Params, kinked, positive
from ..core.distribution import Values, where
from ..core.domain import FRACTION, POSITIVE, SCALE
from ..core.family import Estimator, Family
from ..core.flags import Flag
from ..core.parameterisation import Parameterisation, Parameterisations, Problem
from .parts.beta import BetaTransform, draw_log_odds, positive_roots
from .parts.flags import limit


class _GeneralizedBeta(BetaTransform):
    @cached_property
    def _all_five(self) -> Vector:
        """(a, b, c, p, q)."""
        return np.array([self.params.get(name, 1.0) for name in "abcpq"])

    def _support(self) -> tuple[Values, Values]:
        given = self.params
        with np.errstate(divide="ignore", over="ignore"):
            stretch = -np.log1p(-given.get("c", 1.0)) / given["a"]
            first = np.minimum(stretch, 700.0)  # In two steps, as in the kernels' `upper_end`.
            return 0.0, given["b"] * np.exp(first) * np.exp(stretch - first)

    def mode(self) -> float:
        a, _, c, p, q = self._all_five.tolist()
        # A quadratic in the beta variable's odds u: the log-density's slope times
        # u (1 + u) (1 + cut u).
        cut, rise = 1.0 - c, p - 1.0 / a
        slope = cut * (1.0 - q), rise - (p + q) + cut * (p + 1.0), rise
        return self._highest(
            kernels.position(math.log(odds), self._all_five) for odds in positive_roots(*slope)
        )

    def _tail_indices(self) -> tuple[float, float]:
        given = self.params
        return math.inf, where(given.get("c", 1.0) == 1.0, given["a"] * given["q"], math.inf)

    def _partial_moment(self, x: float, upper: bool, order: float) -> float:
        return kernels.partial_moment(x, self._all_five, upper, order)

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        a, b, c, p, q = self._all_five.tolist()
        log_w = draw_log_odds(generator, p, q, count)
        if c < 1.0:
            log_w = -np.logaddexp(-log_w, math.log1p(-c))
        with np.errstate(over="ignore"):
            drawn: Vector = np.exp(math.log(b) + log_w / a)
        return drawn.clip(*self.support())


@dataclass(frozen=True)
class GB2(_GeneralizedBeta):
    """The generalized beta distribution of the second kind (McDonald, 1984), with tail index a q.

    f(x) = a w^p / (x B(p, q) (1 + w)^(p + q)) for x > 0, where w = (x / b)^a.

    Args:
        a: The power, positive.
        b: The scale, positive.
        p: The left shape, positive: the cdf rises from 0 as x^(a p).
        q: The right shape, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GB2(3, 1, 0.7, 1.2).median(), 4)
        0.773
    """

    a: float
    b: float
    p: float
    q: float

    _domains = {"a": POSITIVE, "b": SCALE, "p": POSITIVE, "q": POSITIVE}
    _kernels = gb2_kernels


@dataclass(frozen=True)
class GB(_GeneralizedBeta):
    """The generalized beta distribution of McDonald and Xu (1995); c = 1 is GB2.

    f(x) = a w^p (1 - (1 - c) w)^(q - 1) / (x B(p, q) (1 + c w)^(p + q)), where w = (x / b)^a lies
    between 0 and 1 / (1 - c).

    Args:
        a: The power, positive.
        b: The scale, positive.
        c: From 0 (GB1) to 1 (GB2); under 1 the distribution has an upper end.
        p: The left shape, positive: the cdf rises from 0 as x^(a p).
        q: The right shape, positive.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.GB(3, 1, 0.9, 0.7, 1.2).median(), 4)
        0.7615
    """

    a: float
    b: float
    c: float
    p: float
    q: float

    _domains = {"a": POSITIVE, "b": SCALE, "c": FRACTION, "p": POSITIVE, "q": POSITIVE}
    _kernels = kernels


# For each limit: its flag's code, and the distribution that it is.
_LIMITS = {
    fit_kernels.GAMMA_LIMIT: ("generalized_gamma_limit", "a generalized gamma, as q grows"),
    fit_kernels.INVERSE_GAMMA_LIMIT: (
        "inverse_gamma_limit",
        "as p grows, in which a power of 1 / x is gamma distributed (shifted, if c < 1)",
    ),
    fit_kernels.LOGNORMAL_LIMIT: ("lognormal_limit", "the lognormal, as p and q grow"),
    fit_kernels.DOUBLE_PARETO_LIMIT: (
        "double_pareto_limit",
        "a double Pareto with tail indices a p and a q, as a grows",
    ),
    fit_kernels.PARETO_LIMIT: ("pareto_limit", "a Pareto from the least value, as a grows"),
    fit_kernels.POWER_LIMIT: ("power_limit", "a power law up to the largest value, as a grows"),
}
_FLAGS = {bit: limit(*words, undetermined="its parameters") for bit, words in _LIMITS.items()} | {
    fit_kernels.GB2_LIMIT: Flag("gb2_limit", "The best GB has c = 1, so it is a GB2."),
    fit_kernels.GB1_LIMIT: Flag("gb1_limit", "The best GB has c = 0, so it is a GB1."),
    fit_kernels.ENDS_AT_MAXIMUM: Flag(
        "ends_at_maximum", "q ended on its floor of 1, so the support ends at the largest value."
    ),
}

_ROOT_INVERSE = Link(lambda shape: np.arcsinh(shape**-0.5), lambda at: np.sinh(at) ** -2)
_NEAR_ONE = Link(lambda w: -np.log1p(-w), lambda at: -np.expm1(-at))
_LEAST_SHAPE = 1e-5
_SHARP, _SHARPEST = 0.02, 1e-9  # Shapes below the first put a kink in the density, in effect.


def _cut(params: Params) -> Number:
    """(1 - c) p / q: how far GB's upper end compresses the body. It is 0 for GB2."""
    return (1.0 - params["c"]) * params["p"] / params["q"] if "c" in params else 0.0


def _common_axes(problem: Problem, with_cut: bool) -> dict[str, Axis]:
    """By the mode and the spread of the logarithms."""
    centre, unit = problem.data.centre, problem.data.unit

    def power(params: Params) -> Number:
        variance = sum((1.0 + 1.0 / params[name]) / params[name] for name in "pq")
        return np.sqrt(variance) / unit / (1.0 + with_cut * _cut(params))

    def scale(params: Params) -> Number:
        odds = params["p"] / params["q"] / (1.0 + with_cut * _cut(params))
        return np.exp(centre - np.log(odds) / params["a"])

    # Near the lognormal distribution b diverges with the shapes, and must not overflow.
    largest = np.inf if "b" in problem.held else (600.0 / unit) ** 2
    shape = Axis(_ROOT_INVERSE, _LEAST_SHAPE, np.minimum(LARGEST_SHAPE, largest), (0.2, 30.0))
    mode = Link(lambda w: np.log(w) / unit, lambda at: np.exp(unit * at))
    typical = np.exp(-0.7 * unit), np.exp(0.7 * unit)
    return {
        "p": shape,
        "q": shape,
        "a": positive(power, (0.5, 1.5)),
        "b": Axis(mode, 1e-100, 1e100, typical, scale),
    }


def _double_pareto(problem: Problem, *edges: str) -> Parameterisation:
    """Near the limit as a grows, if the held values allow it: by the tail indices a p and a q."""
    held, unit = problem.held, problem.data.unit
    sharpness = [held[name] for name in "pq" if name in held]
    sharpness += [1.0 / (held["a"] * unit)] if "a" in held else []
    sharpest = reduce(np.minimum, sharpness) if sharpness else None
    own = problem if sharpness else problem.holding(a=1.0 / (_SHARPEST * unit))
    power = positive(1.0 / ((1.0 if sharpest is None else sharpest) * unit))
    shape = positive(lambda params: 1.0 / (params["a"] * unit))
    logs = kinked(problem.data, -300.0, 300.0)
    link = Link(lambda b: logs.link.forward(np.log(b)), lambda at: np.exp(logs.link.backward(at)))
    low, high, *typical = map(np.exp, (logs.low, logs.high, *logs.typical))
    peak = Axis(link, low, high, tuple(typical), kinks=logs.kinks)
    found = own.with_axes(*edges, *([] if sharpness else ["a"]), a=power, p=shape, q=shape, b=peak)
    return found._replace(applies=sharpest is None or sharpest <= _SHARP)


def _gb2_parameterisations(problem: Problem, *edges: str) -> Parameterisations:
    smooth = problem.with_axes(*edges, **_common_axes(problem, False))
    return [_double_pareto(problem, *edges), smooth.local()]


def _gb_parameterisations(problem: Problem) -> Parameterisations:
    held, largest = problem.held, np.exp(problem.data.greatest)
    if held.get("q", 1.0) < 1.0 and held.get("c", 1.0) < 1.0 and "b" not in held:
        raise ValueError("gb has no maximum likelihood with both q and c under 1; use q >= 1")
    if held.get("c") == 1.0:
        return _gb2_parameterisations(problem)

    def bounded_axes(with_cut: bool) -> dict[str, Axis]:
        axes = _common_axes(problem, with_cut)
        return axes | {"q": axes["q"].between(1.0, axes["q"].high)}

    def least_b(params: Params) -> Number:
        """The b at which the support ends on the largest value."""
        return largest * (1.0 - params["c"]) ** (1.0 / params["a"])

    # The support must hold the largest value. At first that is a bound on the axis of b or of c,
    # which a fit can end on. The last parameterisation leaves it to the likelihood.
    by_cut = {"c": Axis(SIGNED, 0.0, 1.0, (0.0, 1.0)), **bounded_axes(True)}
    found, unbounded = [], problem.with_axes(**by_cut)
    if problem.is_free("b"):
        b = Axis(LOG, 1e-4 * TINY, HUGE, (0.01, 1.0), least_b, least_b)
        found.append(problem.with_axes(**by_cut | {"b": b}))
    if problem.is_free("c"):
        c = Axis(_NEAR_ONE, 0.0, 1.0 - 1e-9, (0.05, 0.95), offset=1.0)
        c = c._replace(factor=lambda params: -((params["b"] / largest) ** params["a"]))
        found.append(problem.with_axes(**bounded_axes(False), c=c))
        second_kind = _gb2_parameterisations(problem.holding(c=1.0), "c")
        if held.get("q", 1.0) < 1.0:
            return [one.local() for one in second_kind]
        found = second_kind + found
    return [one.local() for one in (*found, unbounded)]


# The kernel's one setting is whether c is free.
_GB2 = Estimator(kernel=fit_kernels.fit, nparams=4, settings=[0.0], flags=_FLAGS, microseconds=250)
_GB = Estimator(kernel=fit_kernels.fit, nparams=5, settings=[1.0], flags=_FLAGS, microseconds=800)

FAMILIES = {
    "gb2": Family(
        title="Generalized beta, second kind",
        law=GB2,
        mle=_GB2,
        parameterisations=_gb2_parameterisations,
        positive=True,
    ),
    "gb": Family(
        title="Generalized beta",
        law=GB,
        mle=_GB,
        parameterisations=_gb_parameterisations,
        contains=("gb2",),
        positive=True,
    ),
}
