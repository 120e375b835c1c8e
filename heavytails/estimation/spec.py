"""The fit specification: how series were observed, and how they are prepared for the models."""

import math
import numbers
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..arguments import ZEROS
from ..core.domain import POSITIVE
from ..data.labels import check_time_order
from ..data.panel import Panel, as_panel, is_one_series
from ..data.series import as_series, labels_of
from ..errors import DataError
from ..volatility.filters import Filter, as_filter

# The fields that say how the data were observed, and why each rules out a filter.
OBSERVED = {
    "weights": "it already weighs recent days, and its own likelihood takes no weights",
    "truncate": "it needs every day's value",
    "resolution": "dividing by a changing volatility leaves no common step",
    "censored": "it needs every day's value, in order",
}

_SHARES_BELOW = 5.0  # Counts that sum to less than this, and to less than their number.
_LARGEST_TOTAL = 1e15


class FitSpec(NamedTuple):
    """The keywords that all models of a call share. `fit_spec` checks them.

    Once it is matched to a panel, a list holds an entry for each series, and any other value
    serves them all.
    """

    zeros: str = "keep"
    filter: Filter | None = None
    weights: Any = None  # An array with an entry for each value, missing ones included.
    truncate: Any = None  # (low, high): two numbers, or two arrays like `weights`.
    resolution: Any = None  # One step, or an array like `weights`.
    censored: Any = None  # A `Censored`; the series then holds the exact values.
    relative: bool = False  # Whether the weights came as `weights=`, and not as `counts=`.
    # Whole counts up to this total become repeated values, which the families' own kernels can
    # fit. Beyond it the general search is quicker.
    most_repeats: int = 50_000
    problems: Mapping[int, str] = {}  # Why a series cannot be used at all, by its index.

    @property
    def is_observed(self) -> bool:
        """Whether the data are other than plain values."""
        return self.is_weighted_or_cut or self.resolution is not None

    @property
    def is_weighted_or_cut(self) -> bool:
        """Whether the values by themselves would misrepresent their distribution."""
        return not (self.weights is None and self.truncate is None and self.censored is None)

    @property
    def weights_name(self) -> str:
        return "weights" if self.relative else "counts"

    @property
    def microseconds(self) -> float:
        return 0.0 if self.filter is None else self.filter._microseconds

    def matched(self, panel: Panel) -> "FitSpec":
        """Laid out as the panel's series are. Raises DataError if they do not agree."""
        filter, problems = self.filter, dict(panel.problems)
        if filter is not None:
            for labels in panel.own_indexes or [panel.index]:
                check_time_order(labels)
            filter, mismatches = filter._matched(panel)
            problems = mismatches | problems
        if not self.is_observed:
            return self._replace(filter=filter, problems=problems)
        weights, steps, ends = self.weights, self.resolution, self.truncate
        if weights is not None:
            weights = _for_panel(weights, self.weights_name, panel)
        if weights is not None and not self.relative:
            _refuse_shares(weights if isinstance(weights, list) else [weights])
        steps = _for_panel(steps, "resolution", panel) if np.iterable(steps) else steps
        if any(map(np.iterable, ends or ())):
            ends = _ranges_for_panel(ends, panel, self.censored)
        return self._replace(weights=weights, truncate=ends, resolution=steps, problems=problems)

    def truncations(self, count: int) -> Any:
        """The truncation of each of `count` series, as an array of objects; None without any."""
        each = self.truncate if isinstance(self.truncate, list) else [self.truncate] * count
        return None if self.truncate is None else np.fromiter(each, object, count)

    def of(self, rows: int | slice | list[int], names: Sequence[Hashable] = ()) -> "FitSpec":
        """For one series or several, whose `names` a filter may need."""
        if self.filter is None and not self.is_observed:
            return FitSpec(self.zeros) if self.problems else self
        own = {name: _take(getattr(self, name), rows) for name in OBSERVED}
        return self._replace(filter=self.filter and self.filter._of(names), problems={}, **own)

    def of_chunk(self, names: Sequence[Hashable], rows: range) -> list["FitSpec"]:
        """The `extras` of `map_panel`."""
        return [self.of(slice(rows.start, rows.stop), names[rows.start : rows.stop])]


def _take(each: Any, rows: int | slice | list[int]) -> Any:
    if not isinstance(each, list):  # It serves all the series.
        return each
    return [each[row] for row in rows] if isinstance(rows, list) else each[rows]


def fit_spec(
    zeros: str,
    filter: str | Filter | None = None,
    weights: Any = None,
    truncate: Any = None,
    resolution: Any = None,
    censored: Any = None,
    counts: Any = None,
) -> FitSpec:
    """Check all that does not depend on the data."""
    if weights is not None and counts is not None:
        raise ValueError("give weights, which are relative, or counts, which are frequencies")
    if isinstance(resolution, str) or not (resolution is None or np.iterable(resolution)):
        if isinstance(resolution, bool) or not isinstance(resolution, numbers.Real):
            raise TypeError(f"resolution is the step of the recorded values; got {resolution!r}")
        resolution = POSITIVE.check("resolution", resolution)
    spec = FitSpec(
        ZEROS.check("zeros", zeros),
        None if filter is None else as_filter(filter),
        counts if weights is None else weights,
        None if truncate is None else _truncation(truncate),
        resolution,
        censored,
        relative=weights is not None,
    )
    for name, reason in OBSERVED.items():
        if filter is not None and getattr(spec, name) is not None:
            keyword = spec.weights_name if name == "weights" else name
            what = "censored data" if name == "censored" else f"{keyword}="
            raise ValueError(f"a filter cannot be combined with {what}: {reason}")
    if censored is not None and (spec.weights is not None or np.iterable(resolution)):
        raise ValueError(
            "CensoredData does not keep its values in order, so it can take neither weights "
            "nor a resolution for each value. Repeat the values, or give one resolution."
        )
    return spec


