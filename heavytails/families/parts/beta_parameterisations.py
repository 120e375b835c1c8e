"""Parameterisations of GB2 and GB, by the mode and the spread of the logarithms."""

import functools

import numpy as np

from heavytails_kernels.families.generalized_beta.fit import LARGEST_SHAPE

from ...core.constraints import Params
from ...core.parameterisation import (
    HUGE,
    LOG,
    SIGNED,
    TINY,
    Axis,
    Link,
    Number,
    Parameterisation,
    Request,
    kinked,
    positive,
)

_ROOT_INVERSE = Link(lambda shape: np.arcsinh(shape**-0.5), lambda at: np.sinh(at) ** -2)
_CLOSING = Link(lambda used: -np.log1p(-used), lambda at: -np.expm1(-at))
_LEAST_SHAPE = 1e-5
_SHARP, _SHARPEST = 0.02, 1e-9  # Shapes below the first put a kink in the density, in effect.


def _cut(params: Params) -> Number:
    return (1.0 - params["c"]) * params["p"] / params["q"] if "c" in params else 0.0


def _common_axes(request: Request, with_cut: bool) -> dict[str, Axis]:
    centre, unit = request.extent.centre, request.extent.unit

    def power_frame(params: Params) -> tuple[Number, Number]:
        variance = sum((1.0 + 1.0 / params[name]) / params[name] for name in "pq")
        return 0.0, np.sqrt(variance) / unit / (1.0 + with_cut * _cut(params))

    def scale_frame(params: Params) -> tuple[Number, Number]:
        odds = params["p"] / params["q"] / (1.0 + with_cut * _cut(params))
        return 0.0, np.exp(centre - np.log(odds) / params["a"])

    # Near the lognormal law b runs off with the shapes, and it must stay a float.
    largest = (
        LARGEST_SHAPE if "b" in request.held else np.minimum(LARGEST_SHAPE, (600.0 / unit) ** 2)
    )
    shape = Axis(_ROOT_INVERSE, _LEAST_SHAPE, largest, (0.2, 30.0))
    mode = Link(lambda w: np.log(w) / unit, lambda at: np.exp(unit * at))
    typical = np.exp(-0.7 * unit), np.exp(0.7 * unit)
    return {
        "p": shape,
        "q": shape,
        "a": positive(typical=(0.5, 1.5))._replace(frame=power_frame),
        "b": Axis(mode, 1e-100, 1e100, typical, scale_frame),
    }


def _double_pareto(request: Request, *edges: str) -> Parameterisation:
    """Near the limit as a grows, if the held values allow it: by the tail indices a p and a q."""
    held, unit = request.held, request.extent.unit
    sharpness = [held[name] for name in "pq" if name in held]
    sharpness += [1.0 / (held["a"] * unit)] if "a" in held else []
    sharpest = functools.reduce(np.minimum, sharpness) if sharpness else None
    own = request if sharpness else request.holding(a=1.0 / (_SHARPEST * unit))
    power = positive(1.0 / ((1.0 if sharpest is None else sharpest) * unit))
    shape = positive()._replace(frame=lambda params: (0.0, 1.0 / (params["a"] * unit)))
    logs = kinked(request.extent, -300.0, 300.0)
    peak = Axis(
        Link(lambda b: logs.link.forward(np.log(b)), lambda at: np.exp(logs.link.backward(at))),
        np.exp(logs.low),
        np.exp(logs.high),
        (np.exp(logs.typical[0]), np.exp(logs.typical[1])),
        kinks=logs.kinks,
    )
    parameterisation = own.parameterisation(
        *edges, *([] if sharpness else ["a"]), a=power, p=shape, q=shape, b=peak
    )
    return parameterisation._replace(applies=sharpest is None or sharpest <= _SHARP)


def second_kind_parameterisations(request: Request, *edges: str) -> list[Parameterisation]:
    smooth = request.parameterisation(*edges, **_common_axes(request, False))
    return [_double_pareto(request, *edges), smooth.trusted()]


def general_parameterisations(request: Request) -> list[Parameterisation]:
    held, largest = request.held, np.exp(request.extent.greatest)
    if held.get("q", 1.0) < 1.0 and held.get("c", 1.0) < 1.0 and "b" not in held:
        raise ValueError("gb has no maximum likelihood with both q and c under 1; use q >= 1")
    if held.get("c") == 1.0:
        return second_kind_parameterisations(request)

    def bounded_axes(with_cut: bool) -> dict[str, Axis]:
        axes = _common_axes(request, with_cut)
        return axes | {"q": axes["q"].between(1.0, axes["q"].high)}

    def scale_by_end(params: Params) -> tuple[Number, Number]:
        ending_on_largest = largest * (1.0 - params["c"]) ** (1.0 / params["a"])
        return ending_on_largest, ending_on_largest

    def cut_by_end(params: Params) -> tuple[Number, Number]:
        return 1.0, -((params["b"] / largest) ** params["a"])

    # The largest value is a barrier in the first parameterisation, and a box bound in the others.
    by_cut = {"c": Axis(SIGNED, 0.0, 1.0, (0.0, 1.0)), **bounded_axes(True)}
    parameterisations = [request.parameterisation(**by_cut)]
    if request.is_free("b"):
        room = Axis(LOG, 1e-4 * TINY, HUGE, (0.01, 1.0), scale_by_end)
        parameterisations.append(request.parameterisation(**by_cut | {"b": room}))
    if request.is_free("c"):
        closing = Axis(_CLOSING, 0.0, 1.0 - 1e-9, (0.05, 0.95), cut_by_end)
        parameterisations.append(request.parameterisation(**bounded_axes(False), c=closing))
        second_kind = second_kind_parameterisations(request.holding(c=1.0), "c")
        parameterisations = (
            second_kind if held.get("q", 1.0) < 1.0 else second_kind + parameterisations
        )
    return [parameterisation.trusted() for parameterisation in parameterisations]
