"""What `heavytails fit` lists: everything for a pipe, and a screenful for a person."""

import numpy as np
import pandas as pd

from ..core.summary import Table, number
from ..errors import some_names
from ..fitting.ranking import UNRANKED, stacked
from ..fitting.views.table_summary import CRITERION_NAMES, TableSummary
from .terminal import LISTED_IN_A_PIPE, LISTED_ON_A_SCREEN

_RISKIEST = 5
_MOST_LEFT_OUT = 20


def _sorted(winners: pd.DataFrame, sort: str, level: float) -> pd.DataFrame:
    if sort in ("name", "family"):
        texts = winners["series" if sort == "name" else "family"].map(lambda one: str(one).lower())
        return winners.loc[texts.sort_values(kind="stable").index]
    columns = {"values": "nobs", "doubtful": "doubtful"}
    columns |= {"var": f"value_at_risk_{level}", "es": f"expected_shortfall_{level}"}
    return winners.sort_values(columns[sort], ascending=False, kind="stable")


def _add_winners(summary: TableSummary, title: str, winners: pd.DataFrame, is_screen: bool) -> None:
    """A screen is narrow, so there the criterion goes, and the flags give way to one word."""
    risk, criteria = summary.risk_headings, [] if is_screen else [summary.criterion]
    rows = []
    for row in winners.to_dict("records"):
        words = ["DOUBTFUL"] if row["doubtful"] else []
        words += ["tied"] * row["tied"] if is_screen else row["flags"]
        figures = [number(row[criterion], ".1f") for criterion in criteria]
        figures += [number(row[column], "#.3g") for column in risk]
        rows.append([row["series"], row["family"], f"{row['nobs']:,}", *figures, ", ".join(words)])
    middle = [*(CRITERION_NAMES[criterion] for criterion in criteria), *risk.values()]
    headings = ["Series", "Best", "Values", *middle, "" if is_screen else "Flags"]
    summary.add(Table(title, headings, rows, f"<<>{'>' * len(middle)}<"))
    if risk and rows:
        horizon, side = summary.position["horizon"], summary.position["side"]
        span = summary.period.times(horizon)
        loss = f"{span}' loss" if span.endswith("s") else f"{span}'s loss"
        summary.add(f"VaR and ES are {loss} on a {side} position, in the returns' units.")
        if np.isinf(winners[list(risk)].to_numpy()).any():
            summary.add("ES is inf where the fitted tail is so heavy that its losses have no mean.")


def _add_left_out(summary: TableSummary, is_brief: bool, is_screen: bool) -> None:
    fits = summary.frame[~stacked(summary.table._columns, "is_ranked").ravel()]
    is_degenerate = np.array(["degenerate" in own for own in fits["flags"]], bool)
    fits = fits.assign(status=fits["status"].mask(is_degenerate, "degenerate"))
    skipped, fits = fits[fits["status"] == "skipped"], fits[fits["status"] != "skipped"]
    title = f"Left out of the ranking: {len(fits):,} of {len(summary.frame):,} fits"
    if len(fits) and is_brief:
        summary.add(f"{title}, of {some_names(fits['series'].unique().tolist())}.")
    elif len(fits):
        alike = fits.groupby(["series", "status", "message"], sort=False, dropna=False)
        shown = alike["family"].agg(", ".join).head(_MOST_LEFT_OUT).reset_index()
        if is_screen:
            shown.loc[shown["message"].duplicated(), "message"] = "As above."
        rows = shown[["series", "family", "status", "message"]].to_numpy().tolist()
        summary.add(Table(title, ("Series", "Families", "Status", "Why"), rows, "<<<<"))
        if more := alike.ngroups - len(rows):
            summary.add(f"... and {more:,} more. --output writes them all.")
    for family, messages in skipped.groupby("family", sort=False)["message"]:
        summary.add(f"Skipped {family} for {len(messages):,} series: {messages.iloc[0]}")


def add_listing(summary: TableSummary, rows: int | None, sort: str | None, is_screen: bool) -> None:
    """The winners, the fits left out, and last the totals, which so end up beside the prompt."""
    (won,) = np.nonzero(summary.winners != UNRANKED)
    winners = summary.frame.iloc[won * len(summary.table.families) + summary.winners[won]]
    winners = winners.assign(tied=summary.tied[won])
    is_brief = rows is None and is_screen and len(winners) > LISTED_ON_A_SCREEN
    title, most = "The best fit of each series", LISTED_IN_A_PIPE if rows is None else rows
    if is_brief:
        most = LISTED_ON_A_SCREEN if sort else _RISKIEST
        if sort is None and summary.levels:
            title, sort = "The riskiest series, by their best fit's VaR", "var"
    if sort is not None:
        winners = _sorted(winners, sort, max(summary.levels, default=0.0))
    _add_winners(summary, title, winners.head(most), is_screen)
    if len(winners) > most > 0:
        more = " --rows lists more, --sort orders them, and" if is_brief else ""
        summary.add(f"... and {len(winners) - most:,} more.{more} --output writes them all.")
    _add_left_out(summary, is_brief, is_screen)
    summary.add_wins()
