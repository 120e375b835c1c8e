"""Maximum likelihood from counts in cells, for any family, by the general search."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import FACTS, describe
from heavytails_kernels.jit.decorators import Vector

from ..core.constraints import Params, read_constraints
from ..core.distribution import Distribution
from ..core.family import Note, SortedBatch
from ..errors import DataError
from ..families.registry import family_name, get_family
from .cells import Cells
from .constrained import edge_note, limit_note
from .model import Model, check_constraint_types
from .outcome import NOT_CONVERGED_MESSAGE, Outcome, notes_on_law
from .search.axes import extent_of
from .search.best import Best, Problem, best_law
from .search.charts import charts_of
from .search.request import Request
from .search.surface import Loss

# The search sees counts with a total in this range, whatever their unit, as its tolerances need.
_LEAST_TOTAL, _LARGEST_TOTAL = 1e3, 1e5


class OutsideSupportError(DataError):
    """The family has no law for these cells, so a ranking passes over it."""


def _with_bounds(name: str, options: Mapping[str, Any], cells: Cells) -> dict[str, Any]:
    """The options, with the outer edges as the bounds of a bounded family that was given none."""
    own = {key: value for key, value in options.items() if value is not None}
    check_constraint_types(own)
    if not get_family(name).bounds:
        return own
    if "margin" in own or isinstance(own.get("bounds"), str):
        raise ValueError(
            f"brackets have no least and greatest value to set {name}'s bounds by; "
            "give bounds=(lower, upper)"
        )
    if "bounds" in own or "lower" in own.get("fixed", ()):
        return own
    if cells.counts[0] or cells.counts[-1]:
        raise OutsideSupportError(
            f"{name} lives on a finite range, and an outer bracket is open. "
            "Give bounds=(lower, upper), or close the bracket."
        )
    return own | {"bounds": (float(cells.cuts[0]), float(cells.cuts[-1]))}


def _loss(cells: Cells) -> Loss:
    """Half the deviance, which is small beside the log-likelihood and so is rounded less."""
    shares, occupied = cells.counts / cells.size, np.flatnonzero(cells.counts)
    weights = shares[occupied] * min(max(cells.size, _LEAST_TOTAL), _LARGEST_TOTAL)
    log_shares = np.log(shares[occupied])
    return lambda law: float(weights @ (log_shares - cells.log_masses(law)[occupied]))


class GroupedModel:
    """A family with its options, ready to be fitted to counts in one set of cells."""

    def __init__(self, family: str, options: Mapping[str, Any], cells: Cells) -> None:
        name = family_name(family)
        if options.get("method") not in (None, "mle"):
            raise ValueError(
                f"grouped data are fitted by maximum likelihood, not by {options['method']!r}"
            )
        self.model = Model(name, _with_bounds(name, options, cells))
        own = dict(self.model.options)
        constraints = read_constraints(name, self.model.family.law, self.model.family.symmetry, own)
        own = {key: value for key, value in own.items() if key not in ("fixed", "symmetric")}
        low, high = own.get("bounds", (0.0 if self.model.family.positive else -math.inf, math.inf))
        self._check(cells, low, high)

        # Values that stand in for the cells give the search its scale and its first start.
        first, last = np.flatnonzero(cells.counts)[[0, -1]]
        inner = cells.edges[[first + 1, last]].clip(low, high)
        knots = cells.cuts[(cells.cuts > low) & (cells.cuts < high)]
        values = cells.stand_ins(low, high)
        start = self._fit_stand_ins(Model(name, own), values)
        if self.model.family.positive:
            values, knots = np.log(values), np.log(knots)
            inner = np.log(inner, where=inner > 0.0, out=values[[0, -1]])
        least, greatest = inner.tolist()
        extent = extent_of(values)._replace(
            least=least, greatest=greatest, knots=knots, grouped=True
        )
        request = Request(name, self.model.family, own, constraints, extent, start)
        self._start, self._charts = start, charts_of(request)

    def _check(self, cells: Cells, low: float, high: float) -> None:
        name, edges, occupied = self.model.name, cells.edges, cells.counts > 0.0
        outside = occupied & ((edges[1:] <= low) | (edges[:-1] >= high))
        if outside.any():
            at = int(np.argmax(outside))
            raise OutsideSupportError(
                f"{name} gives no chance to the bracket from {edges[at]:g} to {edges[at + 1]:g}, "
                f"as its values lie between {low:g} and {high:g}. Choose another family."
            )
        nparams = self.model.estimator.nparams
        if np.count_nonzero(occupied) <= max(nparams, 1):
            raise DataError(
                f"Too few brackets: {np.count_nonzero(occupied)} hold a count, and {name} needs "
                f"{max(nparams, 1) + 1} for its {nparams} parameters. Give finer brackets, fit a "
                "simpler family, or hold a parameter with fixed."
            )

    @staticmethod
    def _fit_stand_ins(model: Model, values: Vector) -> Params:
        facts = np.empty((1, FACTS))
        describe(values, facts[0])
        (row,) = model.estimator.fit_batch(SortedBatch(values, np.array([0, values.size]), facts))
        if row[result.STATUS] >= result.FAILED:
            raise DataError(
                f"The brackets are too narrow beside their edges' size, or too uneven, for "
                f"{model.name}. Shift or rescale the edges, or merge the narrowest brackets."
            )
        law = model.family.laws[int(row[result.LAW])]
        return dict(zip(law._domains, row[result.PARAMS :].tolist(), strict=False))

    def search(self, cells: Cells, near: Distribution | None = None) -> Best | None:
        """The best law for these counts; with `near`, the maximum that is reached from that law."""
        loss, hint = _loss(cells), self._start if near is None else near.params
        with np.errstate(all="ignore"):  # The search visits absurd laws.
            problem = Problem(loss, loss, [hint], only_kinks=False, is_local=near is not None)
            return best_law(self._charts, problem)

    def fit(self, cells: Cells, notes: list[Note]) -> Outcome:
        """`notes` are those on the counts themselves."""
        best, model = self.search(cells), self.model
        if best is None:
            raise DataError(
                f"No {model.name} law gives every bracket that holds a count a chance. "
                "Hold other values, or choose another family."
            )
        if type(best.law) is model.family.law:
            own = [edge_note(name) for name in dict.fromkeys(best.edges)]
        else:
            own = [limit_note(type(best.law))]
        notes = [*own, *notes, *notes_on_law(best.law, model.family.positive)]
        sentences = [note.message.format(family=model.name) for note in notes]
        return Outcome(
            status="not_converged" if not best.converged else "boundary" if own else "ok",
            flags=tuple(note.flag for note in notes),
            message=" ".join(sentences if best.converged else [NOT_CONVERGED_MESSAGE, *sentences]),
            nobs=max(round(cells.size), 1),
            nparams=model.estimator.nparams,
            loglik=float(cells.loglik_terms(best.law).sum()),
            dist=best.law,
        )
