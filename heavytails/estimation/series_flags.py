"""Flags that a series gives every result made from it: the reader's warnings, prices, a cap."""

from collections.abc import Callable, Container, Hashable, Sequence
from typing import Any

import numpy as np

from heavytails_kernels.backtest.censoring import count_censored
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Matrix
from heavytails_kernels.samples.wandering import may_wander

from ..core.flags import FLAGS, Flag, Flags, literal
from ..core.interface import tail_risk
from ..data.labels import is_dated
from ..data.panel import Panel
from ..errors import DataError, some_names
from ..io.log import WarningRecord, describe_records, row_labels
from .model import Model
from .panel import fit_panel
from .results import Bools, Results
from .spec import FitSpec

_MOST_MOVE = 0.1  # Of a result, when the days of possible splits are left out.
_RISK_TAILS = np.array([0.01, 0.025])
_SECOND_LARGEST = stat.TAILS + stat.TAIL_RANKS

Splits = dict[int, list[int]]  # By series, the rows that hold a possible split.


def find_prices(panel: Panel, positive: Bools) -> list[int]:
    """Which of the `positive` series wander as prices do, and were not read as something else."""
    chosen = positive.copy()
    may_wander(panel.values, panel.starts, chosen)
    if not chosen.any():
        return []
    from ..io.series.kind import looks_like_prices, was_given

    prices = []
    for row in np.flatnonzero(chosen).tolist():
        series = panel.series(row)
        series, dated = series[(series > 0.0) & (series < np.inf)], is_dated(panel.labels(row))
        if not was_given(series, panel.attrs_of(row)) and looks_like_prices(series, dated):
            prices.append(row)
    return prices


def refuse_prices(panel: Panel, names: Container[Hashable]) -> None:
    """Raises DataError if one of these series is prices, whose forecasts would mean nothing."""
    series = map(panel.series, range(len(panel.names)))
    positive = [20 * np.count_nonzero(one < 0.0) < np.count_nonzero(one > 0.0) for one in series]
    found = (panel.names[row] for row in find_prices(panel, np.array(positive)))
    if prices := [name for name in found if name in names]:
        raise DataError(f"{some_names(prices)}: {FLAGS['looks_like_prices'].text()}")


def _find_capped(panel: Panel, results: Results) -> list[int]:
    """Which series of positive values pile up at their largest."""
    stats = results.series_stats
    is_tied = results.are_positive & (stats[:, _SECOND_LARGEST] == stats[:, _SECOND_LARGEST + 1])
    capped = []
    for row in np.flatnonzero(is_tied).tolist():
        gains = np.sort(-panel.series(row)[np.isfinite(panel.series(row))])
        if count_censored(gains, -stats[row, stat.CENTRE]):
            capped.append(row)
    return capped


def applicable_records(panel: Panel, row: int) -> tuple[list[WarningRecord], list[int]]:
    """The reader's warnings about a series, and the rows of its possible splits.

    pandas copies `attrs` to any part of a frame, so a split counts only if its value is here.
    """
    series, records, splits = panel.series(row), [], []
    for record in panel.records.get(row, ()):
        if record.kind == "split" and (day := record.row_in(panel.labels(row))) is not None:
            if day < 0 or np.isnan(series[day]):
                continue
            splits.append(day)
        records.append(record)
    return records, splits


def reader_flags(panel: Panel, row: int) -> tuple[Flags, list[int]]:
    """A flag for each kind of `applicable_records`, and the splits."""
    records, splits = applicable_records(panel, row)
    texts = describe_records(record._replace(series="") for record in records)
    return tuple(literal(text, kind) for kind, text in texts.items()), splits


def moved_by_split(labels: Any, days: Sequence[int]) -> Flag:
    flag = FLAGS["moved_by_split"]
    return flag._replace(message=flag.message.format(days=", ".join(row_labels(labels, days))))


def has_moved(figures: Matrix, without: Matrix) -> Bools:
    """Whether each figure is far from what it is without the splits."""
    with np.errstate(invalid="ignore"):  # Equal infinities have not moved.
        return np.greater(abs(figures - without), _MOST_MOVE * np.fmin(abs(figures), abs(without)))


def flag_moved(
    results: Results, panel: Panel, splits: Splits, figures: Matrix, without: Matrix
) -> None:
    """Flag the results of the series with `splits` whose figures, a row for each, move."""
    moved = has_moved(figures, without).reshape(len(splits), -1).any(axis=1)
    for row in np.compress(moved, list(splits)).tolist():
        results.add([row], moved_by_split(panel.labels(row), splits[row]))


def flag_series(columns: Sequence[Results], panel: Panel) -> Splits:
    """Add the flags that need no second fit to each model's results, and return the splits."""
    for row in find_prices(panel, columns[0].are_positive):
        for results in (*columns, *(one.residuals for one in columns if one.residuals)):
            # It comes first, as it is the cause of any other flag.
            results.flag_sets[row] = (FLAGS["looks_like_prices"], *results.flag_sets[row])
            results.doubtful[row] = True
    splits = {}
    for row in panel.records:
        flags, splits[row] = reader_flags(panel, row)
        for results in columns:
            results.flag_sets[row] += flags
    return {row: days for row, days in splits.items() if days}


def _risk_figures(results: Results) -> Matrix:
    """Each fit's 99% VaR and 97.5% shortfall, of a long and of a short position."""
    figures = np.full((len(results), 2, 2), np.nan)
    for law, rows, params in results.by_law():
        for short in (False, True):
            figures[rows, int(short)] = tail_risk(law, params, _RISK_TAILS, short).diagonal(0, 0, 2)
    return figures


def flag_fits(
    columns: Sequence[Results],
    panel: Panel,
    spec: FitSpec,
    n_jobs: int = 1,
    figures: Callable[[Results], Matrix] = _risk_figures,
) -> None:
    """`flag_series` for the results of `fit_panel`. Series with splits are fitted without them."""
    models = [results.model for results in columns]
    if isinstance(models[0], Model) and (capped := _find_capped(panel, columns[0])):
        for results in columns:
            results.add(capped, FLAGS["capped"])
    if splits := flag_series(columns, panel):
        rows, rest = list(splits), panel.without(splits)
        refits = fit_panel(rest, models, spec.of(rows, rest.names), n_jobs)
        for results, others in zip(columns, refits, strict=True):
            flag_moved(results, panel, splits, figures(results[rows]), figures(others))
