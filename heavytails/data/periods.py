"""The time that one return covers, found from its dates, so that outputs can name it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from .ends import _as_dates
from .labels import is_dated
from .panel import Panel

_DAY_SECONDS, _MONTH_DAYS = 86_400, 365.25 / 12
_MONTHS = {"year": 12, "quarter": 3, "month": 1}
_SECONDS = {"hour": 3600, "minute": 60, "second": 1}


class Period(NamedTuple):
    """So many of a unit of time. The default stands for a period that is not known."""

    unit: str = "period"
    length: int = 1

    @property
    def noun(self) -> str:
        """As in "week" and "5-minute period"."""
        return self.unit if self.length == 1 else f"{self.length}-{self.unit} period"

    @property
    def basel_window(self) -> str:
        """The 250 periods of a traffic light, which make a year only if they are days."""
        return "year" if self.noun == "day" else self.times(250)

    def times(self, count: int) -> str:
        """The time that `count` periods cover, as in "one week" and "50 minutes"."""
        total = count * self.length
        return f"one {self.unit}" if total == 1 else f"{total:,} {self.unit}s"


def _in_largest_unit(length: int, units: dict[str, int]) -> Period:
    return next(Period(unit, length // size) for unit, size in units.items() if length % size == 0)


def _usual_step(steps: Vector) -> float:
    """The median, if most steps are near it; else 0. Weekends, holidays and nights are the rest."""
    median = float(np.sort(steps)[(steps.size - 1) // 2])
    return median if np.mean(np.abs(steps - median) <= 0.15 * median) > 0.6 else 0.0


def _period_of_dates(dates: Any) -> Period:
    """`dates` are NumPy's, in local time."""
    dates = np.sort(dates[~np.isnat(dates)])
    if dates.size < 2:
        return Period()
    step = _usual_step(np.diff(dates) / np.timedelta64(1, "D"))
    months, days = round(step / _MONTH_DAYS), round(step)
    if months and abs(step - months * _MONTH_DAYS) < 0.05 * step:
        return _in_largest_unit(months, _MONTHS)
    if 0.0 < step < 0.9:
        seconds = round(step * _DAY_SECONDS)
        return _in_largest_unit(seconds, _SECONDS) if step * _DAY_SECONDS > 0.9 else Period()
    whole = dates.astype("M8[D]")
    if days != 1 and np.is_busday(whole).all():  # Every third trading day is 3 or 5 days on.
        days = round(_usual_step(np.busday_count(whole[:-1], whole[1:]).astype(float)))
        return _in_largest_unit(days, {"week": 5, "day": 1}) if days else Period()
    return _in_largest_unit(days, {"week": 7, "day": 1}) if days else Period()


def find_period(labelled: Iterable[tuple[Any, Vector]]) -> Period:
    """The period that these series share, each given as its row labels and its values."""
    found, last_index, last_rows = set(), None, np.empty(0, np.int64)
    for index, values in labelled:
        rows = np.flatnonzero(~np.isnan(values))
        if rows.size < 2 or (index is last_index and np.array_equal(rows, last_rows)):
            continue
        if not is_dated(index) or rows[-1] >= len(index):
            return Period()
        if index is not last_index:
            dates = _as_dates(index)[0].tz_localize(None).to_numpy()
        found.add(_period_of_dates(dates[rows]))
        last_index, last_rows = index, rows
    return found.pop() if len(found) == 1 else Period()


def period_of_panel(panel: Panel | None) -> Period:
    """A table that was loaded holds no panel."""
    if panel is None:
        return Period()
    return find_period((panel.labels(at), panel.series(at)) for at in range(len(panel.names)))
