"""A family's model for counts in brackets, and its fit."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import DataError
from .brackets import Brackets
from .cells import Cells
from .estimate import estimate
from .model import Model
from .outcome import Outcome


class OutsideSupportError(DataError):
    """The family has no law for these cells, so a ranking passes over it."""


def _with_bounds(model: Model, cells: Cells) -> Model:
    """With the outer edges as the bounds of a bounded family that was given none."""
    name, options = model.name, model.options
    if "margin" in options or isinstance(options.get("bounds"), str):
        raise ValueError(
            f"brackets have no least and greatest value to set {name}'s bounds by; "
            "give bounds=(lower, upper)"
        )
    if not model.family.bounds or "bounds" in options:
        return model
    if cells.counts[0] or cells.counts[-1]:
        raise OutsideSupportError(
            f"{name} lives on a finite range, and an outer bracket is open. "
            "Give bounds=(lower, upper), or close the bracket."
        )
    return Model(name, options | {"bounds": (float(cells.cuts[0]), float(cells.cuts[-1]))})


def grouped_model(family: Any, options: Mapping[str, Any], cells: Cells) -> Model:
    """Raises `DataError` if the family cannot be fitted to these cells."""
    if options.get("method") not in (None, "mle"):
        raise ValueError(
            f"grouped data are fitted by maximum likelihood, not by {options['method']!r}"
        )
    model = _with_bounds(Model(family, options), cells)
    name, edges, occupied = model.name, cells.edges, cells.counts > 0.0
    low, high = model.options.get("bounds", (0.0 if model.family.positive else -math.inf, math.inf))
    outside = occupied & ((edges[1:] <= low) | (edges[:-1] >= high))
    if outside.any():
        at = int(np.argmax(outside))
        raise OutsideSupportError(
            f"{name} gives no chance to the bracket from {edges[at]:g} to {edges[at + 1]:g}, "
            f"as its values lie between {low:g} and {high:g}. Choose another family."
        )
    nparams = model.estimator.nparams
    if np.count_nonzero(occupied) <= max(nparams, 1):
        raise DataError(
            f"Too few brackets: {np.count_nonzero(occupied)} hold a count, and {name} needs "
            f"{max(nparams, 1) + 1} for its {nparams} parameters. Give finer brackets, fit a "
            "simpler family, or hold a parameter with fixed."
        )
    return model


def fit_brackets(model: Model, brackets: Brackets) -> Outcome:
    """Raises `DataError` if there is no fit."""
    outcome = estimate(model, brackets.cells.likelihood, brackets.notes)
    if outcome.dist is not None:
        return outcome
    if "no_likelihood" in outcome.flags:
        raise DataError(
            f"No {model.name} law gives every bracket that holds a count a chance. "
            "Hold other values, or choose another family."
        )
    raise DataError(
        f"The brackets are too narrow beside their edges' size, or too uneven, for "
        f"{model.name}. Shift or rescale the edges, or merge the narrowest brackets."
    )
