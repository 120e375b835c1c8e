"""Numbers such as -99.99 that stand for a missing value."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..doubts import Doubt, Log, counted, row_labels
from ..options import hint

_MISSING_CODES = (-99999.0, -9999.0, -999.99, -999.0, -99.99)


def without_missing_codes(frame: pd.DataFrame, notes: str, log: Log) -> pd.DataFrame:
    """Blank -99.99, -999 and the like, if the file declares them or no other number comes near."""
    values = frame.to_numpy()
    low = values[values < 0.9 * max(_MISSING_CODES)]
    lowest_real = low[~np.isin(low, _MISSING_CODES)].min(initial=0.0)
    for code in _MISSING_CODES:
        declared = f"{code:g}" in notes
        if code not in low or not (declared or lowest_real > 0.9 * code):
            continue
        found = values == code
        frame = frame.mask(found)
        log.decide(f"{code:g} as missing")
        if not declared:
            _report_code(frame, found, code, log)
    return frame


def _report_code(frame: pd.DataFrame, found: NDArray[np.bool_], code: float, log: Log) -> None:
    doubts = []
    for column in np.flatnonzero(found.any(axis=0)).tolist():
        rows = np.flatnonzero(found[:, column])
        first, last = row_labels(frame.index, rows[[0, -1]])
        detail = f"{code:g}, {counted(rows.size, 'time')}"
        doubts.append(Doubt("missing_code", frame.columns[column], first, last, detail))
    log.doubt(
        doubts,
        "Numbers that look like a code for a missing value",
        f"They count as missing; giving your own {hint('missing')} keeps them.",
    )
