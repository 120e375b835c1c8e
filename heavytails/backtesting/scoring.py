"""Each series' tests and mean losses, and their totals over the series."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Matrix, Vector

from .contests import LOSSES, SIGNIFICANT_UNDER
from .coverage import count_breaches, coverage_columns, traffic_lights, worst_year
from .shortfall import acerbi_szekely, mcneil_frey, usable_shortfall
from .track import SHORTFALL, VALUE_AT_RISK, Span, Track

_TESTS = ("kupiec", "independence", "joint", "acerbi_szekely", "mcneil_frey")
_SCORES = (
    "acerbi_szekely",
    "acerbi_szekely_pvalue",
    "mcneil_frey",
    "mcneil_frey_pvalue",
    *(f"{name}_loss" for name in LOSSES),
)


def _mean_of_known(losses: Matrix) -> Matrix:
    """The mean over the days, which are the second axis; NaN if none has a loss."""
    counts = np.count_nonzero(~np.isnan(losses), axis=1)
    means: Matrix = np.nansum(losses, axis=1) / np.where(counts, counts, np.nan)
    return means


class _Cell(NamedTuple):
    """How one forecaster did on one series at one level."""

    counts: tuple[int, ...]
    worst_year: tuple[int, int]
    failed: int
    doubtful: int
    scores: tuple[float, ...]
    flags: tuple[str, ...]


def _score(track: Track, levels: Vector, span: Span, resamples: int, seed: int) -> Iterator[_Cell]:
    """A cell for each forecaster and level."""
    days, (probed_losses, probed_shortfalls) = track.days(span), track.probes()
    probed = probed_losses / usable_shortfall(probed_shortfalls)
    means = [_mean_of_known(loss(days, 1.0 - levels)) for loss in LOSSES.values()]
    shortfalls = usable_shortfall(days.risk[:, SHORTFALL])
    for place in range(len(days.risk)):
        doubts = track.doubts(place, span)
        for at, level in enumerate(levels.tolist()):
            var, shortfall = days.risk[place, VALUE_AT_RISK, :, at], shortfalls[place, :, at]
            forecast, testable = ~np.isnan(var), ~np.isnan(shortfall)
            breaches = days.returns < -var
            deep = np.flatnonzero(breaches & testable)
            losses, tested = -days.returns[deep], int(np.count_nonzero(testable))
            ratios, probes = losses / shortfall[deep], probed[place, :, at].copy()
            scores = (
                *acerbi_szekely(ratios, tested, level, probes, resamples, seed),
                *mcneil_frey((losses - shortfall[deep]) / days.sigma[deep], resamples, seed),
                *(mean[place, at] for mean in means),
            )
            counts, worst = count_breaches(breaches[forecast]), worst_year(breaches[forecast])
            flags = doubts.flags[at] + (("shortfall_undefined",) if tested < counts[0] else ())
            doubtful = int(np.count_nonzero(doubts.doubtful[forecast, at]))
            yield _Cell(counts, worst, var.size - counts[0], doubtful, scores, flags)


def summary_columns(
    tracks: Iterable[Track], levels: Vector, span: Span, resamples: int, seed: int
) -> dict[str, Any]:
    """With a row for each series, forecaster and level."""
    cells = [cell for track in tracks for cell in _score(track, levels, span, resamples, seed)]
    counts, worst, failed, doubtful, scores, flags = zip(*cells, strict=True)
    levels = np.resize(levels, len(cells))
    coverage = coverage_columns(np.array(counts), levels)
    return {
        "days": coverage["days"],
        "failed": np.array(failed),
        **coverage,
        **dict(zip(_SCORES, np.array(scores).T, strict=True)),
        "flags": list(flags),
        "worst_traffic_light": traffic_lights(*np.array(worst).T, levels=levels),
        "doubtful": np.array(doubtful),
    }


def overview_columns(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary's totals, and the shares of its series that pass, by level and family."""
    tested = summary["days"] > 0
    table = summary[["days", "failed", "breaches"]].assign(series=tested)
    shares = {"green": (summary["traffic_light"] == "green").astype(float).where(tested)}
    for test in _TESTS:
        pvalues = summary[f"{test}_pvalue"]
        passed = pvalues >= SIGNIFICANT_UNDER
        shares[f"{test}_passed"] = passed.astype(float).where(pvalues.notna())
    keys = ["level", "family"]
    totals = table.groupby(level=keys).sum()[["series", "days", "failed", "breaches"]]
    totals["breach_rate"] = totals["breaches"] / totals["days"]
    doubtful = summary["doubtful"].groupby(level=keys).sum()
    return totals.join(pd.DataFrame(shares).groupby(level=keys).mean()).join(doubtful)
