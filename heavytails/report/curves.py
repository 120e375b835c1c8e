"""The numbers behind the page's plots, rounded to what a screen can show.

A series' plots are drawn by the browser when the series is chosen, so the page holds points
rather than pictures.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..core.interface import log_tails
from ..plots._points import SortedValues

Packed = list[float | int | None]

_GRID_POINTS = 121
_MARKERS = 90
_STEPS_IN_SPREAD = 400.0
_STEPS_IN_HISTORY = 500.0
_SECOND, _DAY = 1000, 86_400_000
_LOG_STEP = 0.002
_LOG_FLOOR = -40.0  # Below the foot of every plot.
_MOST_STEPS = 2.0**52  # A browser adds up whole numbers exactly to twice this.


def pack(values: ArrayLike, step: float) -> Packed:
    """The step, then the differences between neighbours in whole steps, with None for NaN.

    Along a smooth curve these have a digit or two each.
    """
    steps = np.round(np.asarray(values, dtype=np.float64) / step).clip(-_MOST_STEPS, _MOST_STEPS)
    known = ~np.isnan(steps)
    differences = steps[known].astype(np.int64)
    differences[1:] -= differences[:-1].copy()
    if differences.size == steps.size:
        return [step, *differences.tolist()]
    packed = np.full(steps.size, None)
    packed[known] = differences
    return [step, *packed.tolist()]


def as_dates(index: Any) -> pd.DatetimeIndex | None:
    """Row labels as clock times, if they are dates in order."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex) and index.is_monotonic_increasing:
        return index.tz_localize(None)
    return None


def pack_dates(dates: Any) -> Packed | None:
    """A pandas index of clock times, if any, in milliseconds."""
    if dates is None:
        return None
    return pack(dates.as_unit("ms").asi8, _DAY if dates.is_normalized else _SECOND)


def _pack_logs(logs: Vector, shift: float = 0.0) -> Packed:
    return pack(np.clip(logs, shift + _LOG_FLOOR, shift - _LOG_FLOOR), _LOG_STEP)


def _readable_step(values: Vector) -> float:
    """The power of ten that leaves most of these values three digits or more."""
    sizes = np.abs(values[values != 0.0])
    return 10.0 ** (math.floor(math.log10(np.quantile(sizes, 0.1))) - 2) if sizes.size else 1.0


def _histogram(sample: SortedValues, step: float, whole: bool) -> dict[str, Any]:
    edges, heights = sample.histogram(whole=whole)
    widths = np.diff(edges)
    counts = np.round(heights * widths * sample.size).astype(np.int64)
    return {"edges": pack(edges, min(step, widths.min() / 100.0)), "counts": counts.tolist()}


def agreement(sample: SortedValues, laws: Mapping[str, Distribution]) -> dict[str, Any]:
    """What the density, QQ and tail plots of a sample need."""
    step = sample.spread / _STEPS_IN_SPREAD
    grid, ranks = sample.widening_grid(_GRID_POINTS, margin=0.05), sample.ranks(_MARKERS)
    positions, curves = sample.positions(ranks), []
    for family, law in laws.items():
        below, above = log_tails(law, grid)
        curves.append(
            {
                "family": family,
                "logpdf": _pack_logs(law.logpdf(grid), -math.log(sample.spread)),
                "logtail": _pack_logs(np.where(grid < sample.median, below, above)),
                "quantiles": pack(law.ppf(positions), 4.0 * step),
            }
        )
    return {
        "size": sample.size,
        "median": sample.median,
        "spread": sample.spread,
        "quantileRange": sample.quantile_range,
        "body": _histogram(sample, step, whole=False),
        "whole": _histogram(sample, step, whole=True),
        "grid": pack(grid, step),
        "ranks": pack(ranks, 1),
        "values": pack(sample.values[ranks], step),
        "laws": curves,
    }


class TimeAxis(NamedTuple):
    """A series' rows from `first` to `last`, in groups of `every` that are drawn as one."""

    first: int
    last: int
    every: int
    step: float

    @classmethod
    def of(cls, series: Vector, most_groups: int) -> "TimeAxis":
        first, last = np.flatnonzero(~np.isnan(series))[[0, -1]].tolist()
        span = float(np.nanmax(series) - np.nanmin(series)) or 1.0
        every = math.ceil((last + 1 - first) / most_groups)
        return cls(first, last, every, span / _STEPS_IN_HISTORY)

    def extremes(self, extreme: np.ufunc, series: Vector) -> Packed:
        """Each group's least value (`np.fmin`) or its greatest (`np.fmax`)."""
        rows = series[self.first : self.last + 1]
        return pack(extreme.reduceat(rows, np.arange(0, rows.size, self.every)), self.step)

    def history(self, series: Vector) -> dict[str, Any]:
        return {
            **self._asdict(),
            "base": float(np.nanmedian(series)),
            "lows": self.extremes(np.fmin, series),
            "highs": self.extremes(np.fmax, series),
        }

    def forecasts(self, series: Vector, value_at_risk: Mapping[str, Vector]) -> dict[str, Any]:
        """Every day that breaches some model's VaR; then each model's line and own breaches.

        The line is each group's tightest limit, so that no breach is drawn inside it.
        """
        broken = {name: series < -own for name, own in value_at_risk.items()}
        rows = np.flatnonzero(np.any(list(broken.values()), axis=0))
        step = _readable_step(series[rows])
        models = {
            name: {
                "limits": self.extremes(np.fmax, -own),
                "breaches": pack(np.flatnonzero(broken[name][rows]), 1),
                "missed": pack(own[broken[name]], step),
            }
            for name, own in value_at_risk.items()
        }
        return {"rows": pack(rows, 1), "values": pack(series[rows], step), "models": models}
