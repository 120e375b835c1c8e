"""The table of series as CSV, at full precision."""

import csv
import io
from collections.abc import Sequence
from typing import Any

import pandas as pd

from ..io.output import formula_safe
from .series import Series


def _record(series: Series, criterion: str) -> dict[str, Any]:
    best, second = series.best, series.runner_up
    record = {
        "series": series.name,
        "doubtful": bool(series.causes),
        "why_doubtful": "; ".join(series.causes),
        "family": best and best.family,
        "runner_up": second and second.family,
        "tied": second and second.place.tied,
        f"{criterion}_lead": second and second.place.behind,
    }
    for at, level in enumerate(series.entries[0].levels.tolist()):
        record[f"value_at_risk_{level}"] = best and best.value_at_risk[at]
        record[f"expected_shortfall_{level}"] = best and best.shortfall[at]
    return record | {
        "as_of": series.as_of,
        "nobs": series.nobs,
        "stale_zeros": series.stale_zeros,
        **series.facts._asdict(),
        "status": series.status,
        "flags": " ".join(series.flags),
        "left_out": " ".join(entry.family for entry in series.left_out),
    }


def _line(cells: Sequence[Any]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow("" if pd.isna(cell) else cell for cell in cells)
    return text.getvalue()


def csv_lines(panel: Sequence[Series], criterion: str) -> list[str]:
    """The headings, then a line for each series. Text is quoted, and is never a formula."""
    table = formula_safe(pd.DataFrame([_record(series, criterion) for series in panel]))
    return [_line(cells) for cells in (list(table), *table.itertuples(index=False))]
