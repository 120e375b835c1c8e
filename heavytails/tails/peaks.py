"""Peaks over a threshold: a generalized Pareto fit to one tail, and the risk that it gives."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.backtest import baselines, censoring
from heavytails_kernels.contract.result import PARAMS
from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.samples.flags import BOUNDED, NO_MEAN, NO_VARIANCE
from heavytails_kernels.statistics import tails as kernels

from ..arguments import DEFAULT_ZEROS
from ..core.arguments import check_levels
from ..core.distribution import Values, elementwise
from ..core.domain import REAL, Domain
from ..core.family import Estimator, SortedBatch
from ..core.flags import flags_of, labelled_flags
from ..core.interface import tail_risk
from ..data.sorting import sort_batch
from ..estimation.batch import next_returns
from ..estimation.model import TailModel
from ..estimation.results import Results
from ..estimation.series_flags import count_at_limit
from ..estimation.spec import fit_spec
from ..families.gpd import GPD
from ..volatility.filters import Filter
from . import common

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHARE = Domain(0.0, 1.0)
_FAR = np.array([0.1, 0.01])
_VALUE_AT_RISK, _SHORTFALL = range(2)
_COUNT = baselines.SHARE + 1


@dataclass(frozen=True)
class Peaks:
    """What `peaks_over_threshold` finds. Losses are in the data's units, and are not centred.

    Attributes:
        xi: The shape of the losses over the threshold. If it is positive, 1 / xi is a tail index.
        scale: Their scale. Under a filter it is the next period's, like the threshold and the risk.
        threshold: The loss from which the distribution holds.
        share: The chance of a loss over the threshold.
        k: How many losses were fitted.
        nobs: How many values there were.
        side: "left", where a loss is -x, or "right", where it is x.
        flags: What to know before relying on it, such as "no_mean".
        message: The same in words.
    """

    xi: float
    scale: float
    threshold: float
    share: float
    k: int
    nobs: int
    side: str
    flags: tuple[str, ...]
    message: str = field(repr=False)
    _losses: Vector = field(repr=False, compare=False)  # In falling order.
    _censored: int = field(default=0, repr=False, compare=False)

    @property
    def dist(self) -> GPD:
        """The distribution of a loss, given that it is over the threshold."""
        return GPD(self.xi, self.scale, self.threshold)

    @property
    def doubtful(self) -> bool:
        """Whether the fit should not be relied on; `flags` say why."""
        return bool(labelled_flags(self.flags))

    def _repr_html_(self) -> str:
        figures: dict[str, Any] = {"threshold": self.threshold, "xi": self.xi, "scale": self.scale}
        if self.share >= 0.01:
            figures["99% VaR"] = self.value_at_risk(0.99)
            figures["99% expected shortfall"] = self.expected_shortfall(0.99)
        return common.summarise_tail(
            self, "a generalized Pareto distribution", figures, digits=4
        ).html()

    def _risk(self, level: ArrayLike, figure: int) -> Values:
        levels, least = check_levels(level), 1.0 - self.share
        # The count was rounded down, so a level that is short by less than one value passes.
        if (levels < least - 1.0 / self.nobs).any():
            raise ValueError(
                f"the peaks are the largest {self.share:.2%} of the losses, so the level must be "
                f"at least {least:.4g}; got {levels.min():g}. Fit a larger share for lower levels."
            )
        if "looks_like_prices" in self.flags:
            return levels * np.nan
        params = np.array([[self.xi, self.scale, self.threshold, self.share]])
        return elementwise(lambda p: tail_risk(baselines, params, 1 - p, False)[figure, 0], levels)

    def value_at_risk(self, level: ArrayLike = 0.99) -> Values:
        """The loss that is exceeded with probability 1 - level.

        Args:
            level: One confidence level or an array.

        Returns:
            Losses, in the shape of `level`.

        Raises:
            ValueError: If a level is under 1 - `share`, where the fit says nothing.
        """
        return self._risk(level, _VALUE_AT_RISK)

    def expected_shortfall(self, level: ArrayLike = 0.975) -> Values:
        """The mean loss beyond the value at risk.

        Args:
            level: One confidence level or an array.

        Returns:
            Losses, in the shape of `level`; inf if xi is 1 or more.

        Raises:
            ValueError: If a level is under 1 - `share`, where the fit says nothing.
        """
        return self._risk(level, _SHORTFALL)

    def plot(self, *, ax: Axes | None = None) -> Axes:
        """Draw the mean excess over each threshold, which is a straight line where the fit holds.

        Under a limit, both the sample's and the fitted excesses stop at it.

        Args:
            ax: Where to draw; a new figure by default.

        Returns:
            The Matplotlib axes.
        """
        from .plotting import draw_mean_excess

        shown = self._losses[: max(self.nobs // 2, self.k) + 1]
        return draw_mean_excess(ax, shown, self._censored, self.dist, self.side)


@dataclass(frozen=True, kw_only=True)
class _PeakEstimator(Estimator):
    """Fits one sample. Its parameters are the `evt` baseline's for the peaks alone, then k."""

    sign: float
    share: float | None
    threshold: float | None

    def _count(self, losses: Vector, censored: int) -> int:
        """How many losses to fit; -1 if a limit leaves no default."""
        if self.threshold is not None:
            return int(np.count_nonzero(losses > self.threshold))
        if self.share is not None:
            return min(baselines.share_count(losses.size, self.share), losses.size - 1)
        is_hidden = censoring.hides_the_tail(censored, losses.size)
        return -1 if is_hidden else baselines.peak_count(losses.size, censored)

    def fit_rows(self, batch: SortedBatch) -> Matrix:
        gains = sort_batch(-self.sign * next_returns(batch), batch.starts)
        losses = -gains.values[~np.isnan(gains.values)]
        censored, threshold = count_at_limit(losses), self.threshold
        count = self._count(losses, censored)
        if threshold is None:
            threshold = float(losses[count]) if losses.size else 0.0
        rows = Estimator.fit_rows(replace(self, settings=[count, threshold, censored]), gains)
        params = rows[0, PARAMS:]
        params[[baselines.THRESHOLD, baselines.SHARE, _COUNT]] = threshold, 1.0, count
        return common.refuse_pegs(rows, batch)


