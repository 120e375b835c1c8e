"""The bootstrap: simulated samples in seeded chunks on threads, each refitted and measured."""

import math
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..arguments import Integer
from ..core.distribution import Distribution, RandomState
from ..core.interface import quantiles
from ..data.sorting import sort_rows
from ..engine.chunks import count_workers, run_tasks
from ..engine.progress import track
from ..errors import DataWarning
from ..limits import limits
from ..volatility.copula import CHANCES, GarchCopula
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
_MATERIAL_TIES = 0.05  # As a share of the values.
_LEAST_TAIL = 1e-200  # Its quantile is finite, even if a fit gives an outlier no chance at all.

# From resamples (sorted rows, or each a `Sample`) and their refits, all of one class, to a row of
# figures for each.
Measure = Callable[[Any, Sequence[Distribution]], Matrix]


class Resampling(NamedTuple):
    """How to resample."""

    resamples: int
    entropy: tuple[int, ...]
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
    return Resampling(count, tuple(entropy), n_jobs, progress)


def pick_blocks(generator: np.random.Generator, values: Vector, shape: tuple[int, int]) -> Matrix:
    """The circular block bootstrap of Politis and Romano (1992)."""
    count, size = shape
    run = max(min(round(_BLOCK_PER_ROOT_SIZE * math.sqrt(size)), size // 8), 1)
    firsts = generator.integers(values.size, size=(count, -(-size // run), 1))
    return values[(firsts + np.arange(run)).reshape(count, -1)[:, :size] % values.size]


def _empirical_margin(dist: Distribution, ordered: Vector) -> Vector:
    """The sample's own quantiles at `CHANCES`, continued beyond its ends by the fit's tails."""
    chances = (np.arange(ordered.size) + 0.5) / ordered.size
    margin, shares = np.interp(CHANCES, chances, ordered), CHANCES / chances[0]
    shares = shares[shares < 1.0]
    if shares.size:
        tails = np.maximum([dist.cdf(ordered[0]), dist.sf(ordered[-1])], _LEAST_TAIL)
        margin[: shares.size] = np.minimum(dist.ppf(tails[0] * shares), ordered[0])
        margin[-shares.size :] = np.maximum(dist.isf(tails[1] * shares[::-1]), ordered[-1])
    return margin


def _round_as(ordered: Vector) -> Callable[[Matrix], Matrix] | None:
    """If many of these sorted values are tied, a function that rounds others as they were.

    It moves a value to the nearest of the sample's, if that one is tied.
    """
    distinct, counts = np.unique_counts(ordered)
    if not 1 < distinct.size < (1.0 - _MATERIAL_TIES) * ordered.size:
        return None
    edges = 0.5 * (distinct[:-1] + distinct[1:])

    def rounded(drawn: Matrix) -> Matrix:
        nearest = edges.searchsorted(drawn)
        is_inside = (distinct[0] <= drawn) & (drawn <= distinct[-1])
        return np.where(is_inside & (counts[nearest] > 1), distinct[nearest], drawn)

    return rounded


def refitting(
    model: Model,
    dist: Distribution,
    sample: Sample,
    measure: Measure,
    width: int,
    method: str = "bootstrap",
    for_intervals: bool = False,
) -> Job:
    """Samples like this one, each refitted with the model; `measure` gives `width` figures.

    "bootstrap" draws independent values from `dist`, "garch" draws values whose volatility
    clusters, and "block" takes runs of the sample's own days. For a test, plain values are then
    rounded as the sample's are. `for_intervals`, clustered ones follow the sample's own quantiles,
    in case the family is wrong; and an estimated filter is refitted to whole histories, with the
    refits in the data's units.
    """
    if method == "block" and not sample.is_plain:
        raise ValueError(
            'method="block" needs plain values in time order, not weighted, truncated, rounded, '
            'censored or grouped ones; use method="auto"'
        )
    rounded = _round_as(sample.points) if sample.is_plain and not for_intervals else None
    if method == "garch":
        copula, margin = GarchCopula(sample.values), CHANCES
        if sample.is_plain and for_intervals:
            margin = _empirical_margin(dist, sample.points)
        elif sample.is_plain:
            margin = quantiles(dist, CHANCES, CHANCES[::-1].copy())

    def run(count: int, generator: np.random.Generator) -> Matrix:
        shape, units = (count, sample.values.size), None
        if sample.simulate is not None and not sample.is_plain:
            simulate = partial(sample.simulate, dist, generator)
            if method == "garch":
                samples = [simulate(row) for row in copula.histories(margin, count, generator)]
            else:
                samples = [simulate() for _ in range(count)]
            drawn: Any = np.array(samples, object)
            batch = batch_of_samples(drawn)
        else:
            if for_intervals and sample.refilter is not None:
                pick = partial(pick_blocks, generator) if method == "block" else generator.choice
                drawn, units = sample.refilter(count, pick)
            elif method == "block":
                drawn = pick_blocks(generator, sample.values, shape)
            elif method == "garch":
                drawn = copula.histories(margin, count, generator)
            else:
                drawn = dist.rvs(shape, generator)
            batch = sort_rows(drawn if rounded is None else rounded(drawn))
            drawn = batch.values.reshape(drawn.shape)
        refits = fitted_distributions(model, fit_rows(model, batch, near=dist), units)
        figures = (measure(drawn[rows], laws) for rows, laws in refits)
        return np.concatenate([np.empty((0, width)), *figures])

    return Job(run, max(sample.values.size, 1), model.name)


def resample(jobs: Sequence[Job], plan: Resampling) -> Iterator[tuple[int, Matrix]]:
    """Yield each job's index and figures as it ends."""
    steps = [min(max(_CHUNK_VALUES // job.size, 1), _CHUNK_RESAMPLES) for job in jobs]
    tasks = [  # Each chunk's job, its number within that job, and how many samples it has.
        (index, chunk, min(step, plan.resamples - start))
        for index, step in enumerate(steps)
        for chunk, start in enumerate(range(0, plan.resamples, step))
    ]

    def run(task: tuple[int, int, int]) -> Matrix:
        index, chunk, count = task
        return jobs[index].run(count, np.random.default_rng([*plan.entropy, chunk]))

    chunks, failures = defaultdict[int, dict[int, Matrix]](dict), {}
    with track("Resampling", len(jobs) * plan.resamples, plan.progress) as advance:
        for task, figures in run_tasks(run, tasks, n_jobs=plan.n_jobs):
            index, chunk, count = tasks[task]
            advance(count)
            chunks[index][chunk] = figures
            if len(chunks[index]) * steps[index] >= plan.resamples:
                whole = np.concatenate([part for _, part in sorted(chunks.pop(index).items())])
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
