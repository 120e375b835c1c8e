"""What `heavytails tails` prints: each series' two tails, and what they say of the panel."""

import sys

import numpy as np
import pandas as pd

from ...core.flags import FLAGS
from ...errors import some_names
from ..reading import in_flags
from ..terminal import FIT_ON_A_SCREEN, LISTED_IN_A_PIPE, number, print_table, print_text

_SIDES = ("left", "right")
_HEAVIEST = 8
_DOUBTS = {code: flag.label for code, flag in FLAGS.items() if code and flag.label}


def _print_doubts(tails: pd.DataFrame) -> None:
    def series_of(rows: pd.DataFrame) -> str:
        return some_names(rows.index.get_level_values("series").unique().tolist())

    measured, failed = tails[tails["status"] == "ok"], tails[tails["status"] != "ok"]
    rows = [
        (why[0].upper() + why[1:], series_of(doubted))
        for flag, why in _DOUBTS.items()
        if len(doubted := measured[[flag in own for own in measured["flags"]]])
    ]
    if rows:
        print_table("Doubtful", ("Why", "Series"), rows, "<<")
    reasons = failed.groupby(failed["flags"].str[0], sort=False)
    rows = [(series_of(some), in_flags(some["message"].iloc[0])) for _, some in reasons]
    if rows:
        title = f"Not measured: {len(failed):,} of {len(tails):,} tails"
        print_table(title, ("Series", "Why"), rows, "<<")


def _print_list(title: str, pairs: list[pd.DataFrame], level: float) -> None:
    """A terminal is narrow, so there the flags give way to a verdict."""
    rows = []
    for left, right in zip(*(side.reset_index().to_dict("records") for side in pairs), strict=True):
        cells = [left["series"], f"{left['nobs']:,}"]
        for tail in (left, right):
            interval = f"{tail['lower']:.1f} to {tail['upper']:.1f}"
            cells += [number(tail["index"], ".2f"), interval if tail["status"] == "ok" else "-"]
        flags = list(dict.fromkeys([*left["flags"], *right["flags"]]))
        shown = ["DOUBTFUL"] * any(map(_DOUBTS.get, flags)) if sys.stdout.isatty() else flags
        rows.append([*cells, ", ".join(shown)])
    interval, last = f"{100 * level:g}% interval", "" if sys.stdout.isatty() else "Flags"
    headings = ("Series", "Values", "Left", interval, "Right", interval, last)
    print_table(title, headings, rows, "<>>>>><")


def _print_panel(left: pd.DataFrame, right: pd.DataFrame) -> None:
    rows = []
    for name, side in zip(_SIDES, (left, right), strict=True):
        if len(side := side[side["status"] == "ok"]):
            low, median, high = np.quantile(side["index"], [0.25, 0.5, 0.75], method="nearest")
            counts = map(sum, (side["lower"] > 2.0, side["upper"] < 2.0, side["upper"] < 4.0))
            figures = f"{len(side):,}", f"{median:.2f}", f"{low:.2f} to {high:.2f}"
            rows.append([name.capitalize(), *figures, *(f"{count:,}" for count in counts)])
    headings = ("Tail", "Series", "Median", "Middle half", "Over 2", "Under 2", "Under 4")
    print_table("The panel", headings, rows, "<")
    print_text(
        "The counts are of whole intervals. With an index under 2 there is no variance, and "
        "under 4 no kurtosis."
    )
    if compared := (left["index"].notna() & right["index"].notna()).sum():
        heavier = (left["index"] < right["index"]).sum()
        print_text(f"The left tail is the heavier in {heavier:,} of {compared:,} series.")


def print_summary(tails: pd.DataFrame, level: float, filter: str | None, rows: int | None) -> None:
    """Doubts come first. The totals come last, so that they end up beside the prompt."""
    left, right = (pd.DataFrame(tails.xs(side, level="side")) for side in _SIDES)
    heaviest = np.fmin(left["index"].to_numpy(), right["index"].to_numpy())
    (listed,) = np.nonzero(~np.isnan(heaviest))
    title, most = "Tail indices", LISTED_IN_A_PIPE if rows is None else rows
    if rows is None and sys.stdout.isatty() and listed.size > FIT_ON_A_SCREEN:
        title, most = "The lowest tail indices", _HEAVIEST
        listed = listed[np.argsort(heaviest[listed], kind="stable")]
    title += f" of the {filter.upper()} residuals" if filter else ""

    _print_doubts(tails)
    if most:
        _print_list(title, [side.iloc[listed[:most]] for side in (left, right)], level)
    if listed.size > most > 0:
        print_text(f"... and {listed.size - most:,} more. --output writes them all.")
    if listed.size > 1:
        _print_panel(left, right)
    print_text("A lower index is a heavier tail. An index does not prove a power law.")
