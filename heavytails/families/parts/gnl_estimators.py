"""The estimators of the NL, GL and GNL, their flags and their parameterisations."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from heavytails_kernels.contract.result import TOO_MANY_TIES
from heavytails_kernels.contract.settings import in_slots
from heavytails_kernels.families.normal_laplace import em as gnl_em
from heavytails_kernels.families.normal_laplace import fit as gnl_fit
from heavytails_kernels.families.normal_laplace import moments as gnl_moments
from heavytails_kernels.families.normal_laplace import space

from ...arguments import COUNT
from ...core.axes import HUGE, INVERSE, LOG, SIGNED, TINY, Axis, Number, Params, kinked, positive
from ...core.distribution import Distribution
from ...core.domain import POSITIVE
from ...core.family import Estimator, Family, Method
from ...core.flags import Flag
from ...core.parameterisation import Parameterisations, Problem
from .flags import COMMONEST, NORMAL, at_floor, limit
from .peak_floor import with_peak_floor

_FLAGS = {
    TOO_MANY_TIES: Flag(
        "too_many_ties",
        "{ties} of the {nobs} values ({tied_share}) equal {tied_value:g}, and {family} allows "
        "half at most. {tie_remedy}",
    ),
    space.SIGMA_AT_FLOOR: at_floor("sigma", "on which the result depends", COMMONEST),
    space.GL_LIMIT: limit("gl_limit", "the generalized Laplace (sigma = 0)"),
    space.AL_LIMIT: limit("al_limit", "the asymmetric Laplace"),
    space.NL_LIMIT: Flag(
        "nl_limit", "rho ended at 1, the least that is allowed with a sigma below the floor."
    ),
    space.GAMMA_LIMIT: limit("gamma_limit", "a shifted gamma or exponential, with one tail only"),
    space.NO_RIGHT_TAIL: Flag("normal_right_tail", "alpha is infinite: the right tail is normal."),
    space.NO_LEFT_TAIL: Flag("normal_left_tail", "beta is infinite: the left tail is normal."),
    space.NORMAL_LIMIT: NORMAL,
    space.RHO_AT_LIMIT: limit(
        "rho_at_limit", f"at rho = {space.LEAST_RHO:g} or {space.LARGEST_RHO:g}", "its parameters"
    ),
}

_REASONS = {
    gnl_moments.NO_EXCESS_KURTOSIS: "the sample's kurtosis is not above 3",
    gnl_moments.SKEW_OUT_OF_RANGE: "no {family} distribution has the sample's skew and kurtosis",
    gnl_moments.NO_SIXTH_CUMULANT: "the sample's sixth cumulant is not positive",
    gnl_moments.NEGATIVE_VARIANCE: "they ask for a negative sigma^2",
}
_USE_MLE = 'Use method="mle".'
_NO_SOLUTION = {
    bit: Flag("no_moment_solution", f"The moment equations have no solution: {reason}.", _USE_MLE)
    for bit, reason in _REASONS.items()
}


def _maximum_likelihood(family: int) -> Estimator:
    return Estimator(
        kernel=gnl_fit.fit_closed_form if family == space.NL else gnl_fit.fit_mixture,
        nparams=5 if family == space.GNL else 4,
        settings=in_slots({space.FAMILY: family}),
        flags=_FLAGS,
        microseconds=100.0 if family == space.NL else 250.0,
    )


def _moments(family: int, symmetric: bool) -> Estimator:
    common = _maximum_likelihood(family).with_slots({gnl_moments.SYMMETRIC: bool(symmetric)})
    nparams = common.nparams - bool(symmetric)
    return replace(
        common, kernel=gnl_moments.fit, nparams=nparams, flags=_NO_SOLUTION, microseconds=200.0
    )


def _em(family: int, tolerance: float, max_steps: int) -> Estimator:
    slots = {
        gnl_em.TOLERANCE: POSITIVE.check("tolerance", tolerance),
        gnl_em.MAX_STEPS: COUNT.check("max_steps", max_steps),
    }
    return _maximum_likelihood(family).with_slots(slots, kernel=gnl_em.fit, microseconds=500_000.0)


def _parameterisations(problem: Problem) -> Parameterisations:
    """By the mean, and the standard deviations of the normal part and the two gamma parts."""
    data, held = problem.data, problem.held

    def rho_of(params: Params) -> Number:
        return params.get("rho", 1.0)

    def centring(params: Params) -> Number:
        return data.centre / rho_of(params) - (1.0 / params["alpha"] - 1.0 / params["beta"])

    rate = Axis(INVERSE, 1e-5, math.inf, (0.8, 5.0), lambda p: np.sqrt(rho_of(p)) / data.unit)
    normal = Axis(SIGNED, 0.0, HUGE, (0.1, 1.0), lambda p: data.unit / np.sqrt(rho_of(p)))
    mean = Axis(SIGNED, -HUGE, HUGE, (-0.2, 0.2), lambda p: data.unit / rho_of(p), centring)
    peak = kinked(data)._replace(factor=lambda p: 1.0 / rho_of(p))
    rho = Axis(LOG, space.LEAST_RHO, space.LARGEST_RHO, (0.1, 3.0))
    from_one = rho.between(1.0, space.LARGEST_RHO)  # Under 1 the peak is a cusp or a pole.

    def beyond(end: Number, side: float) -> Axis:
        gap = positive(lambda p: side * data.unit / np.sqrt(rho_of(p)), (0.01, 1.0))
        return gap._replace(low=1e-4 * TINY, offset=lambda p: end / rho_of(p))

    def peaked(own: Problem, *edges: str) -> Parameterisations:
        """Without a normal part. With one tail only, the peak lies beyond an end of the data."""
        axes = {"rho": rho if own.grouped else from_one, "alpha": rate, "beta": rate}
        found = [own.with_axes(*edges, **axes, mu=peak).local()]
        for gone, mu in ("beta", beyond(data.least, -1.0)), ("alpha", beyond(data.greatest, 1.0)):
            if held.get(gone) == math.inf:
                return [own.with_axes(*edges, **axes, mu=mu)]
            if own.is_free(gone) and not own.constraints.ties:
                one_tailed = own.holding(**{gone: math.inf})
                found.append(one_tailed.with_axes(*edges, gone, **axes, mu=mu).local())
        return found

    smooth = {"rho": rho, "sigma": normal, "alpha": rate, "beta": rate, "mu": mean}
    return with_peak_floor(problem, smooth, "rho", "sigma", space.S_FLOOR, peaked)


def gnl_family(title: str, law: type[Distribution], code: int, contains: tuple[str, ...]) -> Family:
    """`code` is the kernels' for the NL, GL or GNL. EM cannot move a GL's location."""
    methods = {"mle": Method(partial(_maximum_likelihood, code))}
    if code != space.GL:
        methods["moments"] = Method(partial(_moments, code), symmetric=False)
        methods["em"] = Method(partial(_em, code), tolerance=1e-4, max_steps=20_000)
    return Family(
        title=title,
        law=law,
        methods=methods,
        parameterisations=_parameterisations,
        contains=contains,
        symmetry={"beta": "alpha"},
    )
