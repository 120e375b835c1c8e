"""The tail index of one series."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from heavytails_kernels.statistics.tails import LEAST_COUNT

from ..arguments import DEFAULT_ZEROS
from ..core.family import SortedBatch
from ..core.flags import labelled_flags
from ..estimation.batch import fit_batch
from ..estimation.results import Results
from ..estimation.spec import fit_spec
from ..volatility.filters import Filter
from .common import censored_counts, measure_one, summarise_tail
from .measure import deviations, estimates, index_interval, index_model, indices

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_PLOTTED_COUNTS, _PLOTTED_SHARE = 120, 0.25


@dataclass(frozen=True)
class TailIndex:
    """What `tail_index` finds: far out, P(loss > x) falls as x^-index.

    Attributes:
        index: 1 / xi, or inf if xi is not positive. Moments of this order and higher are infinite.
        xi: The extreme-value index.
        standard_error: That of xi. It allows for losses that come in clusters.
        k: How many of the largest losses were used.
        threshold: The next largest loss, in the data's units; under a filter, the next period's.
        nobs: How many values there were.
        side: "left" or "right".
        method: The estimator.
        flags: What to know before relying on it, such as "one_extreme".
        message: The same in words.
    """

    index: float
    xi: float
    standard_error: float
    k: int
    threshold: float
    nobs: int
    side: str
    method: str
    flags: tuple[str, ...]
    message: str
    _batch: SortedBatch = field(repr=False, compare=False)
    _censored: int = field(default=0, repr=False, compare=False)

    @property
    def doubtful(self) -> bool:
        """Whether the estimate should not be relied on; `flags` say why."""
        return bool(labelled_flags(self.flags))

    def __repr__(self) -> str:
        lower, upper = self.confint()
        flags = "".join(f", {flag}" for flag in self.flags)
        return (
            f"<TailIndex, {self.side}: {self.index:.3g} (95%: {lower:.3g} to {upper:.3g}), by "
            f"{self.method} from {self.k} of {self.nobs} values{flags}>"
        )

    def _repr_html_(self) -> str:
        lower, upper = self.confint()
        figures = {"index": self.index, "95% from": lower, "to": upper, "xi": self.xi}
        return summarise_tail(self, self.method, figures, digits=3).html()

    def confint(self, level: float = 0.95) -> tuple[float, float]:
        """A confidence interval for the index.

        Args:
            level: Its confidence level.

        Returns:
            The lower and upper end. The upper one may be inf.

        Raises:
            ValueError: If `level` is not between 0 and 1.
        """
        lower, upper = index_interval(self.xi, self.standard_error, level)
        return float(lower), float(upper)

    def plot(self, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
        """Draw the estimate against k, with its band. A power tail shows as a level stretch.

        Args:
            level: The band's confidence level, at each k by itself.
            ax: Where to draw; a new figure by default.

        Returns:
            The Matplotlib axes.
        """
        from .plotting import draw_index

        reach, most = deviations(level), max(_PLOTTED_SHARE * self.nobs, self.k)
        least = min(2 * (LEAST_COUNT + self._censored), self.k)
        counts = np.union1d(np.geomspace(least, most, _PLOTTED_COUNTS).astype(int), self.k)
        fits = [fit_batch(index_model(self.method, self.side, k), self._batch) for k in counts]
        found = estimates(Results.concatenate(fits), self.side)
        labels = self.side, f"{100 * level:g}% interval"
        return draw_index(ax, counts, found["xi"], reach * found["standard_error"], self.k, *labels)


def tail_index(
    x: Any,
    side: str = "left",
    method: str = "corrected_hill",
    k: int | None = None,
    *,
    filter: str | Filter | None = None,
    zeros: str = DEFAULT_ZEROS,
) -> TailIndex:
    """Estimate how fast one tail falls, from its largest distances from the median.

    Every sample gives an index, also one without a power tail: look at the plot. Losses that
    pile up at the largest, as at a policy limit or a daily price limit, are taken as censored.

    Args:
        x: One series of at least 50 values, in time order. Missing values are dropped.
        side: "left" or "right".
        method: "corrected_hill" takes out most of the bias of "hill", whose narrower intervals
            often miss. "deep_corrected_hill" takes twice the losses, for narrower intervals and
            more bias. "gpd" fits the generalized Pareto distribution, and allows a light tail.
        k: How many of the largest losses to use: at least 5, and under half of the n values. By
            default 2 sqrt(n); 4 sqrt(n) for "deep_corrected_hill", and n / 10 for "gpd"; more
            if some are censored.
        filter: A volatility filter, as for `fit`, to measure the tail of its residuals.
        zeros: What is done with exact zeros, as for `fit`.

    Returns:
        A `TailIndex`, with `index`, `confint()` and `plot()`.

    Raises:
        DataError: The series is short or pegged, has no loss on this side, or is too short for `k`.
        ValueError: An argument is out of range.

    Examples:
        >>> tail = ht.tail_index(ht.StudentT(3.0).rvs(10_000, random_state=0))
        >>> lower, upper = tail.confint()
        >>> tail.k, lower < 3.0 < upper
        (200, True)
    """
    model = index_model(method, side, k)
    results, batch = measure_one(model, x, side, fit_spec(zeros, filter), indices)
    figures = {name: column.item() for name, column in estimates(results, side).items()}
    censored = censored_counts(results).item()
    return TailIndex(**figures, side=side, method=method, _batch=batch, _censored=censored)
