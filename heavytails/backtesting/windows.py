"""Cutting a series into rolling or expanding windows, and those into batches for `fit_batch`.

Each window is prepared from its own values alone, so its fit equals `fit` of that window and does
not depend on the blocks. With warm starts only a block's first fit is sure to, so blocks then have
a fixed length.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heavytails_kernels.backtest.rolling import slide_sorted
from heavytails_kernels.jit.decorators import Indices, Vector

from ..arguments import DEFAULT_ZEROS
from ..core.family import SortedBatch
from ..data.sorting import screen_sorted
from ..engine.chunks import chunk_size
from ..estimation.batch import make_batch
from ..volatility.filters import Filter

_CHUNKS_IN_BLOCK = 10  # A block's NumPy calls take about a fifth of one of the engine's chunks.
_WARM_REFITS = 200
_BLOCK_VALUES = 1 << 18  # Bounds the memory of a block's windows, and keeps them in the cache.


class Windows(NamedTuple):
    """Which values each refit sees, and how they are prepared. Series here have no gaps."""

    window: int  # Its length; that of the first, if expanding.
    refit_every: int
    filter: Filter | None
    expanding: bool = False
    zeros: str = DEFAULT_ZEROS
    warm_start: bool = False

    def _block_size(self, length: int, microseconds: float, remote: bool) -> int:
        """How many refits a block takes, if its first window has this length."""
        microseconds += 0.0 if self.filter is None else self.filter._microseconds
        # A remote task is sized by what it sends, and a block sends one series for all its windows.
        size = chunk_size(length, microseconds) * _CHUNKS_IN_BLOCK * (3 if remote else 1)
        size = min(_WARM_REFITS if self.warm_start else size, _BLOCK_VALUES // length)
        if self.expanding:  # So that no window is over twice the first.
            size = min(size, length // self.refit_every)
        return max(size, 1)

    def blocks(
        self, values: Vector, days: int, microseconds: float, remote: bool
    ) -> Iterator[tuple[range, Vector, Indices]]:
        """Split the first `days` after the first window into blocks of about equal work.

        Yields a block's days, a copy of the values that it needs, and its windows' ends in that
        copy. `microseconds` is the cost of fitting 2,500 values.
        """
        day = 0
        while day < days:
            begin = 0 if self.expanding else day
            length = self.window + day - begin
            count = self._block_size(length, microseconds, remote) * self.refit_every
            count = min(count, days - day)
            own = values[begin : begin + length + count] + 0.0  # -0.0 becomes 0.0, as in a sort.
            yield range(day, day + count), own, length + np.arange(0, count, self.refit_every)
            day += count

    def batch(self, values: Vector, ends: Indices) -> SortedBatch:
        """The windows that stop before each of the `ends`, sorted, and filtered if need be."""
        firsts = np.zeros_like(ends) if self.expanding else ends - self.window
        starts = np.append(0, np.cumsum(ends - firsts))
        turnover = min(self.refit_every / starts[1], 1.0) if self.warm_start else 1.0
        if self.filter is not None or self.refit_every > 1:
            spans = zip(firsts.tolist(), ends.tolist(), strict=True)
            windows = np.concatenate([values[first:end] for first, end in spans])
            return make_batch(windows, starts, self.zeros, self.filter, turnover)
        # Consecutive windows differ by one value, so only the first needs a sort.
        windows = np.empty(starts[-1])
        windows[: starts[1]] = np.sort(values[firsts[0] : ends[0]])
        slide_sorted(values, firsts, starts, windows)
        return screen_sorted(windows, starts, self.zeros)._replace(turnover=turnover)
