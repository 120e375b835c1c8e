"""Numbers such as -99.99 that stand for a missing value."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..log import Log, WarningRecord, counted, row_labels
from ..options import hint

_LEAST_LEAD = 1.1  # Enough for any code that comes again and again.
# All nines, or CRSP's -44 to -88; and how far beyond all other numbers each must lie.
_CODES = {
    re.compile(r"-9{3,}(\.9+)?|-99\.99"): _LEAST_LEAD,
    re.compile(r"-([4-9])\1|-99\.9|-9\.99+|9{3,}(\.9+)?|99\.99+"): 4.0,
}
_MOST_CODES = 8


def without_missing_codes(frame: pd.DataFrame, notes: str, log: Log) -> pd.DataFrame:
    """Blank -99.99, -66 and the like, if the file declares them or no other number comes near."""
    values = frame.to_numpy()
    declared = [
        own for own in re.findall(r"-9[9.]*9\b", notes) if next(iter(_CODES)).fullmatch(own)
    ]
    guessed = [*_codes(values, -1.0), *_codes(values, 1.0)]
    for code in dict.fromkeys([*map(float, declared), *guessed]):
        if (found := values == code).any():
            frame = frame.mask(found)
            log.decide(f"{code:.12g} as missing")
            if code not in map(float, declared):
                _report_code(frame, found, code, log)
    return frame


def _codes(values: NDArray[np.float64], side: float) -> list[float]:
    """The codes among the outermost numbers on one side of zero."""
    outermost = np.fmax.reduce if side > 0 else np.fmin.reduce
    found: list[tuple[float, float]] = []
    value = float(outermost(values, axis=None, initial=0.0))
    while len(found) < _MOST_CODES:
        leads = [lead for form, lead in _CODES.items() if form.fullmatch(f"{value:.12g}")]
        if not leads:
            break
        recurs = side < 0 and np.count_nonzero(values == value) >= 3
        found.append((value, _LEAST_LEAD if recurs else leads[0]))
        value = float(outermost(values[side * values < side * value], initial=0.0))
    # A price may stay at 999 throughout, and then no number is nearer to zero.
    return [code for code, lead in found if abs(code) > lead * abs(value) and (value or side < 0)]


def _report_code(frame: pd.DataFrame, found: NDArray[np.bool_], code: float, log: Log) -> None:
    doubts = []
    for column in np.flatnonzero(found.any(axis=0)).tolist():
        rows = np.flatnonzero(found[:, column])
        first, last = row_labels(frame.index, rows[[0, -1]])
        detail = f"{code:.12g}, {counted(rows.size, 'time')}"
        doubts.append(WarningRecord("missing_code", frame.columns[column], first, last, detail))
    log.doubt(
        doubts,
        "Numbers that look like a code for a missing value",
        f"They count as missing; giving your own {hint('missing')} keeps them.",
    )
