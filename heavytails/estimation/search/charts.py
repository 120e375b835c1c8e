"""Each family's charts: the floors that its own estimator keeps to, and where it has kinks.

A family that is not listed gets one chart from its parameters' domains, which is enough if its
likelihood is bounded on all of them.
"""

import math
from collections.abc import Callable

from heavytails_kernels.families.geometric_stable.fit import LEAST_ALPHA
from heavytails_kernels.families.normal_laplace.space import LARGEST_RHO, LEAST_RHO, S_FLOOR

from ...core.constraints import Constraints, Params
from . import income_charts, kinked_charts, rival_charts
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
    constant,
    kinked,
    positive,
)
from .request import Request


def _normal_laplace(request: Request) -> list[Chart]:
    """NL, GL, GNL and their logarithmic forms, by the mean and the sizes of their three parts."""
    extent, held, names = request.extent, request.held, request.family.law._domains

    def root(params: Params) -> float:
        return math.sqrt(params.get("rho", 1.0))

    def mean_frame(params: Params) -> tuple[float, float]:
        rho = params.get("rho", 1.0)
        drift = 1.0 / params["alpha"] - 1.0 / params["beta"]
        return extent.centre / rho - drift, extent.unit / rho

    rate = Axis(INVERSE, 1e-5, math.inf, (0.8, 5.0), lambda p: (0.0, root(p) / extent.unit))
    normal = Axis(SIGNED, 0.0, HUGE, (0.1, 1.0), lambda p: (0.0, extent.unit / root(p)))
    mean = Axis(SIGNED, -HUGE, HUGE, (-0.2, 0.2), mean_frame)
    peak = kinked(extent)._replace(frame=lambda p: (0.0, 1.0 / p.get("rho", 1.0)))
    rho = Axis(LOG, LEAST_RHO, LARGEST_RHO, (0.1, 3.0))
    from_one = rho.between(1.0, LARGEST_RHO)
    peaked_rho = rho if extent.grouped else from_one  # A pole does no harm to counts.

    def smooth(rho: Axis, least_s: float, spike_share: float = math.inf) -> Chart:
        sigma = normal._replace(low=least_s, spike_share=spike_share)
        return request.chart(rho=rho, sigma=sigma, alpha=rate, beta=rate, mu=mean)

    def beyond(end: float, side: float) -> Axis:
        def frame(params: Params) -> tuple[float, float]:
            return end / root(params) ** 2, side * extent.unit / root(params)

        return Axis(LOG, 1e-4 * TINY, HUGE, (0.01, 1.0), frame)

    def peaked(own: Request, *edges: str) -> list[Chart]:
        """Without a normal part. With one tail only, the peak lies beyond an end of the data."""
        axes, charts = {"rho": peaked_rho, "alpha": rate, "beta": rate}, []
        for gone, mu in (
            ("beta", beyond(extent.least, -1.0)),
            ("alpha", beyond(extent.greatest, 1.0)),
        ):
            if held.get(gone) == math.inf:
                return [own.chart(*edges, **axes, mu=mu)]
            if own.is_free(gone) and not own.constraints.ties:
                charts.append(own.holding(**{gone: math.inf}).chart(*edges, gone, **axes, mu=mu))
        return [own.chart(*edges, **axes, mu=peak), *charts]

    if "sigma" not in names or held.get("sigma") == 0.0:
        return peaked(request)
    if extent.grouped or "sigma" in held:
        return [smooth(rho, 0.0)]
    charts = []
    if request.is_free("rho") or held.get("rho", 1.0) < 1.0:
        floor = S_FLOOR * extent.spread / extent.unit
        charts.append(smooth(rho.between(LEAST_RHO, 1.0), floor, SPIKE_SHARE))
    if held.get("rho", 1.0) >= 1.0:
        charts += [smooth(from_one, LEAST_SMOOTH), *peaked(request.holding(sigma=0.0), "sigma")]
    return charts


def _about_loc(request: Request) -> Request:
    """For the families whose peak is given and never searched."""
    return request if "loc" in request.held else request.holding(loc=request.free_fit["loc"])


def _weibull(request: Request) -> list[Chart]:
    least, largest = request.option("gamma_min"), request.option("gamma_max")
    size = math.hypot(request.extent.unit, request.extent.centre - _about_loc(request).held["loc"])
    gamma = Axis(LOG, least, largest, (0.7, 6.0))
    return [_about_loc(request).chart(gamma=gamma, scale=positive(size), lam=positive(1.0 / size))]


def _geometric_stable(request: Request) -> list[Chart]:
    alpha = Axis(SIGNED, LEAST_ALPHA, 2.0, (1.3, 1.95))
    drift = Axis(SIGNED, -HUGE, HUGE, (-0.3, 0.3), constant(0.0, request.extent.unit))
    return [_about_loc(request).chart(alpha=alpha, delta=drift)]


_CHARTS: dict[str, Callable[[Request], list[Chart]]] = {
    "t": rival_charts.student,
    "skew_t": rival_charts.skew_t,
    "pearson_iv": rival_charts.pearson_iv,
    "sgn": rival_charts.skew_generalized_normal,
    **dict.fromkeys(("nig", "gh"), rival_charts.hyperbolic),
    **dict.fromkeys(("dpu", "lpu", "rpu"), kinked_charts.pareto_uniform),
    **dict.fromkeys(("tp", "gtp", "utp"), kinked_charts.two_sided_power),
    "tsp": kinked_charts.two_sided_power_with_ends,
    **dict.fromkeys(("nl", "gl", "gnl", "dpln", "log_gnl"), _normal_laplace),
    **dict.fromkeys(("laplace_weibull", "double_weibull"), _weibull),
    "geometric_stable": _geometric_stable,
    "gbt": kinked_charts.libby_novick,
    **dict.fromkeys(("gb2", "gb"), income_charts.generalized_beta),
}


def charts_of(request: Request) -> list[Chart]:
    return _CHARTS[request.name](request) if request.name in _CHARTS else [request.chart()]


def check_has_maximum(name: str, constraints: Constraints) -> None:
    """Refuse values that put a pole on an end of the support, which could move onto the data."""
    held = constraints.held
    if name == "tsp" and held.get("n", 1.0) < 1.0 and not {"a", "b"} <= held.keys():
        raise ValueError(
            "tsp has no maximum likelihood with n under 1, unless a and b are held too"
        )
    if name == "gb" and held.get("q", 1.0) < 1.0 and held.get("c", 1.0) < 1.0 and "b" not in held:
        raise ValueError("gb has no maximum likelihood with both q and c under 1; use q >= 1")
