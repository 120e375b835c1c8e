"""Refitting as a window moves along a series, a block of refits at a time.

Days here count a series' present values only: day j's forecast is made from values[:j]. Each
refit is a whole, fresh fit, so it equals `fit` of that window and cannot depend on the blocks.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heavytails_kernels.backtest.rolling import slide_sorted
from heavytails_kernels.contract import result
from heavytails_kernels.contract.sample import FACTS, SIZE, TIES, describe_rows
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility import recursion as volatility

from ..core.family import SortedBatch
from ..data.sorting import sort_batch
from ..engine.chunks import REMOTE_CHUNK_MICROSECONDS
from ..estimation.outcome import TIES_WORTH_A_FLAG
from ..volatility.filters import Filter
from .forecasters import Forecaster
from .shortfall import STRATA, probe_days, probe_tails

# Columns of `Rolled.windows`; the filter's parameters follow. Without a filter all but TIED are 0.
TIED, FILTER_NOTES, LOG_SIGMAS, MU, FILTER_PARAMS = range(5)

_BLOCK_MICROSECONDS = 50_000.0
_BLOCK_VALUES = 1 << 18  # Bounds the memory of a block's windows, and keeps them in the cache.


class Block(NamedTuple):
    """Some consecutive refits of one series. Days count from the start of `values`."""

    values: Vector
    ends: Indices  # The day of each refit.
    days: int  # How many are forecast, from the first refit's on.
    probes: Indices  # The day of each probe; most lie outside the block.


class Rolled(NamedTuple):
    """What a block or a whole series gave. Under a filter, laws and risk are the residuals'."""

    windows: Matrix  # A row for each refit.
    sigma: Vector  # For each day that is forecast.
    fits: list[Matrix]  # For each forecaster, a result row for each refit.
    risk: Matrix  # (forecasters, VaR and shortfall, refits, levels); NaN without a usable fit.
    probes: Matrix  # (forecasters, probes, levels): tail quantiles; see `shortfall`.


@dataclass(frozen=True)
class Plan:
    """A backtest's settings, checked."""

    forecasters: Sequence[Forecaster]
    levels: Vector
    window: int
    filter: Filter | None
    refit_every: int
    expanding: bool

    def _block_size(self, length: int, remote: bool) -> int:
        """How many refits a block takes, if its first window has this length."""
        microseconds = sum(forecaster.estimator.microseconds for forecaster in self.forecasters)
        microseconds += 0.0 if self.filter is None else self.filter._microseconds
        by_time = _BLOCK_MICROSECONDS / (microseconds * (0.3 + 0.7 * length / 2500))
        size = min(by_time, _BLOCK_VALUES / length)
        size *= REMOTE_CHUNK_MICROSECONDS / _BLOCK_MICROSECONDS if remote else 1.0
        if self.expanding:  # So that no window is over twice the first.
            size = min(size, length / self.refit_every)
        return max(int(size), 1)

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
        refits, count = -(-days // self.refit_every), len(self.forecasters)
        params = 0 if self.filter is None else len(self.filter._columns())
        return Rolled(
            np.zeros((refits, FILTER_PARAMS + params)),
            np.ones(days),
            [np.empty((refits, forecaster.width)) for forecaster in self.forecasters],
            np.full((count, 2, refits, self.levels.size), np.nan),
            np.full((count, STRATA if days else 0, self.levels.size), np.nan),
        )

    def store(self, whole: Rolled, first: int, part: Rolled) -> None:
        """Put a block's results in their place among its series'."""
        refits, day = slice(first, first + len(part.windows)), first * self.refit_every
        whole.windows[refits] = part.windows
        whole.sigma[day : day + part.sigma.size] = part.sigma
        for fits, rows in zip(whole.fits, part.fits, strict=True):
            fits[refits] = rows
        whole.risk[:, :, refits] = part.risk
        np.fmax(whole.probes, part.probes, out=whole.probes)

    def roll(self, block: Block) -> Rolled:
        rolled = self.allocate(block.days)
        firsts = np.zeros_like(block.ends) if self.expanding else block.ends - self.window
        starts = np.append(0, np.cumsum(block.ends - firsts))
        if self.filter is None:
            batch = self._sort_windows(block, firsts, starts)
        else:
            batch = self._filter_windows(self.filter, block, firsts, starts, rolled)
        zeros = np.append(0, np.cumsum(block.values == 0.0))  # A filter can hide these ties.
        ties = np.maximum(batch.facts[:, TIES], zeros[block.ends] - zeros[firsts])
        rolled.windows[:, TIED] = ties > np.maximum(TIES_WORTH_A_FLAG * batch.facts[:, SIZE], 1)

        offsets = block.probes - block.ends[0]
        probes = np.flatnonzero((offsets >= 0) & (offsets < block.days))
        probed, tails = offsets[probes] // self.refit_every, probe_tails(probes, self.levels)
        filter_notes = rolled.windows[:, FILTER_NOTES].astype(np.int64)
        for place, forecaster in enumerate(self.forecasters):
            rows = forecaster.estimator.fit_batch(batch)
            if forecaster.positive and self.filter is not None:
                rows[:, [result.STATUS, result.NOTES]] = result.SKIPPED, result.OUTSIDE_SUPPORT
            degenerate = (rows[:, result.NOTES].astype(np.int64) | filter_notes) & result.DEGENERATE
            usable = (rows[:, result.STATUS] < result.FAILED) & (degenerate == 0)
            chosen, kept = np.flatnonzero(usable), usable[probed]
            rolled.fits[place][:] = rows[:, : forecaster.width]
            rolled.risk[place][:, chosen] = forecaster.risk(batch, rows, chosen, self.levels)
            quantiles = forecaster.quantiles(batch, rows, probed[kept], tails[kept])
            rolled.probes[place, probes[kept]] = quantiles
        return rolled

    def _sort_windows(self, block: Block, firsts: Indices, starts: Indices) -> SortedBatch:
        if self.refit_every > 1:
            spans = zip(firsts.tolist(), block.ends.tolist(), strict=True)
            return sort_batch(np.concatenate([block.values[a:b] for a, b in spans]), starts)
        windows, facts = np.empty(starts[-1]), np.empty((firsts.size, FACTS))
        windows[: starts[1]] = np.sort(block.values[: block.ends[0]])
        slide_sorted(block.values, firsts, starts, windows)
        describe_rows(windows, starts, facts)
        return SortedBatch(windows, starts, facts)

    def _filter_windows(
        self, filter: Filter, block: Block, firsts: Indices, starts: Indices, rolled: Rolled
    ) -> SortedBatch:
        states, residuals = filter._fit(block.values, firsts, starts)
        columns = [volatility.NOTES, volatility.LOG_SIGMAS, volatility.MU]
        rolled.windows[:, FILTER_NOTES:] = states[:, [*columns, *filter._columns().values()]]
        # The last day may have a forecast and no return; no sigma depends on what stands for it.
        following = np.append(block.values[block.ends[0] :], 0.0)[: block.days]
        volatility.carry_rows_on(following, self.refit_every, states, rolled.sigma)
        return sort_batch(residuals, starts)
