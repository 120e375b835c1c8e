"""The tables that `heavytails backtest` writes for --forecasts and --params."""

import itertools
from collections.abc import Hashable, Mapping

import pandas as pd

from ..backtesting.result import Backtest, with_quality_last
from ..estimation.results import QUALITY_COLUMNS


def _stack(parts: Mapping[tuple[Hashable, ...], pd.DataFrame], names: list[str]) -> pd.DataFrame:
    filled = {key: part for key, part in parts.items() if len(part)}
    names = [*names, str(next(iter(filled.values())).index.name or "row")]
    return pd.concat(list(filled.values()), keys=list(filled), names=names)


def all_forecasts(result: Backtest) -> pd.DataFrame:
    keys = itertools.product(result.series, result.families, result.levels)
    return _stack({key: result.forecasts(*key) for key in keys}, ["series", "family", "level"])


def all_params(result: Backtest) -> pd.DataFrame:
    """Every rolling fit, with the parameters named like `dpu_alpha`."""
    common = ("nobs", "loglik", "status", "flags", "volatility", *QUALITY_COLUMNS)
    of_filter = () if result.filter is None else (f"{result.filter.name}_",)
    parts: dict[tuple[Hashable, ...], pd.DataFrame] = {}
    for series, family in itertools.product(result.series, result.families):
        table = result.params(family, series)
        own = [name for name in table.columns if not (name in common or name.startswith(of_filter))]
        parts[series, family] = table.rename(columns={name: f"{family}_{name}" for name in own})
    return with_quality_last(_stack(parts, ["series", "family"]))
