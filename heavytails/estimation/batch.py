"""Samples in, `Results` out: where the kernels' result rows become statuses, flags and fits."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract import sample as stat
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.samples.flags import VOLATILITY_LEAP, flag_samples
from heavytails_kernels.samples.zeros import AUTO
from heavytails_kernels.volatility import recursion

from ..core import flags as registry
from ..core.distribution import Distribution
from ..core.family import MAX_PARAMS, SortedBatch
from ..core.flags import Flags
from ..core.interface import affine_rows, are_valid
from ..data.sorting import sort_batch, sort_keeping_order
from ..engine.chunks import check_cancelled
from ..volatility.filters import Filter
from ..volatility.outliers import flag_leaps, flag_lifted
from .model import Model, TailModel
from .results import DEFAULT_LEVEL, NO_LAW, Objects, Results, by_law, map_runs
from .sample_search import search_sample

_FLAG_SET = np.dtype([("flags", object), ("doubtful", bool)])  # What `_flag_set` returns.
_CHANGED_BY_A_FILTER = ("status_code", "flag_sets", "doubtful", "law", "params")


def make_batch(
    values: Vector,
    starts: Indices,
    zeros: str,
    filter: Filter | None,
    turnover: float = 1.0,
    keep_order: bool = False,
) -> SortedBatch:
    """Sort the series values[starts[i]:starts[i + 1]], or their residuals under a filter.

    Zeros are treated before the filter, or they would become a cluster of residuals.
    """
    if filter is None and not keep_order:
        return sort_batch(values, starts, zeros)._replace(turnover=turnover)
    batch, series = sort_keeping_order(values, starts, zeros)
    if filter is not None:
        returns, stats = series, batch.stats
        states, series = filter._fit(returns, starts[:-1], starts, turnover)
        batch = sort_batch(series, starts)
        flag_leaps(returns, starts, states, batch.stats[:, stat.SIZE])
        if filter._is_textbook:
            flag_lifted(returns, starts, states, series, batch.stats[:, stat.SIZE])
        batch = batch._replace(filter=filter, filtering=np.hstack([stats, states]))
    return batch._replace(turnover=turnover, series=series)


def next_returns(batch: SortedBatch) -> Vector:
    """The batch's values; under a filter, each residual as a return of the next period."""
    if batch.filter is None:
        return batch.values
    states = batch.filtering[:, stat.STATS + np.array([recursion.MU, recursion.VARIANCE])]
    shifts, variances = states.repeat(np.diff(batch.starts), axis=0).T
    returns: Vector = shifts + np.sqrt(variances) * batch.values
    return returns


def fit_rows(model: Any, batch: SortedBatch, near: Distribution | None = None) -> Matrix:
    """A result row for each sample. Plain ones take the model's estimator; others, the search.

    `near` is a distribution to start that search from, in place of all other starts. Raises
    ValueError if the model's method can fit only plain samples, and there are others.
    """
    check_cancelled()
    others = [row for row, sample in enumerate(batch.samples) if not sample.is_plain]
    if others:
        model.check_takes_any_data()
    rows: Matrix = np.empty((len(others), result.PARAMS + MAX_PARAMS))
    if not others or len(others) < len(batch.samples):
        rows = model.estimator.fit_rows(batch)
    for row in others:
        check_cancelled()
        rows[row] = search_sample(model, batch.samples[row], batch.stats[row], near)
    return rows


def fit_batch(
    model: Model | TailModel,
    batch: SortedBatch,
    levels: Vector = DEFAULT_LEVEL,
    truncations: Objects | None = None,
) -> Results:
    """Fit a model to each sample. VaR is checked at `levels`, of which the first sets the flags."""
    return decode(model, fit_rows(model, batch), batch, levels, truncations)


