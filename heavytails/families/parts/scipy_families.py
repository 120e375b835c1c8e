"""A `Family` for each continuous family of SciPy's. Saving one stores its name, and no code."""

import abc
import contextlib
import copyreg
import functools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, make_dataclass
from typing import Any

import numpy as np
import scipy.stats

from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import CENTRE, SIZE, SPREAD
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.search.best import IMPOSSIBLE

from ...core.axes import HUGE, LOG, SIGNED, Axis, Number, Params
from ...core.constraints import check_held
from ...core.domain import LOCATION, POSITIVE, REAL, SCALE, Domain
from ...core.family import MAX_PARAMS, Estimator, Family, Method, SortedBatch
from ...core.flags import FIT_FLAGS, Flag
from ...core.parameterisation import Parameterisations, Problem
from ...core.scipy_laws import ScipyKernels, ScipyLaw, quietly

_PREFIX = "scipy_"
_NO_DENSITY = Flag(
    "no_likelihood",
    "SciPy's {family} gave no density to all the data, at any parameters that were tried: it "
    "threw, gave NaN, or left a value outside its support. Choose another family.",
)
_SPIKE = FIT_FLAGS[result.DEGENERATE].worded(
    "The density has a spike that loc can move onto a value, so the likelihood has no maximum: do "
    'not use this fit. Hold loc away from the values, as fixed={{"loc": 0}} does for sizes.',
)

_users_own: dict[str, Any] = {}  # The families that are not in scipy.stats, once they are named.


def _built_in(name: str) -> Any:
    found = getattr(scipy.stats, name.removeprefix(_PREFIX), None)
    return found if isinstance(found, scipy.stats.rv_continuous) else None


def name_of(family: Any, taken: Collection[str]) -> str | None:
    """Our name for a SciPy family or for its name; None if it is neither.

    A name that is among `taken` gets the prefix "scipy_".
    """
    if isinstance(family, str):
        if family in _users_own:
            return family
        family = _built_in(family)
    if not isinstance(family, scipy.stats.rv_continuous):
        return None
    own = str(getattr(family, "name", "")).strip().lower()
    name = first = _PREFIX + own if own in taken else own
    if type(family) is type(_built_in(name)):
        return name
    count = 1  # Another family of the same name, such as one defined again, gets a number.
    while _built_in(name) is not None or _users_own.setdefault(name, family) is not family:
        name = f"{first}_{(count := count + 1)}"
    return name


def _restore(name: str, source: Any, params: tuple[float, ...] | None = None) -> Any:
    if source is not None:
        _users_own.setdefault(name, source)
    return name if params is None else family_of(name).law(*params)


class Portable(str):
    """A family's name that, when pickled, takes a user's own family along to another process."""

    __slots__ = ()

    def __reduce__(self) -> Any:
        return _restore, (str(self), _users_own.get(self))


class _LawClass(abc.ABCMeta):
    """These classes are made on demand, so they are pickled by their family's name."""


def _law_class(name: str) -> Any:
    return family_of(name).law


copyreg.pickle(_LawClass, lambda law: (_law_class, (Portable(law.__name__),)))


class _Law(ScipyLaw, metaclass=_LawClass):
    """Its last two parameters are loc and scale."""

    def __reduce__(self) -> Any:
        name = type(self).__name__
        return _restore, (name, _users_own.get(name), tuple(self.params.values()))

    def _anchor(self) -> float:
        return self.params["loc"]

    def _anchored_moment(self, order: int) -> float:
        *shapes, _, scale = self.params.values()
        return float(scale**order * self._kernels.call("moment", order, *shapes))

    def _draw(self, generator: np.random.Generator, count: int) -> Vector:
        drawn = self._kernels.source.rvs(*self._vector, size=count, random_state=generator)
        return np.asarray(drawn, dtype=np.float64)


def _domain(shape: Any) -> Domain:
    (low, high), (has_low, has_high) = shape.endpoints, shape.inclusive
    return Domain(float(low), float(high), ("[" if has_low else "(") + ("]" if has_high else ")"))


def _shape_domains(source: Any) -> dict[str, Domain]:
    """SciPy states them only privately, and a user's own family not at all."""
    with contextlib.suppress(AttributeError, TypeError):
        return {shape.name: _domain(shape) for shape in source._shape_info()}
    names = (source.shapes or "").replace(",", " ").split()
    is_positive = np.isnan(source.support(*[-1.0] * len(names))[0])
    return dict.fromkeys(names, POSITIVE if is_positive else REAL)


