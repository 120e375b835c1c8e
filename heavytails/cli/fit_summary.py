"""What `heavytails fit` writes and prints."""

import warnings
from collections import Counter
from collections.abc import Sequence

import pandas as pd

from ..errors import DataWarning
from ..fitting.table import FitTable
from .reading import in_flags
from .terminal import number, print_table, print_text

_FIGURES = {"value_at_risk": "VaR", "expected_shortfall": "ES"}
_STATUSES = ("ok", "boundary", "not_converged", "failed", "skipped")
_MOST_PROBLEMS = 20


def _risk_headings(levels: Sequence[float]) -> dict[str, str]:
    """Each risk column's name in the full table, and its heading on the terminal."""
    return {
        f"{figure}_{level}": f"{heading} {100 * level:.10g}%"
        for figure, heading in _FIGURES.items()
        for level in levels
    }


def full_table(table: FitTable, levels: Sequence[float]) -> pd.DataFrame:
    """`to_frame`, and after it a column for VaR and for expected shortfall at each level."""
    frame = table.to_frame()
    if not levels:
        return frame
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # Each row's flags and the summary say it.
        risk = table.risk(levels)
    figures = [
        risk[figure].to_numpy()[place :: len(levels)]
        for figure in _FIGURES
        for place in range(len(levels))
    ]
    added = pd.DataFrame(dict(zip(_risk_headings(levels), figures, strict=True)))
    return pd.concat([frame, added], axis=1)


def _print_winners(
    winners: pd.DataFrame, criterion: str, levels: Sequence[float], most: int
) -> None:
    risk = _risk_headings(levels)
    rows = [
        (
            row["series"],
            row["family"],
            f"{row['nobs']:,}",
            number(row[criterion], ".1f"),
            *(number(row[column], "#.3g") for column in risk),
            ", ".join(row["flags"]),
        )
        for row in winners.head(most).to_dict("records")
    ]
    headings = ("Series", "Best", "Values", _name(criterion), *risk.values(), "Flags")
    if rows:
        print_table("The best fit of each series", headings, rows, f"<<>>{'>' * len(risk)}<")
    if len(winners) > most > 0:
        print_text(f"... and {len(winners) - most:,} more. --output writes them all.")
    if levels and rows:
        print_text("VaR and ES are one period's loss on a long position, in the returns' units.")
    bounded = sum("bounded_support" in flags for flags in winners["flags"])
    if levels and bounded:
        print_text(
            f"Warning: the best law of {bounded:,} series has bounded support. It gives no chance "
            "to a move beyond its bound, and so understates risk."
        )


def _name(criterion: str) -> str:
    return "log-likelihood" if criterion == "loglik" else criterion.upper()


def _print_wins(frame: pd.DataFrame, winners: pd.DataFrame, criterion: str, total: int) -> None:
    families = frame["family"].unique()
    wins = winners["family"].value_counts().reindex(families, fill_value=0)
    statuses = Counter(zip(frame["family"], frame["status"], strict=True))
    shown = [status for status in _STATUSES if (frame["status"] == status).any()]
    rows = [
        (
            family,
            f"{count:,}",
            f"{count / total:.1%}",
            *(f"{statuses[family, status]:,}" for status in shown),
        )
        for family, count in wins.sort_values(ascending=False, kind="stable").items()
    ]
    title = f"Wins by {_name(criterion)} over {total:,} series, and how the fits ended"
    print_table(title, ("Family", "Wins", "Share", *shown), rows, "<")


def _print_problems(frame: pd.DataFrame) -> None:
    is_degenerate = frame["flags"].map(lambda flags: "degenerate" in flags)
    problems = frame.assign(status=frame["status"].mask(is_degenerate, "degenerate"))
    problems = problems[problems["status"].isin(["not_converged", "failed", "degenerate"])]
    alike = problems.groupby(["series", "status", "message"], sort=False, dropna=False)["family"]
    if alike.ngroups:
        shown = alike.agg(", ".join).head(_MOST_PROBLEMS).reset_index()
        shown["message"] = shown["message"].map(in_flags)
        rows = shown[["series", "family", "status", "message"]].itertuples(index=False)
        title = f"Left out of the ranking: {len(problems):,} of {len(frame):,} fits"
        print_table(title, ("Series", "Families", "Status", "Why"), rows, "<<<<")
    if alike.ngroups > _MOST_PROBLEMS:
        print_text(f"... and {alike.ngroups - _MOST_PROBLEMS:,} more. --output writes them all.")
    skipped = frame[frame["status"] == "skipped"].groupby("family", sort=False)["message"]
    for family, messages in skipped:
        print_text(f"Skipped {family} for {len(messages):,} series: {messages.iloc[0]}")


def print_summary(
    frame: pd.DataFrame, best: pd.DataFrame, criterion: str, levels: Sequence[float], most: int
) -> None:
    """The long list comes first, so that the totals end up beside the prompt."""
    chosen = best["family"].to_numpy().repeat(len(frame) // len(best))
    winners = frame[frame["family"].to_numpy() == chosen]
    _print_winners(winners, criterion, levels, most)
    _print_problems(frame)
    _print_wins(frame, winners, criterion, len(best))
