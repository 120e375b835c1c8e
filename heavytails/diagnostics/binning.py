"""Pearson's chi-square test with its textbook p-value, as the papers use it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from heavytails_kernels.jit.decorators import Indices, Vector

from ..arguments import COUNT_FROM_ZERO, Integer, Options
from ..core.distribution import Distribution
from ..core.scipy_laws import as_law
from ..errors import DataError
from ._inputs import present_values

BINNINGS = Options(("probability", "count"))


@dataclass(frozen=True, eq=False)
class ChiSquare:
    """The result of `chi_square`.

    Attributes:
        statistic: Pearson's sum.
        df: Its degrees of freedom.
        pvalue: The chance of a sum as large.
        edges: The inner edges of the bins; the outer bins are infinite.
        observed: Each bin's count.
        expected: The count that the distribution gives each bin.
    """

    statistic: float
    df: int
    pvalue: float
    edges: Vector = field(repr=False)
    observed: Indices = field(repr=False)
    expected: Vector = field(repr=False)


def count_bins(bins: Any, size: int) -> int:
    """The number of bins for `size` values: by default its square root, rounded up."""
    count = math.ceil(math.sqrt(size)) if bins is None else Integer(2).check("bins", bins)
    if count > size:
        raise ValueError(f"bins must not exceed the number of values, {size}; got {bins}")
    return count


def equal_count_cuts(ordered: Vector, bins: int) -> Indices:
    """The ranks after which sorted values are cut. Ties stay together, so bins may merge."""
    allowed = np.flatnonzero(np.diff(ordered)) + 1
    if allowed.size == 0:
        raise DataError('All values are equal, so they cannot be cut. Use binning="probability".')
    wanted = (2 * np.arange(1, bins) * ordered.size + bins) // (2 * bins)
    nearest = np.searchsorted(allowed, wanted)
    lower = allowed[np.maximum(nearest - 1, 0)]
    upper = allowed[np.minimum(nearest, allowed.size - 1)]
    return np.unique(np.where(np.abs(wanted - lower) <= np.abs(upper - wanted), lower, upper))


def _given_edges(bins: Any) -> Vector:
    edges = np.array(bins, dtype=np.float64)
    if edges.ndim != 1 or not np.isfinite(edges).any() or not (edges[1:] > edges[:-1]).all():
        raise ValueError("bins must be a number of bins, or their inner edges in rising order")
    return edges[np.isfinite(edges)]


def _tally(ordered: Vector, dist: Distribution, edges: Vector) -> tuple[Indices, Vector]:
    """The observed and expected counts of bins that are closed on the right."""
    observed = np.diff(np.searchsorted(ordered, edges, "right"), prepend=0, append=ordered.size)
    ends = np.concatenate([[-math.inf], edges, [math.inf]])
    below, above = dist.cdf(ends), dist.sf(ends)
    return observed, ordered.size * np.where(below[1:] < 0.5, np.diff(below), -np.diff(above))


def chi_square(
    x: Any,
    dist: Distribution,
    bins: int | ArrayLike | None = None,
    *,
    binning: str = "probability",
    cut: str = "upper",
    nparams: int = 0,
) -> ChiSquare:
    """sum (observed - expected)^2 / expected, against chi-square with bins - 1 - nparams df.

    For a distribution fitted to `x` itself that reference is only approximate; `Fit.gof` resamples
    instead.

    Args:
        x: One series. Missing values are dropped.
        dist: The distribution to test; a frozen one of SciPy's will do.
        bins: How many, by default the square root of the length; or their inner edges.
        binning: "probability" puts the edges at the distribution's quantiles. "count" gives each
            bin as many values, but never splits ties.
        cut: With equal counts, whether an edge is its bin's largest value ("upper") or lies halfway
            to the next value ("mid").
        nparams: How many of the distribution's parameters were fitted to `x`.

    Returns:
        A `ChiSquare`, whose `edges` may serve as the `bins` of another sample.

    Raises:
        DataError: The series has fewer than two values, or an infinite one.
        ValueError: The bins outnumber the values, or leave no degrees of freedom.
    """
    dist = as_law(dist)
    BINNINGS.check("binning", binning)
    Options(("upper", "mid")).check("cut", cut)
    nparams = COUNT_FROM_ZERO.check("nparams", nparams)
    ordered = np.sort(present_values(x, 2, "a chi-square test"))
    if bins is not None and np.ndim(bins):
        edges = _given_edges(bins)
        observed, expected = _tally(ordered, dist, edges)
    elif binning == "count":
        cuts = equal_count_cuts(ordered, count_bins(bins, ordered.size))
        edges = ordered[cuts - 1] if cut == "upper" else 0.5 * (ordered[cuts - 1] + ordered[cuts])
        observed, expected = _tally(ordered, dist, edges)
    else:
        count = count_bins(bins, ordered.size)
        levels = np.arange(1, count) / count
        edges, expected = dist.ppf(levels), np.full(count, ordered.size / count)
        observed = np.bincount(np.searchsorted(levels, dist.cdf(ordered), "right"), minlength=count)

    df = observed.size - 1 - nparams
    if df < 1:
        raise ValueError(
            f"{observed.size} bins leave no degrees of freedom after {nparams} fitted parameters; "
            f"use at least {nparams + 2} bins"
        )
    terms = np.where(observed > 0, math.inf, 0.0)  # For the bins that the distribution rules out.
    with np.errstate(over="ignore"):
        np.divide((observed - expected) ** 2, expected, out=terms, where=expected > 0.0)
    statistic = float(terms.sum())
    return ChiSquare(statistic, df, float(chdtrc(df, statistic)), edges, observed, expected)
