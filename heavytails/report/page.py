"""Putting the page together and writing it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from .. import __version__
from ..arguments import COUNT_FROM_ZERO
from ..backtesting.result import Backtest
from ..core.arguments import check_levels
from ..fitting.ranking import as_criterion
from ..fitting.table import FitTable
from ..io.atomic import PathLike, check_output
from ..io.log import row_labels
from . import curves, formats, overview, wording
from .backtest import BacktestSection
from .download import csv_lines
from .findings import find
from .panel import as_dates, fitted_panel, gather, observation_of
from .render import require_jinja, write_page
from .series import Series

_SCRIPTS = ("axes.js", "chart.js", "figures.js", "listing.js", "page.js")
_CRITERIA = {"aic": "AIC", "bic": "BIC", "loglik": "log-likelihood"}
# A time plot merges neighbouring rows, the more so the more such plots the page holds.
_TIME_POINTS, _LEAST_GROUPS, _MOST_GROUPS = 1_000_000, 100, 2500


def _about_data(data: Any, panel: Sequence[Series]) -> dict[str, Any]:
    """What `read_returns` said of the data, if they came from it."""
    attrs, names = getattr(data, "attrs", {}), {series.label for series in panel}
    others = [one for one in attrs.get("doubts", ()) if one.series not in names and not one.first]
    return {
        "description": attrs.get("description", ""),
        "file_doubts": wording.describe_doubts(others, named=True),
        "describe_doubts": wording.describe_doubts,
    }


def _plot_data(series: Series, section: BacktestSection | None, groups: int) -> dict[str, Any]:
    data = series.agreement()
    if not series.values.size:
        return data
    timeline = curves.Timeline.of(series.values, groups)
    data["history"] = timeline.history(series.values) | {"days": curves.pack_dates(series.dates)}
    if section is not None and series.label in section.tests:
        data["forecasts"] = section.forecasts(series, timeline)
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

    It opens with its findings, doubts first. Its risk figures and doubts are those of
    `FitTable.risk` at `levels`, for a long position over one period.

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
        raise TypeError(
            f"a report is made from what fit_many returns; got a {type(table).__name__}"
        )
    if not (backtest is None or isinstance(backtest, Backtest)):
        raise TypeError(f"backtest must be what ht.backtest returns; got {backtest!r:.40}")
    criterion, chosen = as_criterion(criterion), np.unique(check_levels(levels))
    details = min(COUNT_FROM_ZERO.check("details", details), len(table.series))
    require_jinja()
    check_output(path)

    samples = data if table._panel is None else None
    index, risk = fitted_panel(table, samples).index, bool(chosen.size)
    panel = gather(table, samples, criterion, chosen, getattr(data, "attrs", {}).get("doubts", ()))
    section = None if backtest is None else BacktestSection(backtest, panel)
    observation = observation_of(table, samples)
    counts_breaches = risk and not observation.is_observed  # Such data are no plain sample.
    families = overview.family_rows(panel, table.families, risk, counts_breaches)
    colours = overview.colours(
        [*(row.name for row in families), *(section.models if section else ())]
    )
    lines = 2 + (len(section.models) * len(section.levels) if section else 0)
    groups = min(max(_TIME_POINTS // (lines * max(details, 1)), _LEAST_GROUPS), _MOST_GROUPS)
    dates, filter = as_dates(index), panel[0].entries[0].fit.filter
    context = {
        "title": title,
        "version": __version__,
        "panel": panel,
        "details": details,
        "period": [] if dates is None or dates.empty else row_labels(dates, [0, -1]),
        "criterion": _CRITERIA[criterion],
        "filter": filter and wording.describe_filter(filter),
        "observed": list(wording.describe_observation(observation)),
        "counts_breaches": counts_breaches,
        "findings": find(panel),
        "csv_lines": csv_lines(panel, criterion),
        "levels": chosen.tolist(),
        "var_name": risk and f"{formats.level(chosen[-1])} VaR",
        "es_name": risk and f"{formats.level(chosen[0])} ES",
        "families": families,
        "colours": colours,
        "titles": {row.name: row.title for row in families},
        "over_normal": overview.over_normal(panel) if risk else math.nan,
        "median": overview.median,
        "nan": math.nan,
        "inf": math.inf,
        "backtest": section,
        "plot_data": lambda series: _plot_data(series, section, groups),
        "panel_data": {
            "percent": bool(percent),
            "filtered": filter is not None,
            "colours": colours,
            "days": curves.pack_dates(dates),
            "points": overview.scatter_points(panel, risk),
            "normalRisk": float(ndtri(chosen[-1])) if risk else None,
        },
        **_about_data(data, panel),
    }
    write_page(path, "page.html", _SCRIPTS, context, percent)
