"""Edges and counts, or percentiles, as users hold them: checked, and made into cells."""

import math
import numbers
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.family import Note
from ..data.series import as_floats
from ..errors import DataError
from .cells import Cells

NO_SAMPLE_SIZE = Note(
    "no_sample_size",
    "The counts are shares, so AIC, BIC, chi-square, errors and tests mean nothing. "
    "Give the sample size with nobs= (--nobs).",
)
_WEIGHTED = Note(
    "weighted_counts",
    "The counts are not whole, and their sum was taken for the sample size. "
    "If it is another, give it with nobs= (--nobs).",
)


class Brackets(NamedTuple):
    cells: Cells
    given: slice  # The user's own among the cells, without the empty ones beyond closed ends.
    notes: list[Note]


def _flat(values: Any, name: str) -> Vector:
    try:
        array = as_floats(values)
    except DataError as error:
        raise DataError(f"{name} must be a flat list of numbers; got {values!r:.60}.") from error
    if array.ndim != 1:
        raise DataError(f"{name} must be a flat list of numbers; got the shape {array.shape}.")
    return array.copy()


def _checked_edges(given: Any, cells: int) -> Vector:
    edges = _flat(given, "edges")
    if edges.size != cells + 1 or not cells:
        raise DataError(
            f"There are {edges.size} edges for {cells} counts, and there must be one more edge "
            "than counts. An open end is an edge of -inf or inf."
        )
    edges[[0, -1]] = np.where(np.isnan(edges[[0, -1]]), [-np.inf, np.inf], edges[[0, -1]])
    if np.isnan(edges).any():
        raise DataError(
            f"Edge {np.argmax(np.isnan(edges))} is missing. Only the outer edges may be open."
        )
    for at in np.flatnonzero(edges[1:] <= edges[:-1])[:1]:
        what = "has no width" if edges[at] == edges[at + 1] else "overlaps the one before it"
        raise DataError(
            f"The edges must rise, but {edges[at + 1]:g} follows {edges[at]:g} at position "
            f"{at + 1}, so a bracket {what}. Sort the brackets, or merge those two."
        )
    return edges


def _checked_counts(given: Any) -> Vector:
    counts = _flat(given, "counts")
    for at in np.flatnonzero(~(counts >= 0.0) | np.isinf(counts))[:1]:
        what = "missing" if np.isnan(counts[at]) else "negative" if counts[at] < 0 else "infinite"
        raise DataError(
            f"The count at position {at} is {what}. Counts are finite and 0 or more; "
            "give 0 for an empty bracket."
        )
    if counts.size and not counts.any():
        raise DataError("Every count is 0, so there is nothing to fit.")
    return counts


def _notes_on_total(counts: Vector) -> list[Note]:
    if (counts == np.round(counts)).all():
        return []
    total = math.fsum(counts)
    are_shares = abs(total - 100.0) < 1.0 or total < max(float(np.count_nonzero(counts)), 1.01)
    return [NO_SAMPLE_SIZE if are_shares else _WEIGHTED]


def as_brackets(edges: Any, counts: Any, nobs: float | None) -> Brackets:
    """Raises `DataError` unless the edges rise and the counts are finite and not negative."""
    found = _checked_counts(counts)
    ends = _checked_edges(edges, found.size)
    notes = _notes_on_total(found) if nobs is None else []
    if nobs is not None:
        if isinstance(nobs, bool) or not isinstance(nobs, numbers.Real) or not 1 <= nobs < 1e18:
            raise ValueError(f"nobs is the size of the sample, 1 or more; got {nobs!r:.60}")
        found *= float(nobs) / math.fsum(found)
    before, after = np.isfinite(ends[[0, -1]]).astype(int).tolist()
    cells = Cells(ends[np.isfinite(ends)], np.pad(found, (before, after)))
    return Brackets(cells, slice(before, before + found.size), notes)


def percentile_brackets(percents: Any, values: Any) -> tuple[Vector, Vector]:
    """The edges and shares of the brackets that percentiles mark off."""
    levels, points = _flat(percents, "percents"), _flat(values, "values")
    if levels.size != points.size or not levels.size:
        raise DataError(f"There are {levels.size} percents for {points.size} values. Pair them.")
    if not ((levels >= 0.0) & (levels <= 100.0)).all() or levels.max() <= 1.0:
        raise DataError(
            "percents lie between 0 and 100, as in [5, 25, 50, 75, 95]. "
            "Multiply probabilities by 100."
        )
    if not np.isfinite(points).all():
        raise DataError("A percentile is missing or infinite. Leave it and its percent out.")
    order = np.argsort(levels)
    levels, points = levels[order], points[order]
    for at in np.flatnonzero((np.diff(points) <= 0.0) | (np.diff(levels) == 0.0))[:1]:
        raise DataError(
            f"Percentiles must rise with their percents, but {levels[at]:g}% is {points[at]:g} "
            f"and {levels[at + 1]:g}% is {points[at + 1]:g}. Correct or leave out one of them."
        )
    return np.concatenate([[-np.inf], points, [np.inf]]), np.diff([0.0, *levels, 100.0]) / 100.0
