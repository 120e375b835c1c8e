"""How series move together, from their normal scores: a row a series, with NaN in the gaps."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse, special
from scipy.sparse.csgraph import connected_components

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.portfolios.pairs import MOST_SCORE, NODES_PER_UNIT, pair_likelihoods

from .scatter import Scatter, row_blocks

LEAST_DAYS = 20  # With fewer scores, a series is taken to move as a typical one does.

_EM_STEPS = 8
_MOST_LOADING = 0.999
_WELL_KNOWN = 0.02  # Under this conditional variance, the factor is taken as known.
_DENSE_UP_TO = 1000  # Series, beyond which the leading components are found by iteration.
# A pair is close if the factors overstate the log variance of its hedge by this much, and by so
# many standard errors.
_LEAST_EXCESS, _LEAST_ERRORS = 0.35, 6.0
_MOST_PAIRS = 200
_DFS = np.array([3.0, 4.0, 5.0, 6.5, 8.0, 10.0, 14.0, 20.0, 30.0, 60.0])
# The share of the correlation that moves, how fast it forgets, and how many days it looks back.
_MOVING_SHARE, _DECAY, _MEMORY = 0.5, 0.97, 250


def has_enough_days(scores: Matrix) -> NDArray[np.bool_]:
    counts = np.count_nonzero(~np.isnan(scores), axis=1)
    enough: NDArray[np.bool_] = counts >= np.clip(counts.max(), 1, LEAST_DAYS)
    return enough


class Filled(NamedTuple):
    """Scores whose gaps hold their conditional means, and the scatter that those leave out."""

    means: Matrix
    common: Matrix  # Loadings on what is unknown of each day's factor; 0 outside the gaps.
    own: Matrix  # The rest of each conditional variance.

    def scatter(self, days: slice, weights: Vector) -> Scatter:
        """The weighted sum of the days' expected outer products."""
        roots, common = np.sqrt(weights), self.common[:, days]
        shared = common.any(axis=0)
        loadings = np.hstack([roots * self.means[:, days], roots[shared] * common[:, shared]])
        return Scatter(loadings, self.own[:, days] @ weights)


class Factor(NamedTuple):
    """One common factor, which serves only to fill gaps."""

    loadings: Vector
    spreads: Vector  # Each series' root mean square score, by which its scores are divided.

    @classmethod
    def fit(cls, scores: Matrix) -> "Factor":
        """By the EM algorithm, on the days that each series has."""
        seen = (~np.isnan(scores)).astype(np.float64)
        counts, known = seen.sum(axis=1), np.nan_to_num(scores)
        ample = has_enough_days(scores)
        squares = np.einsum("it,it->i", known, known) / np.maximum(counts, 1.0)
        spreads = np.where(ample & (squares > 0.0), np.sqrt(squares), 1.0)
        known /= spreads[:, None]
        # Starting from the fullest series, loadings of either sign are found at once.
        start = known @ known[np.argmax(counts)] / np.maximum(counts, 1.0)
        loadings = np.clip(start, -0.7, 0.7)
        for _ in range(_EM_STEPS):
            means, variances = _posterior(loadings, known, seen)
            second = means * means + variances
            found = known @ means / np.maximum(seen @ second, 1e-300) * np.sqrt(second.mean())
            loadings = np.where(ample, np.clip(found, -_MOST_LOADING, _MOST_LOADING), 0.0)
        loadings[~ample] = np.median(loadings[ample]) if ample.any() else 0.0
        return cls(loadings, spreads)

    def _condition(self, scores: Matrix) -> tuple[Matrix, Vector, Vector]:
        standard = scores / self.spreads[:, None]
        seen = (~np.isnan(scores)).astype(np.float64)
        return standard, *_posterior(self.loadings, np.nan_to_num(standard), seen)

    def fill(self, scores: Matrix) -> Filled:
        standard, means, variances = self._condition(scores)
        gaps, loadings = np.isnan(scores), self.loadings[:, None]
        # Where the factor is all but known, or one series is missing, the diagonal serves.
        is_shared = (variances > _WELL_KNOWN) & (gaps.sum(axis=0) > 1)
        common = np.where(gaps & is_shared, loadings * np.sqrt(variances), 0.0)
        own = np.where(gaps, 1.0 - loadings**2 * (1.0 - variances * ~is_shared), 0.0)
        return Filled(np.where(gaps, loadings * means, standard), common, own)

    def draw(self, scores: Matrix, generator: np.random.Generator) -> Matrix:
        """Scores as (series, days) to fill gaps with, drawn given those that are known."""
        _, means, variances = self._condition(scores)
        noise, loadings = generator.standard_normal((means.size, len(scores) + 1)).T, self.loadings
        common = np.outer(loadings, means + np.sqrt(variances) * noise[0])
        drawn: Matrix = common + np.sqrt(1.0 - loadings**2)[:, None] * noise[1:]
        return drawn


