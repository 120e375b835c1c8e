"""Charts of the families with a flat core or a sharp peak, and of those on a finite range."""

import math

import numpy as np

from heavytails_kernels.families.bounds import LARGEST_MARGIN, LEAST_MARGIN
from heavytails_kernels.families.two_sided_power.scan import GTP_CLEARANCE, UTP_CLEARANCE

from ...core.constraints import Constraints, Params
from .axes import HUGE, INVERSE, LOG, SIGNED, Axis, Chart, constant, kinked, positive
from .request import Request

_LARGEST_POWER = 1e4  # Beyond it the asymmetric Laplace law stands in for a TSP.
_CLEARANCE = {"tp": 0, "gtp": GTP_CLEARANCE, "utp": UTP_CLEARANCE}


def pareto_uniform(request: Request) -> list[Chart]:
    """A side without a tail has a chart of its own, in which the core must reach the data's end."""
    extent, held = request.extent, request.held
    floor = request.option("min_tail")
    # With one index on the floor the core holds at most this share; ties that fill half of it
    # are a spike.
    core = floor / (floor + (2.0 if request.constraints.ties else 1.0))
    tail = Axis(INVERSE, floor, HUGE, (floor + 0.5, floor + 7.0), spike_share=0.5 * core)
    charts = []
    for cut in ((), ("m",), ("n",), ("m", "n")):
        tied = request.constraints.ties and len(cut) == 1
        if tied or not all(
            request.is_free(name) or name in request.constraints.ties for name in cut
        ):
            continue
        own = request.holding(**dict.fromkeys(cut, math.inf))
        # LPU has no n, and RPU no m.
        no_left, no_right = (
            own.held.get(name, 0.0 if name in request.family.law._domains else math.inf) == math.inf
            for name in "mn"
        )
        alpha_to = min(extent.least if no_left else math.inf, held.get("beta", math.inf))
        beta_from = max(extent.greatest if no_right else -math.inf, held.get("alpha", -math.inf))
        alpha = kinked(extent, high=alpha_to)._replace(has_edges=False)
        beta = kinked(extent, low=beta_from)._replace(has_edges=False)
        charts.append(own.chart(*cut, alpha=alpha, beta=beta, m=tail, n=tail))
    return charts[::-1]  # The simplest first, so that it is the one taken where two are equal.


def two_sided_power_with_ends(request: Request) -> list[Chart]:
    """TSP. Its ends move out in proportion to n, along the way to the asymmetric Laplace law."""
    extent, held, symmetric = request.extent, request.held, bool(request.constraints.ties)

    def lower_frame(params: Params) -> tuple[float, float]:
        mirrored = 2.0 * params["theta"] - extent.greatest if symmetric else math.inf
        if symmetric and 2.0 * params["theta"] - mirrored < extent.greatest:
            mirrored = math.nextafter(mirrored, -math.inf)
        return min(extent.least, params["theta"], mirrored), -params["n"] * extent.unit

    def upper_frame(params: Params) -> tuple[float, float]:
        return max(extent.greatest, params["theta"]), params["n"] * extent.unit

    peak = kinked(extent, held.get("a", -math.inf), held.get("b", math.inf))
    # Nearer the data than this, an end is lost in the log-density's own pole.
    end = Axis(LOG, 1e-9, HUGE, (0.03, 1.0))
    power = Axis(INVERSE, 1.0, _LARGEST_POWER, (1.5, 30.0))
    ends = {"a": end._replace(frame=lower_frame), "b": end._replace(frame=upper_frame)}
    charts = [request.chart(n=power, theta=peak, **ends)]
    if held.keys() <= {"theta"}:
        limit = Constraints({**held, "kappa": 1.0} if symmetric else held, {})
        axes = {"theta": peak, "kappa": positive(), "sigma": positive(extent.unit)}
        charts.insert(0, Chart(request.family.limits[0], limit, axes, ["n"]))
    return charts


def _bounds(request: Request) -> dict[str, Axis]:
    """The free fit's bounds, unless the margin is to be searched as well."""
    least, greatest = request.extent.least, request.extent.greatest
    if request.options.get("margin") != "auto":
        return {
            name: Axis(SIGNED, 0.0, 0.0, (0.0, 0.0), constant(request.free_fit[name], 1.0))
            for name in ("lower", "upper")
        }
    margin = Axis(
        LOG, LEAST_MARGIN, LARGEST_MARGIN, (0.03, 30.0), constant(least, least - greatest)
    )
    mirror = Axis(SIGNED, 0.0, 0.0, (0.0, 0.0), lambda p: (greatest + (least - p["lower"]), 1.0))
    return {"lower": margin, "upper": mirror}


def _in_widths(request: Request, power: float) -> Axis:
    """A shape that grows as this power of the range over the data's width."""
    unit = request.extent.unit

    def frame(params: Params) -> tuple[float, float]:
        return 0.0, max((params["upper"] - params["lower"]) / (2.5 * unit), 1.0) ** power

    return positive()._replace(high=1e4 * HUGE, frame=frame)


def two_sided_power(request: Request) -> list[Chart]:
    """TP, GTP and UTP. The join is searched in the data's units."""
    extent, bounds = request.extent, _bounds(request)
    clearance = 0 if extent.grouped else _CLEARANCE[request.name]
    low, high = request.free_fit["lower"], request.free_fit["upper"]
    if clearance:
        low, high = extent.knots[[clearance, -1 - clearance]].tolist()
    elif request.name != "tp":
        low, high = low + 1e-9 * (high - low), high - 1e-9 * (high - low)
    join = kinked(extent, low, high)
    if request.name == "utp" and not extent.grouped:
        # A value counts on the left or on the right, by which side of it the join lies.
        size = max(abs(request.free_fit["lower"]), abs(request.free_fit["upper"]))
        nudge = 1e-10 * extent.unit + 2e-15 * size
        knots = np.add.outer(join.knots, [-nudge, nudge]).ravel().tolist()
        join = join._replace(low=knots[0], high=knots[-1], knots=knots, jumps=True)

    def frame(params: Params) -> tuple[float, float]:
        width = params["upper"] - params["lower"]
        return -params["lower"] / width, 1.0 / width

    power = _in_widths(request, 1.0)
    axes = {"lam": join._replace(frame=frame), "gamma": power, "delta": power}
    charts = [request.chart(**bounds, **axes)]
    if request.name == "tp" and request.is_free("lam"):
        charts[:0] = [request.holding(lam=end).chart("lam", **bounds, **axes) for end in (0.0, 1.0)]
    return charts


def libby_novick(request: Request) -> list[Chart]:
    """GBT. c is measured by where it puts the mode of the log-odds."""
    extent = request.extent

    def frame(params: Params) -> tuple[float, float]:
        odds = (params["upper"] - extent.centre) / (extent.centre - params["lower"])
        return 0.0, odds * params["a"] / params["b"]

    shape = _in_widths(request, 2.0)._replace(typical=(0.1, 3.0))
    tilt = positive(typical=(0.8, 1.25))._replace(frame=frame)
    return [request.chart(**_bounds(request), a=shape, b=shape, c=tilt)]
