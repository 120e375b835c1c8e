"""The one way to estimate: a model and a likelihood in, a result row or an outcome out."""

import math
from collections.abc import Sequence

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import (
    DISTINCT,
    SIZE,
    SPREAD,
    STATS,
    TIED_VALUE,
    TIES,
    describe,
)
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.samples.flags import TOO_FEW_FOR_LEVEL
from heavytails_kernels.search.best import SHARES

from ..core.distribution import Distribution
from ..core.family import MAX_PARAMS, Estimator, Note, SortedBatch
from ..data.sorting import screen_sorted
from .brackets import NO_SAMPLE_SIZE
from .coarse import for_search, is_merged
from .likelihood import Likelihood
from .model import Model
from .outcome import Outcome
from .rows import FINDINGS, Reader

_SHARES_BELOW = 5.0  # Weights that sum to less than this, and to less than their number.
_CHECKS = Estimator(nparams=2)  # It has no kernel, so it only refuses unusable samples.


def _described(values: Vector) -> SortedBatch:
    stats = np.zeros((1, STATS))
    describe(values, stats[0])
    return SortedBatch(values, np.array([0, values.size]), stats)


def _stats(likelihood: Likelihood) -> Vector:
    """Those of the exact points, with the size of all the data and the cells among the distinct."""
    points = likelihood.points
    stats: Vector = _described(points).stats[0]
    if stats[TIES] > 1.0:
        stats[TIES] = round(likelihood.weights[points == stats[TIED_VALUE]].sum())
    stats[SIZE] = max(round(likelihood.size), 1)
    stats[DISTINCT] += np.count_nonzero(likelihood.counts)
    return stats


def _guide(model: Model, likelihood: Likelihood) -> SortedBatch:
    """A plain sample that gives the search its unit, and the family's own fit something to fit."""
    family = model.family
    bounds = [model.estimator.settled[name] for name in family.bounds]
    if bounds and bounds[0] is not None and bounds[1] is not None:
        return _described(likelihood.stand_ins(bounds[0], bounds[1]))
    values = likelihood.stand_ins(0.0 if family.positive else -math.inf)
    if bounds:  # A rule sets them beyond the ends of all the data.
        least, greatest = likelihood.span
        values = np.concatenate(
            [[min(least, values[0])], values[1:-1], [max(greatest, values[-1])]]
        )
    return _described(values)


def _start(model: Model, guide: SortedBatch, near: Distribution | None, has_cells: bool) -> Matrix:
    """The row that the search starts from, or a refusal."""
    own = model.search.own
    is_settled = None not in own.settled.values()
    if near is not None and is_settled:
        rows = _CHECKS.fit_batch(guide)
        rows[0, result.LAW] = model.family.laws.index(type(near))
        rows[0, result.PARAMS : result.PARAMS + near._vector.size] = near._vector
        return rows
    rows = own.fit_batch(guide)
    # A cell may reach into the support although the values that stand in for it do not.
    is_unfair = has_cells and is_settled and rows[0, result.FLAGS] == result.OUTSIDE_SUPPORT
    return _CHECKS.fit_batch(guide) if is_unfair and not model.family.bounds else rows


def _search(
    model: Model, likelihood: Likelihood, near: Distribution | None
) -> tuple[Vector, Vector]:
    stats, has_cells = _stats(likelihood), bool(likelihood.counts.size)
    number = max(likelihood.size, likelihood.points.size + int(np.count_nonzero(likelihood.counts)))
    refusal = 0
    if number < model.estimator.needed_size and (likelihood.points.size or not has_cells):
        refusal = result.TOO_FEW
    elif not math.isfinite(stats[SPREAD]):
        refusal = result.INFINITE
    elif stats[DISTINCT] < model.estimator.nparams + has_cells or stats[DISTINCT] < 2:
        refusal = result.TOO_FEW_DISTINCT if has_cells or stats[DISTINCT] > 1 else result.CONSTANT
    if refusal:
        row = np.full(result.PARAMS + MAX_PARAMS, math.nan)
        row[result.STATUS : result.PARAMS] = result.FAILED, refusal, 0
        return row, stats

    guide = _guide(model, likelihood)
    starts = _start(model, guide, near, has_cells)
    scored = model.search.scored(likelihood, starts[0])
    data, offset = for_search(scored, model.family.positive, near is not None)
    (row,) = model.search.run(guide._replace(stats=stats[None]), starts, data)
    if row[result.STATUS] < result.FAILED:
        row[result.LOGLIK] += offset
        if is_merged(scored):
            row[result.LOGLIK] = likelihood.loglik(model.search.law_of(row))
        if likelihood.size < min(_SHARES_BELOW, number) and not has_cells:
            row[result.FLAGS] += SHARES
    return row, stats


def estimate_rows(
    model: Model, likelihoods: Sequence[Likelihood], near: Distribution | None = None
) -> tuple[Matrix, Matrix]:
    """A result row and a row of stats for each likelihood.

    Args:
        model: The family and its options.
        likelihoods: Plain samples take the model's own estimator, and the rest the general search.
        near: A law to start that search from, in place of all other starts: for resamples.

    Raises:
        ValueError: The model's method or options cannot serve such data.
    """
    if likelihoods and all(likelihood.is_plain for likelihood in likelihoods):
        samples = [likelihood.points for likelihood in likelihoods]
        batch = screen_sorted(np.concatenate(samples), np.cumsum([0, *map(len, samples)]))
        return model.estimator.fit_batch(batch), batch.stats
    model.check_takes_any_data()
    rows = np.empty((len(likelihoods), result.PARAMS + MAX_PARAMS))
    stats = np.empty((len(likelihoods), STATS))
    for at, likelihood in enumerate(likelihoods):
        if likelihood.is_plain:
            (rows[at],), (stats[at],) = estimate_rows(model, [likelihood])
        else:
            rows[at], stats[at] = _search(model, likelihood, near)
    return rows, stats


def estimate(model: Model, likelihood: Likelihood, notes: Sequence[Note] = ()) -> Outcome:
    """The fit of a model to data as they were observed, with any `notes` on the data themselves."""
    reader, (rows, stats) = Reader.of(model), estimate_rows(model, [likelihood])
    verdicts = reader.judge(rows, stats)
    if NO_SAMPLE_SIZE in notes:
        verdicts[:, FINDINGS] &= ~TOO_FEW_FOR_LEVEL
    outcomes = reader.read(rows, stats, verdicts=verdicts)
    for note in notes:
        outcomes.note([0], note)
    return outcomes[0]
