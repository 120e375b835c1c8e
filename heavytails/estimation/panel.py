"""`fit_batch` for a whole panel: kernels run on chunks, and each model's rows are decoded once."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Vector

from ..core.family import SortedBatch
from ..core.flags import literal
from ..data.panel import Panel
from ..engine.chunks import run_tasks
from ..engine.panels import map_panel
from .batch import decode, fit_rows, make_batch
from .model import Model, TailModel
from .observed import observed_batch
from .results import Results
from .spec import FitSpec

_FITS_WORTH_THREADS = 2000  # Fewer are decoded before a pool of threads would pay.
_SLOWER = 10.0  # Roughly, the general search against a family's own estimator.


def fit_chunk(
    models: Sequence[Model | TailModel], chunk: tuple[Vector, Indices, FitSpec]
) -> list[Any]:
    """What `decode` needs of the batch, and then each model's result rows."""
    values, starts, spec = chunk
    if spec.is_observed:
        batch = observed_batch(values, starts, spec)
    else:
        keep_order = any(model.estimator.needs_order for model in models)
        batch = make_batch(values, starts, spec.zeros, spec.filter, keep_order=keep_order)
    shared = batch.stats, batch.filtering, np.fromiter(batch.flags, object)
    return [*shared, *(fit_rows(model, batch) for model in models)]


def fit_panel(
    panel: Panel,
    models: Sequence[Model | TailModel],
    spec: FitSpec,
    n_jobs: int = -1,
    progress: bool | None = False,
    executor: Any = None,
    title: str = "Fitting",
) -> list[Results]:
    """Each model's fits to all the series. `spec` has been matched to the panel."""
    microseconds = sum(model.estimator.microseconds for model in models) + spec.microseconds
    microseconds *= _SLOWER if spec.is_observed else 1.0
    work, extras = partial(fit_chunk, models), partial(spec.of_chunk, panel.names)
    joined = map_panel(work, panel, microseconds, title, n_jobs, progress, executor, extras)
    stats, filtering, flags, *rows = joined
    batch = SortedBatch(
        panel.values, panel.starts, stats, filter=spec.filter, filtering=filtering, flags=flags
    )
    truncations = spec.truncations(len(stats))

    def decode_model(index: int) -> Results:
        results = decode(models[index], rows[index], batch, truncations=truncations)
        for row, reason in spec.problems.items():
            results.refuse([row], literal(reason, "unusable"))
        return results

    if len(models) * len(stats) < _FITS_WORTH_THREADS:
        return list(map(decode_model, range(len(models))))
    decoded = dict(run_tasks(decode_model, range(len(models)), n_jobs=n_jobs))
    return [decoded[index] for index in range(len(models))]
