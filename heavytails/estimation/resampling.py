"""The bootstrap: simulated samples in seeded chunks on threads, each refitted and measured."""

import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..arguments import Integer
from ..core.distribution import Distribution, RandomState
from ..data.sorting import sort_rows
from ..engine.chunks import count_workers, run_tasks
from ..engine.progress import track
from ..errors import DataWarning
from ..limits import limits
from .batch import fit_rows, fitted_distributions
from .model import Model
from .observed import batch_of_samples
from .sample import Sample

# A chunk of resamples has its own random stream. Its size depends on the sample's length alone,
# so a seed gives one answer on any number of threads.
_CHUNK_VALUES, _CHUNK_RESAMPLES = 64_000, 50
_FAILURES_WORTH_A_WARNING = 0.05
# Volatility clusters for months, and shorter bootstrap blocks lose much of that.
_BLOCK_PER_ROOT_SIZE = 3.0

# From resamples (sorted rows, or each a `Sample`) and their refits, all of one class, to a row of
# figures for each.
Measure = Callable[[Any, Sequence[Distribution]], Matrix]


class Resampling(NamedTuple):
    """How to resample."""

    resamples: int
    entropy: list[int]
    n_jobs: int
    progress: bool | None


class Job(NamedTuple):
    """Something to simulate: `run(count, generator)` gives a row of figures for each sample."""

    run: Callable[[int, np.random.Generator], Matrix]
    size: int  # Of one sample.
    family: str = ""  # If it is refitted, so that samples without a fit may lack their row.


def resampling(
    resamples: int, random_state: RandomState, n_jobs: int, progress: bool | None, least: int = 1
) -> Resampling:
    count = Integer(least).check("resamples", resamples)
    limits.check("resamples", count, "The bootstrap")
    count_workers(n_jobs)
    # Derived from the seed, so that data simulated with that same seed are not among the resamples.
    entropy = np.random.default_rng(random_state).integers(2**63, size=2).tolist()
    return Resampling(count, entropy, n_jobs, progress)


def pick_blocks(generator: np.random.Generator, values: Vector, shape: tuple[int, int]) -> Matrix:
    """The circular block bootstrap of Politis and Romano (1992)."""
    count, size = shape
    run = max(min(round(_BLOCK_PER_ROOT_SIZE * math.sqrt(size)), size // 8), 1)
    firsts = generator.integers(values.size, size=(count, -(-size // run), 1))
    return values[(firsts + np.arange(run)).reshape(count, -1)[:, :size] % values.size]


def refitting(
    model: Model,
    dist: Distribution,
    sample: Sample,
    measure: Measure,
    width: int,
    in_blocks: bool = False,
    refilters: bool = False,
) -> Job:
    """Samples like this one, each refitted with the model; `measure` gives `width` figures.

    They are drawn from `dist`, or are taken `in_blocks` from the sample's own values. If
    it `refilters`, they are whole histories with the filter refitted, and the refits are in the
    data's units.
    """
    if in_blocks and not sample.is_plain:
        raise ValueError(
            'method="block" needs plain values in time order, not weighted, truncated, rounded, '
            'censored or grouped ones; use method="bootstrap"'
        )

    def run(count: int, generator: np.random.Generator) -> Matrix:
        shape, units = (count, sample.values.size), None
        if sample.simulate is not None and not sample.is_plain:
            drawn: Any = np.array([sample.simulate(dist, generator) for _ in range(count)], object)
            batch = batch_of_samples(drawn)
        else:
            if refilters and sample.refilter is not None:
                pick = partial(pick_blocks, generator) if in_blocks else generator.choice
                drawn, units = sample.refilter(count, pick)
            elif in_blocks:
                drawn = pick_blocks(generator, sample.values, shape)
            else:
                drawn = dist.rvs(shape, generator)
            batch = sort_rows(drawn)
            drawn = batch.values.reshape(drawn.shape)
        refits = fitted_distributions(model, fit_rows(model, batch, near=dist), units)
        figures = (measure(drawn[rows], laws) for rows, laws in refits)
        return np.concatenate([np.empty((0, width)), *figures])

    return Job(run, max(sample.values.size, 1), model.name)


def _chunk_sizes(job: Job, resamples: int) -> list[int]:
    step = min(max(_CHUNK_VALUES // job.size, 1), _CHUNK_RESAMPLES)
    return [min(step, resamples - start) for start in range(0, resamples, step)]


def resample(jobs: Sequence[Job], plan: Resampling) -> Iterator[tuple[int, Matrix]]:
    """Yield each job's index and figures as it ends."""

    def run(task: tuple[int, int, int]) -> tuple[int, int, int, Matrix]:
        index, chunk, count = task
        return *task, jobs[index].run(count, np.random.default_rng([*plan.entropy, chunk]))

    tasks = (
        (index, chunk, count)
        for index, job in enumerate(jobs)
        for chunk, count in enumerate(_chunk_sizes(job, plan.resamples))
    )
    chunks: dict[int, dict[int, Matrix]] = {}
    done, failures = [0] * len(jobs), {}
    with track("Resampling", len(jobs) * plan.resamples, plan.progress) as advance:
        for _, (index, chunk, count, figures) in run_tasks(run, tasks, n_jobs=plan.n_jobs):
            advance(count)
            chunks.setdefault(index, {})[chunk] = figures
            done[index] += count
            if done[index] == plan.resamples:
                parts = chunks.pop(index)
                whole = np.concatenate([parts[number] for number in sorted(parts)])
                if plan.resamples - len(whole) > _FAILURES_WORTH_A_WARNING * plan.resamples:
                    failures[index] = plan.resamples - len(whole)
                yield index, whole
    if failures:
        worst = max(failures, key=failures.__getitem__)
        others = f" (and over 5% for {len(failures) - 1} more fits)" if len(failures) > 1 else ""
        warnings.warn(
            f"{failures[worst]} of {plan.resamples} resamples from the {jobs[worst].family} "
            f"fit could not be refitted{others}. The results rest on the others, and may be "
            "biased. A longer series or a simpler family would help.",
            DataWarning,
            stacklevel=4,
        )
