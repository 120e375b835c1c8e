"""Putting the page together and writing it."""

import collections
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from ..arguments import COUNT_FROM_ZERO
from ..backtesting.result import Backtest
from ..core.arguments import check_levels
from ..fitting.ranking import as_criterion
from ..fitting.table import FitTable
from ..fitting.views.table_summary import CRITERION_NAMES
from ..io.atomic import PathLike, check_output
from ..io.log import describe_records, row_labels
from . import curves, overview, wording
from .backtest import BacktestSection
from .download import csv_lines
from .panel import FittedPanel
from .render import require_jinja, write_page
from .series import SeriesSection

_SCRIPTS = ("axes.js", "chart.js", "figures.js", "listing.js", "page.js")
_RISKIEST = 5
# A time plot merges neighbouring rows, the more so the more such plots the page holds.
_TIME_POINTS, _LEAST_GROUPS, _MOST_GROUPS = 1_000_000, 100, 2500


def _findings(fitted: FittedPanel, panel: Sequence[SeriesSection]) -> dict[str, Any]:
    """The groups of series that the page's opening sentences name."""
    by_label = {series.label: series for series in panel}
    causes = [flag for series in panel for row in series.ranked for flag in row.causes]
    stale = [series for series in panel if series.stale_zeros]
    riskiest = []
    if fitted.levels and fitted.has_forecasts:
        losses = fitted.current_risk(f"value_at_risk_{fitted.levels[-1]}").dropna()
        riskiest = [(panel[at], losses[at]) for at in losses.nlargest(_RISKIEST).index]
    return {
        "riskiest": riskiest,
        "next_by_cause": fitted.next_by_cause(panel),
        "doubtful": [series for series in panel if series.causes],
        "by_cause": {flag: [*map(by_label.get, names)] for flag, names in fitted.causes.items()},
        "explained": [flag for flag in dict.fromkeys([*fitted.causes, *causes]) if flag.meaning],
        "incomplete": [series for series in panel if series.left_out],
        "left_out": collections.Counter(row.status for series in panel for row in series.left_out),
        "stale": sorted(stale, key=lambda series: -series.stale_share),
        "ended": [series for series in panel if series.ended],
        "to_check": [series for series in panel if series.to_check],
        "observed": list(wording.describe_observation(fitted.spec)),
    }


def _plot_data(
    series: SeriesSection, shared_dates: Any, backtest: BacktestSection | None, groups: int
) -> dict[str, Any]:
    data = series.agreement()
    if series.values.size:
        axis = curves.TimeAxis.of(series.values, groups)
        days = None if series.dates is shared_dates else curves.pack_dates(series.dates)
        data["history"] = axis.history(series.values) | {"days": days}
        if backtest is not None and series.label in backtest.by_series:
            data["forecasts"] = backtest.forecasts(series, axis)
    return data


def write_report(
    table: FitTable,
    path: PathLike,
    *,
    data: Any = None,
    backtest: Backtest | None = None,
    title: str = "Fitted distributions",
    criterion: str = "bic",
    levels: float | Sequence[float] = (0.975, 0.99),
    percent: bool = False,
    details: int = 1000,
) -> None:
    """Write a table of fits as one HTML page that needs no network.

    It opens with its findings, warnings first. Its risk figures and flags are those of
    `FitTable.risk` at `levels`, for a long position over one period. Without a filter they describe
    the whole sample, so returns also get the next period's, from the robust filter with a t.

    Args:
        table: What `fit_many` or `load` returned.
        path: The file to write, whole or not at all.
        data: The series that were fitted. A loaded table needs them. If they came from
            `read_returns`, the page also says how they were read and what was doubtful.
        backtest: What `backtest` returned for these series, or for some of them.
        title: The page's heading.
        criterion: "bic", "aic" or "loglik", to rank by.
        levels: Confidence levels for VaR and expected shortfall; () leaves risk out.
        percent: The values are fractions, to be shown as percentages.
        details: How many series, from the first, get a ranking and plots. The rest get a row.

    Raises:
        TypeError: `table` or `backtest` is not such a result.
        DataError: The data are not those that were fitted.
        OSError: The file cannot be written.
        ImportError: The `plot` extra is not installed.

    Examples:
        >>> import heavytails as ht
        >>> table = ht.fit_many(ht.example_returns()[["USD", "JPY"]], ["normal", "t"])
        >>> ht.write_report(table, "report.html", title="Euro rates", percent=True)
    """
    if not isinstance(table, FitTable):
        raise TypeError(f"table must be what fit_many returns; got a {type(table).__name__}")
    if not (backtest is None or isinstance(backtest, Backtest)):
        raise TypeError(f"backtest must be what ht.backtest returns; got {backtest!r:.40}")
    criterion, chosen = as_criterion(criterion), np.unique(check_levels(levels)).tolist()
    details = min(COUNT_FROM_ZERO.check("details", details), len(table.series))
    require_jinja()
    check_output(path)

    fitted, attrs = FittedPanel(table, data, criterion, chosen), getattr(data, "attrs", {})
    panel = [SeriesSection(fitted, position) for position in range(len(table.series))]
    dates, filter, labels = fitted.dates, fitted.spec.filter, set(table.series)
    records = attrs.get("doubts", ())
    of_files = [one for one in records if one.series not in labels and not one.first]
    section = None if backtest is None else BacktestSection(backtest, panel)
    counts_breaches = bool(chosen) and not fitted.spec.is_observed  # Of a plain sample only.
    families = [overview.family_row(name, panel, counts_breaches) for name in table.families]
    families.sort(key=lambda row: (-row["wins"], not row["ranked"], row["delta"]))
    titles = {row["name"]: row["title"] for row in families}
    colours = overview.colours([*titles, *(section.models if section else ())])
    lines = 2 + (len(section.models) * len(section.levels) if section else 0)
    groups = min(max(_TIME_POINTS // (lines * max(details, 1)), _LEAST_GROUPS), _MOST_GROUPS)
    context = {
        "title": title,
        "panel": panel,
        "details": details,
        "period": fitted.period,
        "span": [] if dates is None or dates.empty else row_labels(dates, [0, -1]),
        "criterion": CRITERION_NAMES[criterion],
        "filter": filter and wording.describe_filter(filter),
        "has_next": fitted.next_period is not None,
        "counts_breaches": counts_breaches,
        "findings": _findings(fitted, panel),
        "csv_lines": csv_lines(panel, fitted),
        "levels": chosen,
        "families": families,
        "colours": colours,
        "titles": titles,
        "over_normal": overview.over_normal(panel) if chosen else math.nan,
        "median": overview.median,
        "backtest": section,
        "plot_data": lambda series: _plot_data(series, dates, section, groups),
        "panel_data": {
            "percent": bool(percent),
            "filtered": filter is not None,
            "spread": f"Next {fitted.period.noun}'s volatility" if filter else "Standard deviation",
            "colours": colours,
            "days": curves.pack_dates(dates),
            "points": overview.scatter_points(panel, bool(chosen)),
            "normalRisk": float(ndtri(chosen[-1])) if chosen else None,
        },
        "description": attrs.get("description", ""),
        "file_warnings": describe_records(of_files).values(),
    }
    write_page(path, "page.html", _SCRIPTS, context, percent)
