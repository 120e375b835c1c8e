"""The warning that zeros, as they were treated, bias some fits."""

from collections.abc import Hashable, Sequence

import numpy as np

from ..core.flags import CHECK_FLAGS, ZERO_FLAGS_WITH_A_RESOLUTION, warn
from ..estimation.results import Results
from ..estimation.spec import FitSpec

ZERO_CODES = {flag.code for flag in ZERO_FLAGS_WITH_A_RESOLUTION.values()}

_NAMES_SHOWN = 3


def warn_of_zeros(
    columns: Sequence[Results], spec: FitSpec, series: Sequence[Hashable] | None, stacklevel: int
) -> None:
    """One warning for all the series, whose names are None for a single fit."""
    doubtful = [results for results in columns if results.doubtful.any()]
    # The text comes from the registry, since the flags of fits that were stored have none.
    for bit, with_resolution in ZERO_FLAGS_WITH_A_RESOLUTION.items():
        flag = CHECK_FLAGS[bit] if spec.resolution is None else with_resolution
        rows = np.flatnonzero(np.any([results.has(flag.code) for results in doubtful], axis=0))
        names = [repr(series[row]) if series else "this series" for row in rows.tolist()]
        warn({flag: names}, stacklevel + 1, _NAMES_SHOWN)
