"""What makes a forecast from a sorted window: a family, or one of the two baselines."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from heavytails_kernels.backtest import baselines
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.family import SortedBatch
from ..core.interface import law_losses, tail_risk
from ..estimation.model import Model, TailModel, choose_models
from ..estimation.results import Results, by_law
from ..risk.baselines import EXTREME_VALUE, HISTORICAL, historical_risk
from .names import BASELINES, forecaster_names

Forecaster = Model | TailModel


def forecast_risk(
    results: Results, batch: SortedBatch, chosen: Indices, tails: Matrix, var: Matrix | None = None
) -> Matrix:
    """A long position's VaR and shortfall in the fitted values' units, as (2, chosen, tails).

    `tails` has a row of probabilities for each chosen fit. `var` is a family's VaR, if known.
    """
    own = results.own
    if own.model == HISTORICAL:
        return historical_risk(batch, chosen, tails)
    if own.model == EXTREME_VALUE:
        return tail_risk(baselines, own.params[chosen], tails, False)
    found = np.empty((2, *tails.shape))
    for law, at, params in by_law(own.model.laws, own.law[chosen], own.params[chosen]):
        known = None if var is None else var[at]
        found[:, at] = tail_risk(law, params, tails[at], False, known)
    return found


def forecast_var(results: Results, batch: SortedBatch, chosen: Indices, tails: Matrix) -> Matrix:
    """The VaR of `forecast_risk` alone."""
    own = results.own
    found: Matrix = (
        np.empty(tails.shape) if own.model.laws else forecast_risk(own, batch, chosen, tails)[0]
    )
    for law, at, params in by_law(own.model.laws, own.law[chosen], own.params[chosen]):
        found[at] = law_losses(law, params, tails[at], False)
    return found


def named_params(results: Results) -> dict[str, Vector]:
    """Each parameter's column, in the data's units."""
    if results.model != EXTREME_VALUE:
        return results.named_params() if results.model.laws else {}
    (xi, scale, threshold, share), (mu, sigma) = results.params.T[:4], results.units
    return {"xi": xi, "scale": sigma * scale, "threshold": sigma * threshold - mu, "share": share}


def choose_forecasters(
    families: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]] | None,
    filtered: bool,
) -> list[Forecaster]:
    names = forecaster_names(families)
    laws = [name for name in names if name not in BASELINES]
    if options and (not laws or any(str(key).lower() in BASELINES for key in options)):
        raise ValueError("options are for the families that are fitted; a baseline takes none")
    known: dict[str, Forecaster] = {"historical": HISTORICAL, "evt": EXTREME_VALUE}
    for model in choose_models(laws, options) if laws else []:
        known[model.name] = model.for_residuals() if filtered else model
    return [known[name] for name in names]
