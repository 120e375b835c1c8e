"""The diagnostics of a whole table of fits, as data frames."""

from __future__ import annotations

import contextlib
import itertools
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arguments import Integer, Interval
from ..core.interface import domains
from ..data.censored import split_censored
from ..data.keys import keyed_index
from ..data.labels import check_time_order
from ..data.panel import as_panel
from ..data.series import is_censored
from ..diagnostics.comparison import Comparison, compare_with_winner
from ..diagnostics.goodness import COLUMNS, TESTS, goodness_of_fit
from ..diagnostics.holdout import SCORES
from ..diagnostics.information import IrregularError
from ..diagnostics.serial import dependence_warning
from ..diagnostics.uncertainty import risk_names, uncertainty
from ..engine.progress import track
from ..errors import DataError, DataWarning, some_names
from ..estimation.resampling import Resampling
from ..estimation.sample import Sample
from ..families.registry import as_list
from .ranking import UNRANKED, as_criterion, bounded_by_sample, ranking, stacked

if TYPE_CHECKING:
    from .result import Fit
    from .table import FitTable


def _index(table: FitTable, codes: Sequence[Sequence[int]], **more: Any) -> pd.MultiIndex:
    return keyed_index(codes, series=table.series, family=table.families, **more)


def given_series(table: FitTable, data: Any) -> list[Any]:
    """Each of the table's series in `data`, found by name; all None without `data`."""
    if data is None:
        return [None] * len(table._series)
    values, censored = split_censored(data)
    panel = as_panel(values)
    found = {name: panel.series(row) for row, name in enumerate(panel.names)}
    if censored is not None:
        members = data.values() if hasattr(data, "values") else as_list(data)
        found |= {name: one for name, one in zip(found, members, strict=True) if is_censored(one)}
    if missing := [repr(name) for name in table._series if name not in found]:
        raise DataError(
            f"The data lack the series {some_names(missing, 1)}. Use the names that were fitted."
        )
    return [found[name] for name in table._series]


def _sample(table: FitTable, row: int, fit: Fit, series: Any) -> Sample:
    try:
        return fit._sample(series)
    except DataError as error:
        raise DataError(f"Series {table._series[row]!r}: {error}") from None


def _chosen_fits(table: FitTable, families: Any) -> list[tuple[int, int, Fit]]:
    """The fits of these families, each after the indices of its series and its family."""
    asked = table.families if families is None else as_list(families)
    if not (indices := sorted(set(map(table._family_index, asked)))):
        raise ValueError("no family was given; name at least one, or pass None for all")
    return [(row, at, table._fit(row, at)) for row in range(len(table._series)) for at in indices]


def table_goodness(
    table: FitTable, families: Any, data: Any, plan: Resampling, bins: int | None, binning: str
) -> pd.DataFrame:
    given, chosen = given_series(table, data), _chosen_fits(table, families)
    least = 0 if bins is None else Integer(2).check("bins", bins)
    # A series that is too short for the bins stops nothing, like one that could not be fitted.
    is_tested = [fit._has_fit and fit.nobs >= least for _, _, fit in chosen]
    fits = (
        (fit._results.own, _sample(table, row, fit, given[row]))
        for row, _, fit in itertools.compress(chosen, is_tested)
    )
    figures = np.full((len(chosen), len(TESTS), len(COLUMNS)), np.nan)
    tested = goodness_of_fit(fits, plan, bins, binning)
    figures[is_tested] = np.reshape(tested, (-1, len(TESTS), len(COLUMNS)))
    codes = [(row, family, test) for row, family, _ in chosen for test in range(len(TESTS))]
    index = _index(table, codes, test=TESTS)
    return pd.DataFrame(figures.reshape(-1, len(COLUMNS)), index, [*COLUMNS])


def _intervals(
    fit: Fit, sample: Sample | None, plan: Resampling, method: str, levels: Sequence[Any]
) -> pd.DataFrame:
    """NaN where there is no fit, or the method that was asked for does not apply."""
    if sample is not None:
        with contextlib.suppress(IrregularError):
            return uncertainty(fit._results.own, sample, plan, method, *levels).intervals()
    names = [*domains(fit._results.model.laws[0]), *risk_names(*levels[1:])]
    return pd.DataFrame(np.nan, names, ["estimate", "lower", "upper"]).assign(
        method="", resamples=0
    )


