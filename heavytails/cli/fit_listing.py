"""What `heavytails fit` lists: everything for a pipe, and a screenful for a person."""

import numpy as np
import pandas as pd

from ..core.summary import Table, number
from ..data.periods import Period
from ..errors import some_names
from ..fitting.ranking import UNRANKED, stacked
from ..fitting.views.table_summary import CRITERION_NAMES, TableSummary
from ..risk.position import Position
from .terminal import LISTED_IN_A_PIPE, LISTED_ON_A_SCREEN

_RISKIEST = 5
_MOST_LEFT_OUT = 20
_UNITS = {None: "in the returns' units", "log": "in log returns", "simple": "in simple returns"}
_NO_MEAN = "ES is inf where the fitted tail is so heavy that its losses have no mean."
_UNBOUNDED_SHORT = (
    "ES is inf where a heavy tail leaves a short position's compounded loss without a mean. "
    "For one period, --returns simple usually gives a finite one."
)


def _sorted(summary: TableSummary, winners: pd.DataFrame, sort: str) -> pd.DataFrame:
    """`winners` is indexed by series. Those that lack the figure go last."""
    if sort in ("name", "family"):
        texts = winners["series" if sort == "name" else "family"].map(lambda one: str(one).lower())
        return winners.loc[texts.sort_values(kind="stable").index]
    level = max(summary.levels, default=0.0)
    columns = {"values": "nobs", "doubtful": "doubtful"}
    columns |= {"var": f"value_at_risk_{level}", "es": f"expected_shortfall_{level}"}
    column = columns[sort.removeprefix("next-")]
    is_forecast = sort.startswith("next-") or (summary.is_filtered and sort in ("var", "es"))
    keys = summary.current_risk(column).reindex(winners.index) if is_forecast else winners[column]
    return winners.loc[keys.sort_values(ascending=False, kind="stable").index]


def _risk_headings(summary: TableSummary, is_screen: bool) -> dict[str, str]:
    """By column. Both kinds of figure fit on a screen only with one VaR and one ES each."""
    own = summary.risk_headings
    if summary.next_period is None:
        return own
    if not is_screen:
        return own | {f"next_{column}": f"Next {heading}" for column, heading in own.items()}
    var, es = f"value_at_risk_{max(summary.levels)}", f"expected_shortfall_{min(summary.levels)}"
    return {var: own[var], es: own[es], f"next_{var}": "Next VaR", f"next_{es}": "Next ES"}


def _add_winners(
    summary: TableSummary, title: str, winners: pd.DataFrame, sort: str | None, is_screen: bool
) -> None:
    """A screen is narrow, so there the risk figures take the room, and the flags become a word."""
    risk, others = _risk_headings(summary, is_screen), {}
    if not (is_screen and risk) or sort == "values":
        others["nobs"] = "Values", ","
    if not is_screen:
        others[summary.criterion] = CRITERION_NAMES[summary.criterion], ".1f"
    rows = []
    for row in winners.to_dict("records"):
        figures = [number(row[column], spec) for column, (_, spec) in others.items()]
        for column in risk:
            is_doubtful = column.startswith("next_") and row["next_doubtful"]
            mark = "?" if is_doubtful and not np.isnan(row[column]) else ""
            figures.append(number(row[column], "#.3g") + mark)
        words = ["DOUBTFUL"] if row["doubtful"] else ["tied"] * (is_screen and row["tied"])
        words += [] if is_screen else row["flags"]
        rows.append([row["series"], row["family"], *figures, ", ".join(words)])
    middle = [*(heading for heading, _ in others.values()), *risk.values()]
    headings = ["Series", "Best", *middle, "" if is_screen else "Flags"]
    summary.add(Table(title, headings, rows, f"<<{'>' * len(middle)}<"))


def describe_losses(position: Position, period: Period, returns: str | None) -> str:
    """Their span, side and unit. `returns` is what prices became, if the input held prices."""
    unit = _UNITS[returns]
    if position.simple:
        unit = "as a share of its value" + " (an upper bound)" * (returns == "simple")
    span, side = period.times(position.horizon), "short" if position.short else "long"
    loss = f"{span}' loss" if span.endswith("s") else f"{span}'s loss"
    return f"VaR and ES are {loss} on a {side} position, {unit}."


def _add_risk_notes(summary: TableSummary, listed: pd.DataFrame, returns: str | None) -> None:
    position, period = summary.position, summary.period
    if position is None or listed.empty:
        return
    ahead = f"the next {period.times(position.horizon).removeprefix('one ')}"
    if summary.is_filtered:
        basis = f"They are forecasts for {ahead}."
    elif summary.next_period is None:
        basis = "They describe the whole sample, and are no forecast."
    else:
        basis = (
            "They describe the whole sample. Next VaR and Next ES, at the same levels, forecast "
            f"{ahead}, by the robust filter with a t."
        )
    if summary.has_forecasts and not any(summary.table._ends.as_of):
        basis += " There are no dates, so the last row was taken for the latest."
    summary.add(f"{describe_losses(position, period, returns)} {basis}")
    if np.isinf(listed.filter(like="expected_shortfall_").to_numpy()).any():
        summary.add(_UNBOUNDED_SHORT if position.simple else _NO_MEAN)
    for kind, groups in summary.next_by_cause(summary.table.series).items():
        causes = "; ".join(f"{flag.label} ({some_names(own, 3)})" for flag, own in groups.items())
        summary.add(f"Next figures are {kind}{' (?)' * (kind == 'doubtful')} because of {causes}.")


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


def add_listing(
    summary: TableSummary, returns: str | None, rows: int | None, sort: str | None, is_screen: bool
) -> None:
    """The winners, the fits left out, and last the totals, which so end up beside the prompt."""
    (won,) = np.nonzero(summary.winners != UNRANKED)
    winners = summary.frame.iloc[won * len(summary.table.families) + summary.winners[won]]
    winners = winners.assign(tied=summary.tied[won]).set_axis(won)
    is_brief = rows is None and is_screen and len(winners) > LISTED_ON_A_SCREEN
    title, most = "The best fit of each series", LISTED_IN_A_PIPE if rows is None else rows
    if is_brief:
        most = LISTED_ON_A_SCREEN if sort else _RISKIEST
        if sort is None and summary.levels:
            basis = f"next {summary.period.noun}" if summary.has_forecasts else "whole sample"
            title, sort = f"The riskiest series, by the {basis}'s VaR", "next-var"
    if sort is not None:
        winners = _sorted(summary, winners, sort)
    _add_winners(summary, title, winners.head(most), sort, is_screen)
    if len(winners) > most > 0:
        more = " --rows lists more, --sort orders them, and" if is_brief else ""
        summary.add(f"... and {len(winners) - most:,} more.{more} --output writes them all.")
    _add_risk_notes(summary, winners.head(most), returns)
    _add_left_out(summary, is_brief, is_screen)
    summary.add_wins()
