"""Getting the kernels of some models ready, before a long run starts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from heavytails_kernels.contract.law import EXCESS, LOG_TAILS, QUANTILE
from heavytails_kernels.contract.sample import FACTS

from ..core.family import SortedBatch
from ..engine.compiling import Job, compile_ahead
from .model import Model


def prepare(
    models: Sequence[Model], n_jobs: int, progress: bool | None, also: Sequence[Job] = ()
) -> None:
    """Load what fits the models and gives their risk, or compile it on `n_jobs` cores.

    `also` holds the caller's own jobs: calls that pickle, and do its other work on no data.
    """
    # The slower to fit are the slower to compile, and quick jobs last keep every core busy.
    ordered = sorted(models, key=lambda model: -model.estimator.microseconds)
    laws = dict.fromkeys(law for model in ordered for law in model.family.laws)
    fits = [partial(_fit_nothing, model) for model in ordered]
    compile_ahead([*fits, *also, *(partial(_load_law, law) for law in laws)], n_jobs, progress)


def _fit_nothing(model: Model) -> None:
    model.estimator.fit_batch(SortedBatch(np.empty(0), np.zeros(1, np.int64), np.empty((0, FACTS))))


def _load_law(law: Any) -> None:
    LOG_TAILS.address(law._kernels.log_tails)
    QUANTILE.address(law._kernels.quantile)
    EXCESS.address(law._kernels.excess)
