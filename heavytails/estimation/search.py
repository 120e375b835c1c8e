"""The general search: maximum likelihood for any family, under any constraints, from any data.

It starts from the family's own fit, which also refuses unusable samples and sets any bounds.
The searching itself is in `heavytails_kernels.search`.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.search import best, loss
from heavytails_kernels.search.program import Program

from ..core import interface
from ..core.axes import default_axis, derived
from ..core.constraints import Constraints, read_constraints
from ..core.distribution import Distribution
from ..core.family import Estimator, Family, SortedBatch
from ..core.flags import FLAGS, Flag
from ..core.parameterisation import Problem
from ..core.scipy_laws import ScipyLaw
from .sample import NOTHING, Sample
from .tracing import Tape, trace

_UNOBSERVED = Sample(NOTHING, NOTHING).for_kernels
_PLAIN = best.Data(_UNOBSERVED, _UNOBSERVED, NOTHING, math.nan, math.nan, 1.0, math.nan, False)
_NO_FIT_YET = np.array([math.nan, result.FAILED, best.IMPOSSIBLE])
_AS_HIGH = 1e-3  # Log-likelihoods that are this near count as equal.

_FLAGS = {
    best.UNBOUNDED: Flag(
        "unbounded",
        "With these parameters held, the density can be infinite at one of the values, so the "
        "likelihood has no maximum. Hold the location too, or hold other values.",
    ),
    best.IMPOSSIBLE: Flag(
        "no_likelihood",
        "No {family} distribution with the held values gives every value a density. "
        "Hold other values, or choose another family.",
    ),
    best.MOSTLY_UNSEEN: FLAGS["mostly_unseen"],
}


class Kind(NamedTuple):
    """What a family's parameterisations may depend on, of how the data were observed."""

    grouped: bool = False
    truncated: tuple[bool, bool] = (False, False)


PLAIN_KIND = Kind()


def search_flags(family: Family) -> dict[int, Flag]:
    """The flags that the general search can raise for a family, by bit."""
    edges = {
        best.FIRST_EDGE << index: Flag(
            f"{name}_at_edge", f"{name} ended on an edge of the range that is searched."
        )
        for index, name in enumerate(interface.domains(family.law))
    }
    limit = f"The best {{family}} is its limit, of the class {family.laws[-1].__name__}."
    return _FLAGS | edges | {best.LIMIT_LAW: Flag("limit_law", limit)}


def _call_scipy(law: type[Distribution], scratch: Matrix) -> float:
    """Evaluate a SciPy distribution for the compiled search, which passes arrays in `scratch`."""
    size, wants_tails = scratch[loss.MESSAGE, :2]
    points, kernels = scratch[loss.ASKED, : int(size)], interface.kernels_of(law)
    params = scratch[loss.PARAMETERS, : len(interface.domains(law))]
    first, second = scratch[loss.FIRST : loss.SECOND + 1, 1 : 1 + points.size]
    try:
        if wants_tails:
            kernels.log_tails(points, params, first, second)
        else:
            kernels.logpdf(points, params, first)
    except Exception:  # Then these parameters are invalid, and the search goes elsewhere.
        first[:] = second[:] = math.nan
    return 0.0


def _mark_degenerate(row: Vector) -> None:
    row[result.FLAGS] = int(row[result.FLAGS]) | result.DEGENERATE
    row[result.STATUS] = max(row[result.STATUS], result.BOUNDARY)


