"""A backtest's result in words and as a short table, for the terminal and for notebooks."""

import math
from typing import Any

import pandas as pd

from ..core.flags import FLAGS
from ..errors import some_names
from .windows import Windows

_LOSSES = {"quantile": "quantile loss", "fissler_ziegel": "Fissler-Ziegel loss"}
_CAUSES = {code: flag.label for code, flag in FLAGS.items() if flag.label}
_CAUSES["bounded_support"] = "a bounded distribution"
_MANY_DAYS = 0.1  # Of a series' forecasts by one family.


def describe_design(design: Windows, series: int) -> str:
    filtered = "no filter" if design.filter is None else f"{design.filter.name} filter"
    often = "day" if design.refit_every == 1 else f"{design.refit_every:,} days"
    return (
        f"{series:,} series; {'expanding ' if design.expanding else ''}window of "
        f"{design.window:,}, refitted every {often}; {filtered}."
    )


def describe_doubtful(summary: pd.DataFrame) -> str:
    """Where many of the forecasts are doubtful and why, in a sentence; empty if nowhere."""
    doubtful = summary[summary["doubtful"] > _MANY_DAYS * summary["days"]]
    places: dict[str, dict[Any, None]] = {}
    for (series, family, *_), flags in zip(doubtful.index, doubtful["flags"], strict=True):
        # A bound is the family's doing, and is reason enough.
        for flag in ("bounded_support",) if "bounded_support" in flags else flags:
            if flag in _CAUSES:
                places.setdefault(flag, {})[family if flag == "bounded_support" else series] = None
    reasons = [f"{_CAUSES[flag]} ({some_names(list(names))})" for flag, names in places.items()]
    return f"Doubtful forecasts come from {'; '.join(reasons)}." if reasons else ""


def _figure(value: float, spec: str) -> str:
    return "-" if math.isnan(value) else format(value, spec)


def standings(
    ranking: pd.DataFrame, overview: pd.DataFrame, loss: str
) -> tuple[str, list[str], list[list[str]], str]:
    """A table's title, headings, rows and footnote."""
    doubtful = (overview["doubtful"] / overview["days"]).rename("doubtful")
    table = ranking.join([overview["breach_rate"], doubtful]).reset_index()
    rows = [
        [
            f"{100 * row['level']:g}%",
            row["family"],
            _figure(row["doubtful"], ".0%"),
            _figure(row["breach_rate"], ".2%"),
            _figure(row["loss"], "#.5g"),
            _figure(row["pvalue"], ".3f") + ("*" if row["significant"] else " "),
            f"{row['clear_wins']:,}+{row['tied_wins']:,}",
        ]
        for row in table.to_dict("records")
    ]
    return (
        f"Best first, by {_LOSSES[loss]} over {table['days'].max():,} forecasts",
        ["Level", "Family", "Doubtful", "Breached", "Loss", "p", "Wins"],
        rows,
        "p: Diebold-Mariano test against the level's best; * is significantly worse.\n"
        "Wins: the series won clearly + those won in a tie with the runner-up.",
    )
