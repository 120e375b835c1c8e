"""The statistics of the tests of no mixture, and their Monte Carlo p-values."""

import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from heavytails_kernels.contract.result import LOGLIK, PARAMS
from heavytails_kernels.families.distances import spread_distances
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.statistics import mixture_scores as scores

from ..core.family import SortedBatch
from ..data.sorting import sort_rows
from ..estimation.model import Model
from ..estimation.resampling import Job, Resampling, resample
from ..families.laplace import Laplace
from ..volatility.copula import CHANCES, GarchCopula
from ._mixture_scores import davies_test, shape_test, weight_test
from .serial import volatility_clusters

# In shorter samples, centring on the median puts the asymptotic p-values far out.
_LEAST_ASYMPTOTIC_SIZE = 500
_LARGEST_LOG_POWER = 600.0  # By here the Weibull part has no chance, and its scores are finite.
_WEIGHTS = (0.1, 0.3, 0.5, 0.7, 0.9)
# The constants within a statistic are calibrated on separate draws, so that its p-value stays
# exact. They hardly change once samples are this long.
_CALIBRATION_SAMPLES, _CALIBRATION_LENGTH, _CALIBRATION_SEED = 10_000, 500, 1993


class NullModel(NamedTuple):
    """Everything that the null distribution of a statistic depends on."""

    method: str
    size: int
    median: bool  # Whether samples are centred on their median, rather than on 0.
    pi: float | None
    known_rate: str | None  # "lam" or "mu". Samples come in the unit that makes it 1.
    level: float
    bounds: tuple[tuple[str, float], ...]
    gamma: float | None = None
    scale: float | None = None  # With `gamma`: the Weibull scale, over the Laplace one.


def _mean_scores(batch: SortedBatch, median: bool) -> Matrix:
    """The sample means of the scores in `statistics.mixture_scores`, as (scores, samples)."""
    means = np.empty((len(batch.stats), scores.SCORES))
    scores.score_rows(batch.values.reshape(len(means), -1), math.nan if median else 0.0, means)
    return means.T


def _distances(batch: SortedBatch, median: bool) -> Matrix:
    """Each sample's sorted distances from its centre, with those of 0 spread."""
    samples = batch.values.reshape(len(batch.stats), -1)
    centres = np.median(samples, axis=1) if median else np.zeros(len(samples))
    distances = np.empty_like(samples)
    for values, centre, out in zip(samples, centres.tolist(), distances, strict=True):
        spread_distances(values, centre, out)
    return distances


def _score_test(batch: SortedBatch, null: NullModel) -> tuple[Vector, Vector]:
    """The statistics that have an asymptotic p-value, and those p-values."""
    e, rate_known = _distances(batch, null.median), null.known_rate == "lam"
    if null.median and null.size % 2:
        e = e[:, 1:]  # The median's distance from itself says nothing, and would bias the score.
    if not rate_known:
        e = e / e.mean(axis=1, keepdims=True)
    if null.method == "davies":
        return davies_test(e, null.gamma, rate_known)
    if null.gamma is None or null.scale is None:
        return shape_test(e, rate_known)
    return weight_test(e, null.scale, null.gamma, rate_known)


def _fit(batch: SortedBatch, null: NullModel) -> Matrix:
    """The mixture's result rows. Decoding them into `Results` would add up to 8% to the time."""
    fixed = None if null.pi is None else {"pi": null.pi}
    options = {"loc": "median" if null.median else 0.0, "fixed": fixed}
    return Model("laplace_weibull", options | dict(null.bounds)).estimator.fit_rows(batch)


def _likelihood_ratio(batch: SortedBatch, null: NullModel) -> Vector:
    mean = _mean_scores(batch, null.median)[scores.DISTANCE]
    per_value = -math.log(2.0) - (mean if null.known_rate else 1.0 + np.log(mean))
    ratio = 2.0 * (_fit(batch, null)[:, LOGLIK] - null.size * per_value)
    return np.where(ratio < 1e-6, 0.0, ratio)  # Laplace fits tie, whatever their rounding.


def _p_cubed(batch: SortedBatch, null: NullModel) -> Vector:
    unit = _mean_scores(batch, null.median)[scores.DISTANCE]
    pi, lam, scale, gamma = _fit(batch, null)[:, PARAMS : PARAMS + 4].T
    mu = (scale / unit) ** -gamma
    distance: Vector = (1.0 - pi) * ((gamma - 1.0) ** 2 + (mu - lam * unit) ** 2)
    return distance


def _wald(batch: SortedBatch, null: NullModel) -> Vector:
    """g' V^-1 g at the fit, for g = (log gamma, log(lam scale)), which is 0 under the null.

    The information is the scores' sum of squares, which an edge cannot make negative. V^-1 is what
    is left of it once the data's unit is estimated, so nothing singular is inverted.
    """
    pi, lam, scale, gamma = _fit(batch, null)[:, PARAMS : PARAMS + 4].T[..., None]
    distances = _distances(batch, null.median)
    e, k = lam * distances, np.minimum(gamma * np.log(distances / scale), _LARGEST_LOG_POWER)
    u = np.exp(k)
    log_odds = np.log((1.0 - pi) * gamma / (pi * e)) + k - u + e
    weibull, laplace = expit(log_odds), expit(-log_odds)  # The chances of each part.
    by_scale, by_gamma = weibull * gamma * (u - 1.0), weibull * (1.0 + k * (1.0 - u))
    by_unit = laplace * (1.0 - e) - by_scale
    along = np.log(gamma) * by_gamma + np.log(lam * scale) * by_scale
    shared = np.sum(along * by_unit, axis=1) ** 2 / np.sum(by_unit**2, axis=1)
    statistic: Vector = np.sum(along**2, axis=1) - shared
    return statistic


