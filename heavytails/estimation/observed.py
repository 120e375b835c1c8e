"""Weights, truncation, rounding and censoring as users give them: checked, and simulated."""

import math
import numbers
import sys
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..core.truncated import as_seen
from ..data.series import as_floats, as_series
from ..errors import DataError
from ..limits import limits
from .likelihood import NOTHING, WHOLE_LINE, Likelihood, merge_cells

# Whole weights up to this total become repeated values, which the exact fits can take.
_MOST_REPEATS = 1_000_000


class _Censored(NamedTuple):
    """Values known only to lie below a limit, above one, or between two."""

    below: Vector = NOTHING
    above: Vector = NOTHING
    between: Vector = np.empty((0, 2))

    @property
    def edges(self) -> tuple[Vector, Vector]:
        lows = np.full(self.below.size, -np.inf), self.above, self.between[:, 0]
        highs = self.below, np.full(self.above.size, np.inf), self.between[:, 1]
        return np.concatenate(lows), np.concatenate(highs)


def _limits_beyond(values: Vector, censored: Vector, generator: np.random.Generator) -> Vector:
    """For each uncensored value, an upper limit that it could have had.

    The limits' law is Kaplan and Meier's, as in the conditional bootstrap of Davison and Hinkley
    (1997). A limit that all values share comes out as it is.
    """
    known, counts = np.unique(censored, return_counts=True)
    exposed = (
        values.size - np.sort(values).searchsorted(known, "right") + counts[::-1].cumsum()[::-1]
    )
    surviving = np.cumprod(np.append(1.0, 1.0 - counts / exposed))
    levels = surviving[known.searchsorted(values)] * (1.0 - generator.random(values.size))
    drawn: Vector = np.append(known, np.inf)[np.searchsorted(-surviving[1:], -levels, "right")]
    return drawn


class _Record(NamedTuple):
    """The data in their own order, with how they were observed."""

    values: Vector  # The uncensored ones.
    weights: Vector | None
    truncation: tuple[float, float]
    resolution: Vector | float | None
    censored: _Censored | None

    def likelihood(self) -> Likelihood:
        values, weights, cells = self.values, self.weights, (NOTHING, NOTHING, NOTHING)
        if weights is None:
            values, weights = values + 0.0, np.ones(values.size)
            if not isinstance(self.resolution, np.ndarray):
                values.sort()
        elif self.resolution is None:
            order = np.argsort(values)
            values, weights = values[order] + 0.0, weights[order]
        if self.resolution is not None:
            if self.weights is None and isinstance(self.resolution, float):
                values, repeats = np.unique(values, return_counts=True)
                weights = repeats.astype(np.float64)
            cells = values - 0.5 * self.resolution, values + 0.5 * self.resolution, weights
            values = weights = NOTHING
        if self.censored is not None:
            lows, highs = self.censored.edges
            pairs = zip(cells, (lows, highs, np.ones(lows.size)), strict=True)
            cells = tuple(np.append(*pair) for pair in pairs)  # type: ignore[assignment]
        if cells[0].size:
            lows, highs = (edges.clip(*self.truncation) for edges in cells[:2])
            cells = merge_cells(lows, highs, cells[2])
        return Likelihood(self, values, weights, *cells, self.truncation)

    def repeated(self) -> "_Record":
        """With each value as often as its whole weight says."""
        times = np.asarray(self.weights, dtype=np.int64)
        limits.check("series_length", int(times.sum()))
        ticks = self.resolution
        ticks = ticks.repeat(times) if isinstance(ticks, np.ndarray) else ticks
        return self._replace(values=self.values.repeat(times), weights=None, resolution=ticks)

    def _censor(
        self, law: Distribution, old: _Censored, generator: np.random.Generator
    ) -> "_Record":
        """New values under the old limits."""
        known = np.concatenate([self.values, old.between.mean(axis=1)])
        unlimited = np.ones(known.size + old.below.size + old.above.size, bool)
        others = np.append(known, old.below), np.append(-known, -old.above)
        caps = np.append(_limits_beyond(others[0], old.above, generator), old.above)
        floors = -_limits_beyond(others[1], -old.below, generator)
        floors = np.insert(floors, known.size, old.below)
        drawn = law.rvs(unlimited.size, generator)
        is_below = drawn < floors
        is_above = (drawn > caps) & ~is_below
        # An interval that holds no exact value is taken to catch every value that falls in it.
        # If there are exact values among the intervals, only the same rows are bracketed again.
        grid = np.unique(np.append(old.between, self.truncation))
        cell = (grid.searchsorted(drawn) - 1).clip(0, grid.size - 2)
        opened, closed = (
            np.sort(edges).searchsorted(grid[:-1], "right") for edges in old.between.T
        )
        is_covered = opened > closed
        is_between = is_covered[cell]
        exact = self.values[~np.isin(self.values, grid)]
        if is_covered[(grid.searchsorted(exact) - 1).clip(0, grid.size - 2)].any():
            rows = np.arange(drawn.size)
            is_between = (rows >= self.values.size) & (rows < known.size)
        is_between &= ~(is_below | is_above)
        between = np.column_stack([grid[cell[is_between]], grid[cell[is_between] + 1]])
        censored = _Censored(floors[is_below], caps[is_above], between)
        return self._replace(values=drawn[~(is_below | is_above | is_between)], censored=censored)

    def simulate(self, law: Distribution, generator: np.random.Generator) -> Likelihood:
        """Weights that are not whole stay as they are, each on a new value."""
        if self.weights is not None and _are_whole(self.weights):
            return self.repeated().simulate(law, generator)
        law = as_seen(law, self.truncation)
        if self.censored is None:
            new = self._replace(values=law.rvs(self.values.size, generator))
        else:
            new = self._censor(law, self.censored, generator)
        if self.resolution is not None and self.values.size:
            ticks = self.resolution
            origin = self.values if isinstance(ticks, np.ndarray) else self.values[0]
            new = new._replace(values=origin + ticks * np.round((new.values - origin) / ticks))
        return new.likelihood()