def decode(
    model: Model | TailModel,
    rows: Matrix,
    batch: SortedBatch,
    levels: Vector = DEFAULT_LEVEL,
    truncations: Objects | None = None,
) -> Results:
    """The second half of `fit_batch`, for rows that were fitted in chunks. It reads no values."""
    status, bits = rows[:, result.STATUS : result.FLAGS + 1].T.astype(np.int64, order="C")
    law = np.where(status < result.FAILED, rows[:, result.LAW], NO_LAW).astype(np.int64)
    params = rows[:, result.PARAMS :]
    for kind, at, own in by_law(model.laws, law, params):
        invalid = at[~are_valid(kind, own)]
        status[invalid], bits[invalid] = result.FAILED, result.NO_FINITE_LIKELIHOOD
        law[invalid] = NO_LAW
    has_fit, filter = law != NO_LAW, batch.filter
    series_stats = batch.stats if filter is None else batch.filtering[:, : stat.STATS].copy()
    # The kernels count zeros under every policy, but only "auto" acts on the counts.
    zeros = series_stats[:, stat.ROUNDED_ZEROS : stat.STALE_ZEROS + 1].T
    rounded, stale = (zeros * (series_stats[:, stat.ZERO_POLICY] == AUTO)).astype(np.int64)
    results = Results(
        model,
        fields={"family": model.name, "needed": model.estimator.needed_size},
        status_code=status,
        flag_sets=np.empty(len(rows), object),
        doubtful=status >= result.NOT_CONVERGED,
        loglik=np.where(has_fit, rows[:, result.LOGLIK], np.nan),
        nparams=np.full(len(rows), model.estimator.nparams),
        nobs=batch.stats[:, stat.SIZE].astype(np.int64),
        rounded_zeros=rounded,
        stale_zeros=stale,
        law=law,
        params=params,
        stats=batch.stats,
        series_stats=series_stats,
        truncations=truncations,
    )
    results.level_bits, results.losses = results.check_levels(levels)
    checks = np.empty(len(rows), np.int64)
    flag_samples(results.series_stats, checks)
    bits |= registry.NOT_CONVERGED * (status == result.NOT_CONVERGED)
    _set_flags(results, bits, (checks | results.level_bits[:, 0]) * has_fit)
    if filter is not None:
        results = _in_data_units(results, filter, batch.filtering[:, stat.STATS :].copy())
        lengths = series_stats[:, stat.SIZE].astype(np.int64)  # Reported where there is no fit.
        results.nobs = np.where(results.has_fit, results.nobs, lengths)
    for row, flags in enumerate(batch.flags):
        if flags and flags[0].code == "unusable":
            results.refuse([row], *flags)
        elif flags:
            results.add([row], *flags)
    return results


def _set_flags(results: Results, fit_bits: Indices, check_bits: Indices) -> None:
    """Look the flags up once for each run of equal bits, as rolling windows have long runs."""
    if not (fit_bits | check_bits).any():
        results.flag_sets.fill(())
        return
    found = map_runs(partial(_flag_set, results.model), _FLAG_SET, fit_bits, check_bits)
    results.flag_sets = found["flags"].copy()
    results.doubtful |= found["doubtful"]


@lru_cache(maxsize=1024)
def _flag_set(model: Model | TailModel, fit_bits: int, check_bits: int) -> tuple[Flags, bool]:
    """The flags of these bits, which equal fits share, and whether they make a fit doubtful."""
    table = {**registry.FIT_FLAGS, **model.estimator.flags} if fit_bits else {}
    own = registry.flags_of(fit_bits, dict(sorted(table.items())))
    flags = (*(flag._replace(of_residuals=True) for flag in own), *registry.flags_of(check_bits))
    return flags, registry.is_doubtful(flags)


def _in_data_units(residuals: Results, filter: Filter, states: Matrix) -> Results:
    """The fits of mu + sigma * residual for the next period, with the filter's own flags."""
    filter_bits = states[:, recursion.FLAGS].astype(np.int64)
    states[:, recursion.FLAGS] = 0.0
    residuals.fields |= {"filter": filter.name, "least": filter._least_size}
    results = replace(
        residuals,
        **{name: getattr(residuals, name).copy() for name in _CHANGED_BY_A_FILTER},
        loglik=residuals.loglik - states[:, recursion.LOG_SIGMAS],
        nparams=residuals.nparams + filter._nparams,
        states=states,
        residuals=residuals,
    )
    if results.model.positive:
        results.refuse(slice(None), registry.SIGNED_RESIDUALS, status_code=result.SKIPPED)
        return results
    for bits in set(filter_bits.tolist()) - {0}:
        rows = np.flatnonzero(filter_bits == bits)
        flags = registry.flags_of(bits, registry.FILTER_FLAGS)
        if bits & recursion.NO_FIT:
            results.refuse(rows, *flags)
            continue
        least = result.NOT_CONVERGED if bits & recursion.UNCONVERGED else result.BOUNDARY
        if bits & ~(recursion.NOT_ROBUST | VOLATILITY_LEAP):  # Those two are no edges.
            results.status_code[rows] = np.maximum(results.status_code[rows], least)
        results.doubtful[rows] |= least == result.NOT_CONVERGED
        results.add(rows, *flags)
    shifts, scales = results.units
    for law, rows, params in residuals.by_law():
        found = affine_rows(law, params, shifts[rows], scales[rows])
        results.params[rows, : params.shape[1]] = found
        if (lost := rows[~are_valid(law, found)]).size:
            results.refuse(lost, registry.FIT_FLAGS[result.NO_FINITE_LIKELIHOOD])
    return results


def fitted_distributions(
    model: Model | TailModel, rows: Matrix, units: Matrix | None = None
) -> Iterator[tuple[Indices, Sequence[Distribution]]]:
    """For resamples, which need no flags: by class, the rows with a fit and their distributions.

    `units` has a shift and a scale for each row, by which its distribution is transformed.
    """
    numbers = np.where(rows[:, result.STATUS] < result.FAILED, rows[:, result.LAW], NO_LAW)
    for law, at, params in by_law(model.laws, numbers, rows[:, result.PARAMS :]):
        valid = are_valid(law, params)
        if units is not None:
            params = affine_rows(law, params, *units[at].T)
            valid &= are_valid(law, params)
        if valid.any():
            yield at[valid], [law(*own) for own in params[valid].tolist()]
