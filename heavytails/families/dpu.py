"""The doubly Pareto-uniform distribution, and its one-tailed cases."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import compress
from typing import Self

import numpy as np

from heavytails_kernels.contract.settings import in_slots
from heavytails_kernels.families.pareto_uniform import ascent as dpu_ascent
from heavytails_kernels.families.pareto_uniform import law as kernels
from heavytails_kernels.families.pareto_uniform import likelihood
from heavytails_kernels.families.pareto_uniform import right_tailed as rpu_kernels
from heavytails_kernels.families.pareto_uniform import search as dpu_search
from heavytails_kernels.jit.decorators import Matrix, Vector

from ..core.axes import HUGE, INVERSE, SIGNED, Axis, derived, kinked, past_data
from ..core.distribution import Distribution, Values, where
from ..core.domain import LOCATION, POSITIVE, POSITIVE_OR_INF
from ..core.family import Estimator, Family, Method
from ..core.flags import Flag
from ..core.parameterisation import Parameterisation, Parameterisations, Problem


def _check_probabilities(p: float, r: float) -> None:
    if not 0.0 < p < r < 1.0:
        raise ValueError(f"the probabilities must have 0 < p < r < 1; got p={p}, r={r}")


@dataclass(frozen=True)
class _ParetoUniform(Distribution):
    alpha: float
    beta: float

    _has_quick_quantile = True

    def _conditions(self) -> dict[str, Values]:
        return {"alpha must be less than beta": self.alpha < self.beta}

    def _support(self) -> tuple[Values, Values]:
        m, n = self._tail_indices()
        return where(m < math.inf, -math.inf, self.alpha), where(n < math.inf, math.inf, self.beta)

    def mode(self) -> float:
        """The peak of the distribution.

        Returns:
            The middle of the core, all of which is equally high.
        """
        return 0.5 * (self.alpha + self.beta)

    def _tail_indices(self) -> tuple[float, float]:
        return getattr(self, "m", math.inf), getattr(self, "n", math.inf)

    def _anchor(self) -> float:
        return self.alpha

    def _anchored_moment(self, order: int) -> Decimal:
        m, n = map(Decimal, self._tail_indices())
        left = math.prod(-k / (m - k) for k in range(1, order + 1)) / m
        pieces = left + 1 / Decimal(order + 1) + 1 / (n - order)
        return (Decimal(self.beta) - Decimal(self.alpha)) ** order * pieces / (1 + 1 / m + 1 / n)


@dataclass(frozen=True)
class DPU(_ParetoUniform):
    """A flat core on [alpha, beta] between power tails of index `m` (left) and `n` (right).

    With w = beta - alpha, the density is 1 / (w (1 + 1/m + 1/n)) on the core. At a distance d
    outside it, that is multiplied by (1 + d / w)^-(index + 1). An infinite index means no tail.

    Source: van Dorp, Singh and Mazzuchi (2006); Singh, van Dorp and Mazzuchi (2007).

    Args:
        alpha: The core's lower end.
        beta: The core's upper end, above alpha.
        m: The left tail's index, positive or inf.
        n: The right tail's index, positive or inf.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.DPU(-0.005, 0.005, 3, 4).value_at_risk(0.99), 4)
        0.0226
    """

    m: float
    n: float

    _domains = {"alpha": LOCATION, "beta": LOCATION, "m": POSITIVE_OR_INF, "n": POSITIVE_OR_INF}
    _kernels = kernels

    @classmethod
    def from_core_quantiles(cls, alpha: float, beta: float, p: float, r: float) -> Self:
        """The distribution whose core runs from its p-quantile to its r-quantile.

        Args:
            alpha: The core's lower end.
            beta: The core's upper end.
            p: The probability below the core.
            r: The probability below the core's upper end.

        Returns:
            That distribution.

        Raises:
            ValueError: Unless alpha < beta and 0 < p < r < 1.
        """
        _check_probabilities(p, r)
        return cls(alpha, beta, (r - p) / p, (r - p) / (1.0 - r))

    @classmethod
    def from_tail_quantiles(
        cls, alpha: float, beta: float, lower: float, upper: float, p: float, r: float
    ) -> Self:
        """The distribution with a given core, and a given quantile in each tail.

        Args:
            alpha: The core's lower end.
            beta: The core's upper end.
            lower: The p-quantile, below the core.
            upper: The r-quantile, above the core.
            p: The probability below the lower quantile.
            r: The probability below the upper quantile.

        Returns:
            That distribution.

        Raises:
            ValueError: Unless lower < alpha < beta < upper and 0 < p < r < 1.
        """
        from scipy.optimize import brentq  # Slow to import.
        from scipy.special import lambertw

        _check_probabilities(p, r)
        if not -math.inf < lower < alpha < beta < upper < math.inf:
            raise ValueError(
                "the quantiles must lie outside the core, lower < alpha < beta < upper; "
                f"got {lower}, {alpha}, {beta}, {upper}"
            )

        def index(core_mass: float, distance: float, mass: float) -> float:
            # Lambert's W solves (core_mass / index) exp(-index reach) = mass.
            reach = math.log1p(distance / (beta - alpha))
            return float(lambertw(reach * core_mass / mass).real) / reach

        def indices(core_mass: float) -> tuple[float, float]:
            return index(core_mass, alpha - lower, p), index(core_mass, upper - beta, 1.0 - r)

        def surplus(core_mass: float) -> float:
            m, n = indices(core_mass)
            return core_mass * (1.0 + 1.0 / m + 1.0 / n) - 1.0

        return cls(alpha, beta, *indices(brentq(surplus, 1e-200, 1.0, xtol=1e-200, maxiter=1000)))

    @classmethod
    def uniform_from_quantiles(cls, lower: float, upper: float, p: float, r: float) -> Self:
        """The uniform distribution with two given quantiles.

        Args:
            lower: The p-quantile.
            upper: The r-quantile.
            p: The probability below the lower quantile.
            r: The probability below the upper quantile.

        Returns:
            A DPU with no tails.

        Raises:
            ValueError: Unless lower < upper and 0 < p < r < 1.
        """
        _check_probabilities(p, r)
        if not lower < upper:
            raise ValueError(f"lower must be less than upper; got {lower} and {upper}")
        width = (upper - lower) / (r - p)
        return cls(lower - p * width, upper + (1.0 - r) * width, math.inf, math.inf)


@dataclass(frozen=True)
class LPU(_ParetoUniform):
    """The left Pareto-uniform distribution: `DPU(alpha, beta, m, inf)`, with nothing above beta.

    Args:
        alpha: The core's lower end.
        beta: The core's upper end, above alpha.
        m: The left tail's index, positive or inf.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.LPU(-0.005, 0.005, 3).value_at_risk(0.99), 4)
        0.0242
    """

    m: float

    _domains = {"alpha": LOCATION, "beta": LOCATION, "m": POSITIVE_OR_INF}
    _kernels = kernels


@dataclass(frozen=True)
class RPU(_ParetoUniform):
    """The right Pareto-uniform distribution: `DPU(alpha, beta, inf, n)`, with nothing below alpha.

    Args:
        alpha: The core's lower end.
        beta: The core's upper end, above alpha.
        n: The right tail's index, positive or inf.

    Raises:
        ValueError: For parameters outside these ranges.

    Examples:
        >>> round(ht.RPU(-0.005, 0.005, 4).value_at_risk(0.99), 4)
        0.0049
    """

    n: float

    _domains = {"alpha": LOCATION, "beta": LOCATION, "n": POSITIVE_OR_INF}
    _kernels = rpu_kernels


def core_profile(
    sorted_values: Vector, alphas: Vector, betas: Vector, min_tail: float = 1.0
) -> Matrix:
    """The highest log-likelihood at each core [alphas[i], betas[j]]; NaN if it has no width."""
    values, alphas, betas = (np.array(given, float) for given in (sorted_values, alphas, betas))
    profile = np.empty((alphas.size, betas.size))
    likelihood.core_profile(values, alphas, betas, 1.0 / min_tail, profile)
    return profile


_FLAGS = {
    likelihood.TAIL_AT_FLOOR: Flag("tail_at_floor", "A tail index ended on its floor, min_tail."),
    likelihood.NO_TAIL: Flag("no_tail", "A tail index is infinite: that side has no tail."),
    dpu_ascent.LOCAL_MAXIMUM: Flag(
        "local_maximum", "The papers' ascent finds a local maximum, often not the highest."
    ),
    dpu_ascent.NO_CORE: Flag(
        "no_core", "The ascent's core has no width.", "Use another start, or the default method."
    ),
}


def _maximum_likelihood(tails: int, min_tail: float) -> Estimator:
    min_tail = POSITIVE.check("min_tail", min_tail)
    return Estimator(
        kernel=dpu_search.fit,
        nparams=4 if tails == likelihood.BOTH_TAILS else 3,
        settings=in_slots({likelihood.LEAST_INDEX: min_tail, likelihood.TAILS: tails}),
        flags=_FLAGS,
        microseconds=80.0,
    )


def _ascent(tails: int, min_tail: float, start: Sequence[int] | None) -> Estimator:
    """`start` has the ranks of the core's first ends, from 1, as in the 2007 paper."""
    ranks = (0, 0) if start is None else tuple(np.ravel(start).tolist())
    if start is not None and not (
        len(ranks) == 2 and all(isinstance(rank, int) for rank in ranks) and 0 < ranks[0] < ranks[1]
    ):
        raise ValueError(f"start is two whole ranks (i, j) with 1 <= i < j; got {start!r}")
    exact = _maximum_likelihood(tails, min_tail)
    own = {dpu_ascent.LOWER_RANK: ranks[0], dpu_ascent.UPPER_RANK: ranks[1]}
    return exact.with_slots(own, kernel=dpu_ascent.fit, least_size=ranks[1], microseconds=400.0)


