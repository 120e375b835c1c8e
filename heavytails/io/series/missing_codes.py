"""Numbers such as -99.99 that stand for a missing value."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..log import Log, counted

_LEAST_LEAD = 1.1  # Enough for a code that occurs three times or more.
_USUAL_CODE = re.compile(r"-9{3,}(\.9+)?|-99\.99")
_OTHER_CODE = re.compile(r"-([4-9])\1|-99\.9|-9\.99+|9{3,}(\.9+)?|99\.99+")  # CRSP has -44 to -99.
# The factor by which each kind of code must exceed all other numbers on its side of zero.
_CODES = {_USUAL_CODE: _LEAST_LEAD, _OTHER_CODE: 4.0}
_MOST_CODES = 8


def without_missing_codes(frame: pd.DataFrame, notes: str, log: Log) -> pd.DataFrame:
    """Blank -99.99, -66 and the like, if the file declares them or no other number comes near."""
    values = frame.to_numpy()
    declared = list(map(float, filter(_USUAL_CODE.fullmatch, re.findall(r"-9[9.]*9\b", notes))))
    guessed = [*_codes(values, -1.0), *_codes(values, 1.0)]
    for code in dict.fromkeys([*declared, *guessed]):
        if (found := values == code).any():
            frame = frame.mask(found)
            log.decide(f"{code:.12g} as missing")
            if code not in declared:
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
    # If no other positive number is left, 999 may be a constant price, and is kept.
    return [code for code, lead in found if abs(code) > lead * abs(value) and (value or side < 0)]


def _report_code(frame: pd.DataFrame, found: NDArray[np.bool_], code: float, log: Log) -> None:
    for column in np.flatnonzero(found.any(axis=0)).tolist():
        name, rows = frame.columns[column], np.flatnonzero(found[:, column])
        detail = f"{code:.12g}, {counted(rows.size, 'time')}"
        log.warn_of_spans("missing_code", [name], frame.index, [rows[:1], rows[-1:]], [detail])
