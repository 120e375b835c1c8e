"""The flags that `fit` and `fit_many` also warn of, since the call itself is likely a mistake."""

from collections.abc import Hashable, Sequence

from ..core.flags import codes, warn
from ..estimation.results import Results
from ..estimation.spec import FitSpec

_OF_ZEROS = {"auto": [], "keep": ["stale_zeros"], "drop": ["gap_at_zero"]}
_NAMES_SHOWN = 3


def warn_of_fits(
    columns: Sequence[Results], spec: FitSpec, series: Sequence[Hashable] | None, stacklevel: int
) -> None:
    """One warning a flag for all the series, whose names are None for a single fit."""
    flagged = {code: set[int]() for code in ["looks_like_prices", *_OF_ZEROS[spec.zeros]]}
    for results in columns:
        for row in results.doubtful.nonzero()[0].tolist():
            for code in flagged.keys() & codes(results.flag_sets[row]):
                flagged[code].add(row)
    for code, rows in flagged.items():
        names = [repr(series[row]) if series else "this series" for row in sorted(rows)]
        warn({code: names}, stacklevel + 1, _NAMES_SHOWN)
