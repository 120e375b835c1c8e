"""How a user says that series were observed: weights, a truncation, a resolution, censoring."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.contract.sample import (
    ROUNDED_ZEROS,
    SIZE,
    STALE_ZEROS,
    STATS,
    TAILS,
    ZERO_POLICY,
)
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.samples.flags import flag_samples

from ..data.labels import labels_of
from ..data.panel import Panel, as_panel, is_one_series
from ..data.series import as_series
from ..data.sorting import screen_sorted, sort_keeping_order, treat_zeros
from ..errors import DataError
from ..estimation.doubts import BESIDE_A_RESOLUTION
from ..estimation.estimate import estimate_rows
from ..estimation.likelihood import Likelihood
from ..estimation.model import Model
from ..estimation.observed import check_step, check_truncation, is_censored, observe
from ..estimation.outcome import NO_LAW, Outcomes

_NOT_WITH_A_FILTER = {
    "weights": "it already weighs recent days, and its own likelihood takes no weights",
    "truncate": "it needs every day's value",
    "resolution": "dividing by a changing volatility leaves no common step",
    "censored": "it needs every day's value, in order",
}


class Observed(NamedTuple):
    """One series, ready to be fitted."""

    series: Vector  # As it is fitted, in its own order, with NaN for the days left out.
    likelihood: Likelihood
    zero_stats: Vector | None = None  # The columns from ZERO_POLICY on, weighted.


class Observation(NamedTuple):
    """For a table, a list holds one entry for each series; anything else serves them all."""

    weights: Any = None
    truncate: Any = None
    resolution: Any = None
    censored: Any = None  # SciPy's CensoredData, whose uncensored values are the series.

    def __bool__(self) -> bool:
        return any(field is not None for field in self)

    def of(self, position: int) -> "Observation":
        return Observation(*(one[position] if isinstance(one, list) else one for one in self))

    def settle_zeros(self, zeros: str, filter: object) -> str:
        """The policy that applies. Cells account for their zeros themselves."""
        if np.isscalar(self.resolution):
            check_step(self.resolution)
        for name, reason in _NOT_WITH_A_FILTER.items():
            if filter is not None and getattr(self, name) is not None:
                what = "censored data" if name == "censored" else f"{name}="
                raise ValueError(f"a filter cannot be combined with {what}: {reason}")
        if zeros != "keep" and self.censored is not None:
            raise ValueError('censored data are no series of returns; leave zeros as "keep"')
        return "keep" if zeros == "auto" and self.resolution is not None else zeros

    def apply(self, series: Vector, zeros: str) -> Observed:
        weights, truncate, resolution, censored = self
        if censored is not None or resolution is not None:
            series = treat_zeros(series, zeros)
            given = series if censored is None else censored
            return Observed(series, observe(given, weights, truncate, resolution))
        likelihood = observe(series, weights, truncate)
        if weights is not None and likelihood.is_unweighted:  # Whole weights are repeated values.
            present = ~np.isnan(series)
            series, weights = series[present].repeat(weights[present].astype(np.int64)), None
        is_zero = series == 0.0
        if not is_zero.any():
            return Observed(series, likelihood)
        if zeros == "keep":  # The points are sorted already, and nothing is to change.
            batch = screen_sorted(likelihood.points, np.array([0, likelihood.points.size]))
        else:
            batch, series = sort_keeping_order(series, np.array([0, series.size]), zeros)
            likelihood = observe(series, weights, truncate)
        (stats,) = batch.stats
        if weights is not None:
            counts = stats[ROUNDED_ZEROS : STALE_ZEROS + 1]
            counts[:] = np.round(counts * weights[is_zero].mean())
        return Observed(series, likelihood, stats[ZERO_POLICY:TAILS])


PLAIN = Observation()


def estimate_observed(model: Model, samples: Sequence[Observed]) -> tuple[Matrix, Matrix]:
    """A result row and a row of stats for each."""
    rows, stats = estimate_rows(model, [sample.likelihood for sample in samples])
    for own, sample in zip(stats, samples, strict=True):
        if sample.zero_stats is not None:
            own[ZERO_POLICY:TAILS] = sample.zero_stats
    return rows, stats


def note_zeros_in_cells(
    columns: Sequence[Outcomes], panel: Panel, observation: Observation, zeros: str
) -> None:
    """With a resolution, doubt the fits of series whose zeros are not those of rounding."""
    if observation.resolution is None:
        return
    stats, findings = np.zeros((1, STATS)), np.zeros(1, np.int64)
    for at in range(len(panel.names)):
        series = panel.series(at)
        if all(column.law[at] == NO_LAW for column in columns) or not (series == 0.0).any():
            continue
        exact = Observation(observation.of(at).weights).apply(series, zeros)
        if exact.zero_stats is not None:
            stats[0, SIZE], stats[0, ZERO_POLICY:TAILS] = exact.likelihood.size, exact.zero_stats
            flag_samples(stats, findings)
            for note in (note for bit, note in BESIDE_A_RESOLUTION.items() if findings[0] & bit):
                for column in columns:
                    column.note([at], note)


def split_censored(data: Any) -> tuple[Any, Any]:
    """The data with only the uncensored values of any CensoredData, and the latter; else None.

    Of a dict or list, they are a list with None for the other series.
    """
    if is_censored(data):
        return data._uncensored, data
    members = list(data.values()) if isinstance(data, Mapping) else data
    if not isinstance(members, list | tuple) or is_one_series(data):
        return data, None
    if not any(map(is_censored, members)):
        return data, None
    values, censored = zip(*map(split_censored, members), strict=True)
    named = dict(zip(data, values, strict=True)) if isinstance(data, Mapping) else list(values)
    return named, list(censored)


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
        found = np.where(rows < 0, np.nan, found[rows])
    if found.size != size:
        raise DataError(
            f"{name} must have one number for each of the {size:,} values, missing ones "
            f"included; got {found.size:,}."
        )
    return found


def _is_many(given: Any) -> bool:
    return isinstance(given, Mapping) or (np.iterable(given) and not is_one_series(given))


def _for_panel(given: Any, name: str, panel: Panel, censored: Any) -> Any:
    if given is None or (name == "resolution" and not np.iterable(given)):
        return given
    if censored is not None:
        raise ValueError(
            f"CensoredData does not keep its values in order, so it cannot take {name} for each. "
            "Repeat the values, or give one resolution."
        )
    sizes = np.diff(panel.starts).tolist()
    if (
        not _is_many(given)
        and len(set(sizes)) == 1
        and all(own is None for own in panel.own_indexes)
    ):
        return _for_each_value(given, name, sizes[0], panel.index, labels_of(given))
    each: list[tuple[Any, Any]] = [(given, labels_of(given))] * len(sizes)
    if _is_many(given):
        own = as_panel(given, are_returns=False)
        for reason in own.problems.values():
            raise DataError(f"{name} must be one real number for each value. {reason}")
        positions: dict[Hashable, int] = {series: at for at, series in enumerate(own.names)}
        if own.names == list(range(len(sizes))):
            positions = {series: at for at, series in enumerate(panel.names)} | positions
        for series in (series for series in panel.names if series not in positions):
            raise DataError(f"{name} lacks the series {series!r}. Name them as in the data.")
        each = [(own.series(at), own.labels(at)) for at in map(positions.__getitem__, panel.names)]
    return [
        _for_each_value(values, name, size, panel.labels(at), labels)
        for at, ((values, labels), size) in enumerate(zip(each, sizes, strict=True))
    ]


def observation_of(
    panel: Panel, weights: Any, truncate: Any, resolution: Any, censored: Any
) -> Observation:
    """The keywords of `fit` and `fit_many`, checked and laid out as the panel's series are."""
    return Observation(
        _for_panel(weights, "weights", panel, censored),
        None if truncate is None else check_truncation(truncate),
        _for_panel(resolution, "resolution", panel, censored),
        censored,
    )
