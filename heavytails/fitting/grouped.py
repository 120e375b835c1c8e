"""Fitting one family to counts in bins, or to percentiles."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from heavytails_kernels.samples.flags import TOO_FEW_FOR_LEVEL

from ..errors import DataError
from ..estimation.batch import fit_batch
from ..estimation.bins import NO_SAMPLE_SIZE, percentile_bins, sample_of_bins
from ..estimation.model import Model
from ..estimation.observed import batch_of_samples
from ..estimation.sample import Sample
from .grouped_result import GroupedFit


class OutsideSupportError(DataError):
    """The family has no distribution for these bins, so a ranking passes over it."""


def _with_bounds(model: Model, bins: Sample) -> Model:
    """With the outer edges as the bounds of a bounded family that was given none."""
    name, options = model.name, model.options
    if "margin" in options or isinstance(options.get("bounds"), str):
        raise ValueError(
            f"bins have no least and greatest value to set {name}'s bounds by; "
            "give bounds=(lower, upper)"
        )
    if not model.family.bounds or "bounds" in options:
        return model
    if bins.counts[0] or bins.counts[-1]:
        raise OutsideSupportError(
            f"{name} lives on a finite range, and an outer bin is open. "
            "Give bounds=(lower, upper), or close the bin."
        )
    return Model(name, options | {"bounds": bins.span})


def _model(family: Any, options: Mapping[str, Any], bins: Sample) -> Model:
    """Raises `DataError` if the family cannot be fitted to these bins."""
    model = Model(family, options)
    model.check_takes_any_data()
    model = _with_bounds(model, bins)
    name, nparams, occupied = model.name, model.estimator.nparams, bins.counts > 0.0
    low, high = model.options.get("bounds", (0.0 if model.positive else -math.inf, math.inf))
    for at in np.flatnonzero(occupied & ((bins.highs <= low) | (bins.lows >= high)))[:1]:
        raise OutsideSupportError(
            f"{name} gives no chance to the bin from {bins.lows[at]:g} to {bins.highs[at]:g}, "
            f"as its values lie between {low:g} and {high:g}. Choose another family."
        )
    if np.count_nonzero(occupied) <= max(nparams, 1):
        raise DataError(
            f"Too few bins: {np.count_nonzero(occupied)} hold a count, and {name} needs "
            f"{max(nparams, 1) + 1} for its {nparams} parameters. Give finer bins, fit a "
            "simpler family, or hold a parameter with fixed."
        )
    return model


def fit_bins(bins: Sample, given: slice, family: Any, options: Mapping[str, Any]) -> GroupedFit:
    """`fit_grouped` for what `sample_of_bins` gives."""
    results = fit_batch(_model(family, options, bins), batch_of_samples([bins]))
    if results.has("no_likelihood")[0]:
        raise DataError(
            f"No {results.model.name} distribution gives every bin that holds a count a chance. "
            "Hold other values, or choose another family."
        )
    if not results.has_fit[0]:
        raise DataError(
            "The bins are too narrow beside their edges' size, or too uneven, for "
            f"{results.model.name}. Shift or rescale the edges, or merge the narrowest bins."
        )
    if NO_SAMPLE_SIZE in bins.flags:  # Their sum is no size by which to judge a level.
        flag_sets, doubtful = results.flags_at(results.level_bits & ~TOO_FEW_FOR_LEVEL)
        results.flag_sets, results.doubtful = flag_sets[:, 0], doubtful[:, 0]
    return GroupedFit(results, bins, given)


def fit_grouped(
    edges: Any, counts: Any, family: str, *, nobs: float | None = None, **options: Any
) -> GroupedFit:
    """Fit a family to counts in bins, by maximising the sum of count * log(probability).

    Args:
        edges: Rising, and one more than the counts. An outer edge that is infinite or None is open.
            Beyond one that is finite, no value is taken to have been seen.
        counts: How many values each bin holds. They may be 0, and need not be whole.
        family: A name from `list_families()`, in any letter case.
        nobs: The true sample size, for counts that are shares or population weights.
        **options: `fixed`, `symmetric` and the family's own options, as for `fit`.

    Returns:
        A `GroupedFit`.

    Raises:
        DataError: The bins cannot be fitted; the message says why, and what to do.

    Examples:
        >>> import heavytails as ht
        >>> edges = [0, 25_000, 50_000, 100_000, 200_000, None]
        >>> fit = ht.fit_grouped(edges, [208, 223, 293, 207, 70], "lognormal")
        >>> print(f"{fit.dist.median():.2g}")
        5.6e+04
    """
    return fit_bins(*sample_of_bins(edges, counts, nobs), family, options)


def fit_percentiles(
    percents: Any, values: Any, family: str, *, nobs: float | None = None, **options: Any
) -> GroupedFit:
    """`fit_grouped` for the bins that percentiles mark off.

    Only the bins' shares enter the likelihood, with no term for the density at each percentile.

    Args:
        percents: From 0 to 100, such as [5, 25, 50, 75, 95].
        values: The percentile at each.
        family: A name from `list_families()`, in any letter case.
        nobs: The size of the sample that they came from; tests and errors need it.
        **options: `fixed`, `symmetric` and the family's own options, as for `fit`.

    Returns:
        A `GroupedFit`.

    Raises:
        DataError: The percentiles cannot be fitted; the message says why, and what to do.

    Examples:
        >>> import heavytails as ht
        >>> fit = ht.fit_percentiles([10, 50, 90], [-1.28, 0.0, 1.28], "normal", nobs=500)
        >>> round(fit.dist.std(), 2)
        1.0
    """
    return fit_grouped(*percentile_bins(percents, values), family, nobs=nobs, **options)
