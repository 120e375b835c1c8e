"""The warning that zeros, as they were treated, bias some fits."""

import warnings
from collections.abc import Hashable, Sequence

import numpy as np

from ..core.flags import Fields
from ..errors import DataWarning, some_names
from ..estimation.results import Results

_CAUSES = {"stale_zeros": "Stale prices", "gap_at_zero": "The holes that dropping zeros left"}
_NAMES_SHOWN = 3


def warn_of_zeros(
    columns: Sequence[Results], series: Sequence[Hashable] | None, stacklevel: int
) -> None:
    """One warning for all the series, whose names are None for a single fit."""
    for code, cause in _CAUSES.items():
        rows, families = np.nonzero(np.column_stack([results.has(code) for results in columns]))
        if not rows.size:
            continue
        flag = next(one for one in columns[families[0]].flag_sets[rows[0]] if one.code == code)
        names = series and some_names((repr(series[row]) for row in np.unique(rows)), _NAMES_SHOWN)
        warnings.warn(
            f"{cause} in {f'the series {names}' if names else 'this series'} bias the ranking and "
            f"the tails ({code}). {flag.remedy.format_map(Fields())}",
            DataWarning,
            stacklevel=stacklevel + 1,
        )