def _truncation(truncate: Any) -> tuple[Any, Any]:
    """(low, high), with infinities for the open ends. An end for each value stays as it is."""
    ends = tuple(truncate) if np.iterable(truncate) else ()
    if len(ends) != 2 or any(isinstance(end, str) or not _is_an_end(end) for end in ends):
        raise TypeError(
            "truncate is (low, high), with None for an open end, as in (1000, None); "
            f"got {truncate!r:.60}"
        )
    low, high = (
        default if end is None else end if np.iterable(end) else float(end)
        for end, default in zip(ends, (-math.inf, math.inf), strict=True)
    )
    if not (np.iterable(low) or np.iterable(high) or low < high):
        raise ValueError(f"truncate is (low, high) with low below high; got {truncate!r:.60}")
    return low, high


def _is_an_end(end: Any) -> bool:
    return end is None or isinstance(end, numbers.Real) or np.iterable(end)


def _refuse_shares(counts: Sequence[Vector]) -> None:
    """Refuse counts whose total shows them to be relative weights."""
    for own in counts:
        is_counted = own > 0.0
        total = own[is_counted].sum()
        if total < min(_SHARES_BELOW, is_counted.sum()) or _LARGEST_TOTAL < total < math.inf:
            raise DataError(
                f"The counts sum to {total:.3g}, so they are not numbers of values. Give relative "
                "weights as weights=."
            )


def _ranges_for_panel(ends: tuple[Any, Any], panel: Panel, censored: Any) -> Any:
    """A truncation for each value: a pair of arrays for all the series, or a list of pairs."""
    if censored is not None:  # Their ends are for all the values, and not only the exact ones.
        if np.iterable(ends[1]):
            raise ValueError(
                "CensoredData can take a lower truncation for each value, but no upper"
            )
        each = censored if isinstance(censored, list) else [censored]
        extra = [0, *(sum(map(len, one or ())) for one in each)]
        panel = Panel(panel.names, panel.values, panel.starts + np.cumsum(extra))
    low, high = (_for_panel(end, "truncate", panel) if np.iterable(end) else end for end in ends)
    if not (isinstance(low, list) or isinstance(high, list)):
        return tuple(np.broadcast_arrays(low, high))
    columns = (end if isinstance(end, list) else [end] * len(panel.names) for end in (low, high))
    return [tuple(np.broadcast_arrays(*pair)) for pair in zip(*columns, strict=True)]


def _for_each_value(given: Any, name: str, size: int, labels: Any, own_labels: Any) -> Vector:
    """One series' weights, steps or ends. If both have labels, they are matched by those."""
    try:
        found = as_series(given).copy()
    except DataError as error:
        raise DataError(f"{name} must be one real number for each value. {error}") from None
    if labels is not None and own_labels is not None and not own_labels.equals(labels):
        if not own_labels.is_unique or ((rows := own_labels.get_indexer(labels)) < 0).all():
            raise DataError(
                f"The labels of {name} are not those of the data. Give them the same index, or "
                "pass a plain array."
            )
        found = np.where(rows < 0, math.nan, found[rows])
    if found.size != size:
        raise DataError(
            f"{name} must have one number for each of the {size:,} values, missing ones "
            f"included; got {found.size:,}."
        )
    return found


def _for_panel(given: Any, name: str, panel: Panel) -> Any:
    """Weights, steps or ends as one array for all the series, or as a list with one for each."""
    sizes = np.diff(panel.starts).tolist()
    if isinstance(given, Mapping) or (np.iterable(given) and not is_one_series(given)):
        each = _by_series(as_panel(given), name, panel.names)
    elif len(set(sizes)) == 1 and all(own is None for own in panel.own_indexes):
        return _for_each_value(given, name, sizes[0], panel.index, labels_of(given))
    else:
        each = [(given, labels_of(given))] * len(sizes)
    return [
        _for_each_value(values, name, sizes[at], panel.labels(at), labels)
        for at, (values, labels) in enumerate(each)
    ]


def _by_series(table: Panel, name: str, series: list[Hashable]) -> list[tuple[Any, Any]]:
    """Each series' column of a table, with its labels. Unnamed columns are matched by position."""
    for reason in table.problems.values():
        raise DataError(f"{name} must be one real number for each value. {reason}")
    is_unnamed = table.names == list(range(len(series))) and set(series) != set(table.names)
    columns = {own: at for at, own in enumerate(series if is_unnamed else table.names)}
    if absent := [own for own in series if own not in columns]:
        raise DataError(f"{name} lacks the series {absent[0]!r}. Name them as in the data.")
    return [(table.series(columns[own]), table.labels(columns[own])) for own in series]
