"""The groups of series that the page's opening sentences name."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

from .series import Series
from .wording import MEANINGS


class Findings(NamedTuple):
    doubtful: list[Series]
    by_cause: dict[str, list[Series]]  # The commonest first.
    meanings: dict[str, str]  # Of the causes that the page names anywhere.
    incomplete: list[Series]  # Those with a fit that is left out of the ranking.
    left_out: collections.Counter[str]  # Those fits, by the reason.
    stale: list[Series]
    ended: list[Series]
    to_check: list[Series]


def find(panel: Sequence[Series]) -> Findings:
    by_cause: dict[str, list[Series]] = {}
    for series in panel:
        for cause in series.causes:
            by_cause.setdefault(cause, []).append(series)
    named = {*by_cause, *(cause for one in panel for fit in one.ranked for cause in fit.causes)}
    return Findings(
        [series for series in panel if series.causes],
        dict(sorted(by_cause.items(), key=lambda item: -len(item[1]))),
        {cause: meaning for cause, meaning in MEANINGS.items() if cause in named},
        [series for series in panel if series.left_out],
        collections.Counter(entry.status for series in panel for entry in series.left_out),
        sorted((one for one in panel if one.stale_zeros), key=lambda one: -one.stale_share),
        [series for series in panel if series.ended],
        [series for series in panel if series.doubts],
    )
