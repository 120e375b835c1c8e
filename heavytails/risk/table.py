"""The columns of a table of risk: the figures, and whether to believe them."""

from collections.abc import Hashable, Iterable, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Matrix

from ..core.flags import FLAGS, codes, warn
from ..core.interface import support, unchecked
from ..data.ends import Ends
from ..estimation.results import Bools, Results, map_distinct
from .measures import SHORTFALL, STANDARD_ERROR, VALUE_AT_RISK, Measured, measure
from .plausibility import are_not_fractions
from .position import Position


def _meets_bound(results: Results, short: bool) -> bool:
    """Whether some distribution is bounded on the side where the position loses."""
    bounded = results.has("bounded_support")
    return any(
        (bounded[at] & np.isfinite(support(unchecked(law, params.T))[short])).any()
        for law, at, params in results.by_law()
    )


def _columns(measured: Measured, position: Position, wrong_unit: Bools) -> dict[str, Matrix]:
    """One model's columns of the table, each in the shape (series, levels)."""
    results, figures, flags = measured
    figures[:, wrong_unit] = np.nan
    flag_sets, doubtful = results.flags_at(results.check_levels(position.levels, position.short)[0])
    wrong_units = np.broadcast_to(wrong_unit[:, None], doubtful.shape)
    for code, holds in ({"not_fractions": wrong_units} | flags).items():
        doubtful |= holds
        for at in zip(*holds.nonzero(), strict=True):
            flag_sets[at] += (FLAGS[code],)
    return {
        "value_at_risk": figures[VALUE_AT_RISK],
        "expected_shortfall": figures[SHORTFALL],
        "status": np.broadcast_to(results.status[:, None], doubtful.shape),
        "flags": map_distinct(codes, flag_sets),
        "doubtful": doubtful,
        "standard_error": figures[STANDARD_ERROR],
    }


def risk_columns(
    series: Sequence[Hashable],
    ends: Ends,
    fits: Sequence[Results],
    position: Position,
    n_jobs: int,
    baselines: Iterable[Measured] = (),
) -> dict[str, Any]:
    """The columns of a table of risk, with a row for each series, family and level.

    Warnings are attributed to the code that called `Fit.risk` or `FitTable.risk`.
    """
    wrong_unit = np.zeros(len(series), bool)
    if position.simple and not position.are_fractions:
        wrong_unit = np.any([are_not_fractions(one, ends.are_daily()) for one in fits], axis=0)
    measured = [measure(one, one.gives_risk & ~wrong_unit, position, n_jobs) for one in fits]
    parts = [_columns(one, position, wrong_unit) for one in (*measured, *baselines)]
    bounded = (one.model.name for one in fits if _meets_bound(one, position.short))
    flagged = {"not_fractions": compress(series, wrong_unit), "bounded_support": bounded}
    # A fit's message lacks the remedy where only the horizon raises this flag.
    if lifted := [one.flags["not_robust"] for one in measured if "not_robust" in one.flags]:
        flagged["not_robust"] = compress(series, np.any(lifted, axis=(0, 2)))
    warn(flagged, stacklevel=3)
    columns: dict[str, Any] = {
        name: np.stack([part[name] for part in parts], axis=1).ravel() for name in parts[0]
    }
    dates = pd.Index([pd.NaT if date is None else date for date in ends.as_of])
    columns["as_of"] = dates.repeat(len(parts) * position.levels.size)
    columns["standard_error"] = columns.pop("standard_error")  # It follows as_of.
    basis = "whole sample" if fits[0].states is None else "next period"
    columns["basis"] = np.full(len(columns["as_of"]), basis, object)
    return columns
