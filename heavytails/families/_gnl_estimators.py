"""The estimators of the NL, GL and GNL, and the words for how their fits can end."""

import math
import numbers
from collections.abc import Callable
from functools import cached_property, partial

import numpy as np

from heavytails_kernels.contract.result import TOO_MANY_TIES
from heavytails_kernels.families.normal_laplace import em as gnl_em
from heavytails_kernels.families.normal_laplace import fit as gnl_fit
from heavytails_kernels.families.normal_laplace import likelihood as gnl_likelihood
from heavytails_kernels.families.normal_laplace import moments as gnl_moments
from heavytails_kernels.families.normal_laplace import nl, space
from heavytails_kernels.jit.decorators import Vector
from heavytails_kernels.numerics.optimize import OBJECTIVE

from ..core.family import Estimator, Note

_NOTES = {
    TOO_MANY_TIES: Note(
        "too_many_ties",
        "{ties} of the {nobs} values ({tied_share}) equal {tied_value:g}, and {family} allows "
        "half at most. {tie_cure}",
    ),
    space.SIGMA_AT_FLOOR: Note(
        "sigma_at_floor",
        "sigma ended on its floor, so the result depends on that floor (the commonest value is "
        "{tied_share} of the sample).",
    ),
    space.GL_LIMIT: Note("gl_limit", "The maximum is at sigma = 0, the generalized Laplace law."),
    space.AL_LIMIT: Note("al_limit", "The maximum is at the asymmetric Laplace law."),
    space.NL_LIMIT: Note(
        "nl_limit", "rho ended at 1, the least that is allowed with a sigma below the floor."
    ),
    space.GAMMA_LIMIT: Note(
        "gamma_limit", "The maximum is at a shifted gamma or exponential law, with one tail only."
    ),
    space.NO_RIGHT_TAIL: Note("normal_right_tail", "alpha is infinite: the right tail is normal."),
    space.NO_LEFT_TAIL: Note("normal_left_tail", "beta is infinite: the left tail is normal."),
    space.NORMAL_LIMIT: Note("normal_limit", "The maximum is at the normal law."),
    space.RHO_AT_LIMIT: Note(
        "rho_at_limit",
        f"rho ended on a limit ({space.LEAST_RHO:g} or {space.LARGEST_RHO:g}): the law is well "
        "determined, but its parameters are not.",
    ),
}

_REASONS = {
    gnl_moments.NO_EXCESS_KURTOSIS: "the sample's kurtosis is not above 3",
    gnl_moments.SKEW_OUT_OF_RANGE: "no {family} law has the sample's skew and kurtosis",
    gnl_moments.NO_SIXTH_CUMULANT: "the sample's sixth cumulant is not positive",
    gnl_moments.NEGATIVE_VARIANCE: "they ask for a negative sigma^2",
}
_NO_SOLUTION = {
    bit: Note(
        "no_moment_solution",
        f'The moment equations have no solution: {reason}. Use method="mle".',
    )
    for bit, reason in _REASONS.items()
}


def _nparams(family: int) -> int:
    return 5 if family == space.GNL else 4


class _Search(Estimator):
    """The shared search, which is handed its family's likelihood when it first runs."""

    @cached_property
    def _settings(self) -> Vector:
        family = self.settings[0]
        objective = nl.objective if family == space.NL else gnl_likelihood.objective
        return np.array([family, OBJECTIVE.address(objective)], dtype=np.float64)


def _maximum_likelihood(family: int) -> Estimator:
    return _Search(
        kernel=gnl_fit.fit,
        nparams=_nparams(family),
        settings=(family,),
        notes=_NOTES,
        microseconds=100.0 if family == space.NL else 400.0,
    )


def _moments(family: int, symmetric: bool = False) -> Estimator:
    return Estimator(
        kernel=gnl_moments.fit,
        nparams=_nparams(family) - bool(symmetric),
        settings=(family, bool(symmetric)),
        notes=_NO_SOLUTION,
        microseconds=200.0,
    )


def _em(family: int, tolerance: float = 1e-4, max_steps: int = 20_000) -> Estimator:
    if not (isinstance(tolerance, numbers.Real) and 0.0 < tolerance < math.inf):
        raise ValueError(f"tolerance must be a positive number; got {tolerance!r}")
    if not (isinstance(max_steps, numbers.Integral) and max_steps >= 1):
        raise ValueError(f"max_steps must be a whole number, 1 or more; got {max_steps!r}")
    return Estimator(
        kernel=gnl_em.fit,
        nparams=_nparams(family),
        settings=(family, tolerance, max_steps),
        notes=_NOTES,
        microseconds=500_000.0,
    )


def methods_of(family: int) -> dict[str, Callable[..., Estimator]]:
    """A family's estimators by name. EM cannot move the location of a law with no normal part."""
    makers: dict[str, Callable[..., Estimator]] = {"mle": _maximum_likelihood}
    if family != space.GL:
        makers |= {"moments": _moments, "em": _em}
    return {name: partial(make, family) for name, make in makers.items()}
