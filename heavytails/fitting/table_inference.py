"""The diagnostics of a whole table of fits, as data frames."""

import contextlib
import math
import warnings
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Vector

from ..arguments import Integer
from ..data.keys import keyed_index
from ..data.labels import check_time_order
from ..data.panel import Panel, as_panel
from ..diagnostics.comparison import Standing, criterion_weights, standings
from ..diagnostics.goodness import COLUMNS, TESTS, goodness_of_fit
from ..diagnostics.holdout import SCORES
from ..diagnostics.uncertainty import (
    NoInformationError,
    Uncertainty,
    dependence_warning,
    risk_names,
    uncertainty,
)
from ..engine.progress import track
from ..errors import DataError, DataWarning
from ..estimation.fitted import FittedSample
from ..estimation.resampling import Plan
from ..families.registry import as_list
from .fits import UNRANKED, Fits, as_criterion
from .inference import interval_frame
from .observation import split_censored
from .record import FitRecord


def _index(table: Fits, codes: Sequence[Sequence[int]], **more: Any) -> pd.MultiIndex:
    return keyed_index(codes, series=table.series, family=table.families, **more)


def given_series(table: Fits, data: Any) -> list[Vector | None]:
    """Each of the table's series in `data`, found by name."""
    if data is None:
        return [None] * len(table.series)
    values, censored = split_censored(data)
    panel = as_panel(values)
    found = _by_name(table, panel)
    if censored is None:
        return found
    by_name = dict(
        zip(panel.names, censored if isinstance(censored, list) else [censored], strict=True)
    )
    return [
        own if by_name[name] is None else by_name[name]
        for name, own in zip(table.series, found, strict=True)
    ]


def _by_name(table: Fits, panel: Panel) -> list[Vector | None]:
    positions = {name: position for position, name in enumerate(panel.names)}
    missing = [name for name in table.series if name not in positions]
    if missing:
        more = f" and {len(missing) - 1} more" if len(missing) > 1 else ""
        raise DataError(
            f"The data lack the series {missing[0]!r}{more}. Name them as when they were fitted."
        )
    return [panel.series(positions[name]) for name in table.series]


def _sample(name: Hashable, fit: FitRecord, series: Vector | None) -> FittedSample:
    try:
        return fit._fitted_sample(series)
    except DataError as error:
        raise DataError(f"Series {name!r}: {error}") from None


def _chosen_fits(
    table: Fits, families: str | Iterable[str] | None
) -> Iterator[tuple[int, int, FitRecord]]:
    """The fits of these families, after the positions of their series and family."""
    asked = table.families if families is None else families
    places = sorted(set(map(table.place, as_list(asked))))
    if not places:
        raise ValueError("no family was given; name at least one, or pass None for all")
    for row in range(len(table.series)):
        yield from ((row, place, table.record(row, place)) for place in places)


def table_goodness(
    table: Fits,
    families: str | Iterable[str] | None,
    data: Any,
    plan: Plan,
    bins: int | None,
    binning: str,
) -> pd.DataFrame:
    names, given = table.series, given_series(table, data)
    chosen = list(_chosen_fits(table, families))
    least = 0 if bins is None else Integer(2).check("bins", bins)
    # A series that is too short for the bins stops nothing, like one that could not be fitted.
    tested = {
        number: (row, fit)
        for number, (row, _, fit) in enumerate(chosen)
        if fit._outcome.dist is not None and fit.nobs >= least
    }
    samples = (_sample(names[row], fit, given[row]) for row, fit in tested.values())
    figures = np.full((len(chosen), len(TESTS), len(COLUMNS)), np.nan)
    for number, found in zip(tested, goodness_of_fit(samples, plan, bins, binning), strict=True):
        figures[number] = found
    codes = [(row, place, test) for row, place, _ in chosen for test in range(len(TESTS))]
    return pd.DataFrame(
        figures.reshape(-1, len(COLUMNS)), _index(table, codes, test=TESTS), [*COLUMNS]
    )


