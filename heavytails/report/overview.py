"""What the page says of the whole panel."""

import colorsys
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ..families.registry import get_family
from ..plots._style import COLOURS
from .series import SeriesSection

_NORMAL_COLOUR = "#66707c"  # The baseline, so the same in every report.


def median(values: Iterable[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.median(known)) if known else math.nan


def colours(families: Sequence[str]) -> dict[str, str]:
    """The plots' own colours for the first families, then hues far from their neighbours'."""
    hues = (colorsys.hls_to_rgb(0.382 * turn % 1.0, 0.4, 0.55) for turn in itertools.count())
    more = ("#" + bytes(round(255 * part) for part in hue).hex() for hue in hues)
    supply = itertools.chain(COLOURS, more)
    names = dict.fromkeys(families)
    return {name: _NORMAL_COLOUR if name == "normal" else next(supply) for name in names}


def family_row(name: str, panel: Sequence[SeriesSection], counts_breaches: bool) -> dict[str, Any]:
    """A family's wins, and its median figures over the series on which it is ranked."""
    ranked = [(one, row) for one in panel for row in one.ranked if row.family == name]
    own, won = [row for _, row in ranked], [one for one, row in ranked if row.rank == 1]
    breaches = sum(one.breaches[row.family] for one, row in ranked) if counts_breaches else math.nan
    return {
        "name": name,
        "title": get_family(name).title,
        "wins": len(won),
        "tied_wins": sum(series.is_tied for series in won),
        "clear_wins": sum(not series.is_tied for series in won),
        "doubtful_wins": sum(bool(series.causes) for series in won),
        "ranked": len(own),
        "doubtful": sum(bool(row.causes) for row in own),
        "delta": median(row.delta for row in own),
        "value_at_risk": median(loss for row in own for loss in row.value_at_risk[-1:]),
        "shortfall": median(loss for row in own for loss in row.shortfall[:1]),
        "breach_rate": breaches / sum(row.days for row in own) if own else math.nan,
    }


def over_normal(panel: Sequence[SeriesSection]) -> float:
    """The median ratio of the winner's VaR at the highest level to the normal's."""
    return median(
        series.ranked[0].value_at_risk[-1] / row.value_at_risk[-1]
        for series in panel
        for row in series.ranked
        if row.family == "normal" and row.value_at_risk[-1] > 0.0
    )


def scatter_points(panel: Sequence[SeriesSection], risk: bool) -> list[dict[str, Any]]:
    """Each series' point in the two scatter plots. JSON has no NaN, so those are left out."""
    points = []
    for series in panel:
        sample, best = series.statistics, series.best
        figures = {"skewness": sample.skewness, "kurtosis": sample.kurtosis}
        # A filter's VaR is for the next day, so the whole history's spread does not explain it.
        figures["volatility"] = (
            best.fit.volatility if best and best.fit.filter else sample.deviation
        )
        figures["risk"] = best.value_at_risk[-1] if best and risk else math.nan
        known = {name: float(f"{x:.5g}") for name, x in figures.items() if math.isfinite(x)}
        winner = {"family": best and best.family, "doubtful": bool(series.causes)}
        points.append({"position": series.position, "name": series.name, **winner, **known})
    return points