def _curvature(means: Matrix, size: int, pi: float, known_rate: str | None) -> Matrix:
    """Rows R, A and B: the likelihood's summed curvature in shape and rate, and its two slopes."""
    by_shape, by_rate = 1.0 - pi, pi if known_rate == "mu" else 1.0 - pi
    slopes = math.sqrt(size) * np.array(
        [by_shape * means[scores.SHAPE], by_rate * means[scores.RATE]]
    )
    bends = by_shape * means[scores.SHAPE_BEND] + by_rate * (means[scores.RATE_SQUARE] - 1.0)
    squares = by_shape**2 * means[scores.SHAPE_SQUARE] + by_rate**2 * means[scores.RATE_SQUARE]
    return np.array([(slopes**2).sum(axis=0) + bends - squares, *slopes])


@lru_cache(maxsize=8)
def _calibration_scores(size: int, median: bool) -> Matrix:
    plan = Resampling(_CALIBRATION_SAMPLES, (_CALIBRATION_SEED,), 1, False)
    return _simulate(lambda batch: _mean_scores(batch, median), size, plan)


def _calibration(null: NullModel, pi: float) -> Matrix:
    size = min(null.size, _CALIBRATION_LENGTH)
    return _curvature(_calibration_scores(size, null.median), size, pi, null.known_rate)


@lru_cache(maxsize=64)
def unbiasing_constants(null: NullModel, pi: float) -> Vector:
    """(c0, c1, c2) for which the test R - c1 A - c2 B > c0 has its level, and no slope in power."""
    curvature, *slopes = _calibration(null, pi)
    basis, width = np.array([np.ones(curvature.size), *slopes]), 0.05 * curvature.std()
    constants = np.array([np.quantile(curvature, 1.0 - null.level), 0.0, 0.0])
    # With the rejections smoothed, these equations are the gradient of a convex function.
    for _ in range(200):
        rejects = expit((curvature - constants @ basis) / width)
        gaps = basis @ rejects - [null.level * curvature.size, 0.0, 0.0]
        step = width * np.linalg.solve(basis * (rejects * (1.0 - rejects)) @ basis.T, gaps)
        reach = float((step @ basis).std() + abs(step[0])) / width
        constants += step / max(reach, 1.0)
        if reach < 1e-9:
            break
    return constants


def _lmmpu(batch: SortedBatch, null: NullModel) -> Vector:
    means = _mean_scores(batch, null.median)
    if null.pi is not None:
        parts = _curvature(means, null.size, null.pi, null.known_rate)
        unbiased: Vector = parts[0] - unbiasing_constants(null, null.pi)[1:] @ parts[1:]
        return unbiased
    standardised = [
        _curvature(means, null.size, pi, null.known_rate)[0] / _calibration(null, pi)[0].std()
        for pi in _WEIGHTS
    ]
    return np.asarray(np.max(standardised, axis=0))


_NEVER_ASYMPTOTIC = {"lr": _likelihood_ratio, "wald": _wald, "p3": _p_cubed, "lmmpu": _lmmpu}


def _statistics(null: NullModel, batch: SortedBatch) -> Vector:
    if null.method in _NEVER_ASYMPTOTIC:
        return _NEVER_ASYMPTOTIC[null.method](batch, null)
    return _score_test(batch, null)[0]


def _simulate(
    measure: Callable[[SortedBatch], Matrix],
    size: int,
    plan: Resampling,
    copula: GarchCopula | None = None,
) -> Matrix:
    """`measure` of standard Laplace samples of this size, with the samples on the last axis."""

    def run(count: int, generator: np.random.Generator) -> Matrix:
        if copula is None:
            drawn = generator.laplace(size=(count, size))
        else:
            drawn = copula.histories(Laplace(0.0, 1.0).ppf(CHANCES), count, generator)
        return measure(sort_rows(drawn)).T

    ((_, figures),) = resample([Job(run, size)], plan)
    return figures.T


@lru_cache(maxsize=32)
def _independent_statistics(null: NullModel, plan: Resampling) -> Vector:
    """Series of one length share this simulation."""
    return _simulate(partial(_statistics, null), null.size, plan)


def run_test(offsets: Vector, null: NullModel, plan: Resampling) -> tuple[float, float, str]:
    """The statistic of these offsets in time order, its p-value, and the source of that."""
    batch, clusters = sort_rows(offsets[None]), volatility_clusters(offsets)
    is_short = null.median and null.size < _LEAST_ASYMPTOTIC_SIZE
    if not (null.method in _NEVER_ASYMPTOTIC or clusters or is_short):
        (statistic,), (pvalue,) = _score_test(batch, null)
        return float(statistic), float(pvalue), "davies" if null.method == "davies" else "normal"
    statistic = _statistics(null, batch)[0]
    if clusters:
        drawn = _simulate(partial(_statistics, null), null.size, plan, GarchCopula(offsets))
    else:
        drawn = _independent_statistics(null, plan)
    as_large = int(np.count_nonzero(drawn >= statistic))
    return float(statistic), (1 + as_large) / (plan.resamples + 1), "monte_carlo"
