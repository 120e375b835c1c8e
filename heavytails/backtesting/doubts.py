"""What a user should be told about a finished backtest, as sentences."""

from collections.abc import Hashable, Iterator, Mapping

import numpy as np

from heavytails_kernels.samples.flags import BOUNDED_LOSS, GAP_AT_ZERO, flag_samples

from ..arguments import option
from ..data.panel import Panel
from ..data.sorting import sort_batch
from ..errors import some_names
from ..risk.table import bounded_support_warning
from .rolled_track import RolledTrack
from .rolling import Plan

_STALE_WINDOWS = 0.05  # A smaller share of a series' windows can look stale by chance.


def describe_holes(panel: Panel) -> Iterator[str]:
    """The harm of dropping these series' zeros, which no window can show once they are gone."""
    findings = np.empty(len(panel.names), np.int64)
    flag_samples(sort_batch(panel.values, panel.starts, "drop").stats, findings)
    if holed := [panel.names[at] for at in np.flatnonzero(findings & GAP_AT_ZERO)]:
        yield (
            f"The holes that dropping zeros left in {some_names(holed)} bias the forecasts "
            f"(gap_at_zero). Use {option('zeros', 'auto')}."
        )


def describe_doubts(
    plan: Plan, tracks: Mapping[Hashable, RolledTrack], problems: Mapping[int, str]
) -> Iterator[str]:
    names = list(tracks)
    if problems:
        reason = next(iter(problems.values()))
        yield f"No forecasts for {some_names([names[at] for at in problems])}. {reason}"
    failed, bounded = np.zeros(len(plan.names), np.int64), np.zeros(len(plan.names), bool)
    short, spoilt, stale = [], [], []
    for position, (name, track) in enumerate(tracks.items()):
        missed, results = track.failed_days(), track.results
        failed += missed
        bounded |= [(one.level_bits[one.has_fit] & BOUNDED_LOSS).any() for one in results]
        if missed.any():
            spoilt.append(name)
        if np.any([one.has("stale_zeros") for one in results], axis=0).sum() > _STALE_WINDOWS * len(
            results[0]
        ):
            stale.append(name)
        if not len(results[0]) and position not in problems:
            short.append(name)
    if short:
        yield f"No forecasts for {some_names(short)}: no longer than the window of {plan.window}."
    if spoilt:
        counts = [f"{name} {days:,}" for name, days in zip(plan.names, failed, strict=True) if days]
        yield (
            f"Days without a forecast, because the fit failed: {', '.join(counts)}. They are in "
            f"{some_names(spoilt)}, and are left out of the tests. The summary's flags say why."
        )
    if stale:
        yield (
            f"Stale prices in {some_names(stale)} bias the forecasts (stale_zeros). "
            f"Use {option('zeros', 'auto')}."
        )
    if bounded.any():
        yield bounded_support_warning(
            [plan.names[place] for place in np.flatnonzero(bounded).tolist()]
        )
