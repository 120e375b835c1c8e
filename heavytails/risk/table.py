"""The columns of a table of risk: the figures, and whether to believe them."""

import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Matrix

from ..data.ends import Ends
from ..errors import DataWarning, some_names
from ..estimation.outcome import Bools, Outcomes
from .measures import SHORTFALL, STANDARD_ERROR, VALUE_AT_RISK, Measured, measure
from .plausibility import are_not_fractions, outrun_sample
from .position import Position


def bounded_support_warning(families: Sequence[str]) -> str:
    return (
        f"Bounded support ({', '.join(families)}): the law gives no chance to a loss beyond its "
        "bound, so far out it understates risk."
    )


def _unit_warning(series: Sequence[Hashable]) -> str:
    return (
        f'No figures for {some_names(series)}: losses="simple" needs log returns as fractions '
        "(0.01 for 1%), and these look like percent or money (not_fractions). Divide percent by "
        '100; for money, use losses="log", which keeps the data\'s unit.'
    )


def _meets_bound(outcomes: Outcomes, short: bool) -> bool:
    """Whether some law is bounded on the side where the position loses."""
    bounded = outcomes.has("bounded_support")
    return any(
        (bounded[at] & np.isfinite(law._columns(params)._support()[short])).any()
        for law, at, params in outcomes.by_law()
    )


def _measure_family(
    outcomes: Outcomes, position: Position, wrong_unit: Bools, n_jobs: int
) -> Measured:
    figures = measure(outcomes, ~(outcomes.has("degenerate") | wrong_unit), position, n_jobs)
    doubts = {}
    if position.horizon > 1:
        doubts["var_contradicted"] = outrun_sample(outcomes, position, figures[VALUE_AT_RISK])
    return Measured(outcomes, figures, doubts)


def _columns(measured: Measured, position: Position, wrong_unit: Bools) -> dict[str, Matrix]:
    """Each in the shape (series, levels)."""
    outcomes, figures, doubts = measured
    figures[:, wrong_unit] = np.nan
    shape = figures.shape[1:]
    judged, doubtful = outcomes.judged_at(position.levels, position.short)
    flags, doubtful = np.fromiter(judged, object).reshape(shape), doubtful.reshape(shape)
    added = {"not_fractions": np.broadcast_to(wrong_unit[:, None], shape)} | doubts
    for flag, holds in added.items():
        doubtful |= holds
        for at in zip(*holds.nonzero(), strict=True):
            flags[at] = tuple(dict.fromkeys([*flags[at], flag]))
    return {
        "value_at_risk": figures[VALUE_AT_RISK],
        "expected_shortfall": figures[SHORTFALL],
        "status": np.broadcast_to(np.array(outcomes.status, object)[:, None], shape),
        "flags": flags,
        "doubtful": doubtful,
        "standard_error": figures[STANDARD_ERROR],
    }


def risk_columns(
    series: Sequence[Hashable],
    ends: Ends,
    fits: dict[str, Outcomes],
    position: Position,
    n_jobs: int,
    baselines: Iterable[Measured] = (),
) -> dict[str, Any]:
    """With a row for each series, family and level. Warnings point at the caller's caller."""
    wrong_unit = np.zeros(len(series), bool)
    if position.simple:
        wrong_unit = np.any(
            [are_not_fractions(one, ends.are_daily()) for one in fits.values()], axis=0
        )
    measured = [_measure_family(one, position, wrong_unit, n_jobs) for one in fits.values()]
    parts = [_columns(one, position, wrong_unit) for one in (*measured, *baselines)]
    if wrong_unit.any():
        message = _unit_warning([series[at] for at in np.flatnonzero(wrong_unit).tolist()])
        warnings.warn(message, DataWarning, stacklevel=3)
    if bounded := [name for name, one in fits.items() if _meets_bound(one, position.short)]:
        warnings.warn(bounded_support_warning(bounded), DataWarning, stacklevel=3)
    columns: dict[str, Any] = {
        name: np.stack([part[name] for part in parts], axis=1).ravel() for name in parts[0]
    }
    dates = pd.Index([pd.NaT if date is None else date for date in ends.as_of])
    errors = columns.pop("standard_error")
    return columns | {
        "as_of": dates.repeat(len(parts) * position.levels.size),
        "standard_error": errors,
    }