def _are_whole(weights: Vector) -> bool:
    return bool((weights == np.floor(weights)).all())


def is_censored(data: Any) -> bool:
    stats = sys.modules.get("scipy.stats")  # It is slow to import, and must be loaded if so.
    return stats is not None and isinstance(data, stats.CensoredData)


def check_truncation(truncate: Any) -> tuple[float, float]:
    """(low, high), with infinities for the open ends."""
    if truncate is None:
        return WHOLE_LINE
    ends = tuple(truncate) if np.iterable(truncate) else ()
    if len(ends) != 2 or not all(end is None or isinstance(end, numbers.Real) for end in ends):
        raise TypeError(
            "truncate is (low, high), with None for an open end, as in (1000, None); "
            f"got {truncate!r:.60}"
        )
    low, high = (
        open_ if end is None else float(end) for end, open_ in zip(ends, WHOLE_LINE, strict=True)
    )
    if not low < high:
        raise ValueError(f"truncate is (low, high) with low below high; got {truncate!r:.60}")
    return low, high


def check_step(resolution: Any) -> float:
    """One resolution for all values."""
    if isinstance(resolution, bool) or not isinstance(resolution, numbers.Real):
        raise TypeError(f"resolution is the step of the recorded values; got {resolution!r}")
    if not 0.0 < (step := float(resolution)) < math.inf:
        raise ValueError(f"resolution must be finite and above 0; got {step}")
    return step


def _one_for_each(given: Any, name: str, present: Any, may_be_zero: bool) -> Vector:
    """Those that belong to values that are present."""
    try:
        found = as_floats(given)
    except DataError as error:
        raise DataError(f"{name} must be real numbers; got {given!r:.60}.") from error
    if found.shape != present.shape:
        raise DataError(
            f"{name} must have one number for each of the {present.size} values, missing ones "
            f"included; got the shape {found.shape}."
        )
    is_bad = present & ~((found >= 0.0 if may_be_zero else found > 0.0) & (found < np.inf))
    if is_bad.any():
        at, least = int(np.argmax(is_bad)), "0 or more" if may_be_zero else "above 0"
        raise DataError(f"{name} must be finite and {least}, but position {at} has {found[at]:g}.")
    return found


def _check_resolution(ticks: Vector | float, values: Vector) -> None:
    if np.isinf(values).any():
        raise DataError("The series holds an infinite value. Correct it, or make it NaN.")
    if (values - 0.5 * ticks >= values + 0.5 * ticks).any():
        raise DataError("The resolution is lost in the rounding of floats. Leave it out.")


def _check_seen(edges: tuple[Vector, Vector], truncation: tuple[float, float]) -> None:
    (lows, highs), (low, high) = edges, truncation
    is_outside = (highs < low) | (lows > high)
    if lows is not highs:
        is_outside |= (lows < highs) & ((highs == low) | (lows == high))
    if is_outside.any():
        at = int(np.argmax(is_outside))
        raise DataError(
            f"{np.count_nonzero(is_outside)} of the values, such as "
            f"{highs[at] if highs[at] <= low else lows[at]:g}, lie outside the truncation from "
            f"{low:g} to {high:g}, where nothing could be seen. Leave them out, or widen truncate."
        )


def observe(
    data: Any, weights: Any = None, truncate: Any = None, resolution: Any = None
) -> Likelihood:
    """The likelihood of a series, or of SciPy's `CensoredData`, as it was observed.

    Missing values, and those of weight 0, are left out.

    Raises:
        DataError: The weights or the resolution do not suit the data, or a value could not be seen.
        ValueError: The arguments are wrong whatever the data.
    """
    truncation, censored = check_truncation(truncate), None
    if resolution is not None and not np.ndim(resolution):
        resolution = check_step(resolution)
    if is_censored(data):
        if weights is not None or np.ndim(resolution):
            raise ValueError(
                "CensoredData does not keep its values in order, so it can take neither weights "
                "nor a resolution for each value. Repeat the values, or give one resolution."
            )
        censored = (
            _Censored(data._left, data._right, data._interval) if data.num_censored() else None
        )
        data = data._uncensored
    values = as_series(data)
    kept = ~np.isnan(values)
    if weights is not None:
        weights = _one_for_each(weights, "weights", kept, may_be_zero=True)
        if kept.any() and not (kept := kept & (weights > 0.0)).any():
            raise DataError("Every weight is 0, so there is nothing to fit.")
        weights = weights[kept]
    if np.ndim(resolution):
        resolution = _one_for_each(resolution, "resolution", kept, may_be_zero=False)[kept]
    record = _Record(values := values[kept], weights, truncation, resolution, censored)
    if resolution is not None:
        _check_resolution(resolution, values)
    if truncation != WHOLE_LINE:
        edges = (
            (values, values)
            if resolution is None
            else (values - 0.5 * resolution, values + 0.5 * resolution)
        )
        _check_seen(edges, truncation)
    if censored is not None:
        _check_seen(censored.edges, truncation)
        if not values.size + len(censored.between) + min(censored.below.size, censored.above.size):
            raise DataError("Every value is censored on the same side, so no law fits best.")
    if weights is not None and weights.sum() <= _MOST_REPEATS and _are_whole(weights):
        record = record.repeated()
    return record.likelihood()
