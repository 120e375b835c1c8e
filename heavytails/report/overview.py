"""What the page says of the whole panel."""

import colorsys
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..families.registry import get_family
from ..plots._style import COLOURS
from .series import Series

_NORMAL_COLOUR = "#66707c"  # The baseline, so the same in every report.


class FamilyRow(NamedTuple):
    name: str
    title: str
    wins: int
    tied_wins: int
    doubtful_wins: int
    ranked: int  # The series on which it competes; the other figures are over those.
    doubtful: int
    behind: float
    value_at_risk: float = math.nan
    shortfall: float = math.nan
    breach_rate: float = math.nan

    @property
    def clear_wins(self) -> int:
        return self.wins - self.tied_wins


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


def _family_row(name: str, panel: Sequence[Series], risk: bool, counts_breaches: bool) -> FamilyRow:
    own = [entry for series in panel for entry in series.ranked if entry.family == name]
    won = [series for series in panel if series.best and series.best.family == name]
    row = FamilyRow(
        name,
        get_family(name).title,
        len(won),
        sum(series.is_tied for series in won),
        sum(bool(series.causes) for series in won),
        len(own),
        sum(bool(entry.causes) for entry in own),
        median([entry.place.behind for entry in own]),
    )
    if own and risk:
        row = row._replace(
            value_at_risk=median([entry.value_at_risk[-1] for entry in own]),
            shortfall=median([entry.shortfall[0] for entry in own]),
        )
    if own and counts_breaches:
        days = sum(entry.days for entry in own)
        row = row._replace(breach_rate=sum(entry.breaches for entry in own) / days)
    return row


def family_rows(
    panel: Sequence[Series], families: Sequence[str], risk: bool, counts_breaches: bool
) -> list[FamilyRow]:
    """A row for each family, the one with most wins first."""
    rows = [_family_row(name, panel, risk, counts_breaches) for name in families]
    return sorted(rows, key=lambda row: (-row.wins, not row.ranked, row.behind))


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
        verdict = {"family": best and best.family, "doubtful": bool(series.causes)}
        points.append({"position": series.position, "name": series.name, **verdict, **known})
    return points