# Each side's end of the core, its tail index and its direction.
_SIDES = ("alpha", "m", -1.0), ("beta", "n", 1.0)


def _lacks(problem: Problem, index: str) -> bool:
    """Whether the side with this tail index has no tail. LPU has no n, and RPU no m."""
    return index not in problem.law._domains or problem.held.get(index) == math.inf


def _core_axes(problem: Problem) -> dict[str, Axis]:
    """On a side without a tail, the core must reach the data's end."""
    data, held = problem.data, problem.held
    alpha_to = np.minimum(
        data.least if _lacks(problem, "m") else math.inf, held.get("beta", math.inf)
    )
    beta_from = data.greatest if _lacks(problem, "n") else -math.inf
    beta_from = np.maximum(beta_from, held.get("alpha", -math.inf))
    axes = {"alpha": kinked(data, high=alpha_to), "beta": kinked(data, low=beta_from)}
    if not problem.grouped:  # Beyond the last value there are no kinks.
        for (end, index, sign), at, is_cut in zip(
            _SIDES, (alpha_to, beta_from), problem.truncated, strict=True
        ):
            if _lacks(problem, index):  # Only censored values, or a truncation, move it further.
                gap = Axis(SIGNED, 0.0, HUGE, (0.0, 2.0), sign * data.unit, at)
                axes[end] = derived(at) if is_cut else gap
    return {end: axis._replace(has_edges=False) for end, axis in axes.items()}


