"""Scoring forecasts: each series' tests, and losses that rank the families."""

import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..diagnostics.serial import long_run_variance
from .coverage import count_breaches
from .shortfall import acerbi_szekely, mcneil_frey, probe_days
from .track import Days, Track

SCORES = (
    "acerbi_szekely",
    "acerbi_szekely_pvalue",
    "mcneil_frey",
    "mcneil_frey_pvalue",
    "quantile_loss",
    "fissler_ziegel_loss",
)

_LEAST_DAYS_TO_COMPARE = 10


def _usable_shortfall(shortfall: Matrix) -> Matrix:
    """NaN where it is infinite or no loss: nothing that divides by it is defined there."""
    return np.where((shortfall > 0.0) & (shortfall < np.inf), shortfall, np.nan)


def quantile_loss(days: Days, tails: Vector) -> Matrix:
    """(p - I)(r + VaR), in the shape (forecasters, days, levels)."""
    margin = days.returns[:, None] + days.risk[:, 0]
    return np.where(margin < 0.0, tails - 1.0, tails) * margin


def fissler_ziegel_loss(days: Days, tails: Vector) -> Matrix:
    """The joint loss of VaR and shortfall, in the form of Patton, Ziegel and Chen (2019)."""
    var, shortfall = days.risk[:, 0], _usable_shortfall(days.risk[:, 1])
    beyond = np.maximum(-days.returns[:, None] - var, 0.0)
    loss: Matrix = (beyond / tails + var) / shortfall + np.log(shortfall) - 1.0
    return loss


LOSSES: dict[str, Callable[[Days, Vector], Matrix]] = {
    "quantile": quantile_loss,
    "fissler_ziegel": fissler_ziegel_loss,
}


def _mean_of_known(losses: Matrix) -> Matrix:
    """The mean over the days, which are the second axis; NaN if none has a loss."""
    counts = np.count_nonzero(~np.isnan(losses), axis=1)
    means: Matrix = np.nansum(losses, axis=1) / np.where(counts, counts, np.nan)
    return means


class Cell(NamedTuple):
    """How one forecaster did on one series at one level."""

    counts: tuple[int, ...]
    failed: int
    scores: tuple[float, ...]
    flags: tuple[str, ...]


def _probed_ratios(track: Track) -> Matrix:
    """loss / ES at each probe, in the shape (forecasters, probes, levels)."""
    plan, rolled = track.plan, track.rolled
    if not rolled.sigma.size:
        return rolled.probes
    numbers = probe_days(int(np.count_nonzero(~np.isnan(track.series))) - plan.window)
    shortfall = track.in_units(rolled.risk[:, 1, numbers // plan.refit_every], numbers)
    return track.in_units(-rolled.probes, numbers) / _usable_shortfall(shortfall)


def score_series(track: Track, resamples: int, seed: int) -> Iterator[Cell]:
    """A cell for each forecaster and level."""
    days, levels, probed = track.days(), track.plan.levels, _probed_ratios(track)
    means = [_mean_of_known(loss(days, 1.0 - levels)) for loss in LOSSES.values()]
    shortfalls = _usable_shortfall(days.risk[:, 1])
    for place in range(len(track.plan.forecasters)):
        flags = track.flags(place)
        for at, level in enumerate(levels.tolist()):
            var, shortfall = days.risk[place, 0, :, at], shortfalls[place, :, at]
            forecast, testable = ~np.isnan(var), ~np.isnan(shortfall)
            breaches = days.returns < -var
            deep = np.flatnonzero(breaches & testable)
            losses, tested = -days.returns[deep], int(np.count_nonzero(testable))
            ratios, probes = losses / shortfall[deep], probed[place, :, at].copy()
            scores = (
                *acerbi_szekely(ratios, tested, level, probes, resamples, seed),
                *mcneil_frey((losses - shortfall[deep]) / days.sigma[deep], resamples, seed),
                *(mean[place, at] for mean in means),
            )
            counts = count_breaches(breaches[forecast])
            own_flags = (*flags, "shortfall_undefined") if tested < counts[0] else flags
            yield Cell(counts, var.size - counts[0], scores, own_flags)


class Contest(NamedTuple):
    """Losses at one level, over the days on which every entrant has one."""

    totals: Matrix  # (forecasters, rows): the sum over the series; NaN for one that is left out.
    counts: Indices  # How many series each row has.
    wins: Indices  # In how many series each forecaster has the least loss.

    def mean(self, place: int) -> float:
        return (
            float(self.totals[place].sum() / self.counts.sum()) if self.counts.any() else math.nan
        )

    def test(self, place: int, rival: int) -> tuple[float, float]:
        """Diebold and Mariano's (1995) statistic, positive if `place` loses more, and its p-value.

        Series crash together, so a row's differences are added up and count as one observation.
        """
        gaps = (self.totals[place] - self.totals[rival])[self.counts > 0]
        if gaps.size < _LEAST_DAYS_TO_COMPARE or not np.ptp(gaps) > 0.0:
            return math.nan, math.nan
        statistic = float(gaps.mean()) / math.sqrt(long_run_variance(gaps) / gaps.size)
        return statistic, 2.0 * float(ndtr(-abs(statistic)))


def hold_contests(tracks: Iterable[Track], rows: int, loss: Any) -> list[Contest]:
    """A contest for each level. A forecaster that never gave a forecast is left out."""
    if loss not in LOSSES:
        raise ValueError(f"loss must be {' or '.join(map(repr, LOSSES))}; got {loss!r}")
    tracks = list(tracks)
    levels, count = tracks[0].plan.levels, len(tracks[0].plan.forecasters)
    entered = np.array([any(track.usable(at).any() for track in tracks) for at in range(count)])
    contests = [
        Contest(np.zeros((count, rows)), np.zeros(rows, np.int64), np.zeros(count, np.int64))
        for _ in levels
    ]
    for track in tracks if entered.any() else []:
        days = track.days()
        losses = LOSSES[loss](days, 1.0 - levels)
        for at, contest in enumerate(contests):
            shared = np.isfinite(losses[entered, :, at]).all(axis=0)
            own = losses[:, shared, at]
            contest.totals[:, days.rows[shared]] += own
            contest.counts[days.rows[shared]] += 1
            if shared.any():
                contest.wins[np.nanargmin(own.sum(axis=1))] += 1
    return contests
