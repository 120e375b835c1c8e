"""One fit, or one family's recipe, as a record of plain values and back.

Reading raises KeyError, TypeError or ValueError for a record that no release wrote.
"""

import math
from collections.abc import Hashable, Sequence
from typing import Any

from heavytails_kernels.volatility import recursion as kernels

from ...estimation.outcome import STATUSES, Filtered, Outcome
from ...families.registry import get_family
from ...volatility.filters import FILTERS, Filter
from ...volatility.given import Volatility
from ..record import Recipe
from .exact_json import decode, encode

_STATE_COLUMNS = {
    "log_sigmas": kernels.LOG_SIGMAS,
    "variance": kernels.VARIANCE,
    "start": kernels.START,
    "mu": kernels.MU,
    "omega": kernels.OMEGA,
    "gamma": kernels.GAMMA,
    "beta": kernels.BETA,
}
# Format 1 held a bare vector: these, then the alphas, then as many shocks.
_FORMAT_1_STATE = ("notes", "log_sigmas", "variance", "start", "mu", "omega", "gamma", "beta")
_ZERO_COUNTS = ("rounded_zeros", "stale_zeros")


def _require(holds: bool) -> None:
    if not holds:
        raise ValueError("not what a fit can hold")


def _typed(value: Any, kind: type) -> Any:
    _require(type(value) is kind)
    return value


def _count(value: Any) -> int:
    _require(0 <= _typed(value, int) < 2**63)
    return int(value)


def _finite(value: Any) -> float:
    _require(math.isfinite(_typed(value, float)))
    return float(value)


def _split_lags(lags: Any) -> dict[str, Any]:
    return {"alphas": list(lags[: len(lags) // 2]), "shocks": list(lags[len(lags) // 2 :])}


def _state_record(state: tuple[float, ...]) -> dict[str, Any]:
    named = {name: state[column] for name, column in _STATE_COLUMNS.items()}
    return named | _split_lags(state[kernels.ALPHAS :])


def _read_state(filter: Filter, record: Any) -> tuple[float, ...]:
    if isinstance(record, list):
        lags = record[len(_FORMAT_1_STATE) :]
        record = dict(zip(_FORMAT_1_STATE, record, strict=False)) | _split_lags(lags)
    state = [0.0] * kernels.ALPHAS + list(map(_finite, record["alphas"] + record["shocks"]))
    for name, column in _STATE_COLUMNS.items():
        state[column] = _finite(record[name])
    _require(len(record["alphas"]) == len(record["shocks"]) and state[kernels.VARIANCE] > 0.0)
    _require(len(state) == filter._template().size)
    return tuple(state)


def fit_record(outcome: Outcome) -> dict[str, Any]:
    names = ("status", "flags", "message", "nobs", "nparams", "doubtful", *_ZERO_COUNTS)
    record = {name: getattr(outcome, name) for name in names}
    if outcome.dist is not None:
        record["loglik"] = outcome.loglik
        record["law"] = type(outcome.dist).__name__
        record["params"] = {name: encode(value) for name, value in outcome.dist.params.items()}
    if outcome.filtered is not None:
        record["residuals"] = fit_record(outcome.filtered.residuals)
        record["filter_state"] = _state_record(outcome.filtered.state)
    return record


def read_fit(recipe: Recipe, record: dict[str, Any]) -> Outcome:
    """Format 1 has no counts of zeros, and no `doubtful`, which its table is to work out."""
    outcome = Outcome(
        record["status"],
        tuple(_typed(flag, str) for flag in _typed(record["flags"], list)),
        _typed(record["message"], str),
        _count(record["nobs"]),
        _count(record["nparams"]),
        doubtful=_typed(record.get("doubtful", True), bool),
        rounded_zeros=_count(record.get("rounded_zeros", 0)),
        stale_zeros=_count(record.get("stale_zeros", 0)),
    )
    _require((STATUSES.index(outcome.status) < STATUSES.index("failed")) == ("law" in record))
    if "law" not in record:
        return outcome
    law = {law.__name__: law for law in get_family(recipe.family).laws}[record["law"]]
    _require(list(record["params"]) == list(law._domains))
    dist = law(*map(decode, record["params"].values()))
    outcome = outcome._replace(loglik=_finite(record["loglik"]), dist=dist)
    if recipe.filter is None:
        _require("filter_state" not in record)
        return outcome
    residuals = read_fit(recipe._replace(filter=None), record["residuals"])
    _require(residuals.dist is not None)
    state = _read_state(recipe.filter, record["filter_state"])
    return outcome._replace(filtered=Filtered(residuals, state))


def recipe_records(recipes: Sequence[Recipe]) -> list[dict[str, Any]]:
    """A table's recipes share their filter, so only the first holds any given volatilities."""
    records, filter = [], recipes[0].filter
    settings = filter and {"name": filter.name, **vars(filter)}
    for recipe in recipes:
        options = encode(recipe.options)
        records.append({**recipe._asdict(), "options": options, "filter": encode(settings)})
        if settings:
            settings.pop("sigma", None)
    return records


def read_recipes(records: list[dict[str, Any]], series: Sequence[Hashable]) -> list[Recipe]:
    filter = None
    if settings := decode(records[0]["filter"]):
        kinds: dict[str, type[Filter]] = {**FILTERS, Volatility.name: Volatility}
        filter = kinds[settings.pop("name")](**settings)
        filter._of(series)  # Each must have its sigma.
    return [Recipe(one["family"], decode(one["options"]), one["zeros"], filter) for one in records]