def _past_truncation(problem: Problem, end: str, index: str, sign: float) -> Parameterisation:
    """With one end of the core far beyond the data, where that side's tail cannot be seen.

    The other tail's index grows with the core's width, towards an exponential tail.
    """
    data, cut = problem.data, (index,) if problem.is_free(index) else ()
    own = problem if problem.constraints.ties else problem.holding(**dict.fromkeys(cut, math.inf))
    tail = Axis(SIGNED, 0.0, HUGE, (0.3, 3.0), offset=problem.options["min_tail"])
    tail = tail._replace(factor=lambda params: (params["beta"] - params["alpha"]) / data.unit)
    edges = () if own is problem else cut
    core = _core_axes(own) | {end: past_data(data, sign)}
    return own.with_axes(*edges, **core, m=tail, n=tail).afresh()


def _parameterisations(problem: Problem) -> Parameterisations:
    """A side without a tail is searched apart."""
    ties, floor = problem.constraints.ties, problem.options["min_tail"]
    # With an index on its floor, the core has at most this probability. If one repeated value
    # makes up half of that, the fit is degenerate.
    core = floor / (floor + (2.0 if ties else 1.0))
    tail = Axis(INVERSE, floor, HUGE, (floor + 0.5, floor + 7.0), spike_share=0.5 * core)
    found = []
    for cut in ((), ("m", "n")) if ties else ((), ("m",), ("n",), ("m", "n")):
        if all(problem.is_free(name) or name in ties for name in cut):
            own = problem.holding(**dict.fromkeys(cut, math.inf))
            one = own.with_axes(*cut, **_core_axes(own), m=tail, n=tail).local()
            found.append(one._replace(is_limit=bool(cut)))
    return found + [
        _past_truncation(problem, *side) for side in compress(_SIDES, problem.truncated)
    ]


def _family(title: str, law: type[Distribution], tails: int) -> Family:
    both = tails == likelihood.BOTH_TAILS
    return Family(
        title=title,
        law=law,
        methods={
            "mle": Method(partial(_maximum_likelihood, tails), min_tail=1.0),
            "ascent": Method(partial(_ascent, tails), min_tail=1.0, start=None),
        },
        parameterisations=_parameterisations,
        contains=("lpu", "rpu") if both else (),
        symmetry={"n": "m"} if both else None,
        smooth=False,
    )


FAMILIES = {
    "dpu": _family("Doubly Pareto-uniform", DPU, likelihood.BOTH_TAILS),
    "lpu": _family("Left Pareto-uniform", LPU, likelihood.LEFT_TAIL),
    "rpu": _family("Right Pareto-uniform", RPU, likelihood.RIGHT_TAIL),
}
