"""Parameterisations of GB2 and GB, by the mode and the spread of the logarithms."""

import functools

import numpy as np

from heavytails_kernels.families.generalized_beta.fit import LARGEST_SHAPE

from ...core.axes import HUGE, LOG, SIGNED, TINY, Axis, Link, Number, Params, kinked, positive
from ...core.parameterisation import Parameterisation, Parameterisations, Problem

_ROOT_INVERSE = Link(lambda shape: np.arcsinh(shape**-0.5), lambda at: np.sinh(at) ** -2)
_NEAR_ONE = Link(lambda w: -np.log1p(-w), lambda at: -np.expm1(-at))
_LEAST_SHAPE = 1e-5
_SHARP, _SHARPEST = 0.02, 1e-9  # Shapes below the first put a kink in the density, in effect.


def _cut(params: Params) -> Number:
    """(1 - c) p / q: how far GB's upper end compresses the body. It is 0 for GB2."""
    return (1.0 - params["c"]) * params["p"] / params["q"] if "c" in params else 0.0


def _common_axes(problem: Problem, with_cut: bool) -> dict[str, Axis]:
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
    sharpest = functools.reduce(np.minimum, sharpness) if sharpness else None
    own = problem if sharpness else problem.holding(a=1.0 / (_SHARPEST * unit))
    power = positive(1.0 / ((1.0 if sharpest is None else sharpest) * unit))
    shape = positive(lambda params: 1.0 / (params["a"] * unit))
    logs = kinked(problem.data, -300.0, 300.0)
    link = Link(lambda b: logs.link.forward(np.log(b)), lambda at: np.exp(logs.link.backward(at)))
    low, high, *typical = map(np.exp, (logs.low, logs.high, *logs.typical))
    peak = Axis(link, low, high, tuple(typical), kinks=logs.kinks)
    found = own.with_axes(*edges, *([] if sharpness else ["a"]), a=power, p=shape, q=shape, b=peak)
    return found._replace(applies=sharpest is None or sharpest <= _SHARP)


def gb2_parameterisations(problem: Problem, *edges: str) -> Parameterisations:
    smooth = problem.with_axes(*edges, **_common_axes(problem, False))
    return [_double_pareto(problem, *edges), smooth.local()]


def gb_parameterisations(problem: Problem) -> Parameterisations:
    held, largest = problem.held, np.exp(problem.data.greatest)
    if held.get("q", 1.0) < 1.0 and held.get("c", 1.0) < 1.0 and "b" not in held:
        raise ValueError("gb has no maximum likelihood with both q and c under 1; use q >= 1")
    if held.get("c") == 1.0:
        return gb2_parameterisations(problem)

    def bounded_axes(with_cut: bool) -> dict[str, Axis]:
        axes = _common_axes(problem, with_cut)
        return axes | {"q": axes["q"].between(1.0, axes["q"].high)}

    def least_b(params: Params) -> Number:
        """The b at which the support ends on the largest value."""
        return largest * (1.0 - params["c"]) ** (1.0 / params["a"])

    # The support must hold the largest value. The first parameterisation leaves that to the
    # likelihood; in the others it is a bound on the axis of b or of c, which a fit can end on.
    by_cut = {"c": Axis(SIGNED, 0.0, 1.0, (0.0, 1.0)), **bounded_axes(True)}
    found = [problem.with_axes(**by_cut)]
    if problem.is_free("b"):
        b = Axis(LOG, 1e-4 * TINY, HUGE, (0.01, 1.0), least_b, least_b)
        found.append(problem.with_axes(**by_cut | {"b": b}))
    if problem.is_free("c"):
        c = Axis(_NEAR_ONE, 0.0, 1.0 - 1e-9, (0.05, 0.95), offset=1.0)
        c = c._replace(factor=lambda params: -((params["b"] / largest) ** params["a"]))
        found.append(problem.with_axes(**bounded_axes(False), c=c))
        second_kind = gb2_parameterisations(problem.holding(c=1.0), "c")
        found = second_kind if held.get("q", 1.0) < 1.0 else second_kind + found
    return [one.local() for one in found]