def _posterior(loadings: Vector, known: Matrix, seen: Matrix) -> tuple[Vector, Vector]:
    """The factor's mean and variance on each day."""
    weights = loadings / (1.0 - loadings**2)
    variances = 1.0 / (1.0 + (weights * loadings) @ seen)
    return variances * (weights @ known), variances


def static_correlation(filled: Filled, days: int, factors: int | None) -> Scatter:
    """The correlation of the first `days`, or its leading `factors` and its close pairs."""
    whole = filled.scatter(slice(days), np.ones(days)).normalised()
    count = len(filled.means)
    if factors is None or factors >= count:
        return whole.compressed() if count < days else whole
    if count <= max(_DENSE_UP_TO, 10 * factors):
        values, vectors = linalg.eigh(whole.matrix(), subset_by_index=(count - factors, count - 1))
    else:
        from scipy.sparse.linalg import LinearOperator, eigsh

        product = LinearOperator((count, count), whole.times, dtype=np.float64)
        start = np.random.default_rng(0).standard_normal(count)
        values, vectors = eigsh(product, factors, which="LA", v0=start, tol=1e-9)
    # The sign of a component is arbitrary, and must not change the draws.
    loadings = vectors * np.sqrt(np.maximum(values, 0.0)) * np.copysign(1.0, vectors.sum(axis=0))
    return _with_close_pairs(whole, loadings, days)


def _with_close_pairs(whole: Scatter, loadings: Matrix, days: int) -> Scatter:
    """Independent residuals, except within groups of close pairs, which keep the sample's.

    This is a block-diagonal form of the thresholding in Fan, Liao and Mincheva's POET.
    """
    count, blocks = len(loadings), []
    ratio = math.exp(max(_LEAST_EXCESS, _LEAST_ERRORS / math.sqrt(days)))
    for rows in row_blocks(count):
        sample, fitted = whole.loadings[rows] @ whole.loadings.T, loadings[rows] @ loadings.T
        is_close = 1.0 - np.sign(sample) * fitted > ratio * (1.0 - np.abs(sample))
        blocks.append(sparse.csr_array(is_close.astype(np.int8)))
    groups = connected_components(sparse.vstack(blocks), directed=False)[1]
    own, columns = np.maximum(1.0 - np.sum(loadings**2, axis=1), 0.0), [loadings]
    for group in np.flatnonzero(np.bincount(groups) > 1):
        members = groups == group
        rest = Scatter(whole.loadings[members], whole.own[members]).matrix()
        values, vectors = np.linalg.eigh(rest - loadings[members] @ loadings[members].T)
        columns.append(np.zeros((count, values.size)))
        columns[-1][members] = vectors * np.sqrt(np.maximum(values, 0.0)) @ vectors.T
        own[members] = 0.0
    return Scatter(np.hstack(columns), own)


def moving_correlation(static: Scatter, filled: Filled, days: int) -> Scatter:
    """The correlation forecast after the first `days`: a DCC with a = 0.015 and b = 0.97."""
    recent = slice(max(days - _MEMORY, 0), days)
    weights = _MOVING_SHARE * (1.0 - _DECAY) * _DECAY ** np.arange(days - recent.start)[::-1]
    moving, rest = filled.scatter(recent, weights), 1.0 - weights.sum()
    loadings = np.hstack([math.sqrt(rest) * static.loadings, moving.loadings])
    return Scatter(loadings, rest * static.own + moving.own).normalised()


def _choose_pairs(count: int) -> Indices:
    """All pairs, or a fixed sample in which the series take even parts."""
    if count * (count - 1) <= 2 * _MOST_PAIRS:
        return np.column_stack(np.triu_indices(count, 1))
    order = np.random.default_rng(0).permutation(count)
    distances, firsts = np.divmod(np.arange(_MOST_PAIRS), count)
    return np.column_stack([order[firsts], order[(firsts + distances + 1) % count]])


@functools.cache
def _t_values() -> Matrix:
    nodes = np.arange(MOST_SCORE * NODES_PER_UNIT + 2) / NODES_PER_UNIT
    values: Matrix = -special.stdtrit(_DFS[:, None], special.ndtr(-nodes))
    return values


def estimate_df(scores: Matrix) -> float:
    """The copula's degrees of freedom, from 3 to 60; inf if no pair of series can tell.

    It maximises a pairwise likelihood, since the full one averages joint extremes away.
    """
    used, pairs = np.unique(_choose_pairs(len(scores)), return_inverse=True)
    logliks = np.zeros(_DFS.size)
    if not pair_likelihoods(scores[used], pairs.reshape(-1, 2), _DFS, _t_values(), logliks):
        return math.inf
    best = int(np.argmax(logliks))
    if best in (0, _DFS.size - 1):
        return float(_DFS[best])
    curve, slope, _ = np.polyfit(1.0 / _DFS[best - 1 : best + 2], logliks[best - 1 : best + 2], 2)
    return float(-2.0 * curve / slope)