def table_intervals(
    table: FitTable, families: Any, data: Any, plan: Resampling, method: str, levels: Sequence[Any]
) -> pd.DataFrame:
    """`levels` are those of the intervals, of VaR and of shortfall."""
    given, chosen = given_series(table, data), _chosen_fits(table, families)
    quantities: dict[str, int] = {}
    frames, codes, warned, each = [], [], {}, plan._replace(progress=False)
    with track("Intervals", len(chosen), plan.progress) as advance:
        for row, family, fit in chosen:
            sample = _sample(table, row, fit, given[row]) if fit._has_fit else None
            if sample is not None and row not in warned:
                warned[row] = dependence_warning(sample, method)
            found = _intervals(fit, sample, each, method, levels)
            frames.append(found.assign(doubtful=fit.doubtful))
            codes += [(row, family, quantities.setdefault(q, len(quantities))) for q in found.index]
            advance(1)
    if dependent := [row for row, warning in warned.items() if warning]:
        names = some_names((repr(table._series[row]) for row in dependent), 1)
        warnings.warn(f"Series {names}: {warned[dependent[0]]}", DataWarning, stacklevel=3)
    return pd.concat(frames).set_axis(_index(table, codes, quantity=list(quantities)))


def comparisons(
    table: FitTable,
    criterion: str,
    significance: float,
    lags: int | None = None,
    data: Any = None,
    most: int | None = None,
    short: bool = False,
) -> Iterator[dict[str, Any]]:
    """The rows of `compare` for each series' `most` best fits, with series and family indices."""
    columns = table._columns
    figures, orders = stacked(columns, criterion), ranking(columns, criterion, short)
    are_bounded = bounded_by_sample(columns, short)
    for row, series in enumerate(given_series(table, data)):
        if not (ranked := [at for at in orders[row, :most].tolist() if at != UNRANKED]):
            continue
        gaps = figures[row, ranked] - figures[row, ranked[0]]
        deltas = 0.0 - gaps if criterion == "loglik" else gaps
        # The fits that rank last for their bound do not compete, so they get no test or weight.
        rivals = ranked[: np.count_nonzero(are_bounded[row, ranked] == are_bounded[row, ranked[0]])]
        leads = deltas[: len(rivals)] * (1.0 if criterion == "loglik" else 0.5)
        if series is None and table._panel is None:
            bases = ["winner", *["no_data"] * (len(rivals) - 1)]
            tests = [Comparison(math.nan, math.nan, None, basis) for basis in bases]
        else:
            sample = _sample(table, row, table._fit(row, ranked[0]), series)
            fits = [columns[family].own[row : row + 1] for family in rivals]
            tests = compare_with_winner(fits, sample, leads, significance, lags)
        tests += [Comparison(math.nan, math.nan, False, "bounded")] * (len(ranked) - len(rivals))
        odds = np.append(np.exp(-leads), np.zeros(len(ranked) - len(rivals)))
        for rank, weight in enumerate((odds / odds.sum()).tolist()):
            keys = {"series": row, "family": ranked[rank], "rank": rank + 1}
            keys |= {criterion: figures[row, ranked[rank]], "delta": deltas[rank], "weight": weight}
            yield keys | tests[rank]._asdict()


def table_comparison(
    table: FitTable, criterion: str, significance: float, lags: int | None, data: Any
) -> pd.DataFrame:
    criterion = as_criterion(criterion)
    Interval(0.0, 0.5, "(]").check("significance", significance)
    rows = list(comparisons(table, criterion, significance, lags, data))
    index = _index(table, [(row["series"], row["family"]) for row in rows])
    columns = ["rank", criterion, "delta", "weight", *Comparison._fields]
    return pd.DataFrame(rows, index, columns).astype({"tied": "boolean"})


def table_scores(table: FitTable, data: Any) -> pd.DataFrame:
    if data is None:
        raise DataError("There is nothing to score. Pass the held-out series.")
    if table._spec.filter is not None:
        check_time_order(as_panel(data).index)
    given, chosen = given_series(table, data), _chosen_fits(table, None)
    scores, messages = np.full((len(chosen), len(SCORES)), np.nan), [""] * len(chosen)
    for number, (row, _, fit) in enumerate(chosen):
        try:
            scores[number] = fit._score(given[row], None)
        except DataError as error:
            scores[number, 0], messages[number] = 0, str(error)
    index = _index(table, [(row, family) for row, family, _ in chosen])
    return pd.DataFrame(scores, index, [*SCORES]).astype({"nobs": int}).assign(message=messages)
