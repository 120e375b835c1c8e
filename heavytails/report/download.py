"""The table of series as CSV, at full precision."""

import csv
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import pandas as pd

from ..fitting.views.table_summary import TableSummary
from ..io.output import formula_safe
from .series import SeriesSection


def _record(series: SeriesSection, summary: TableSummary) -> dict[str, Any]:
    best, second = series.best, series.runner_up
    record = {
        "series": series.name,
        "doubtful": bool(series.causes),
        "why_doubtful": "; ".join(flag.label for flag in series.causes),
        "family": best and best.family,
        "runner_up": second and second.family,
        "tied": second and second.tied,
        f"{summary.criterion}_lead": second and second.delta,
    }
    for at, level in enumerate(summary.levels):
        record[f"value_at_risk_{level}"] = best and best.value_at_risk[at]
        record[f"expected_shortfall_{level}"] = best and best.shortfall[at]
    return record | {
        "as_of": series.as_of,
        "nobs": series.nobs,
        "stale_zeros": series.stale_zeros,
        **series.statistics._asdict(),
        "status": best.status if best else "failed",
        "flags": " ".join(series.flags),
        "left_out": " ".join(row.family for row in series.left_out),
    }


def csv_lines(panel: Sequence[SeriesSection], summary: TableSummary) -> list[str]:
    """The headings, then a line for each series. Text is quoted, and is never a formula."""
    table = pd.DataFrame([_record(series, summary) for series in panel])
    if summary.next_period is not None:
        ahead = summary.next_period.assign(flags=summary.next_period["flags"].map(" ".join))
        table = table.join(ahead.add_prefix("next_"))
    table = formula_safe(table)
    rows = [list(table), *table.itertuples(index=False)]
    writer = csv.writer(SimpleNamespace(write=str), quoting=csv.QUOTE_NONNUMERIC)
    # `writerow` returns what the file's `write` does, which here is the line itself.
    return [writer.writerow("" if pd.isna(cell) else cell for cell in row) for row in rows]
