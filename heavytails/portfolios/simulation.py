"""Drawing scenarios in chunks, on threads, and the risk of the losses that they give."""

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.portfolios.draws import add_losses

from ..arguments import COUNT, Interval
from ..engine.chunks import check_cancelled, run_tasks
from ..engine.progress import track
from ..limits import limits
from ..risk.paths import check_draws, stream_of
from .book import Book, check_stress

_TILE, _SMALL_TILE = 512, 64  # Paths that the kernels move together.
_TILE_DRAWS = 1 << 22  # If a tile would hold more draws, the small one saves memory.
_CHUNK_DRAWS = 1 << 19
_LEAST_GAIN, _LARGEST_GAIN = -1.0 + 1e-15, 1e100  # So that their logs are finite.
_GAIN = Interval(0.0, math.inf, "(]")


class Simulation(NamedTuple):
    """Which scenarios are asked for, and on how many threads they are drawn."""

    paths: int
    horizon: int
    stream: int
    max_gain: float
    given: Mapping[Hashable, float]  # A stress: tomorrow's simple return of some series, by name.
    n_jobs: int | None  # None works on the calling thread, which is itself one of a pool.
    progress: bool | None = False

    @classmethod
    def of(
        cls, book: Book, paths: int, horizon: int, seed: Any, max_gain: Any, n_jobs: Any, given: Any
    ) -> "Simulation":
        """From the arguments of a method of `Portfolio`, which are checked."""
        paths, horizon = COUNT.check("paths", paths), COUNT.check("horizon", horizon)
        series, n_jobs = len(book.names), book.n_jobs if n_jobs is None else n_jobs
        limits.check("resamples", paths, "The simulation")
        check_draws(horizon, paths, series)
        subject = f"A chunk of paths of {horizon:,} periods for {series:,} series"
        limits.check("bytes", 4 * _SMALL_TILE * horizon * (series + 4), subject)
        max_gain = math.inf if max_gain is None else max_gain
        max_gain = _GAIN.check("max_gain, a simple return such as 4 for +400%,", max_gain)
        given = check_stress(given, book.names, max_gain)
        return cls(paths, horizon, stream_of(seed), max_gain, given, n_jobs, book.progress)


class Scenarios(NamedTuple):
    """Scenarios that are drawn when they are needed, so that they are never all in memory."""

    draw: Callable[[int, Indices, int, float, int, Matrix], None]  # A kernel, given its model.
    series: int
    simulation: Simulation
    is_exact: bool = False  # They are all the model's scenarios, not a sample of them.
    adjust: Callable[[Matrix], Matrix] | None = None  # From drawn log returns to the holdings'.

    @property
    def _tile(self) -> int:
        draws = _TILE * self.series * self.simulation.horizon
        return _TILE if draws <= _TILE_DRAWS else _SMALL_TILE

    def gains(self, paths: Indices) -> Matrix:
        """The simple returns on these paths, with a row for each series."""
        gains, own = np.empty((self.series, paths.size)), self.simulation
        cap = own.max_gain if self.adjust is None else _LARGEST_GAIN
        self.draw(own.stream, paths, own.horizon, cap, self._tile, gains)
        if self.adjust is None:
            return gains
        logs = self.adjust(np.log1p(gains.clip(_LEAST_GAIN, out=gains), out=gains))
        with np.errstate(over="ignore"):
            return np.expm1(logs, out=logs).clip(max=own.max_gain, out=gains)

    def _in_chunks(self, paths: Indices, work: Callable[[slice, Matrix], Any]) -> list[Any]:
        """`work` of each chunk of these paths and of its `gains`, in order."""
        tile, own = self._tile, self.simulation
        size = tile * max(_CHUNK_DRAWS // (tile * self.series * own.horizon), 1)
        chunks = [slice(first, first + size) for first in range(0, paths.size, size)]

        def run(chunk: slice) -> Any:
            check_cancelled()
            return work(chunk, self.gains(paths[chunk]))

        if own.n_jobs is None:
            return list(map(run, chunks))
        done = [None] * len(chunks)
        with track("Simulating", paths.size, own.progress) as advance:
            run(slice(0, 0))  # Compile on this thread, where Ctrl-C can reach it.
            for index, done[index] in run_tasks(run, chunks, n_jobs=own.n_jobs):
                advance(paths[chunks[index]].size)
        return done

    def table(self) -> Matrix:
        """All of `gains`."""
        count = self.simulation.paths
        subject = f"A table of {count:,} scenarios for {self.series:,} series"
        limits.check("bytes", 8 * count * self.series, subject)
        table = np.empty((self.series, count))
        self._in_chunks(np.arange(count), lambda chunk, gains: np.copyto(table[:, chunk], gains))
        return table

    def losses(self, positions: Vector) -> tuple[Vector, bool]:
        """The book's loss on each path, and whether the cap on gains held back a short's."""
        losses, cap = np.zeros(self.simulation.paths), self.simulation.max_gain
        capped = self._in_chunks(
            np.arange(losses.size), lambda at, gains: add_losses(gains, positions, cap, losses[at])
        )
        return losses, any(capped)

    def tail_gains(self, losses: Vector, level: float) -> Vector:
        """Each series' mean gain over the paths that make up the shortfall."""
        size = losses.size * (1.0 - level)
        count = max(math.ceil(size - 1e-9), 1)
        worst = np.argpartition(-losses, count - 1)[:count]
        weights = np.append(np.ones(count - 1), size - (count - 1)) / size
        sums = self._in_chunks(worst, lambda at, gains: np.einsum("ij,j->i", gains, weights[at]))
        return sum(sums, np.zeros(self.series))
