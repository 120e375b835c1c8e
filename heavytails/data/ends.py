"""When each series of a panel ends, and which of them ended before the others."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from .labels import is_dated
from .panel import Panel

# A series has ended once it has missed this many of its own steps, which no holiday explains;
# or, if its steps are long, once a month has passed and a value is overdue.
_MISSED_STEPS, _OVERDUE_STEPS, _MONTH_DAYS = 5.0, 1.5, 31.0
_LEAST_FILLED, _USUAL_DAYS, _MOST_ZEROS = 10, 250, 0.25  # So chance gives a run once in a million.


def filled_end(returns: Vector) -> slice:
    """The zeros after a series stopped and its last price was carried forward; usually none.

    That is a last run of zeros which the zeros of the year before it cannot explain.
    """
    if not (moves := np.flatnonzero(np.abs(returns) > 0.0)).size:
        return slice(0)
    stop = moves[-1] + 1
    before = returns[:stop][~np.isnan(returns[:stop])][-_USUAL_DAYS:]
    is_long = np.count_nonzero(returns[stop:] == 0.0) >= _LEAST_FILLED
    is_filled = is_long and before.min() < 0.0 and np.mean(before == 0.0) < _MOST_ZEROS
    return slice(stop, None) if is_filled else slice(0)


class Ends(NamedTuple):
    """Each series' end. Times are in days, or in rows where there are no dates; NaN if unknown."""

    as_of: list[Any]  # The last value's date, as a pandas Timestamp, or None.
    last: Vector
    overdue: Vector  # From this time on, the series counts as ended.

    def early(self) -> list[int]:
        """The indices of the series that ended before the others."""
        latest = np.fmax.reduce(self.last, initial=-np.inf)
        return np.flatnonzero(self.overdue < latest).tolist()

    def are_daily(self) -> Any:
        """Whether each series is dated, with a value at least every other day on average."""
        is_dated = np.array([date is not None for date in self.as_of])
        return is_dated & (self.overdue - self.last <= 2.0 * _MISSED_STEPS)

    @classmethod
    def joined(cls, parts: Sequence["Ends"]) -> "Ends":
        as_of, last, overdue = zip(*parts, strict=True)
        return cls([date for own in as_of for date in own], *map(np.concatenate, (last, overdue)))

    @classmethod
    def unknown(cls, count: int) -> "Ends":
        return cls([None] * count, np.full(count, np.nan), np.full(count, np.nan))


def _as_dates(index: Any) -> tuple[Any, Vector]:
    """Dated labels as timestamps, and as days."""
    import pandas as pd

    dates = index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index
    if not isinstance(dates, pd.DatetimeIndex):  # Objects, which may be of several zones.
        dates = pd.to_datetime(dates, utc=getattr(dates[0], "tzinfo", None) is not None)
    dates = dates.as_unit("us")
    return dates, np.where(dates.isna(), np.nan, dates.asi8 / 86_400e6)


def find_ends(panel: Panel) -> Ends:
    ends, known = Ends.unknown(len(panel.names)), {}
    for row in range(len(panel.names)):
        index, present = panel.labels(row), ~np.isnan(panel.series(row))
        present[filled_end(panel.series(row))] = False
        if is_dated(index) and present.size == len(index) > 0:
            if id(index) not in known:
                known[id(index)] = _as_dates(index)
            dates, days = known[id(index)]
            times, longest = np.where(present, days, np.nan), _MONTH_DAYS
        elif not panel.own_indexes:  # Rows stand for the same days only within one table.
            dates, times, longest = None, np.where(present, np.arange(present.size), np.nan), np.inf
        else:
            continue
        if count := np.count_nonzero(~np.isnan(times)):
            last = np.fmax.reduce(times)
            step = (last - np.fmin.reduce(times)) / max(count - 1, 1)
            grace = min(_MISSED_STEPS * step, max(_OVERDUE_STEPS * step, longest))
            ends.last[row], ends.overdue[row] = last, last + grace
            ends.as_of[row] = None if dates is None else dates[int(np.argmax(times == last))]
    return ends
