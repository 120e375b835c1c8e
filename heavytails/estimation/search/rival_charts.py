"""Charts of Student's t and of the other smooth laws on the whole line."""

import math

from heavytails_kernels.families.hyperbolic.fit import FLOOR
from heavytails_kernels.families.hyperbolic.likelihood import MOST_LAM
from heavytails_kernels.families.normal_laplace.space import LEAST_RHO
from heavytails_kernels.families.pearson_iv import LEAST_M
from heavytails_kernels.families.sgn import REAL_STEP, STEEPEST
from heavytails_kernels.families.skew_t import LEAST_ETA
from heavytails_kernels.families.student_t import LEAST_DF

from ...core.constraints import Params
from .axes import (
    HUGE,
    INVERSE,
    LEAST_SMOOTH,
    LOG,
    SIGNED,
    SPIKE_SHARE,
    TINY,
    Axis,
    Chart,
    Warp,
    constant,
    kinked,
    location,
    positive,
)
from .request import Request

_WITHIN_ONE = Axis(Warp(math.atanh, math.tanh), TINY - 1.0, 1.0 - TINY, (-0.5, 0.5))
_ROOT = Warp(lambda w: math.asinh(math.sqrt(w)), lambda at: math.sinh(at) ** 2)


def student(request: Request) -> list[Chart]:
    df = Axis(INVERSE, LEAST_DF, math.inf, (1.0, 30.0), spike_share=SPIKE_SHARE)
    return [request.chart(df=df)]


def skew_t(request: Request) -> list[Chart]:
    def frame(params: Params) -> tuple[float, float]:
        return 0.0, request.extent.unit / math.sqrt(1.0 - 2.0 / params["eta"])

    eta = Axis(INVERSE, LEAST_ETA, math.inf, (2.5, 30.0), spike_share=1.0 / 3.0)
    return [request.chart(eta=eta, lam=_WITHIN_ONE, sigma=positive()._replace(frame=frame))]


def pearson_iv(request: Request) -> list[Chart]:
    """By the mode, and the curvature there."""
    centre, unit = request.extent.centre, request.extent.unit

    def width_frame(params: Params) -> tuple[float, float]:
        power = 2.0 * params["m"]
        return 0.0, unit * math.sqrt(power) / math.hypot(1.0, params["nu"] / power)

    def mode_frame(params: Params) -> tuple[float, float]:
        return centre + 0.5 * params["a"] * params["nu"] / params["m"], unit

    # A narrow a can be made up for only by a large nu.
    skew = max(0.7, 3.0 * unit / request.held.get("a", math.inf))
    chart = request.chart(
        m=Axis(INVERSE, LEAST_M, HUGE, (1.0, 15.0), spike_share=SPIKE_SHARE),
        nu=Axis(SIGNED, -1e4, 1e4, (-skew, skew), lambda params: (0.0, 2.0 * params["m"])),
        a=positive()._replace(frame=width_frame),
        lam=location(request.extent)._replace(frame=mode_frame),
    )
    return [chart]


def skew_generalized_normal(request: Request) -> list[Chart]:
    chart = request.chart(
        mu=location(request.extent)._replace(typical=(-1.5, 1.5)),
        sigma=positive(request.extent.unit, (0.8, 2.5)),
        lambda1=Axis(SIGNED, -STEEPEST, STEEPEST, (-6.0, 6.0), handicap=REAL_STEP),
        lambda2=Axis(_ROOT, 0.0, STEEPEST**2, (0.0, 50.0), handicap=REAL_STEP),
    )
    return [chart]


def hyperbolic(request: Request) -> list[Chart]:
    """NIG and GH. beta is a share of alpha, unless it is held: then alpha is measured from it."""
    extent, held, is_nig = request.extent, request.held, request.name == "nig"

    def centre_frame(params: Params) -> tuple[float, float]:
        beta, delta = params["beta"], params["delta"]
        tightness = delta * math.sqrt(max(params["alpha"] ** 2 - beta**2, 0.0))
        pull = delta**2 * beta / math.hypot(tightness, 2.0 * params.get("lam", 0.0), 1.0)
        return extent.centre - pull, extent.unit

    rate = constant(abs(held.get("beta", 0.0)), 1.0 / extent.unit)
    alpha = Axis(LOG, TINY, HUGE, (0.2, 3.0), rate)
    share = _WITHIN_ONE._replace(frame=lambda params: (0.0, params["alpha"]))
    mu = location(extent)._replace(frame=centre_frame)
    if is_nig:
        return [request.chart(alpha=alpha, beta=share, delta=positive(extent.unit), mu=mu)]

    # GH holds its edges: alpha = |beta| and alpha = 0 where lam < 0, and delta = 0 where lam > 0.
    alpha = alpha._replace(warp=SIGNED, low=0.0)
    share = share._replace(warp=SIGNED, low=-1.0, high=1.0)
    lam = Axis(SIGNED, -MOST_LAM, MOST_LAM, (-3.0, 3.0))
    from_one = lam.between(1.0, MOST_LAM)
    # A pole does no harm to counts. With delta = 0, lam is the GL's rho.
    peaked_lam = lam.between(LEAST_RHO, MOST_LAM) if extent.grouped else from_one

    def smooth(lam: Axis, least: float, spike_share: float = math.inf) -> Chart:
        frame = constant(0.0, extent.unit)
        delta = Axis(SIGNED, least, HUGE, (0.2, 2.5), frame, spike_share=spike_share)
        return request.chart(lam=lam, alpha=alpha, beta=share, delta=delta, mu=mu)

    def peaked(own: Request, *edges: str) -> Chart:
        return own.chart(*edges, lam=peaked_lam, alpha=alpha, beta=share, mu=kinked(extent))

    if held.get("delta") == 0.0:
        return [peaked(request)]
    if extent.grouped or "delta" in held:
        return [smooth(lam, 0.0)]
    charts = []
    if held.get("lam", 0.0) < 1.0:
        floor = FLOOR * extent.spread / extent.unit
        charts.append(smooth(lam.between(-MOST_LAM, 1.0), floor, SPIKE_SHARE))
    if held.get("lam", 1.0) >= 1.0:
        charts += [smooth(from_one, LEAST_SMOOTH), peaked(request.holding(delta=0.0), "delta")]
    return charts
