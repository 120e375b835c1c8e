"""`fixed` and `symmetric` for every family: maximum likelihood by the general search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import SIZE, TIES
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.numerics.compress import compress

from ..core.constraints import Constraints, read_constraints
from ..core.distribution import Distribution
from ..core.family import Estimator, Family, Note, SortedBatch
from .search.axes import Extent, extent_of
from .search.best import Best, Problem, best_law
from .search.charts import charts_of, check_has_maximum
from .search.request import Request
from .search.surface import Loss, UnboundedError

if TYPE_CHECKING:
    from .model import Model

# The notes are numbered clear of the families' own, since their refusals pass through.
_UNBOUNDED, _IMPOSSIBLE, _LIMIT_LAW, _FIRST_EDGE = (result.OWN_NOTE << i for i in range(18, 22))

_MICROSECONDS = 100_000.0
_COMPRESS_FROM = 300
_SPIKE = math.log(1e3)  # A log-density this far above that of the data's body.
_AS_HIGH = 1e-3  # Log-likelihoods that are this near count as equal.


def edge_note(name: str) -> Note:
    return Note(f"{name}_at_edge", f"{name} ended on an edge of the range that is searched.")


def limit_note(law: type[Distribution]) -> Note:
    return Note(
        "limit_law", f"The best {{family}} is its limit, a law of the class {law.__name__}."
    )


def _notes(family: Family) -> dict[int, Note]:
    notes = {_FIRST_EDGE << i: edge_note(name) for i, name in enumerate(family.law._domains)}
    notes[_LIMIT_LAW] = limit_note(family.laws[-1])
    notes[_UNBOUNDED] = Note(
        "unbounded",
        "With these parameters held, the density can be infinite at one of the values, so the "
        "likelihood has no maximum. Hold the location too, or hold other values.",
    )
    notes[_IMPOSSIBLE] = Note(
        "no_likelihood",
        "No {family} law with the held values gives every value a density. Hold other values.",
    )
    return notes


def _sample_loss(points: Vector, weights: Vector, ends: Vector, constant: float) -> Loss:
    """The negative log-likelihood less `constant`, of points that stand for values in `ends`."""
    terms, (least, greatest) = np.empty(points.size), ends.tolist()

    def loss(law: Distribution) -> float:
        low, high = law.support()
        if least < low or greatest > high:
            return math.inf
        law._kernels.logpdf(points, law._vector, terms)
        return -float(weights @ terms) - constant

    return loss


def _losses(values: Vector, extent: Extent, of_logs: bool) -> tuple[Loss, Loss]:
    """On all the values and on their compression, in a form that does not depend on the unit."""
    ends = values[[0, -1]]

    def loss_on(points: Vector, weights: Vector) -> Loss:
        jacobian = float(weights @ np.log(points)) if of_logs else 0.0
        return _sample_loss(points, weights, ends, values.size * math.log(extent.unit) + jacobian)

    distinct, counts = np.unique(values, return_counts=True)
    full = loss_on(distinct, counts.astype(np.float64))
    if distinct.size < _COMPRESS_FROM:
        return full, full
    nodes, weights = compress(
        ((np.log(values) if of_logs else values) - extent.centre) / extent.unit
    )
    nodes = extent.centre + extent.unit * nodes
    return full, loss_on((np.exp(nodes) if of_logs else nodes).clip(*ends), weights)


@dataclass(frozen=True, kw_only=True)
class _Constrained(Estimator):
    """Starts from the free fit, which also settles the bounds and refuses unusable samples."""

    free: Estimator
    name: str
    family: Family
    options: Mapping[str, Any]
    constraints: Constraints

    @property
    def needed_size(self) -> int:
        return self.free.needed_size

    def fit_batch(self, batch: SortedBatch) -> Matrix:
        rows = self.free.fit_batch(batch)
        for row, start, facts in zip(rows, batch.starts, batch.facts, strict=False):
            if row[result.STATUS] < result.FAILED:
                with np.errstate(all="ignore"):  # The search visits absurd laws.
                    self._refit(batch.values[start : start + int(facts[SIZE])], facts[TIES], row)
        return rows

    def _refit(self, values: Vector, ties: float, row: Vector) -> None:
        family = self.family
        # A law that does as well as a degenerate free fit owes it to the same spike.
        is_degenerate = int(row[result.NOTES]) & result.DEGENERATE
        spike_loglik = row[result.LOGLIK] - _AS_HIGH if is_degenerate else math.inf
        law = family.laws[int(row[result.LAW])]
        free = dict(zip(law._domains, row[result.PARAMS :].tolist(), strict=False))
        extent = extent_of(np.log(values) if family.positive else values)
        request = Request(self.name, family, self.options, self.constraints, extent, free)
        problem = Problem(*_losses(values, extent, family.positive), [free], only_kinks=True)
        row[:] = math.nan
        try:
            best = best_law(charts_of(request), problem)
        except UnboundedError:
            result.refuse(row, _UNBOUNDED)
            return
        if best is None:
            result.refuse(row, _IMPOSSIBLE)
            return
        densities = best.law._logpdf(values)
        loglik = float(densities.sum())
        is_spike = (
            loglik > spike_loglik
            or ties > max(best.spike_share * values.size, 1.0)
            or self._has_collapsed(best, values, densities, extent)
        )
        self._report(best, loglik, is_spike, row)

    def _has_collapsed(self, best: Best, values: Vector, densities: Vector, extent: Extent) -> bool:
        """Whether the law towers over the data's body. A law with a pole of its own may."""
        tallest = np.max(densities + (np.log(values) if self.family.positive else 0.0))
        if not tallest + math.log(extent.unit) > _SPIKE:
            return False
        return bool(best.edges) or best.law.logpdf(best.law.mode()) < math.inf

    def _report(self, best: Best, loglik: float, is_spike: bool, row: Vector) -> None:
        law, names = best.law, list(self.family.law._domains)
        if type(law) is self.family.law:
            notes = sum({_FIRST_EDGE << names.index(name) for name in best.edges})
        else:
            notes = _LIMIT_LAW
        result.report(row, loglik, notes | (result.DEGENERATE if is_spike else 0), best.converged)
        row[result.LAW] = self.family.laws.index(type(law))
        row[result.PARAMS : result.PARAMS + law._vector.size] = law._vector


def constrain(
    model: "Model", estimator: Estimator, fixed: Mapping[str, Any] | None, symmetric: bool
) -> Estimator:
    """The model's estimator, with parameters held and tails tied."""
    constraints = read_constraints(
        model.name, model.family.law, model.family.symmetry, model.options
    )
    if not constraints.settled:
        return estimator
    method = model.options.get("method", next(iter(model.family.methods)))
    if method != "mle":
        cure = 'use method="mle"' if "mle" in model.family.methods else "leave them out"
        raise ValueError(
            f"fixed and symmetric need maximum likelihood, not the method {method!r}; {cure}"
        )
    check_has_maximum(model.name, constraints)
    return _Constrained(
        kernel=estimator.kernel,
        nparams=estimator.nparams - len(constraints.settled),
        notes={**estimator.notes, **_notes(model.family)},
        settled=estimator.settled,
        microseconds=_MICROSECONDS,
        free=estimator,
        name=model.name,
        family=model.family,
        options=model.options,
        constraints=constraints,
    )
