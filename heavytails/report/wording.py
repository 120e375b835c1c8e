"""The page's words for doubts, and for how the data were read, observed and filtered."""

import math
from collections.abc import Iterable, Iterator

from ..core.flags import CHECK_FLAGS, FLAGS
from ..estimation.spec import FitSpec
from ..io.log import WarningRecord
from ..volatility.filters import Filter
from ..volatility.given import Volatility
from .formats import number

NO_FIT = "no usable fit"
MEANINGS = {NO_FIT: "Every family was left out of the ranking."} | {
    flag.label: flag.meaning or flag.message
    for flag in (*CHECK_FLAGS.values(), FLAGS["series_ended"])
    if flag.label
}
_KINDS = {
    "split": "possible split, or a real move",
    "stale": "stale prices",
    "not_positive": "zero, negative or infinite prices",
    "frequency": "change of frequency",
}
_CASES_SHOWN = 4


def _case(doubt: WarningRecord, named: bool) -> str:
    when = " to ".join(dict.fromkeys([doubt.first, doubt.last]))
    words = [doubt.series if named else "", when, doubt.detail and f"({doubt.detail})"]
    return " ".join(filter(None, words))


def describe_doubts(doubts: Iterable[WarningRecord], named: bool = False) -> Iterator[str]:
    """A sentence for each kind of the reader's doubts, with its gravest cases."""
    by_kind: dict[str, list[WarningRecord]] = {}
    for doubt in doubts:
        by_kind.setdefault(doubt.kind, []).append(doubt)
    for kind, own in by_kind.items():
        cases = [_case(doubt, named) for doubt in own[:_CASES_SHOWN]]
        cases += [f"and {len(own) - _CASES_SHOWN:,} more"] * (len(own) > _CASES_SHOWN)
        yield f"{_KINDS.get(kind, kind.replace('_', ' ')).capitalize()}: {'; '.join(cases)}."


def describe_observation(observation: FitSpec) -> Iterator[str]:
    if observation.weights is not None:
        yield "The values are weighted, in the fits, the moments and the plots of the laws."
    ends = zip(("below", "above"), observation.truncate or (), strict=False)
    if unseen := [f"{side} {number(end, 'g')}" for side, end in ends if math.isfinite(end)]:
        yield (
            f"No value {' or '.join(unseen)} could be seen. The moments and plots are of what was "
            "seen; the parameters, and any risk figures, are of the whole law."
        )
    if observation.resolution is not None:
        yield "The values are rounded. Within a step, the plots place them as the best law would."
    if observation.censored is not None:
        yield (
            "Series with censored values have no moments. The plots place those values as the best "
            "law would, and so say nothing of the fit beyond a limit."
        )


def describe_filter(filter: Filter) -> str:
    is_given = isinstance(filter, Volatility)
    return "the given volatilities" if is_given else f"the {filter.name.upper()} filter"