def _check_has_density(name: str, source: Any, shapes: int) -> None:
    problems = []
    for value in (0.5, 1.0, 3.0):
        try:
            with quietly():
                source.logpdf([-0.5, 0.5, 1.5], *[value] * shapes)
        except Exception as error:  # A user's own family may raise anything.
            problems.append(error)
        else:
            return
    first = problems[0]
    why = "it has neither _pdf nor _cdf" if isinstance(first, RecursionError) else repr(first)
    raise ValueError(
        f"SciPy's family {name} cannot be fitted, as it gives no density: {why}"
    ) from first


@dataclass(frozen=True, kw_only=True)
class _ScipyStart(Estimator):
    """The search's start: the better of SciPy's fits in the data's unit and in a standard one."""

    source: Any
    held: Mapping[str, float]

    def _fit(self, values: Vector, centre: float, unit: float) -> tuple[float, list[float]]:
        held = {f"f{name}": value for name, value in self.held.items()}
        if "floc" in held:
            centre, held["floc"] = held["floc"], 0.0
        if "fscale" in held:
            unit, held["fscale"] = held["fscale"], 1.0
        with contextlib.suppress(Exception), quietly():  # The search has starts of its own.
            *shapes, loc, scale = self.source.fit((values - centre) / unit, **held)
            params = [*shapes, centre + unit * loc, unit * scale]
            loglik = float(self.source.logpdf(values, *params).sum())
            if math.isfinite(loglik):
                return loglik, params
        return -math.inf, []

    def fit_rows(self, batch: SortedBatch) -> Matrix:
        rows = super().fit_rows(batch)
        for row, start, stats in zip(rows, batch.starts, batch.stats, strict=False):
            if row[result.STATUS] < result.FAILED:
                values = batch.values[start : start + int(stats[SIZE])]
                units = (0.0, 1.0), (stats[CENTRE], stats[SPREAD])
                row[result.LOGLIK], params = max(self._fit(values, *unit) for unit in units)
                row[result.PARAMS : result.PARAMS + len(params)] = params
        return rows


def _parameterisations(source: Any, problem: Problem) -> Parameterisations:
    """If the shapes do not move an end of the support, loc is set by its gap from the data."""
    data, shapes = problem.data, len(problem.law._domains) - 2
    with quietly():
        ends = {source.support(*[value] * shapes) for value in (0.5, 0.75, 2.0, 3.0)}
    ends = {pair for pair in ends if not math.isnan(pair[0])}
    low, high = map(float, ends.pop()) if len(ends) == 1 else (-math.inf, math.inf)
    if "loc" in problem.held or (low, high) == (-math.inf, math.inf):
        return [problem.with_axes()]
    span, scale = data.greatest - data.least, problem.default_axes["scale"]
    gap = Axis(LOG, 1e-11, HUGE, (0.01, 3.0))

    def touching(params: Params) -> Number:
        """The loc at which the support ends on an end of the data."""
        end, value = (high, data.greatest) if low == -math.inf else (low, data.least)
        return value - end * params["scale"]

    loc = gap._replace(offset=touching, factor=data.unit if low == -math.inf else -data.unit)
    if (width := high - low) < math.inf:  # Then loc takes a share of the room that scale leaves.
        scale = gap._replace(offset=span / width, factor=data.unit / width)
        share = Axis(SIGNED, 1e-11, 1.0 - 1e-11, (0.1, 0.9), offset=touching)
        loc = share._replace(factor=lambda params: -(width * params["scale"] - span))
    return [problem.with_axes(scale=scale, loc=loc)]


@functools.cache
def family_of(name: str) -> Family:
    """For a name that `name_of` gave."""
    source = _users_own.get(name) or _built_in(name)
    _check_has_density(name, source, source.numargs)
    domains = _shape_domains(source) | {"loc": LOCATION, "scale": SCALE}
    if len(domains) > MAX_PARAMS:
        raise ValueError(f"{name} has {len(domains)} parameters, and {MAX_PARAMS} are the most")
    namespace = {"_domains": domains, "_kernels": ScipyKernels(source), "__module__": __name__}
    law = make_dataclass(name, list(domains), bases=(_Law,), namespace=namespace, frozen=True)

    def start(fixed: Mapping[str, float] | None) -> Estimator:
        held = check_held(name, law, fixed or {})
        return _ScipyStart(
            source=source,
            held=held,
            nparams=len(domains) - len(held),
            flags={IMPOSSIBLE: _NO_DENSITY, result.DEGENERATE: _SPIKE},
            microseconds=200_000.0,
        )

    methods, title = {"mle": Method(start, fixed=None)}, f"SciPy's {source.name}"
    axes = functools.partial(_parameterisations, source)
    return Family(title=title, law=law, methods=methods, parameterisations=axes)
