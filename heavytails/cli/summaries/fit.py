"""What `heavytails fit` prints: everything to a pipe, and a screenful of a market to a person."""

import sys
from collections import Counter

import numpy as np
import pandas as pd

from ...core.flags import Fields, Flag, causes
from ...errors import some_names
from ...estimation.results import STATUSES
from ...fitting.ranking import UNRANKED, ranking
from ...fitting.table import FitTable
from ...fitting.wins import Wins, count_wins
from ..fit_table import Exposure
from ..reading import in_flags
from ..terminal import FIT_ON_A_SCREEN, LISTED_IN_A_PIPE, number, print_table, print_text

_RISKIEST = 5
_MOST_PROBLEMS, _MOST_NAMES = 20, 5


def _is_terminal() -> bool:
    return sys.stdout.isatty()


def _name(criterion: str) -> str:
    return "log-likelihood" if criterion == "loglik" else criterion.upper()


def _advice(flag: Flag) -> str:
    """The remedy, unless it depends on the series."""
    return in_flags(
        flag.meaning
        if flag.code == "ties"
        else flag.remedy.format_map(Fields()) or flag.meaning or flag.text()
    )


def _print_doubts(winners: pd.DataFrame, most_names: int) -> None:
    doubtful = winners[winners["doubtful"]]
    by_cause: dict[Flag, list[object]] = {}
    for name, status, flags in doubtful[["series", "status", "flag_set"]].itertuples(index=False):
        for cause in causes(status, flags):
            by_cause.setdefault(cause, []).append(name)
    rows = [
        (cause.label[0].upper() + cause.label[1:], some_names(names, most_names), _advice(cause))
        for cause, names in sorted(by_cause.items(), key=lambda item: -len(item[1]))
    ]
    if rows:
        title = f"Doubtful: do not rely on the best fit of {len(doubtful):,} series"
        print_table(title, ("Why", "Series", ""), rows, "<<<")


def _sorted(winners: pd.DataFrame, sort: str, exposure: Exposure) -> pd.DataFrame:
    if sort in ("name", "family"):
        texts = winners["series" if sort == "name" else "family"].map(lambda one: str(one).lower())
        return winners.loc[texts.sort_values(kind="stable").index]
    level = max(exposure.levels, default=0.0)
    columns = {"var": f"value_at_risk_{level}", "es": f"expected_shortfall_{level}"}
    column = (columns | {"values": "nobs"}).get(sort, sort)
    return winners.sort_values(column, ascending=False, kind="stable")


def _print_list(title: str, winners: pd.DataFrame, criterion: str, exposure: Exposure) -> None:
    """A terminal is narrow, so there the criterion goes, and the flags give way to a verdict."""
    risk, is_narrow = exposure.headings(), _is_terminal()
    rows = []
    for row in winners.to_dict("records"):
        marks = ["DOUBTFUL"] * row["doubtful"] + ["tied"] * (row["tied"] and is_narrow)
        rows.append(
            [
                *(row["series"], row["family"], f"{row['nobs']:,}"),
                *([] if is_narrow else [number(row[criterion], ".1f")]),
                *(number(row[column], "#.3g") for column in risk),
                ", ".join(marks if is_narrow else [*marks, *row["flags"]]),
            ]
        )
    middle = [*([] if is_narrow else [_name(criterion)]), *risk.values()]
    headings = ["Series", "Best", "Values", *middle, "" if is_narrow else "Flags"]
    print_table(title, headings, rows, f"<<>{'>' * len(middle)}<")
    if risk:
        period = (
            "one period's loss" if exposure.horizon == 1 else f"{exposure.horizon} periods' loss"
        )
        print_text(f"VaR and ES are {period} on a {exposure.side} position, in the returns' units.")
    if risk and np.isinf(winners[list(risk)].to_numpy()).any():
        print_text("ES is inf where the fitted tail is so heavy that its losses have no mean.")


