"""The parametric bootstrap: draw samples from a fitted law, and refit each on the batch path."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from heavytails_kernels.contract.result import FAILED, LAW, PARAMS, STATUS
from heavytails_kernels.jit.decorators import Matrix

from ..core.arguments import check_count
from ..core.distribution import Distribution, RandomState
from ..data.sorting import sort_rows
from ..engine.chunks import count_workers, run_tasks
from ..engine.progress import track
from ..errors import DataWarning
from ..estimation.fitted import Refilter
from ..estimation.model import Model
from ..limits import limits

# A block of resamples has its own random stream. Its size depends on the sample's length alone,
# so a seed gives one answer on any number of threads.
_BLOCK_VALUES, _BLOCK_RESAMPLES = 64_000, 50
_FAILURES_WORTH_A_WARNING = 0.05

# From sorted resamples (rows) and their refits, all of one class, to a row of figures for each.
Measure = Callable[[Matrix, Sequence[Distribution]], Matrix]


class Plan(NamedTuple):
    """How to resample."""

    resamples: int
    entropy: list[int]
    n_jobs: int
    progress: bool | None


class Job(NamedTuple):
    """One fit to resample, and what to measure on each refit."""

    dist: Distribution
    model: Model
    size: int
    measure: Measure
    width: int  # How many figures `measure` gives for a refit.
    refilter: Refilter | None = None  # Draws in place of `dist`; refits are then in its units.


def make_plan(
    resamples: int, random_state: RandomState, n_jobs: int, progress: bool | None, least: int = 1
) -> Plan:
    count = check_count(resamples, "resamples", least)
    limits.check("resamples", count, "The bootstrap")
    count_workers(n_jobs)
    # Drawn from the seed, so that data simulated with that same seed are not among the resamples.
    entropy = np.random.default_rng(random_state).integers(2**63, size=2).tolist()
    return Plan(count, entropy, n_jobs, progress)


def _refit_block(job: Job, count: int, seed: list[int]) -> Matrix:
    generator, units = np.random.default_rng(seed), None
    if job.refilter is None:
        drawn = job.dist.rvs((count, job.size), generator)
    else:
        drawn, units = job.refilter(count, generator)
    batch, laws = sort_rows(drawn), job.model.family.laws
    by_law: dict[type[Distribution], dict[int, Distribution]] = {}
    for position, row in enumerate(job.model.estimator.fit_batch(batch).tolist()):
        if row[STATUS] < FAILED:
            law = laws[int(row[LAW])]
            with contextlib.suppress(ValueError):  # No valid law: a failure like any other.
                refit = law(*row[PARAMS : PARAMS + len(law._domains)])
                refit = refit if units is None else refit._affine(*units[position].tolist())
                by_law.setdefault(law, {})[position] = refit
    samples = batch.values.reshape(drawn.shape)
    figures = [job.measure(samples[list(found)], list(found.values())) for found in by_law.values()]
    return np.concatenate([np.empty((0, job.width)), *figures])


def _block_sizes(job: Job, resamples: int) -> list[int]:
    step = min(max(_BLOCK_VALUES // job.size, 1), _BLOCK_RESAMPLES)
    return [min(step, resamples - start) for start in range(0, resamples, step)]


def bootstrap(jobs: Sequence[Job], plan: Plan) -> Iterator[tuple[int, Matrix]]:
    """Yield each job's position and figures as it ends: a row for each resample that had a fit."""

    def refit(task: tuple[int, int, int]) -> tuple[int, int, int, Matrix]:
        position, block, count = task
        return *task, _refit_block(jobs[position], count, [*plan.entropy, block])

    tasks = (
        (position, block, count)
        for position, job in enumerate(jobs)
        for block, count in enumerate(_block_sizes(job, plan.resamples))
    )
    blocks: dict[int, dict[int, Matrix]] = {}
    done, failures = [0] * len(jobs), {}
    with track("Resampling", len(jobs) * plan.resamples, plan.progress) as advance:
        for _, (position, block, count, figures) in run_tasks(refit, tasks, n_jobs=plan.n_jobs):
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
            f"{failures[worst]} of {plan.resamples} resamples from the {jobs[worst].model.name} "
            f"fit could not be refitted{others}. The results rest on the others, and may be "
            "biased. A longer series or a simpler family would help.",
            DataWarning,
            stacklevel=4,
        )
