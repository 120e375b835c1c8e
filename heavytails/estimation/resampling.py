"""The one resampler: seeded blocks of simulated samples on threads, each refitted and measured."""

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
from .estimate import estimate_rows
from .fitted import FittedSample
from .rows import fitted_laws

# A block of resamples has its own random stream. Its size depends on the sample's length alone,
# so a seed gives one answer on any number of threads.
_BLOCK_VALUES, _BLOCK_RESAMPLES = 64_000, 50
_FAILURES_WORTH_A_WARNING = 0.05
# Volatility clusters for months, and shorter runs of days lose much of that.
_RUN_PER_ROOT_SIZE = 3.0

# From resamples (sorted rows, or likelihoods) and their refits, all of one class, to a row of
# figures for each.
Measure = Callable[[Any, Sequence[Distribution]], Matrix]


class Plan(NamedTuple):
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


def make_plan(
    resamples: int, random_state: RandomState, n_jobs: int, progress: bool | None, least: int = 1
) -> Plan:
    count = Integer(least).check("resamples", resamples)
    limits.check("resamples", count, "The bootstrap")
    count_workers(n_jobs)
    # Drawn from the seed, so that data simulated with that same seed are not among the resamples.
    entropy = np.random.default_rng(random_state).integers(2**63, size=2).tolist()
    return Plan(count, entropy, n_jobs, progress)


def pick_singly(generator: np.random.Generator, values: Vector, shape: tuple[int, int]) -> Matrix:
    return generator.choice(values, shape)


def pick_runs(generator: np.random.Generator, values: Vector, shape: tuple[int, int]) -> Matrix:
    """The circular block bootstrap of Politis and Romano (1992)."""
    count, size = shape
    run = max(min(round(_RUN_PER_ROOT_SIZE * math.sqrt(size)), size // 8), 1)
    firsts = generator.integers(values.size, size=(count, -(-size // run), 1))
    return values[(firsts + np.arange(run)).reshape(count, -1)[:, :size] % values.size]


def _refit(
    sample: FittedSample,
    measure: Measure,
    width: int,
    in_runs: bool,
    count: int,
    generator: np.random.Generator,
) -> Matrix:
    if sample.likelihood is not None:
        likelihoods = sample.likelihood.simulate(sample.dist, count, generator)
        rows, _ = estimate_rows(sample.model, likelihoods, near=sample.dist)
        return _measured(sample, measure, width, np.fromiter(likelihoods, object), rows)
    shape, units = (count, sample.values.size), None
    if sample.refilter is not None:
        pick = partial(pick_runs if in_runs else pick_singly, generator)
        drawn, units = sample.refilter(count, pick)
    elif in_runs:
        drawn = pick_runs(generator, sample.values, shape)
    else:
        drawn = sample.dist.rvs(shape, generator)
    batch = sort_rows(drawn)
    rows, samples = sample.model.estimator.fit_batch(batch), batch.values.reshape(drawn.shape)
    return _measured(sample, measure, width, samples, rows, units)


def _measured(
    sample: FittedSample,
    measure: Measure,
    width: int,
    samples: Any,
    rows: Matrix,
    units: Matrix | None = None,
) -> Matrix:
    figures = [np.empty((0, width))]
    for positions, laws in fitted_laws(sample.model.family.laws, rows, units):
        figures.append(measure(samples[positions], laws))
    return np.concatenate(figures)


def refitting(sample: FittedSample, measure: Measure, width: int, in_runs: bool = False) -> Job:
    """Samples like this one, each refitted as it was; `measure` gives `width` figures.

    They are drawn from the fitted law, or are `in_runs` of the sample's own values. With
    `sample.refilter` they are whole histories, and the refits are in the data's units.
    """
    if in_runs and sample.likelihood is not None:
        raise ValueError(
            'method="block" needs plain values in time order, not weighted, truncated, rounded, '
            'censored or grouped ones; use method="bootstrap"'
        )
    run = partial(_refit, sample, measure, width, in_runs)
    return Job(run, max(sample.values.size, 1), sample.model.name)


def _block_sizes(job: Job, resamples: int) -> list[int]:
    step = min(max(_BLOCK_VALUES // job.size, 1), _BLOCK_RESAMPLES)
    return [min(step, resamples - start) for start in range(0, resamples, step)]


def resample(jobs: Sequence[Job], plan: Plan) -> Iterator[tuple[int, Matrix]]:
    """Yield each job's position and figures as it ends."""

    def run(task: tuple[int, int, int]) -> tuple[int, int, int, Matrix]:
        position, block, count = task
        return *task, jobs[position].run(count, np.random.default_rng([*plan.entropy, block]))

    tasks = (
        (position, block, count)
        for position, job in enumerate(jobs)
        for block, count in enumerate(_block_sizes(job, plan.resamples))
    )
    blocks: dict[int, dict[int, Matrix]] = {}
    done, failures = [0] * len(jobs), {}
    with track("Resampling", len(jobs) * plan.resamples, plan.progress) as advance:
        for _, (position, block, count, figures) in run_tasks(run, tasks, n_jobs=plan.n_jobs):
            advance(count)
            blocks.setdefault(position, {})[block] = figures
            done[position] += count
            if done[position] == plan.resamples:
                parts = blocks.pop(position)
                whole = np.concatenate([parts[number] for number in sorted(parts)])
                if plan.resamples - len(whole) > _FAILURES_WORTH_A_WARNING * plan.resamples:
                    failures[position] = plan.resamples - len(whole)
                yield position, whole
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
