"""The estimators of the NL, GL and GNL, and the words for how their fits can end."""

import math
import numbers
from functools import partial

import numpy as np

from heavytails_kernels.contract.result import TOO_MANY_TIES
from heavytails_kernels.contract.settings import in_slots
from heavytails_kernels.families.normal_laplace import em as gnl_em
from heavytails_kernels.families.normal_laplace import fit as gnl_fit
from heavytails_kernels.families.normal_laplace import moments as gnl_moments
from heavytails_kernels.families.normal_laplace import space

from ...core.constraints import Params
from ...core.family import Estimator, Method
from ...core.flags import Flag
from ...core.parameterisation import (
    HUGE,
    INVERSE,
    LEAST_SMOOTH,
    LOG,
    SIGNED,
    SPIKE_SHARE,
    TINY,
    Axis,
    Number,
    Parameterisation,
    Request,
    kinked,
)

_FLAGS = {
    TOO_MANY_TIES: Flag(
        "too_many_ties",
        "{ties} of the {nobs} values ({tied_share}) equal {tied_value:g}, and {family} allows "
        "half at most. {tie_remedy}",
    ),
    space.SIGMA_AT_FLOOR: Flag(
        "sigma_at_floor",
        "sigma ended on its floor, so the result depends on that floor (the commonest value is "
        "{tied_share} of the sample).",
    ),
    space.GL_LIMIT: Flag("gl_limit", "The maximum is at sigma = 0, the generalized Laplace law."),
    space.AL_LIMIT: Flag("al_limit", "The maximum is at the asymmetric Laplace law."),
    space.NL_LIMIT: Flag(
        "nl_limit", "rho ended at 1, the least that is allowed with a sigma below the floor."
    ),
    space.GAMMA_LIMIT: Flag(
        "gamma_limit", "The maximum is at a shifted gamma or exponential law, with one tail only."
    ),
    space.NO_RIGHT_TAIL: Flag("normal_right_tail", "alpha is infinite: the right tail is normal."),
    space.NO_LEFT_TAIL: Flag("normal_left_tail", "beta is infinite: the left tail is normal."),
    space.NORMAL_LIMIT: Flag("normal_limit", "The maximum is at the normal law."),
    space.RHO_AT_LIMIT: Flag(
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
    bit: Flag(
        "no_moment_solution",
        f'The moment equations have no solution: {reason}. Use method="mle".',
    )
    for bit, reason in _REASONS.items()
}


def _nparams(family: int) -> int:
    return 5 if family == space.GNL else 4


def _maximum_likelihood(family: int) -> Estimator:
    return Estimator(
        kernel=gnl_fit.fit_closed_form if family == space.NL else gnl_fit.fit_mixture,
        nparams=_nparams(family),
        settings=in_slots({space.FAMILY: family}),
        flags=_FLAGS,
        microseconds=100.0 if family == space.NL else 250.0,
    )


def _moments(family: int, symmetric: bool) -> Estimator:
    return Estimator(
        kernel=gnl_moments.fit,
        nparams=_nparams(family) - bool(symmetric),
        settings=in_slots({space.FAMILY: family, gnl_moments.SYMMETRIC: bool(symmetric)}),
        flags=_NO_SOLUTION,
        microseconds=200.0,
    )


def _em(family: int, tolerance: float, max_steps: int) -> Estimator:
    if not (isinstance(tolerance, numbers.Real) and 0.0 < tolerance < math.inf):
        raise ValueError(f"tolerance must be a positive number; got {tolerance!r}")
    if not (isinstance(max_steps, numbers.Integral) and max_steps >= 1):
        raise ValueError(f"max_steps must be a whole number, 1 or more; got {max_steps!r}")
    return Estimator(
        kernel=gnl_em.fit,
        nparams=_nparams(family),
        settings=in_slots(
            {space.FAMILY: family, gnl_em.TOLERANCE: tolerance, gnl_em.MAX_STEPS: max_steps}
        ),
        flags=_FLAGS,
        microseconds=500_000.0,
    )


def methods_of(family: int) -> dict[str, Method]:
    """A family's estimators by name. EM cannot move the location of a law with no normal part."""
    methods = {"mle": Method(partial(_maximum_likelihood, family))}
    if family != space.GL:
        methods["moments"] = Method(partial(_moments, family), symmetric=False)
        methods["em"] = Method(partial(_em, family), tolerance=1e-4, max_steps=20_000)
    return methods


def parameterisations(request: Request) -> list[Parameterisation]:
    """By the mean and the sizes of the law's three parts."""
    extent, held = request.extent, request.held

    def root(params: Params) -> Number:
        return np.sqrt(params.get("rho", 1.0))

    def mean_frame(params: Params) -> tuple[Number, Number]:
        rho = params.get("rho", 1.0)
        drift = 1.0 / params["alpha"] - 1.0 / params["beta"]
        return extent.centre / rho - drift, extent.unit / rho

    rate = Axis(INVERSE, 1e-5, math.inf, (0.8, 5.0), lambda p: (0.0, root(p) / extent.unit))
    normal = Axis(SIGNED, 0.0, HUGE, (0.1, 1.0), lambda p: (0.0, extent.unit / root(p)))
    mean = Axis(SIGNED, -HUGE, HUGE, (-0.2, 0.2), mean_frame)
    peak = kinked(extent)._replace(frame=lambda p: (0.0, 1.0 / p.get("rho", 1.0)))
    rho = Axis(LOG, space.LEAST_RHO, space.LARGEST_RHO, (0.1, 3.0))
    from_one = rho.between(1.0, space.LARGEST_RHO)  # Under 1 the peak is a cusp or a pole.

    def smooth(rho: Axis, least_s: Number, spike_share: float = math.inf) -> Parameterisation:
        sigma = normal._replace(low=least_s, spike_share=spike_share)
        return request.parameterisation(
            rho=rho, sigma=sigma, alpha=rate, beta=rate, mu=mean
        ).trusted()

    def beyond(end: Number, side: float) -> Axis:
        def frame(params: Params) -> tuple[Number, Number]:
            return end / params.get("rho", 1.0), side * extent.unit / root(params)

        return Axis(LOG, 1e-4 * TINY, HUGE, (0.01, 1.0), frame)

    def peaked(own: Request, *edges: str) -> list[Parameterisation]:
        """Without a normal part. With one tail only, the peak lies beyond an end of the data."""
        axes, one_tailed = (
            {"rho": rho if own.grouped else from_one, "alpha": rate, "beta": rate},
            [],
        )
        for gone, mu in (
            ("beta", beyond(extent.least, -1.0)),
            ("alpha", beyond(extent.greatest, 1.0)),
        ):
            if held.get(gone) == math.inf:
                return [own.parameterisation(*edges, **axes, mu=mu)]
            if own.is_free(gone) and not own.constraints.ties:
                limit = own.holding(**{gone: math.inf})
                one_tailed.append(limit.parameterisation(*edges, gone, **axes, mu=mu).trusted())
        return [own.parameterisation(*edges, **axes, mu=peak).trusted(), *one_tailed]

    if "sigma" not in request.law._domains or held.get("sigma") == 0.0:
        return peaked(request)
    if request.grouped or "sigma" in held:
        return [smooth(rho, 0.0)]
    found = []
    if request.is_free("rho") or held.get("rho", 1.0) < 1.0:
        floor = space.S_FLOOR * extent.spread / extent.unit
        found.append(smooth(rho.between(space.LEAST_RHO, 1.0), floor, SPIKE_SHARE))
    if held.get("rho", 1.0) >= 1.0:
        found.append(smooth(from_one, LEAST_SMOOTH))
        limits = peaked(request.holding(sigma=0.0), "sigma")
        found += [parameterisation._replace(is_limit=True) for parameterisation in limits]
    return found
