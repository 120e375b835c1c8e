"""Drawing scenarios in chunks, on threads, and the risk of the losses that they give."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.portfolios.draws import add_losses

from ..arguments import COUNT, Interval
from ..core.distribution import RandomState
from ..engine.chunks import run_tasks
from ..engine.progress import track
from ..limits import limits
from ..risk.paths import check_draws, stream_of

_Result = TypeVar("_Result")

_TILE, _SMALL_TILE = 512, 64  # Paths that the kernels move together.
_TILE_DRAWS = 1 << 22  # If a tile would hold more draws, the small one saves memory.
_CHUNK_DRAWS = 1 << 19
_MOST_DRAWS = 10**12  # Of paths, days and series together: hours of work.
_GAIN = Interval(0.0, math.inf, "(]")


class Simulation(NamedTuple):
    """Which scenarios are asked for, and on how many threads they are drawn."""

    paths: int
    horizon: int
    stream: int
    max_gain: float
    n_jobs: int | None = None  # None works on the calling thread, which is itself one of a pool.
    progress: bool | None = False

    @classmethod
    def check(
        cls, paths: Any, horizon: Any, random_state: RandomState, max_gain: Any, series: int
    ) -> Simulation:
        paths, horizon = COUNT.check("paths", paths), COUNT.check("horizon", horizon)
        limits.check("resamples", paths, "The simulation")
        check_draws(horizon, paths)
        if paths * horizon * series > _MOST_DRAWS:
            raise ValueError(
                f"{paths:,} paths of {horizon:,} days for {series:,} series are too much to "
                f"simulate: their product may be {_MOST_DRAWS:,} at most. Take fewer paths."
            )
        subject = f"A chunk of paths of {horizon:,} days for {series:,} series"
        limits.check("bytes", 4 * _SMALL_TILE * horizon * (series + 4), subject)
        max_gain = math.inf if max_gain is None else max_gain
        max_gain = _GAIN.check("max_gain, a simple return such as 4 for +400%,", max_gain)
        return cls(paths, horizon, stream_of(random_state), max_gain)


@dataclass(frozen=True)
class Scenarios:
    """Scenarios that are drawn when they are needed, so that they are never all in memory."""

    draw: Callable[[int, Indices, int, float, int, Matrix], None]  # A kernel, given its model.
    series: int
    simulation: Simulation
    flags: tuple[str, ...] = ()
    is_exact: bool = False  # They are all the model's scenarios, not a sample of them.

    @property
    def _tile(self) -> int:
        return (
            _TILE if _TILE * self.series * self.simulation.horizon <= _TILE_DRAWS else _SMALL_TILE
        )

    def gains(self, paths: Indices) -> Matrix:
        """The simple returns on these paths, with a row for each series."""
        gains, own = np.empty((self.series, paths.size)), self.simulation
        self.draw(own.stream, paths, own.horizon, own.max_gain, self._tile, gains)
        return gains

    def _in_chunks(self, work: Callable[[slice], _Result], count: int) -> Iterator[_Result]:
        """Each chunk's result, in their order."""
        tile, own = self._tile, self.simulation
        size = tile * max(_CHUNK_DRAWS // (tile * self.series * own.horizon), 1)
        chunks = [slice(first, min(first + size, count)) for first in range(0, count, size)]
        if own.n_jobs is None:
            return map(work, chunks)
        done = {}
        with track("Simulating", count, own.progress) as advance:
            work(slice(0, 0))  # Compile on this thread, where Ctrl-C can reach it.
            for index, result in run_tasks(work, chunks, n_jobs=own.n_jobs):
                done[index] = result
                advance(chunks[index].stop - chunks[index].start)
        return (done[index] for index in range(len(chunks)))

    def table(self) -> Matrix:
        """All of `gains`."""
        count = self.simulation.paths
        subject = f"A table of {count:,} scenarios for {self.series:,} series"
        limits.check("bytes", 8 * count * self.series, subject)
        table = np.empty((self.series, count))

        def fill(chunk: slice) -> None:
            table[:, chunk] = self.gains(np.arange(chunk.start, chunk.stop))

        list(self._in_chunks(fill, count))
        return table

    def losses(self, positions: Vector) -> tuple[Vector, bool]:
        """The book's loss on each path, and whether the cap on gains held back a short's."""
        losses = np.zeros(self.simulation.paths)

        def fill(chunk: slice) -> bool:
            gains = self.gains(np.arange(chunk.start, chunk.stop))
            return add_losses(gains, positions, self.simulation.max_gain, losses[chunk])

        capped = list(self._in_chunks(fill, losses.size))
        return losses, any(capped)

    def tail_gains(self, losses: Vector, level: float) -> Vector:
        """Each series' mean gain over the paths that make up the shortfall."""
        size = losses.size * (1.0 - level)
        count = max(math.ceil(size - 1e-9), 1)
        worst = np.argpartition(-losses, count - 1)[:count]
        weights = np.append(np.ones(count - 1), size - (count - 1)) / size

        def add(chunk: slice) -> Vector:
            total: Vector = np.einsum("ij,j->i", self.gains(worst[chunk]), weights[chunk])
            return total

        return sum(self._in_chunks(add, count), np.zeros(self.series))