def _print_wins(frame: pd.DataFrame, wins: Wins, criterion: str) -> None:
    statuses = Counter(zip(frame["family"], frame["status"], strict=True))
    shown = [status for status in STATUSES if any(key[1] == status for key in statuses)]
    is_tested, total = wins.by_family[0].tied is not None, len(wins.tied)
    rows = [
        (
            *(family, f"{count:,}", f"{count / total:.1%}"),
            *(f"{statuses[family, status]:,}" for status in shown),
            *([] if tied is None else [f"{count - tied:,}", f"{tied:,}"]),
        )
        for family, count, tied, _ in wins.by_family
    ]
    title = f"Wins by {_name(criterion)} over {total:,} series, and how the fits ended"
    print_table(
        title, ("Family", "Wins", "Share", *shown, *["Clear", "Tied"] * is_tested), rows, "<"
    )
    if not is_tested:
        print_text("A panel that is read in pieces is not tested for ties with the runner-up.")
    elif any(wins.tied):
        print_text("A tied win leads the runner-up by no more than chance would (5% level).")


def _left_out(frame: pd.DataFrame) -> pd.DataFrame:
    is_degenerate = frame["flags"].map(lambda flags: "degenerate" in flags)
    problems = frame.assign(status=frame["status"].mask(is_degenerate, "degenerate"))
    return problems[problems["status"].isin(["not_converged", "failed", "degenerate"])]


def _print_problems(frame: pd.DataFrame, is_brief: bool) -> None:
    problems = _left_out(frame)
    title = f"Left out of the ranking: {len(problems):,} of {len(frame):,} fits"
    if len(problems) and is_brief:
        print_text(f"{title}, of {some_names(problems['series'].unique().tolist(), _MOST_NAMES)}.")
    elif len(problems):
        alike = problems.groupby(["series", "status", "message"], sort=False, dropna=False)
        shown = alike["family"].agg(", ".join).head(_MOST_PROBLEMS).reset_index()
        shown["message"] = shown["message"].map(in_flags)
        if _is_terminal():
            shown.loc[shown["message"].duplicated(), "message"] = "As above."
        rows = shown[["series", "family", "status", "message"]].itertuples(index=False)
        print_table(title, ("Series", "Families", "Status", "Why"), rows, "<<<<")
        if alike.ngroups > _MOST_PROBLEMS:
            print_text(
                f"... and {alike.ngroups - _MOST_PROBLEMS:,} more. --output writes them all."
            )
    skipped = frame[frame["status"] == "skipped"].groupby("family", sort=False)["message"]
    for family, messages in skipped:
        print_text(f"Skipped {family} for {len(messages):,} series: {messages.iloc[0]}")


def print_summary(
    fits: FitTable,
    frame: pd.DataFrame,
    criterion: str,
    exposure: Exposure,
    rows: int | None,
    sort: str | None,
) -> None:
    """Doubts come first. The totals come last, so that they end up beside the prompt."""
    best, wins = ranking(fits._columns, criterion)[:, 0], count_wins(fits, criterion)
    (won,) = np.nonzero(best != UNRANKED)
    winners = frame.iloc[won * len(fits.families) + best[won]]
    winners = winners.assign(tied=[bool(wins.tied[position]) for position in won])
    winners["flag_set"] = [
        [
            next((one for one in fits._columns[best[row]].flag_sets[row] if one.code == code), code)
            for code in flags
        ]
        for row, flags in zip(won, winners["flags"], strict=True)
    ]
    is_brief = rows is None and _is_terminal() and len(winners) > FIT_ON_A_SCREEN
    title, most = "The best fit of each series", LISTED_IN_A_PIPE if rows is None else rows
    if is_brief and sort is None and exposure.levels:
        title, most, sort = "The riskiest series, by their best fit's VaR", _RISKIEST, "var"
    elif is_brief:
        most = FIT_ON_A_SCREEN if sort else _RISKIEST

    most_names = _MOST_NAMES if _is_terminal() else LISTED_IN_A_PIPE
    _print_doubts(winners, most_names)
    if most and len(winners):
        listed = (winners if sort is None else _sorted(winners, sort, exposure)).head(most)
        _print_list(title, listed, criterion, exposure)
    if len(winners) > most > 0:
        more = " --rows lists more, --sort orders them, and" if is_brief else ""
        print_text(f"... and {len(winners) - most:,} more.{more} --output writes them all.")
    _print_problems(frame, is_brief)
    _print_wins(frame, wins, criterion)
