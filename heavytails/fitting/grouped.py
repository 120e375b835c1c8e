"""Fitting one family to counts in brackets, or to percentiles."""

from typing import Any

from ..estimation.brackets import as_brackets, percentile_brackets
from ..estimation.grouped import fit_brackets, grouped_model
from .grouped_result import GroupedFit


def fit_grouped(
    edges: Any, counts: Any, family: str, *, nobs: float | None = None, **options: Any
) -> GroupedFit:
    """Fit a family to counts in brackets, by maximising the sum of count * log(probability).

    Args:
        edges: Rising, and one more than the counts. An outer edge that is infinite or None is open.
            Beyond one that is finite, no value is taken to have been seen.
        counts: How many values each bracket holds. They may be 0, and need not be whole.
        family: A name from `list_families()`, in any letter case.
        nobs: The true sample size, for counts that are shares or population weights.
        **options: `fixed`, `symmetric` and the family's own options, as for `fit`.

    Returns:
        A `GroupedFit`.

    Raises:
        DataError: The brackets cannot be fitted; the message says why, and what to do.

    Examples:
        >>> import heavytails as ht
        >>> edges = [0, 25_000, 50_000, 100_000, 200_000, None]
        >>> fit = ht.fit_grouped(edges, [208, 223, 293, 207, 70], "lognormal")
        >>> print(f"{fit.dist.median():.2g}")
        5.6e+04
    """
    brackets = as_brackets(edges, counts, nobs)
    model = grouped_model(family, options, brackets.cells)
    return GroupedFit(model, fit_brackets(model, brackets), brackets)


def fit_percentiles(
    percents: Any, values: Any, family: str, *, nobs: float | None = None, **options: Any
) -> GroupedFit:
    """`fit_grouped` for the brackets that percentiles mark off.

    Only the brackets' shares enter the likelihood, with no term for the density at each percentile.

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
    return fit_grouped(*percentile_brackets(percents, values), family, nobs=nobs, **options)
