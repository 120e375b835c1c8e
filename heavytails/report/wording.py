"""The pages' words for the reader's warnings, and for how the data were observed and filtered."""

import math
from collections.abc import Iterable, Iterator

from ..estimation.spec import FitSpec
from ..io.log import WarningRecord
from ..volatility.filters import Filter
from ..volatility.given import Volatility
from .formats import number

_KINDS = {
    "split": "possible split, or a real move",
    "stale": "stale prices",
    "not_positive": "zero, negative or infinite prices",
    "frequency": "change of frequency",
}
_CASES_SHOWN = 4


def describe_records(records: Iterable[WarningRecord], named: bool = False) -> Iterator[str]:
    """A sentence for each kind of the reader's warnings, with its most serious cases."""
    by_kind: dict[str, list[str]] = {}
    for record in records:
        case = str(record if named else record._replace(series=""))
        by_kind.setdefault(record.kind, []).append(case)
    for kind, cases in by_kind.items():
        more = f"; and {len(cases) - _CASES_SHOWN:,} more" if cases[_CASES_SHOWN:] else ""
        title = _KINDS.get(kind, kind.replace("_", " ")).capitalize()
        yield f"{title}: {'; '.join(cases[:_CASES_SHOWN])}{more}."


def describe_observation(observation: FitSpec) -> Iterator[str]:
    if observation.weights is not None:
        yield "The values are weighted, in the fits, the moments and the plots."
    ends = zip(("below", "above"), observation.truncate or (), strict=False)
    if unseen := [f"{side} {number(end, 'g')}" for side, end in ends if math.isfinite(end)]:
        yield (
            f"No value {' or '.join(unseen)} could be seen. The moments and plots are of what was "
            "seen; the parameters, and any risk figures, are of the whole distribution."
        )
    if observation.resolution is not None:
        yield "The values are rounded. Within a step, the plots place them as the best fit would."
    if observation.censored is not None:
        yield (
            "Series with censored values have no moments. The plots place those values as the best "
            "fit would, and so say nothing of the fit beyond a limit."
        )


def describe_filter(filter: Filter) -> str:
    is_given = isinstance(filter, Volatility)
    return "the given volatilities" if is_given else f"the {filter.name.upper()} filter"
