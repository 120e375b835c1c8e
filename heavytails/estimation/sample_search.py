"""The general search for a sample that is not plain: its start, its refusals and its result row."""

import math
from functools import partial

import numpy as np

from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import DISTINCT, SPREAD, STATS, describe
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.search.best import MOSTLY_UNSEEN

from ..core.distribution import Distribution
from ..core.family import MAX_PARAMS, Estimator, SortedBatch
from ..core.interface import domains, from_row, to_row
from .coarse import ROUGHLY_POINT_LIKE, effective_size, for_search, is_merged
from .model import Model, default_model
from .sample import Sample
from .search import Kind

_AS_HIGH = 1e-6  # Log-likelihoods that are this near count as equal.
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
    values = sample.pseudo_sample(model.search.lowest)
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


def _truncated_sides(sample: Sample) -> tuple[bool, bool]:
    lows, highs = sample.truncation if sample.ranges is None else sample.ranges[:2]
    return bool(np.isfinite(lows).any()), bool(np.isfinite(highs).any())


def _threshold(sample: Sample) -> float:
    """The lower truncation point or the lowest edge of the bins, but at least 0."""
    under_bins = sample.highs[(sample.lows == -math.inf) & (sample.counts == 0.0)]
    return float(max(0.0, sample.truncation[0], *under_bins))


def _median(sample: Sample, stats: Vector) -> float:
    """The median before any truncation or censoring, as the centre of a fitted Laplace.

    For weighted values that is the weighted median. One that could not be seen is put at the
    truncation point, since the Laplace likelihood is flat beyond it.
    """
    model = default_model("laplace")
    row = search_sample(model, sample, stats, None)
    if row[result.STATUS] >= result.FAILED:
        return sample.body[0]
    loc, scale = row[result.PARAMS : result.PARAMS + 2]
    below, above = sample.points[sample.points < loc], sample.points[sample.points > loc]
    weights = sample.weights[sample.points == loc]
    if not (weights.size and below.size and above.size):
        return float(np.clip(loc, *sample.truncation))
    middles = 0.5 * loc + 0.5 * np.array([below[-1], above[0]])
    logliks = [sample.loglik(from_row(model.family.law, np.array([at, scale]))) for at in middles]
    # The likelihood is flat across a gap that has half the weight on each side. A lone value would
    # be scored as a rounded one, unless it is the middle one, so it gives way to a gap too.
    is_flat = max(logliks) > row[result.LOGLIK] - 1e-9 * sample.size
    is_tie = weights.size > 1 or (sample.has_whole_weights and weights[0] > 1.0)
    stays = not is_flat and (is_tie or below.size == above.size)
    return float(loc if stays else middles[np.argmax(logliks)])


def _refusal(model: Model, sample: Sample, stats: Vector) -> int:
    """The flag of a sample that cannot be fitted; else 0."""
    has_intervals = bool(sample.counts.size)
    count = sample.points.size + int(np.count_nonzero(sample.counts))
    if sample.points.size and not has_intervals:  # Then a few values may hold all the weight.
        count = round(effective_size(sample))
    is_few = max(sample.size, count) < model.estimator.needed_size
    if is_few and (sample.points.size or not has_intervals):
        return result.TOO_FEW
    if not math.isfinite(stats[SPREAD]):
        return result.INFINITE
    if stats[DISTINCT] < 2 and not has_intervals:
        return result.CONSTANT
    least = max(model.estimator.nparams + has_intervals, 2)
    return result.TOO_FEW_DISTINCT if stats[DISTINCT] < least else 0


def search_sample(model: Model, sample: Sample, stats: Vector, near: Distribution | None) -> Vector:
    """The result row of one sample. `near` is a distribution to start from, if there is one."""
    if refusal := _refusal(model, sample, stats):
        refused = np.full(result.PARAMS + MAX_PARAMS, math.nan)
        refused[result.STATUS : result.PARAMS] = result.FAILED, refusal, 0
        return refused
    if name := model.family.threshold:
        model = model.starting_at(_threshold(sample) if near is None else near.params[name])
    search, exact = model.search, sample.resolved
    pseudo = _pseudo_batch(model, exact)
    start: Vector = _start(model, pseudo, near, bool(sample.counts.size))[0]
    if start[result.STATUS] >= result.FAILED:
        return start

    grouped = not exact.points.size
    if search.own.preset.get("loc", 0.0) is None:  # The centre is the median.
        finest = sample.narrow_as_points(ROUGHLY_POINT_LIKE)
        if not (grouped := not finest.points.size):
            column = result.PARAMS + list(domains(model.family.law)).index("loc")
            start[column] = _median(finest, stats)
    data, offset = for_search(
        sample, partial(search.scored, start), search.lowest, near is not None
    )
    kind = Kind(grouped, _truncated_sides(sample))
    row: Vector = search.run(pseudo._replace(stats=stats[None]), start[None], data, kind)[0]
    if row[result.STATUS] >= result.FAILED:
        return row
    row[result.LOGLIK] += offset
    if is_merged(sample) or int(row[result.FLAGS]) & MOSTLY_UNSEEN:  # That may bear a penalty.
        row[result.LOGLIK] = sample.loglik(search.law_of(row))
    # Where a truncation or a rounding has no effect, the family's own fit stands, with its flags.
    if exact.is_unweighted and near is None and model.estimator is search.own:
        start[result.LOGLIK] = sample.loglik(search.law_of(start))
        if start[result.LOGLIK] > row[result.LOGLIK] - _AS_HIGH:
            return start
    return row
