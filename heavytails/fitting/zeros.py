"""The warning that zeros, as they were treated, bias some fits."""

from collections.abc import Hashable, Sequence

import numpy as np

from heavytails_kernels.samples.flags import GAP_AT_ZERO, STALE

from ..core.flags import CHECK_FLAGS, warn
from ..estimation.results import Results
from ..estimation.spec import FitSpec

ZERO_CODES = {CHECK_FLAGS[bit].code for bit in (STALE, GAP_AT_ZERO)}

_NAMES_SHOWN = 3


def warn_of_zeros(
    columns: Sequence[Results], spec: FitSpec, series: Sequence[Hashable] | None, stacklevel: int
) -> None:
    """One warning for all the series, whose names are None for a single fit."""
    if spec.zeros == "auto":
        return
    # The text comes from the registry, since the flags of fits that were stored have none.
    flag = CHECK_FLAGS[STALE if spec.zeros == "keep" else GAP_AT_ZERO]
    flagged = [results.has(flag.code) for results in columns if results.doubtful.any()]
    rows = np.flatnonzero(np.any(flagged, axis=0)).tolist()
    names = [repr(series[row]) if series else "this series" for row in rows]
    warn({flag: names}, stacklevel + 1, _NAMES_SHOWN)
