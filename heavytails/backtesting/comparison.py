"""Loss functions that rank forecasts, and Diebold and Mariano's test of a difference in loss."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtr

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..arguments import Options
from ..diagnostics.serial import long_run_variance
from ..risk.measures import SHORTFALL, VALUE_AT_RISK
from .forecasts import Forecasts, Span
from .shortfall import usable_shortfall

SIGNIFICANT_UNDER = 0.05
TEST_COLUMNS = ["difference", "statistic", "pvalue", "significant"]

_LEAST_DAYS_TO_COMPARE = 10


def quantile_loss(returns: Vector, risk: Matrix, tails: Vector) -> Matrix:
    """(p - I)(r + VaR) as (models, days, levels), for `risk` as from `Forecasts.risk_on`."""
    margin = returns[:, None] + risk[:, VALUE_AT_RISK]
    return np.where(margin < 0.0, tails - 1.0, tails) * margin


def fissler_ziegel_loss(returns: Vector, risk: Matrix, tails: Vector) -> Matrix:
    """The joint loss of VaR and shortfall, in the form of Patton, Ziegel and Chen (2019)."""
    var, shortfall = risk[:, VALUE_AT_RISK], usable_shortfall(risk[:, SHORTFALL])
    beyond = np.maximum(-returns[:, None] - var, 0.0)
    loss: Matrix = (beyond / tails + var) / shortfall + np.log(shortfall) - 1.0
    return loss


LOSSES: dict[str, Callable[[Vector, Matrix, Vector], Matrix]] = {
    "quantile": quantile_loss,
    "fissler_ziegel": fissler_ziegel_loss,
}


def _diebold_mariano(gaps: Vector) -> tuple[float, float]:
    """Diebold and Mariano's (1995) statistic for daily differences in loss, and its p-value."""
    if gaps.size < _LEAST_DAYS_TO_COMPARE or not np.ptp(gaps) > 0.0:
        return math.nan, math.nan
    statistic = float(gaps.mean()) / math.sqrt(long_run_variance(gaps) / gaps.size)
    return statistic, 2.0 * float(ndtr(-abs(statistic)))


class LossComparison:
    """Losses at one level, pooled over series, on the days that all the models forecast."""

    def __init__(self, models: int, rows: int) -> None:
        # Each row's losses, summed over the series; NaN for a model that is left out.
        self._totals = np.zeros((models, rows))
        self.counts = np.zeros(rows, np.int64)  # How many series each row has.
        # The series in which each model has the least loss; and significantly less than the next.
        self.wins, self.clear_wins = np.zeros((2, models), np.int64)

    def add(self, rows: Indices, losses: Matrix) -> None:
        """Add one series' losses on these rows, given as (models, rows)."""
        self._totals[:, rows] += losses
        self.counts[rows] += 1
        sums = losses.sum(axis=1)
        best, *others = np.argsort(sums, kind="stable")[: np.count_nonzero(~np.isnan(sums))]
        self.wins[best] += 1
        pvalue = _diebold_mariano(losses[others[0]] - losses[best])[1] if others else 0.0
        self.clear_wins[best] += pvalue < SIGNIFICANT_UNDER

    def mean(self, model: int) -> float:
        return float(self._totals[model].sum() / (self.counts.sum() or math.nan))

    def test(self, model: int, rival: int) -> dict[str, float]:
        """The columns of Diebold and Mariano's test. They are positive if `model` loses more.

        Series crash together, so a row's differences are added up and count as one observation.
        """
        gaps = (self._totals[model] - self._totals[rival])[self.counts > 0]
        statistic, pvalue = _diebold_mariano(gaps)
        difference = self.mean(model) - self.mean(rival)
        figures = difference, statistic, pvalue, pvalue < SIGNIFICANT_UNDER
        return dict(zip(TEST_COLUMNS, figures, strict=True))


def compare_losses(
    panel: Sequence[Forecasts], levels: Vector, length: int, loss: str, span: Span
) -> list[LossComparison]:
    """A comparison for each level. A model with no forecast in the span is left out.

    `length` is the number of rows of the longest series.
    """
    score = LOSSES[Options(LOSSES).check("loss", loss)]
    entered = np.zeros(len(panel[0].risk), bool)
    for forecasts in panel:
        var = forecasts.risk_on(forecasts.tested_rows(span), measure=VALUE_AT_RISK)
        entered |= np.isfinite(var).any(axis=(1, 2))
        if entered.all():
            break
    comparisons = [LossComparison(entered.size, length) for _ in levels]
    for forecasts in panel if entered.any() else []:
        rows = forecasts.tested_rows(span)
        losses = score(forecasts.series[rows], forecasts.risk_on(rows), 1.0 - levels)
        for level, comparison in enumerate(comparisons):
            shared = np.isfinite(losses[entered, :, level]).all(axis=0)
            if shared.any():
                comparison.add(rows[shared], losses[:, shared, level])
    return comparisons
