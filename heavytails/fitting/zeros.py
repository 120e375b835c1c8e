"""The warning that zeros, as they were treated, bias some fits."""

from collections.abc import Hashable, Sequence

from ..core.flags import CHECK_FLAGS, ZERO_FLAGS_WITH_A_RESOLUTION, codes, warn
from ..estimation.results import Results
from ..estimation.spec import FitSpec

_NAMES_SHOWN = 3


def warn_of_zeros(
    columns: Sequence[Results], spec: FitSpec, series: Sequence[Hashable] | None, stacklevel: int
) -> None:
    """One warning for all the series, whose names are None for a single fit."""
    # The text comes from the registry, since the flags of fits that were stored have none.
    for bit, with_resolution in ZERO_FLAGS_WITH_A_RESOLUTION.items():
        flag = CHECK_FLAGS[bit] if spec.resolution is None else with_resolution
        rows = {
            row
            for results in columns
            for row in results.doubtful.nonzero()[0].tolist()
            if flag.code in codes(results.flag_sets[row])
        }
        names = [repr(series[row]) if series else "this series" for row in sorted(rows)]
        warn({flag: names}, stacklevel + 1, _NAMES_SHOWN)
