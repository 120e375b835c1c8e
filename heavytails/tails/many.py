"""Both tail indices of many series."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from heavytails_kernels.contract.sample import STATS
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.statistics.tails import ERROR, THRESHOLD, XI, K

from ..arguments import ZEROS
from ..data.panel import as_panel
from ..engine.panels import map_panel
from ..estimation.filtered import make_ordered_batch, shift_and_scale
from ..estimation.rows import Reader, usable
from ..volatility.filters import Filter, as_filter
from ..volatility.panels import PanelFilter
from .common import SIGNS, refuse_pegs
from .measure import NAME, as_index, deviations, index_estimator, index_interval, index_rows

if TYPE_CHECKING:
    import pandas as pd


def _measure_chunk(
    method: str, k: int | None, zeros: str, chunk: tuple[Vector, Indices, Filter | None]
) -> Sequence[Matrix]:
    """A row for each series: of stats, of filtering, and of each side's result."""
    values, starts, filter = chunk
    batch, filtering, series = make_ordered_batch(values, starts, zeros, filter)
    estimators = (index_estimator(method, sign, k) for sign in SIGNS.values())
    return [batch.stats, filtering, *(index_rows(one, batch, series) for one in estimators)]


def _side_columns(
    reader: Reader,
    problems: Mapping[int, str],
    rows: Matrix,
    stats: Matrix,
    filtering: Matrix,
    level: float,
) -> dict[str, Any]:
    refuse_pegs(rows, stats, filtering)
    verdicts = reader.judge(rows, stats, filtering)
    found, measured = reader.read(rows, stats, filtering, verdicts), usable(verdicts)
    rows = np.where(measured[:, None], rows, np.nan)
    for position, reason in problems.items():
        found.flags[position], found.message[position] = ("unusable",), reason
    lower, upper = index_interval(rows[:, XI], rows[:, ERROR], level)
    return {
        "index": as_index(rows[:, XI]),
        "lower": lower,
        "upper": upper,
        "xi": rows[:, XI],
        "k": np.where(measured, rows[:, K], 0.0).astype(np.int64),
        "flags": np.fromiter(found.flags, object),
        "standard_error": rows[:, ERROR],
        "threshold": rows[:, THRESHOLD],
        "nobs": found.nobs,
        "status": np.where(measured, "ok", "failed").astype(object),
        "message": np.array(found.message, object),
    }


def tail_index_many(
    data: Any,
    method: str = "corrected_hill",
    k: int | None = None,
    *,
    level: float = 0.95,
    filter: str | Filter | None = None,
    zeros: str = "keep",
    n_jobs: int = -1,
    progress: bool | None = None,
    executor: Any = None,
) -> pd.DataFrame:
    """Estimate both tail indices of each series. Every row equals what `tail_index` gives.

    A tail that cannot be measured gets a "failed" row with the reason, and stops nothing.

    Args:
        data: A 2-D array or table whose columns are series, or a dict or list of series.
        method: "corrected_hill", "deep_corrected_hill", "hill" or "gpd"; see `tail_index`.
        k: How many of the largest losses to use; by default it follows each series' length.
        level: The intervals' confidence level.
        filter: A volatility filter, as for `fit`, to measure the tails of its residuals.
        zeros: "auto" for returns that may hold stale prices; see `fit`.
        n_jobs: The number of threads; -1 is one for each core.
        progress: Whether to show a bar, as for `fit_many`.
        executor: A `concurrent.futures` executor or a Dask client to run the work on.

    Returns:
        A row for each series and side. `lower` and `upper` are the ends of the interval for
        `index`, `status` is "ok" or "failed", and the other columns are as in `TailIndex`.

    Raises:
        DataError: The data are not a table of series.
        ValueError: An argument is out of range.

    Examples:
        >>> tails = ht.tail_index_many(ht.example_returns()[["USD", "JPY"]])
        >>> tails["index"].unstack().shape
        (2, 2)
    """
    import pandas as pd

    from ..data.keys import keyed_index

    estimator = index_estimator(method, SIGNS["left"], k)
    deviations(level)
    ZEROS.check("zeros", zeros)
    filter = None if filter is None else as_filter(filter)
    panel = as_panel(data, deferred=True)
    matched, work = PanelFilter.match(panel, filter), partial(_measure_chunk, method, k, zeros)
    microseconds = len(SIGNS) * estimator.microseconds + matched.microseconds
    stats, filtering, *results = map_panel(
        work, panel, microseconds, "Measuring tails", n_jobs, progress, executor, matched.of_chunk
    )
    reader = Reader(NAME, estimator, filter=filter)
    sides = [
        _side_columns(reader, matched.problems, rows, stats, filtering, level) for rows in results
    ]
    if filter is not None:
        shifts, scales = np.array([shift_and_scale(state) for state in filtering[:, STATS:]]).T
        for side, sign in zip(sides, SIGNS.values(), strict=True):
            side["threshold"] = sign * shifts + scales * side["threshold"]
    columns = {name: np.stack([side[name] for side in sides], axis=1).ravel() for name in sides[0]}
    return pd.DataFrame(columns, keyed_index(series=panel.names, side=list(SIGNS)))
