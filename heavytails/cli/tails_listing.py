"""What `heavytails tails` lists: everything for a pipe, and a screenful for a person."""

import numpy as np
import pandas as pd

from ..core.flags import labelled_flags
from ..core.summary import Summary, Table, group_by_cause, number, percent
from ..data.periods import Period
from ..errors import some_names
from .terminal import LISTED_IN_A_PIPE, LISTED_ON_A_SCREEN

_HEAVIEST = 8


def _not_measured(tails: pd.DataFrame) -> Table:
    failed = tails[tails["status"] != "ok"]
    rows = [
        (some_names(alike.index.unique("series")), alike["message"].iloc[0])
        for _, alike in failed.groupby(failed["flags"].str[0], sort=False)
    ]
    title = f"Not measured: {len(failed):,} of {len(tails):,} tails"
    return Table(title, ("Series", "Why"), rows, "<<")


def _listing(title: str, sides: list[pd.DataFrame], level: float, is_screen: bool) -> Table:
    """A screen is narrow, so there the flags give way to one word."""
    rows = []
    for left, right in zip(*(side.reset_index().to_dict("records") for side in sides), strict=True):
        cells = [left["series"], f"{left['nobs']:,}"]
        for tail in (left, right):
            interval = f"{tail['lower']:.1f} to {tail['upper']:.1f}"
            cells += [number(tail["index"], ".2f"), interval if tail["status"] == "ok" else "-"]
        codes = dict.fromkeys([*left["flags"], *right["flags"]])
        is_doubtful = bool(labelled_flags(codes))
        rows.append([*cells, "DOUBTFUL" * is_doubtful if is_screen else ", ".join(codes)])
    interval, last = f"{percent(level)} interval", "" if is_screen else "Flags"
    headings = ("Series", "Values", "Left", interval, "Right", interval, last)
    return Table(title, headings, rows, "<>>>>><")


def _add_panel(summary: Summary, left: pd.DataFrame, right: pd.DataFrame) -> None:
    rows = []
    for name, side in (("Left", left), ("Right", right)):
        if len(side := side[side["status"] == "ok"]):
            low, median, high = np.quantile(side["index"], [0.25, 0.5, 0.75], method="nearest")
            counts = map(sum, (side["lower"] > 2.0, side["upper"] < 2.0, side["upper"] < 4.0))
            figures = f"{len(side):,}", f"{median:.2f}", f"{low:.2f} to {high:.2f}"
            rows.append([name, *figures, *(f"{count:,}" for count in counts)])
    headings = ("Tail", "Series", "Median", "Middle half", "Over 2", "Under 2", "Under 4")
    summary.add(Table("The panel", headings, rows), "The counts are of whole intervals.")
    summary.add("With an index under 2 there is no variance, and under 4 no kurtosis.")
    if compared := (left["index"].notna() & right["index"].notna()).sum():
        heavier = (left["index"] < right["index"]).sum()
        summary.add(f"The left tail is the heavier in {heavier:,} of {compared:,} series.")


def summarise_tails(
    tails: pd.DataFrame,
    level: float,
    filter: str | None,
    period: Period,
    rows: int | None,
    is_screen: bool,
) -> Summary:
    """Of what `tail_index_many` returns, listing at most `rows` series. The totals come last."""
    left, right = (tails[at::2].droplevel("side") for at in range(2))
    heaviest = np.fmin(left["index"].to_numpy(), right["index"].to_numpy())
    (listed,) = np.nonzero(~np.isnan(heaviest))
    title, most = "Tail indices", LISTED_IN_A_PIPE if rows is None else rows
    if rows is None and is_screen and listed.size > LISTED_ON_A_SCREEN:
        title, most = "The lowest tail indices", _HEAVIEST
        listed = listed[np.argsort(heaviest[listed], kind="stable")]
    title += f" of the {filter} filter's residuals" if filter else ""
    title += f", over {period.times(1)}" if period != Period() else ""

    measured = tails.loc[tails["status"] == "ok", "flags"]
    names = measured.index.get_level_values("series")
    causes = group_by_cause(zip(names, map(labelled_flags, measured), strict=True))
    sides = [side.iloc[listed[:most]] for side in (left, right)]
    summary = Summary([_not_measured(tails), _listing(title, sides, level, is_screen)], [], causes)
    if listed.size > most > 0:
        summary.add(f"... and {listed.size - most:,} more. --output writes them all.")
    if censored := names[["censored" in own for own in measured]].unique().tolist():
        summary.add(f"Losses that stop at a limit were taken as censored: {some_names(censored)}.")
    if listed.size > 1:
        _add_panel(summary, left, right)
    summary.add("A lower index is a heavier tail. An index does not prove a power law.")
    return summary