def _far_losses(found: Results) -> Matrix:
    """VaR and shortfall where a tenth and a hundredth of the peaks lie beyond."""
    return tail_risk(baselines, found.params, _FAR, False)


def peaks_over_threshold(
    x: Any,
    side: str = "left",
    share: float | None = None,
    *,
    threshold: float | None = None,
    filter: str | Filter | None = None,
    zeros: str = DEFAULT_ZEROS,
) -> Peaks:
    """Fit a generalized Pareto tail to the losses over a threshold, for risk beyond the sample.

    By default this is the `evt` baseline of a backtest, and with a filter the method of McNeil
    and Frey (2000). Losses that pile up at the largest, as at a policy limit, are taken as
    censored, so the fit and its risk figures are those of the losses without the limit.

    Args:
        x: One series of at least 50 values. Missing values are dropped.
        side: "left", where a loss is -x, or "right", where it is x.
        share: The share of the values to fit; by default 0.1, or four times that at a limit.
        threshold: In place of `share`, the loss over which to fit: 0.02 is x < -0.02 on the left.
        filter: A volatility filter, as for `fit`. The result, and `threshold`, are then those of
            the next period.
        zeros: What is done with exact zeros, as for `fit`.

    Returns:
        A `Peaks`, with `xi`, `scale`, `value_at_risk()`, `expected_shortfall()` and `plot()`.

    Raises:
        DataError: The series is short or pegged, or under 5 of its losses are over the threshold.
        ValueError: An argument is out of range, or both `share` and `threshold` are given.

    Examples:
        >>> peaks = ht.peaks_over_threshold(ht.example_returns()["USD"].iloc[:2000])
        >>> peaks.k, peaks.threshold < peaks.value_at_risk(0.999) < peaks.expected_shortfall(0.999)
        (200, True)
    """
    if share is not None and threshold is not None:
        raise ValueError("give share or threshold, not both")
    sign = common.sign_of(side)
    share = None if share is None else _SHARE.check("share", share)
    threshold = None if threshold is None else REAL.check("threshold", threshold)
    if threshold is not None and threshold < 0.0:
        raise ValueError(f"threshold is a loss, on either side; did you mean {-threshold:g}?")
    shared: Any = {
        "kernel": kernels.fit_peaks,
        "flags": common.TAIL_FLAGS,
        "least_size": common.LEAST_SIZE,
    }
    estimator = _PeakEstimator(sign=sign, share=share, threshold=threshold, nparams=2, **shared)
    model = TailModel("a fit of the peaks", lambda: estimator)
    found, batch = common.measure_one(model, x, side, fit_spec(zeros, filter), _far_losses)
    gains = -sign * next_returns(batch)
    losses = -np.sort(gains[~np.isnan(gains)])  # In falling order.
    xi, scale, over, _, count = found.params[0, : _COUNT + 1].tolist()
    shape_bits = BOUNDED * (xi < 0.0) | NO_VARIANCE * (xi >= 0.5) | NO_MEAN * (xi >= 1.0)
    found.add([0], *flags_of(shape_bits))
    return Peaks(
        xi=xi,
        scale=scale,
        threshold=over,
        share=count / (losses.size + found.stale_zeros.item()),
        k=int(count),
        nobs=losses.size,
        side=side,
        flags=found.flags[0],
        message=found.message[0],
        _losses=losses,
        _censored=common.censored_counts(found).item(),
    )
