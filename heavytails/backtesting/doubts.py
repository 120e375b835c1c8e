"""What a user should be told about a finished backtest, as sentences."""

from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np

from ..risk.table import bounded_support_warning
from .rolled_track import RolledTrack
from .rolling import Plan

_NAMES_SHOWN = 5


def _some(names: Sequence[Hashable]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(str, names[:_NAMES_SHOWN])) + more


def describe_doubts(
    plan: Plan, tracks: Mapping[Hashable, RolledTrack], problems: Mapping[int, str]
) -> Iterator[str]:
    names, families = list(tracks), [forecaster.name for forecaster in plan.forecasters]
    if problems:
        reason = next(iter(problems.values()))
        yield f"No forecasts for {_some([names[at] for at in problems])}. {reason}"
    failed, short, spoilt = np.zeros(len(families), np.int64), [], []
    for position, (name, track) in enumerate(tracks.items()):
        missed = [track.failed_days(place) for place in range(len(families))]
        failed += missed
        if any(missed):
            spoilt.append(name)
        if not track.rolled.sigma.size and position not in problems:
            short.append(name)
    if short:
        yield f"No forecasts for {_some(short)}: no longer than the window of {plan.window}."
    if spoilt:
        counts = [f"{name} {days:,}" for name, days in zip(families, failed, strict=True) if days]
        yield (
            f"Days without a forecast, because the fit failed: {', '.join(counts)}. They are in "
            f"{_some(spoilt)}, and are left out of the tests. The summary's flags say why."
        )
    bounded = [
        name
        for place, name in enumerate(families)
        if any("bounded_support" in track.flags(place) for track in tracks.values())
    ]
    if bounded:
        yield bounded_support_warning(bounded)
