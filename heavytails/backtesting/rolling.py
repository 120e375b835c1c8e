"""Refitting as a window moves along a series, a block of refits at a time.

Days here count a series' present values only: day j's forecast is made from values[:j]. Each
refit is a whole, fresh fit, so it equals `fit` of that window and cannot depend on the blocks.
With warm starts only a block's first is sure to be, and so blocks then have a fixed length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heavytails_kernels.backtest.rolling import slide_sorted
from heavytails_kernels.contract.sample import STATS
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility.recursion import carry_rows_on

from ..core.family import SortedBatch
from ..data.sorting import screen_sorted
from ..engine.chunks import chunk_size
from ..estimation.batch import fit_batch, make_batch
from ..estimation.results import DEFAULT_LEVEL, Results
from ..risk.stale import observed_risk, updated_tails
from .forecasters import Forecaster, forecast_risk, forecast_var
from .shortfall import STRATA, probe_days, probe_tails
from .track import Design

_CHUNKS_IN_BLOCK = 10  # A block's NumPy calls take about a fifth of one of the engine's chunks.
_WARM_REFITS = 200
_BLOCK_VALUES = 1 << 18  # Bounds the memory of a block's windows, and keeps them in the cache.


class Block(NamedTuple):
    """Some consecutive refits of one series. Days count from the start of `values`."""

    values: Vector
    ends: Indices  # The day of each refit.
    days: int  # How many are forecast, from the first refit's on.
    probes: Indices  # The day of each probe; most lie outside the block.


class Rolled(NamedTuple):
    """What a block or a whole series gave. Under a filter, laws and risk are the residuals'."""

    sigma: Vector  # For each day that is forecast.
    fits: dict[int, list[Results]]  # Each forecaster's, by the number of a block's first refit.
    risk: Matrix  # (forecasters, VaR and shortfall, refits, levels); NaN without a usable fit.
    probes: Matrix  # (forecasters, probes, levels): losses in the tail; see `shortfall`.


@dataclass(frozen=True)
class Plan(Design):
    """A backtest's settings, checked."""

    forecasters: Sequence[Forecaster]
    zeros: str
    warm_start: bool

    def _block_size(self, length: int, remote: bool) -> int:
        """How many refits a block takes, if its first window has this length."""
        microseconds = sum(forecaster.estimator.microseconds for forecaster in self.forecasters)
        microseconds += 0.0 if self.filter is None else self.filter._microseconds
        # A remote task is sized by what it sends, and a block sends one series for all its windows.
        size = chunk_size(length, microseconds) * _CHUNKS_IN_BLOCK * (3 if remote else 1)
        size = min(_WARM_REFITS if self.warm_start else size, _BLOCK_VALUES // length)
        if self.expanding:  # So that no window is over twice the first.
            size = min(size, length // self.refit_every)
        return max(size, 1)

    def blocks(self, values: Vector, days: int, remote: bool) -> Iterator[tuple[int, Block]]:
        """Each block of a series that has `days` forecasts, with the number of its first refit."""
        probes, done = self.window + probe_days(values.size - self.window), 0
        while done < days:
            begin = 0 if self.expanding else done
            length = self.window + done - begin
            count = min(self._block_size(length, remote) * self.refit_every, days - done)
            own = values[begin : begin + length + count] + 0.0  # -0.0 becomes 0.0, as in a sort.
            ends = length + np.arange(0, count, self.refit_every)
            yield done // self.refit_every, Block(own, ends, count, probes - begin)
            done += count

    def allocate(self, days: int) -> Rolled:
        """Room for `days` forecasts, none of them made."""
        refits, count, levels = -(-days // self.refit_every), len(self.names), self.levels.size
        return Rolled(
            np.ones(days),
            {},
            np.full((count, 2, refits, levels), np.nan),
            np.full((count, STRATA if days else 0, levels), np.nan),
        )

    def store(self, whole: Rolled, first: int, part: Rolled) -> None:
        """Put a block's results in their place among its series'."""
        day, whole.fits[first] = first * self.refit_every, part.fits[0]
        whole.sigma[day : day + part.sigma.size] = part.sigma
        whole.risk[:, :, first : first + part.risk.shape[2]] = part.risk
        np.fmax(whole.probes, part.probes, out=whole.probes)

    def roll(self, block: Block) -> Rolled:
        rolled, batch = self.allocate(block.days), self._windows(block)
        places = range(len(self.forecasters))
        rolled.fits[0] = fits = [self._forecast(place, block, batch, rolled) for place in places]
        if self.filter is not None:
            # The last day may have a forecast and no return; no sigma depends on its stand-in.
            following = np.append(block.values[block.ends[0] :], 0.0)[: block.days]
            states, skips = (
                batch.filtering[:, STATS:].copy(),
                fits[0].stale_zeros > fits[0].rounded_zeros,
            )
            carry_rows_on(following, self.refit_every, states, skips, rolled.sigma)
        return rolled

    def _windows(self, block: Block) -> SortedBatch:
        """As `make_batch`, each window from its own values alone."""
        firsts = np.zeros_like(block.ends) if self.expanding else block.ends - self.window
        starts = np.append(0, np.cumsum(block.ends - firsts))
        turnover = min(self.refit_every / starts[1], 1.0) if self.warm_start else 1.0
        if self.filter is not None or self.refit_every > 1:
            spans = zip(firsts.tolist(), block.ends.tolist(), strict=True)
            windows = np.concatenate([block.values[first:end] for first, end in spans])
            return make_batch(windows, starts, self.zeros, self.filter, turnover)
        windows = np.empty(starts[-1])
        windows[: starts[1]] = np.sort(block.values[: block.ends[0]])
        slide_sorted(block.values, firsts, starts, windows)
        batch = screen_sorted(windows, starts, self.zeros)
        return batch._replace(turnover=turnover)

    def _forecast(self, place: int, block: Block, batch: SortedBatch, rolled: Rolled) -> Results:
        # Quantiles are dear, so those that check a fit are also its forecasts where they can be.
        levels = list(dict.fromkeys([*DEFAULT_LEVEL, *self.levels]))
        results = fit_batch(self.forecasters[place], batch, np.array(levels))
        asked, stale_shares = list(map(levels.index, self.levels)), results.stale_share
        results.level_bits, losses = results.level_bits[:, asked], results.losses
        usable, unchanged = results.is_usable, np.divide(*results.units)
        if (plain := np.flatnonzero(usable & (stale_shares == 0.0))).size:
            tails, known = np.tile(1.0 - self.levels, (plain.size, 1)), losses[plain][:, asked]
            rolled.risk[place][:, plain] = forecast_risk(results, batch, plain, tails, known)
        if (stale := np.flatnonzero(usable & (stale_shares > 0.0))).size:
            rolled.risk[place][:, stale] = observed_risk(
                lambda at, tails: forecast_risk(results, batch, stale[at], tails),
                1.0 - self.levels,
                stale_shares[stale],
                unchanged[stale],
            )

        offsets = block.probes - block.ends[0]
        probes = np.flatnonzero((offsets >= 0) & (offsets < block.days))
        probes = probes[usable[offsets[probes] // self.refit_every]]
        probed = offsets[probes] // self.refit_every
        tails = updated_tails(probe_tails(probes, self.levels), stale_shares[probed])
        least = np.where(stale_shares > 0.0, unchanged, -np.inf)[probed, None]
        rolled.probes[place, probes] = np.maximum(
            forecast_var(results, batch, probed, tails), least
        )
        return results
