"""One family's results, and what was asked for, as records of plain values and back.

Reading raises KeyError, TypeError or ValueError for a record that no release wrote.
"""

import functools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Matrix
from heavytails_kernels.volatility import recursion as kernels

from ...core.family import MAX_PARAMS
from ...core.flags import Flags, literal
from ...core.interface import domains, to_row
from ...estimation.model import Model
from ...estimation.results import NO_LAW, STATUSES, Results
from ...estimation.spec import OBSERVED, FitSpec
from ...volatility.filters import FILTERS, Filter
from ...volatility.given import Volatility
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
_FORMAT_1_STATE = ("flags", "log_sigmas", "variance", "start", "mu", "omega", "gamma", "beta")
_NOT_IN_FORMAT_1 = {"doubtful": True, "rounded_zeros": 0, "stale_zeros": 0}
_WEIGHTS_BEFORE_FORMAT_3 = {"relative": False, "most_repeats": 1_000_000}
_COUNTS = ("nobs", "nparams", "rounded_zeros", "stale_zeros")
_COLUMNS = ("status", "flags", "message", "nobs", "nparams", *_NOT_IN_FORMAT_1)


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


def _state_record(state: list[float]) -> dict[str, Any]:
    named = {name: state[column] for name, column in _STATE_COLUMNS.items()}
    return named | _split_lags(state[kernels.ALPHAS :])


def _read_state(filter: Filter, record: Any) -> list[float]:
    if isinstance(record, list):
        lags = record[len(_FORMAT_1_STATE) :]
        record = dict(zip(_FORMAT_1_STATE, record, strict=False)) | _split_lags(lags)
    state: list[float] = filter._template().tolist()  # It has the cap, which is not saved.
    lags = list(map(_finite, record["alphas"] + record["shocks"]))
    _require(len(record["alphas"]) == len(record["shocks"]) == (len(state) - kernels.ALPHAS) / 2)
    state[kernels.ALPHAS :] = lags
    for name, column in _STATE_COLUMNS.items():
        state[column] = _finite(record[name])
    _require(state[kernels.VARIANCE] > 0.0)
    return state


def fit_records(results: Results) -> list[dict[str, Any]]:
    rows = zip(*(getattr(results, name).tolist() for name in _COLUMNS), strict=True)
    records = [dict(zip(_COLUMNS, row, strict=True)) for row in rows]
    residuals = [] if results.residuals is None else fit_records(results.residuals)
    for law, at, params in results.by_law():
        for row, own in zip(at.tolist(), params.tolist(), strict=True):
            named = dict(zip(domains(law), encode(own), strict=True))
            records[row] |= {"loglik": results.loglik[row], "law": law.__name__, "params": named}
            if results.states is not None:
                state = _state_record(results.states[row].tolist())
                records[row] |= {"residuals": residuals[row], "filter_state": state}
    return records


def read_fits(
    model: Model, filter: Filter | None, records: Sequence[Any], tails: Matrix
) -> Results:
    """`tails` has each sample's tail quantiles."""
    records = [_NOT_IN_FORMAT_1 | record for record in records]
    count, numbers = len(records), {law.__name__: at for at, law in enumerate(model.laws)}
    stats = np.zeros((count, stat.STATS))
    counts: Any = {name: np.array([_count(one[name]) for one in records]) for name in _COUNTS}
    stats[:, stat.SIZE], stats[:, stat.TAILS :] = counts["nobs"], tails
    flag_sets = (_read_flags(one["message"], tuple(_typed(one["flags"], list))) for one in records)
    results = Results(
        model,
        fields={},
        status_code=np.array([STATUSES.index(one["status"]) for one in records]),
        flag_sets=np.fromiter(flag_sets, object, count),
        doubtful=np.array([_typed(one["doubtful"], bool) for one in records]),
        loglik=np.full(count, math.nan),
        **counts,
        law=np.array([numbers[one["law"]] if "law" in one else NO_LAW for one in records]),
        params=np.full((count, MAX_PARAMS), math.nan),
        stats=stats,
        series_stats=stats,
    )
    _require((results.has_fit == (results.status_code < STATUSES.index("failed"))).all())
    if filter is not None:
        own = [one["residuals"] if "law" in one else one for one in records]
        results.residuals = read_fits(model, None, own, tails)
        results.states = np.full((count, filter._template().size), math.nan)
        _require((results.residuals.has_fit == results.has_fit).all())
    for row in np.flatnonzero(results.has_fit).tolist():
        record, law = records[row], model.laws[results.law[row]]
        _require(list(record["params"]) == list(domains(law)))
        _require(("filter_state" in record) == (filter is not None))
        params = to_row(law(*map(decode, record["params"].values())))
        results.params[row, : params.size] = params
        results.loglik[row] = _finite(record["loglik"])
        if filter is not None and results.states is not None:
            results.states[row] = _read_state(filter, record["filter_state"])
    return results


@functools.lru_cache(maxsize=1024)  # So that equal fits share one tuple, as they did when fitted.
def _read_flags(message: str, codes: tuple[str, ...]) -> Flags:
    """The message stays as it was reported, so the flags themselves add no text."""
    flags = tuple(literal("", _typed(code, str)) for code in codes)
    return (literal(message), *flags) if _typed(message, str) else flags


def spec_records(models: Sequence[Model], spec: FitSpec) -> dict[str, Any]:
    """The families share their filter, so only the first holds any given volatilities."""
    families, settings = [], spec.filter and {"name": spec.filter.name, **vars(spec.filter)}
    for model in models:
        shared = {"zeros": spec.zeros, "filter": encode(settings)}
        families.append({"family": model.name, "options": encode(model.options), **shared})
        if settings:
            settings.pop("sigma", None)
    observation = {name: getattr(spec, name) for name in OBSERVED} | {"censored": None}
    observation |= {"relative": spec.relative, "most_repeats": spec.most_repeats}
    return {"families": families, "observation": encode(observation)}


def _as_arrays(saved: Any) -> Any:
    """Weights, steps or ends: one array or pair for all the series, or a list with one for each."""
    if isinstance(saved, tuple):
        return tuple(map(_as_arrays, saved))
    if not isinstance(saved, list):
        return saved
    is_nested = saved and isinstance(saved[0], list | tuple)
    return list(map(_as_arrays, saved)) if is_nested else np.array(saved, float)


def read_spec(header: dict[str, Any], series: Sequence[Hashable]) -> FitSpec:
    first, filter = header["families"][0], None
    if settings := decode(first["filter"]):
        kinds: dict[str, type[Filter]] = {**FILTERS, Volatility.name: Volatility}
        filter = kinds[settings.pop("name")](**settings)
        filter._of(series)  # Each must have its sigma.
    saved = _WEIGHTS_BEFORE_FORMAT_3 | (decode(header.get("observation")) or {})
    return FitSpec(first["zeros"], filter, **{name: _as_arrays(one) for name, one in saved.items()})