class Search:
    """For one family and its options. `own` is the family's estimator, which gives the start."""

    def __init__(
        self, name: str, family: Family, options: Mapping[str, Any], own: Estimator
    ) -> None:
        self._name, self.family, self._options, self.own = name, family, options, own
        self.is_scipy = issubclass(family.law, ScipyLaw)
        self._traced: dict[Kind, list[tuple[type[Distribution], Program]]] = {}

    @cached_property
    def constraints(self) -> Constraints:
        return read_constraints(self._name, self.family.law, self.family.symmetry, self._options)

    def programs(self, kind: Kind = PLAIN_KIND) -> list[tuple[type[Distribution], Program]]:
        """One for each parameterisation. Raises ValueError if the constraints leave no maximum."""
        if kind in self._traced:
            return self._traced[kind]
        family, tape, preset = self.family, Tape(), self.own.preset
        given = {name: value for name, value in preset.items() if value is not None}
        start = tape.start_params(family.laws) | given
        axes = {
            name: derived(start[name])
            if name in preset
            else default_axis(domain, tape.data, family.is_on_logs, family.smooth)
            for name, domain in interface.domains(family.law).items()
        }
        constraints, programs = self.constraints, []
        problem = Problem(family.law, self._options, constraints, tape.data, *kind, start, axes)
        for one in family.parameterisations(problem):
            number = family.laws.index(one.law)
            flags = {name: best.FIRST_EDGE << index for index, name in enumerate(axes)}
            if number:
                flags = dict.fromkeys([*flags, *interface.domains(one.law)], best.LIMIT_LAW)
            programs.append((one.law, trace(tape, one, start, flags, number, family.is_on_logs)))
        return self._traced.setdefault(kind, programs)

    @cached_property
    def lowest(self) -> float:
        """Where the support starts, whatever the free parameters are."""
        if name := self.family.threshold:
            return float(self.constraints.held.get(name, self._options[name]))
        return 0.0 if self.family.positive else -math.inf

    def run(
        self, batch: SortedBatch, starts: Matrix, data: best.Data = _PLAIN, kind: Kind = PLAIN_KIND
    ) -> Matrix:
        """A result row for each sample, searched from its row in `starts` unless that failed."""
        rows = np.zeros((len(starts), starts.shape[1] + 1))
        rows[:, : best.FELL_BEHIND] = starts
        rows[starts[:, result.STATUS] < result.FAILED, : result.LAW] = _NO_FIT_YET
        exact, coarse = data.exact, data.coarse
        longest = max((batch.starts[1:] - batch.starts[:-1]).tolist(), default=0)
        sizes = exact.points.size, exact.cuts.size, coarse.points.size, coarse.cuts.size
        scratch = np.empty((loss.SCRATCH_ROWS, max(longest, rows.shape[1], *sizes) + 2))
        for law, program in self.programs(kind):
            # The kernel is given only its id, so this name keeps it alive during the search.
            callback = partial(_call_scipy, law, scratch)
            calls = (0, 0, id(callback)) if self.is_scipy else (*interface.addresses(law), 0)
            best.search_rows(program, loss.Law(*calls, scratch), data, *batch[:3], starts, rows)
        for at, flags in enumerate(rows[:, result.FLAGS].tolist()):
            if int(flags) & best.DENSITY_SPIKE:
                rows[at, result.FLAGS] -= best.DENSITY_SPIKE
                if self._is_spike(rows[at]):
                    _mark_degenerate(rows[at])
        if self.is_scipy and not kind.grouped and "loc" not in self.constraints.held:
            for row in rows:  # Our own families' parameterisations keep their poles out of reach.
                if row[result.STATUS] < result.FAILED and interface.has_pole(self.law_of(row)):
                    _mark_degenerate(row)
        return rows[:, : best.FELL_BEHIND].copy()

    def law_of(self, row: Vector) -> Distribution:
        return interface.from_row(self.family.laws[int(row[result.LAW])], row[result.PARAMS :])

    def scored(self, start: Vector, sample: Sample) -> Sample:
        """The sample with the points that are scored: some families spread ties on their peak."""
        fitted = interface.unchecked(self.family.law, start[result.PARAMS :])
        points = interface.scored_points(fitted, sample.points)
        if points is sample.points:
            return sample
        order = np.argsort(points)
        return replace(sample, points=points[order], weights=sample.weights[order])

    def _is_spike(self, row: Vector) -> bool:
        """Whether a density far taller than the data's is degenerate, and not a true pole."""
        law = self.law_of(row)
        return bool(row[result.STATUS] == result.BOUNDARY or law.logpdf(law.mode()) < math.inf)


def _keep_better_starts(rows: Matrix, starts: Matrix) -> None:
    """SciPy's own fit can lie beyond an edge of the range that is searched, as on a pole."""
    for row, start in zip(rows, starts, strict=True):
        if start[result.LOGLIK] > np.fmax(row[result.LOGLIK], -math.inf):
            is_same = start[result.LOGLIK] < row[result.LOGLIK] + _AS_HIGH
            if not (is_same or row[result.STATUS] == result.BOUNDARY):
                row[result.STATUS : result.PARAMS] = result.NOT_CONVERGED, 0, 0
            row[result.LOGLIK], row[result.PARAMS :] = start[result.LOGLIK], start[result.PARAMS :]


@dataclass(frozen=True, kw_only=True)
class Searched(Estimator):
    """The general search as an estimator of plain samples."""

    search: Search

    def fit_rows(self, batch: SortedBatch) -> Matrix:
        free = self.search.own.fit_rows(batch)
        rows = self.search.run(batch, free)
        if self.search.is_scipy:
            _keep_better_starts(rows, free)
        # A constrained fit that is as good as a degenerate free fit has the same density spike.
        for at, flags in enumerate(free[:, result.FLAGS].tolist()):
            is_spike = int(flags) & result.DEGENERATE
            if is_spike and rows[at, result.LOGLIK] > free[at, result.LOGLIK] - _AS_HIGH:
                _mark_degenerate(rows[at])
        return rows
