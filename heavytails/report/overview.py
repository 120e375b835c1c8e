"""What the page says of the whole panel."""

import collections
import colorsys
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..families.registry import get_family
from ..plots._style import COLOURS
from .series import Entry, Series

_NORMAL_COLOUR = "#66707c"  # The baseline, so the same in every report.


class FamilyRow(NamedTuple):
    name: str
    title: str
    wins: int
    ranked: int  # The series on which it competes; the other figures are over those.
    behind: float
    value_at_risk: float
    shortfall: float
    breach_rate: float


def median(values: Sequence[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.median(known)) if known else math.nan


def colours(families: Sequence[str]) -> dict[str, str]:
    """The plots' own colours for the first families, then hues far from their neighbours'."""
    hues = (colorsys.hls_to_rgb(0.382 * turn % 1.0, 0.4, 0.55) for turn in itertools.count())
    more = ("#" + bytes(round(255 * part) for part in hue).hex() for hue in hues)
    supply = itertools.chain(COLOURS, more)
    names = dict.fromkeys(families)
    return {name: _NORMAL_COLOUR if name == "normal" else next(supply) for name in names}


def family_rows(panel: Sequence[Series], families: Sequence[str], risk: bool) -> list[FamilyRow]:
    """A row for each family, the one with most wins first."""
    entries: dict[str, list[Entry]] = {name: [] for name in families}
    for entry in itertools.chain.from_iterable(series.ranked for series in panel):
        entries[entry.family].append(entry)
    wins = collections.Counter(series.best.family for series in panel if series.best)
    behind = {name: median([entry.behind for entry in own]) for name, own in entries.items()}
    order = sorted(families, key=lambda name: (-wins[name], not entries[name], behind[name]))
    rows = []
    for name in order:
        own, figures = entries[name], [math.nan] * 3
        if own and risk:
            figures = [
                median([entry.value_at_risk[-1] for entry in own]),
                median([entry.shortfall[0] for entry in own]),
                sum(entry.breaches for entry in own) / sum(entry.fit.nobs for entry in own),
            ]
        title = get_family(name).title
        rows.append(FamilyRow(name, title, wins[name], len(own), behind[name], *figures))
    return rows


def over_normal(panel: Sequence[Series]) -> float:
    """The median ratio of the winner's VaR at the highest level to the normal law's."""
    return median(
        [
            series.ranked[0].value_at_risk[-1] / entry.value_at_risk[-1]
            for series in panel
            for entry in series.ranked
            if entry.family == "normal" and entry.value_at_risk[-1] > 0.0
        ]
    )


def scatter_points(panel: Sequence[Series], risk: bool) -> list[dict[str, Any]]:
    """Each series' place in the two scatter plots. JSON has no NaN, so those are left out."""
    points = []
    for series in panel:
        facts, best = series.facts, series.best
        figures = {"skewness": facts.skewness, "kurtosis": facts.kurtosis}
        # A filter's VaR is for the next day, so the whole history's spread does not explain it.
        figures["volatility"] = best.fit.volatility if best and best.fit.filter else facts.deviation
        figures["risk"] = best.value_at_risk[-1] if best and risk else math.nan
        known = {name: float(f"{x:.5g}") for name, x in figures.items() if math.isfinite(x)}
        family = best.family if best else None
        points.append({"position": series.position, "name": series.name, "family": family, **known})
    return points
