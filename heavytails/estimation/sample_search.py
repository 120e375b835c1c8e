"""The general search for a sample that is not plain: its start, its refusals and its result row."""

import math

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import DISTINCT, SPREAD, STATS, describe
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.search.best import SHARES

from ..core.distribution import Distribution
from ..core.family import MAX_PARAMS, Estimator, SortedBatch
from ..core.interface import to_row
from .coarse import for_search, is_merged
from .model import Model
from .sample import Sample

_SHARES_BELOW = 5.0  # Weights that sum to less than this, and to less than their number.
_CHECKS = Estimator(nparams=2)  # It has no kernel, so it only refuses unusable samples.


def _described(values: Vector) -> SortedBatch:
    stats = np.zeros((1, STATS))
    describe(values, stats[0])
    return SortedBatch(values, np.array([0, values.size]), stats)


def _pseudo_batch(model: Model, sample: Sample) -> SortedBatch:
    """Plain values like the sample, which give the search its scale and its starting fit."""
    family = model.family
    bounds = [model.estimator.preset[name] for name in family.bounds]
    if bounds and bounds[0] is not None and bounds[1] is not None:
        return _described(sample.pseudo_sample(bounds[0], bounds[1]))
    values = sample.pseudo_sample(0.0 if family.positive else -math.inf)
    if bounds:  # A rule sets them beyond the ends of all the data.
        least, greatest = min(sample.span[0], values[0]), max(sample.span[1], values[-1])
        values = np.concatenate([[least], values[1:-1], [greatest]])
    return _described(values)


def _start(
    model: Model, pseudo: SortedBatch, near: Distribution | None, has_intervals: bool
) -> Matrix:
    """The row that the search starts from, or a refusal."""
    own = model.search.own
    is_preset = None not in own.preset.values()
    if near is not None and is_preset:
        rows = _CHECKS.fit_rows(pseudo)
        rows[0, result.LAW] = model.family.laws.index(type(near))
        rows[0, result.PARAMS : result.PARAMS + to_row(near).size] = to_row(near)
        return rows
    rows = own.fit_rows(pseudo)
    # An interval may reach into the support although its pseudo-values do not.
    is_spurious = has_intervals and is_preset and rows[0, result.FLAGS] == result.OUTSIDE_SUPPORT
    return _CHECKS.fit_rows(pseudo) if is_spurious and not model.family.bounds else rows


def search_sample(model: Model, sample: Sample, stats: Vector, near: Distribution | None) -> Vector:
    """The result row of one sample. `near` is a distribution to start from, if there is one."""
    has_intervals = bool(sample.counts.size)
    count = max(sample.size, sample.points.size + int(np.count_nonzero(sample.counts)))
    refusal = 0
    if count < model.estimator.needed_size and (sample.points.size or not has_intervals):
        refusal = result.TOO_FEW
    elif not math.isfinite(stats[SPREAD]):
        refusal = result.INFINITE
    elif stats[DISTINCT] < 2 and not has_intervals:
        refusal = result.CONSTANT
    elif stats[DISTINCT] < max(model.estimator.nparams + has_intervals, 2):
        refusal = result.TOO_FEW_DISTINCT
    if refusal:
        refused = np.full(result.PARAMS + MAX_PARAMS, math.nan)
        refused[result.STATUS : result.PARAMS] = result.FAILED, refusal, 0
        return refused

    pseudo = _pseudo_batch(model, sample)
    starts = _start(model, pseudo, near, has_intervals)
    scored = model.search.scored(sample, starts[0])
    data, offset = for_search(scored, model.family.positive, near is not None)
    row: Vector = model.search.run(pseudo._replace(stats=stats[None]), starts, data)[0]
    if row[result.STATUS] < result.FAILED:
        row[result.LOGLIK] += offset
        if is_merged(scored):
            row[result.LOGLIK] = sample.loglik(model.search.law_of(row))
        if sample.size < min(_SHARES_BELOW, count) and not has_intervals:
            row[result.FLAGS] += SHARES
    return row
