"""What makes a forecast from a window: a family, or one of the two baselines."""

from collections.abc import Iterable, Mapping
from typing import Any

from ..estimation.model import Model, TailModel, choose_models
from ..risk.baselines import EXTREME_VALUE, HISTORICAL
from .names import BASELINES, forecaster_names

Forecaster = Model | TailModel


def choose_forecasters(
    families: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]] | None,
    filtered: bool,
) -> list[Forecaster]:
    names = forecaster_names(families)
    fitted = [name for name in names if name not in BASELINES]
    if options and (not fitted or any(str(key).lower() in BASELINES for key in options)):
        raise ValueError("options are for the families that are fitted; a baseline takes none")
    known: dict[str, Forecaster] = {"historical": HISTORICAL, "evt": EXTREME_VALUE}
    for model in choose_models(fitted, options) if fitted else []:
        known[model.name] = model.for_residuals() if filtered else model
    return [known[name] for name in names]
