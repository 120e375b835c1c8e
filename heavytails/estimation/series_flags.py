"""Flags that a series gives every result made from it: the reader's warnings, prices, a cap."""

from collections.abc import Callable, Container, Hashable, Sequence
from typing import Any

import numpy as np

from heavytails_kernels.backtest.censoring import count_censored
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.samples.wandering import NOT_PRICES, PRICES, judge_prices

from ..core.flags import FLAGS, Flag, Flags, literal
from ..core.interface import tail_risk
from ..data.labels import is_dated
from ..data.panel import Panel
from ..errors import DataError, some_names
from ..io.log import WarningRecord, describe_records, row_labels, sorted_labels
from .panel import fit_one, fit_panel
from .results import NO_LAW, Bools, Results
from .spec import FitSpec

_MOST_MOVE = 0.1  # Of a result, when the days of possible splits are left out.
_RISK_TAILS = np.array([0.01, 0.025])
_SECOND_LARGEST = stat.TAILS + stat.TAIL_RANKS
# A return that holds a split is at least this large, and this many times the median size.
_LEAST_SPLIT, _SPLIT_OVER_MEDIAN = 0.25, 5.0
_AMONG_THE_RETURNS = (
    "split",
    "bad_price",
    "gap",
    "missing_code",
)  # The kinds that a slice escapes.

Splits = dict[int, list[int]]  # By series, the rows that hold a possible split.


def _is_in_time_order(index: Any) -> bool:
    return is_dated(index) and (index.is_monotonic_increasing or index.is_monotonic_decreasing)


def find_prices(panel: Panel, rows: Indices) -> list[int]:
    """Which of these series wander as prices do, and were not read as something else."""
    verdicts, prices = np.empty_like(rows), []
    judge_prices(panel.values, panel.starts, rows, verdicts)
    for row, verdict in zip(rows.tolist(), verdicts.tolist(), strict=True):
        if verdict == PRICES or (verdict != NOT_PRICES and _is_in_time_order(panel.labels(row))):
            prices.append(row)
    limits = panel.not_prices_up_to
    return [row for row in prices if np.nanmax(panel.series(row)) > limits.get(row, 0.0)]


def refuse_prices(panel: Panel, names: Container[Hashable]) -> None:
    """Raises DataError if one of these series is prices, whose forecasts would mean nothing."""
    rows = np.flatnonzero([name in names for name in panel.names])
    if prices := [panel.names[row] for row in find_prices(panel, rows)]:
        raise DataError(f"{some_names(prices)}: {FLAGS['looks_like_prices'].text()}")


def count_at_limit(losses: Vector) -> int:
    """How many of the largest losses pile up at a limit."""
    gains = np.sort(-losses[np.isfinite(losses)])
    return count_censored(gains, gains[gains.size // 2]) if gains.size else 0


def _find_split(series: Vector, rows: range | None) -> int | None:
    """The row of a split, given the `rows_in` of its record; None if the series lacks it."""
    if rows:
        return None if np.isnan(series[rows.start]) else rows.start
    # The returns were resampled or have lost their dates, so look for the jump itself.
    near = np.arange(series.size) if rows is None else np.array([rows.start - 1, rows.start])
    sizes = np.nan_to_num(np.abs(series))
    day = int(near[sizes[near].argmax()])
    is_jump = sizes[day] > _LEAST_SPLIT
    return (
        day if is_jump and sizes[day] > _SPLIT_OVER_MEDIAN * np.median(sizes[sizes > 0]) else None
    )


def applicable_records(panel: Panel, row: int) -> tuple[list[WarningRecord], list[int]]:
    """The reader's warnings about a series, and the rows of its possible splits.

    pandas copies `attrs` to any part of a frame, so those about other days are left out.
    """
    series, records, splits = panel.series(row), [], []
    labels = sorted_labels(panel.labels(row))
    for record in panel.records.get(row, ()):
        rows = record.rows_in(labels) if record.kind in _AMONG_THE_RETURNS else None
        if not series.size or (rows is not None and (rows.stop == 0 or rows.start == series.size)):
            continue
        if record.kind == "split":
            if (day := _find_split(series, rows)) is None:
                continue
            splits.append(day)
        records.append(record)
    return records, splits


def reader_flags(panel: Panel, row: int) -> tuple[Flags, list[int]]:
    """A flag for each kind of `applicable_records`, and the splits."""
    records, splits = applicable_records(panel, row)
    texts = describe_records(one._replace(series="") if one.first else one for one in records)
    return tuple(literal(text, kind) for kind, text in texts.items()), splits


def _add_flag(results: Results, row: int, flag: Flag) -> None:
    """Make one fit doubtful. `Results.add` would take as long as the fit did."""
    if results.law[row] != NO_LAW:
        results.flag_sets[row] += (flag,)
        results.doubtful[row] = True


def has_moved(figures: Matrix, without: Matrix) -> Bools:
    """Whether each figure is far from what it is without the splits."""
    with np.errstate(invalid="ignore"):  # Equal infinities have not moved.
        return np.greater(abs(figures - without), _MOST_MOVE * np.fmin(abs(figures), abs(without)))


def flag_moved(
    results: Results, panel: Panel, splits: Splits, figures: Matrix, without: Matrix
) -> None:
    """Flag the results of the series with `splits` whose figures, a row for each, move."""
    flag = FLAGS["moved_by_split"]
    moved = has_moved(figures, without).reshape(len(splits), -1).any(axis=1)
    for row in np.compress(moved, list(splits)).tolist():
        days = ", ".join(row_labels(panel.labels(row), splits[row]))
        _add_flag(results, row, flag._replace(message=flag.message.format(days=days)))


def flag_series(columns: Sequence[Results], panel: Panel) -> Splits:
    """Add the flags that need no second fit to each model's results, and return the splits."""
    (positive,) = columns[0].are_positive.nonzero()
    for row in find_prices(panel, positive) if positive.size else ():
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


def flag_capped(columns: Sequence[Results], panel: Panel, spec: FitSpec) -> None:
    """Flag the fits to positive values that pile up at their largest."""
    stats = columns[0].series_stats
    for row in columns[0].are_positive.nonzero()[0].tolist():
        is_tied = stats[row, _SECOND_LARGEST] == stats[row, _SECOND_LARGEST + 1]
        # A resolution spreads the ties in a sample's statistics.
        if (is_tied or spec.resolution is not None) and count_at_limit(panel.series(row)):
            for results in columns:
                _add_flag(results, row, FLAGS["capped"])


def flag_fits(
    columns: Sequence[Results],
    panel: Panel,
    spec: FitSpec,
    n_jobs: int = 1,
    figures: Callable[[Results], Matrix] = _risk_figures,
    executor: Any = None,
) -> None:
    """`flag_series` for the results of `fit_panel`. Series with splits are fitted without them."""
    if not (splits := flag_series(columns, panel)):
        return
    models, rows, rest = [one.model for one in columns], list(splits), panel.without(splits)
    if len(rows) == 1:
        refits = [fit_one(model, rest.values, spec.of(rows, rest.names)) for model in models]
    else:
        refits = fit_panel(rest, models, spec.of(rows, rest.names), n_jobs, False, executor)
    for results, others in zip(columns, refits, strict=True):
        flag_moved(results, panel, splits, figures(results[rows]), figures(others))
