"""The record that a backtest keeps of each refit, for `Backtest.params`.

Whole `Results` hold each window's summary statistics, and would take several times the memory.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from heavytails_kernels.contract.result import FAILED

from ..core.flags import codes
from ..core.interface import domains
from ..estimation.model import Model, TailModel
from ..estimation.results import NO_LAW, STATUSES, Results, named_params
from ..risk.baselines import EXTREME_VALUE
from ..risk.measures import VALUE_AT_RISK
from ..volatility.filters import Filter
from .forecasts import Forecasts, map_runs

Forecaster = Model | TailModel  # A family, or one of the two baselines.
QUALITY_COLUMNS = ("doubtful", "rounded_zeros", "stale_zeros")  # The last of a table of fits.

_OF_A_FIT = [("law", "i1"), ("nobs", "i8"), ("doubtful", "?"), ("loglik", "f8")]
_EXTREME_VALUE_PARAMS = ("xi", "scale", "threshold", "share")


def record_dtype(models: Iterable[Forecaster], filter: Filter | None) -> np.dtype[np.void]:
    """What all the models share of a window, then a nested record for each model.

    Those go by index, since a family of SciPy's may have the name of a filter's parameter.
    """
    fields: list[Any] = [("rounded_zeros", "i8"), ("stale_zeros", "i8")]
    fields += [(name, "f8") for name in (filter._columns() if filter else ())]
    for index, model in enumerate(models):
        width = max((len(domains(law)) for law in model.laws), default=0)
        width = len(_EXTREME_VALUE_PARAMS) if model == EXTREME_VALUE else width
        fields.append((str(index), [*_OF_A_FIT, ("params", "f8", (width,))]))
    return np.dtype(fields)


def record_fits(block: Forecasts, index: int, results: Results) -> None:
    """Keep one model's fits to a block's windows."""
    block.status_code[index], block.flag_sets[index] = results.status_code, results.flag_sets
    own = block.fits[str(index)]
    for name, _ in _OF_A_FIT:
        own[name] = getattr(results, name)
    own["params"] = results.params[:, : own["params"].shape[1]]


def record_windows(block: Forecasts, results: Results, filter: Filter | None) -> None:
    """Keep what all the models share, from the results of any."""
    block.fits["rounded_zeros"] = results.rounded_zeros
    block.fits["stale_zeros"] = results.stale_zeros
    if filter is not None and results.states is not None:
        for name, column in filter._columns().items():
            block.fits[name] = results.states[:, column]


def fit_columns(
    forecasts: Forecasts, index: int, model: Forecaster, filter: Filter | None
) -> dict[str, Any]:
    """One model's columns of `Backtest.params`. A fit that gave no forecast counts as failed."""
    fits, own = forecasts.fits, forecasts.fits[str(index)]
    usable = ~np.isnan(forecasts.risk[index, VALUE_AT_RISK, :, 0])
    sigma, figures = forecasts.sigma[:: forecasts.stride], {}
    if model.laws:
        figures = named_params(model.laws, np.where(usable, own["law"], NO_LAW), own["params"])
    elif model == EXTREME_VALUE:  # It was fitted to the losses of the residuals.
        figures = dict(zip(_EXTREME_VALUE_PARAMS, sigma * own["params"].T, strict=True))
        figures["xi"], figures["share"] = own["params"][:, [0, -1]].T
        figures["threshold"] -= 0.0 if filter is None else fits["mu"]
    if filter is not None:
        figures |= {f"{filter.name}_{name}": fits[name] for name in filter._columns()}
        figures["volatility"] = sigma
    status = forecasts.status_code[index]
    return {
        "nobs": own["nobs"],
        **({"loglik": np.where(usable, own["loglik"], np.nan)} if model.laws else {}),
        "status": np.array(STATUSES)[np.where(usable, status, np.maximum(status, FAILED))],
        "flags": map_runs(codes, object, forecasts.flag_sets[index]),
        **{name: np.where(usable, column, np.nan) for name, column in figures.items()},
        "doubtful": own["doubtful"],
        **{name: fits[name] for name in QUALITY_COLUMNS[1:]},
    }
