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


class FitSpec(NamedTuple):
    """The keywords that all models of a call share. `fit_spec` checks them.

    Once it is matched to a panel, a list holds an entry for each series, and any other value
    serves them all.
    """

    zeros: str = "keep"
    filter: Filter | None = None
    weights: Any = None  # An array with an entry for each value, missing ones included.
    truncate: Any = None  # (low, high)
    resolution: Any = None  # One step, or an array like `weights`.
    censored: Any = None  # A `Censored`; the series then holds the exact values.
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
        weights = _for_panel(self.weights, "weights", panel)
        steps = self.resolution
        steps = _for_panel(steps, "resolution", panel) if np.iterable(steps) else steps
        return self._replace(filter=filter, weights=weights, resolution=steps, problems=problems)

    def of(self, rows: int | slice, names: Sequence[Hashable] = ()) -> "FitSpec":
        """For one series or a run of them, whose `names` a filter may need."""
        if self.filter is None and not self.is_observed:
            return FitSpec(self.zeros) if self.problems else self
        own: Any = (one[rows] if isinstance(one, list) else one for one in self[2:-1])
        return FitSpec(self.zeros, self.filter and self.filter._of(names), *own)

    def of_chunk(self, names: Sequence[Hashable], rows: range) -> list["FitSpec"]:
        """The `extras` of `map_panel`."""
        return [self.of(slice(rows.start, rows.stop), names[rows.start : rows.stop])]


def fit_spec(
    zeros: str,
    filter: str | Filter | None = None,
    weights: Any = None,
    truncate: Any = None,
    resolution: Any = None,
    censored: Any = None,
) -> FitSpec:
    """Check all that does not depend on the data."""
    if isinstance(resolution, str) or not (resolution is None or np.iterable(resolution)):
        if isinstance(resolution, bool) or not isinstance(resolution, numbers.Real):
            raise TypeError(f"resolution is the step of the recorded values; got {resolution!r}")
        resolution = POSITIVE.check("resolution", resolution)
    spec = FitSpec(
        ZEROS.check("zeros", zeros),
        None if filter is None else as_filter(filter),
        weights,
        None if truncate is None else _truncation(truncate),
        resolution,
        censored,
    )
    for name, reason in OBSERVED.items():
        if filter is not None and getattr(spec, name) is not None:
            what = "censored data" if name == "censored" else f"{name}="
            raise ValueError(f"a filter cannot be combined with {what}: {reason}")
    if censored is not None and (weights is not None or np.iterable(resolution)):
        raise ValueError(
            "CensoredData does not keep its values in order, so it can take neither weights "
            "nor a resolution for each value. Repeat the values, or give one resolution."
        )
    if censored is not None and zeros == "drop":
        raise ValueError("censored data are no series of returns; leave zeros out")
    # Rounded zeros are an interval about 0 like any other, so they need no spreading.
    has_intervals = resolution is not None or censored is not None
    return spec._replace(zeros="keep") if zeros == "auto" and has_intervals else spec


def _truncation(truncate: Any) -> tuple[float, float]:
    """(low, high), with infinities for the open ends."""
    ends = tuple(truncate) if np.iterable(truncate) else ()
    if len(ends) != 2 or not all(end is None or isinstance(end, numbers.Real) for end in ends):
        raise TypeError(
            "truncate is (low, high), with None for an open end, as in (1000, None); "
            f"got {truncate!r:.60}"
        )
    low = -math.inf if ends[0] is None else float(ends[0])
    high = math.inf if ends[1] is None else float(ends[1])
    if not low < high:
        raise ValueError(f"truncate is (low, high) with low below high; got {truncate!r:.60}")
    return low, high


def _for_each_value(given: Any, name: str, size: int, labels: Any, own_labels: Any) -> Vector:
    """One series' weights or steps. If both have labels, they are matched by those."""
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
    """Weights or steps as one array for all the series, or as a list with one for each."""
    if given is None:
        return None
    sizes = np.diff(panel.starts).tolist()
    is_many = isinstance(given, Mapping) or (np.iterable(given) and not is_one_series(given))
    if not is_many and len(set(sizes)) == 1 and all(own is None for own in panel.own_indexes):
        return _for_each_value(given, name, sizes[0], panel.index, labels_of(given))
    each: list[tuple[Any, Any]] = [(given, labels_of(given))] * len(sizes)
    if is_many:
        own = as_panel(given, are_returns=False)
        for reason in own.problems.values():
            raise DataError(f"{name} must be one real number for each value. {reason}")
        rows: dict[Hashable, int] = {series: at for at, series in enumerate(own.names)}
        if own.names == list(range(len(sizes))):
            rows = {series: at for at, series in enumerate(panel.names)} | rows
        for series in (series for series in panel.names if series not in rows):
            raise DataError(f"{name} lacks the series {series!r}. Name them as in the data.")
        each = [(own.series(at), own.labels(at)) for at in map(rows.__getitem__, panel.names)]
    return [
        _for_each_value(values, name, size, panel.labels(at), labels)
        for at, ((values, labels), size) in enumerate(zip(each, sizes, strict=True))
    ]
