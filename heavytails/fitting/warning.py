"""The flags that `fit` and `fit_many` also warn of, since the call itself is likely a mistake."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..core.flags import warn
from ..estimation.results import Results
from ..estimation.spec import FitSpec

_OF_ZEROS = {"auto": (), "keep": ("stale_zeros",), "drop": ("gap_at_zero",)}
WARNED = {"looks_like_prices", *_OF_ZEROS["keep"], *_OF_ZEROS["drop"]}

_NAMES_SHOWN = 3


def warn_of_fits(
    columns: Sequence[Results], spec: FitSpec, series: Sequence[Hashable] | None, stacklevel: int
) -> None:
    """One warning a flag for all the series, whose names are None for a single fit."""
    doubtful = [
        (one.flag_sets, row) for one in columns for row in np.flatnonzero(one.doubtful).tolist()
    ]
    for code in ("looks_like_prices", *_OF_ZEROS[spec.zeros]):
        flagged = {row for sets, row in doubtful if any(flag.code == code for flag in sets[row])}
        names = [repr(series[row]) if series else "this series" for row in sorted(flagged)]
        warn({code: names}, stacklevel + 1, _NAMES_SHOWN)