def _intervals(
    fit: FitRecord, sample: FittedSample | None, plan: Plan, method: str, levels: Sequence[Any]
) -> Uncertainty:
    """NaN where there is no fit, or the information that was asked for does not apply."""
    if sample is not None:
        with contextlib.suppress(NoInformationError):
            return uncertainty(sample, plan, method, *levels)
    names = [*fit._model.family.law._domains, *risk_names(*levels[1:])]
    blank = np.full(len(names), np.nan)
    return Uncertainty(names, blank, blank, blank, blank, np.zeros(len(names), np.int64), "", "")


def table_intervals(
    table: Fits,
    families: str | Iterable[str] | None,
    data: Any,
    plan: Plan,
    method: str,
    levels: Sequence[Any],
) -> pd.DataFrame:
    """`levels` are those of the intervals, of VaR and of shortfall."""
    given, chosen = given_series(table, data), list(_chosen_fits(table, families))
    quantities: dict[str, int] = {}
    frames, codes, warned, each = [], [], {}, plan._replace(progress=False)
    with track("Intervals", len(chosen), plan.progress) as advance:
        for row, place, fit in chosen:
            sample = _sample(table.series[row], fit, given[row]) if fit.params else None
            if sample is not None and row not in warned:
                warned[row] = dependence_warning(sample, method)
            found = _intervals(fit, sample, each, method, levels)
            frames.append(interval_frame(found).assign(doubtful=fit.doubtful))
            codes += [(row, place, quantities.setdefault(q, len(quantities))) for q in found.names]
            advance(1)
    if dependent := [row for row, warning in warned.items() if warning]:
        more = f" and {len(dependent) - 1:,} more" if len(dependent) > 1 else ""
        text = f"Series {table.series[dependent[0]]!r}{more}: {warned[dependent[0]]}"
        warnings.warn(text, DataWarning, stacklevel=3)
    return pd.concat(frames).set_axis(_index(table, codes, quantity=list(quantities)))


def table_comparison(
    table: Fits, criterion: str, significance: float, lags: int | None, data: Any
) -> pd.DataFrame:
    chosen = as_criterion(criterion)
    if not 0.0 < significance <= 0.5:
        raise ValueError(f"significance must be a share such as 0.05; got {significance!r}")
    codes, rows, ranking = [], [], table.ranking(chosen).tolist()
    for row, (name, series) in enumerate(zip(table.series, given_series(table, data), strict=True)):
        fits = [table.record(row, place) for place in ranking[row] if place != UNRANKED]
        if not fits:
            continue
        values = np.array([getattr(fit, chosen) for fit in fits])
        deltas = np.abs(values - values[0])
        leads = deltas if chosen == "loglik" else 0.5 * deltas
        if series is None and table.panel is None:
            bases = ["winner", *["no_data"] * (len(fits) - 1)]
            found = [Standing(math.nan, math.nan, None, basis) for basis in bases]
        else:
            samples = [_sample(name, fit, series) for fit in fits]
            found = standings(samples, leads, significance, lags)
        weights = criterion_weights(leads)
        for rank in range(len(fits)):
            codes.append((row, ranking[row][rank]))
            rows.append((rank + 1, values[rank], deltas[rank], weights[rank], *found[rank]))
    columns = ["rank", chosen, "delta", "weight", *Standing._fields]
    return pd.DataFrame(rows, _index(table, codes), columns).astype({"tied": "boolean"})


def table_scores(table: Fits, data: Any) -> pd.DataFrame:
    if data is None:
        raise DataError("There is nothing to score. Pass the held-out series.")
    if table.filter is not None:
        check_time_order(as_panel(data).index)
    given, chosen = given_series(table, data), list(_chosen_fits(table, None))
    scores, messages = np.full((len(chosen), len(SCORES)), np.nan), [""] * len(chosen)
    for number, (row, _, fit) in enumerate(chosen):
        try:
            scores[number] = fit._score(given[row], None)
        except DataError as error:
            scores[number, 0], messages[number] = 0, str(error)
    index = _index(table, [(row, place) for row, place, _ in chosen])
    return pd.DataFrame(scores, index, [*SCORES]).astype({"nobs": int}).assign(message=messages)
