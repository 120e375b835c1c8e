"""The warning that zeros, as they were treated, bias some fits."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..core.flags import warn
from ..estimation.results import Results

_NAMES_SHOWN = 3


def warn_of_zeros(
    columns: Sequence[Results], series: Sequence[Hashable] | None, stacklevel: int
) -> None:
    """One warning for all the series, whose names are None for a single fit."""
    for code in ("stale_zeros", "gap_at_zero"):
        rows, families = np.nonzero(np.column_stack([results.has(code) for results in columns]))
        if not rows.size:
            continue
        flag = next(one for one in columns[families[0]].flag_sets[rows[0]] if one.code == code)
        names = [repr(series[row]) for row in np.unique(rows)] if series else ["this series"]
        warn({flag: names}, stacklevel + 1, _NAMES_SHOWN)
