"""Losses that rank forecasts, and tests of whether two forecasters differ."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..diagnostics.serial import long_run_variance
from .shortfall import usable_shortfall
from .track import SHORTFALL, VALUE_AT_RISK, Days, Span, Track

SIGNIFICANT_UNDER = 0.05

_LEAST_DAYS_TO_COMPARE = 10


def quantile_loss(days: Days, tails: Vector) -> Matrix:
    """(p - I)(r + VaR), in the shape (forecasters, days, levels)."""
    margin = days.returns[:, None] + days.risk[:, VALUE_AT_RISK]
    return np.where(margin < 0.0, tails - 1.0, tails) * margin


def fissler_ziegel_loss(days: Days, tails: Vector) -> Matrix:
    """The joint loss of VaR and shortfall, in the form of Patton, Ziegel and Chen (2019)."""
    var, shortfall = days.risk[:, VALUE_AT_RISK], usable_shortfall(days.risk[:, SHORTFALL])
    beyond = np.maximum(-days.returns[:, None] - var, 0.0)
    loss: Matrix = (beyond / tails + var) / shortfall + np.log(shortfall) - 1.0
    return loss


LOSSES: dict[str, Callable[[Days, Vector], Matrix]] = {
    "quantile": quantile_loss,
    "fissler_ziegel": fissler_ziegel_loss,
}


def _diebold_mariano(gaps: Vector) -> tuple[float, float]:
    """Diebold and Mariano's (1995) statistic for daily differences in loss, and its p-value."""
    if gaps.size < _LEAST_DAYS_TO_COMPARE or not np.ptp(gaps) > 0.0:
        return math.nan, math.nan
    statistic = float(gaps.mean()) / math.sqrt(long_run_variance(gaps) / gaps.size)
    return statistic, 2.0 * float(ndtr(-abs(statistic)))


class Contest(NamedTuple):
    """Losses at one level, over the days on which every entrant has one."""

    totals: Matrix  # (forecasters, rows): the sum over the series; NaN for one that is left out.
    counts: Indices  # How many series each row has.
    wins: Indices  # In how many series each forecaster has the least loss.
    clear_wins: Indices  # In how many of those the runner-up's is significantly greater.

    def enter(self, rows: Indices, losses: Matrix) -> None:
        """Add one series' losses on these rows."""
        self.totals[:, rows] += losses
        self.counts[rows] += 1
        sums = losses.sum(axis=1)
        best, *others = np.argsort(sums, kind="stable")[: np.count_nonzero(~np.isnan(sums))]
        self.wins[best] += 1
        pvalue = _diebold_mariano(losses[others[0]] - losses[best])[1] if others else 0.0
        self.clear_wins[best] += pvalue < SIGNIFICANT_UNDER

    def mean(self, place: int) -> float:
        return (
            float(self.totals[place].sum() / self.counts.sum()) if self.counts.any() else math.nan
        )

    def test(self, place: int, rival: int) -> tuple[float, float]:
        """The statistic, which is positive if `place` loses more, and its p-value.

        Series crash together, so a row's differences are added up and count as one observation.
        """
        return _diebold_mariano((self.totals[place] - self.totals[rival])[self.counts > 0])


def hold_contests(
    tracks: Sequence[Track], levels: Vector, rows: int, loss: str, span: Span
) -> list[Contest]:
    """A contest for each level. A forecaster that gave no forecast in the span is left out."""
    if loss not in LOSSES:
        raise ValueError(f"loss must be {' or '.join(map(repr, LOSSES))}; got {loss!r}")
    entered = np.zeros(len(tracks[0].days(span).risk), bool)
    for track in tracks:
        entered |= np.isfinite(track.days(span).risk[:, VALUE_AT_RISK]).any(axis=(1, 2))
        if entered.all():
            break
    count = entered.size
    contests = [
        Contest(np.zeros((count, rows)), np.zeros(rows, np.int64), *np.zeros((2, count), np.int64))
        for _ in levels
    ]
    for track in tracks if entered.any() else []:
        days = track.days(span)
        losses = LOSSES[loss](days, 1.0 - levels)
        for at, contest in enumerate(contests):
            shared = np.isfinite(losses[entered, :, at]).all(axis=0)
            if shared.any():
                contest.enter(days.rows[shared], losses[:, shared, at])
    return contests
