"""JIT warm-up: loading or compiling the kernels of some models before a long run starts."""

from collections.abc import Sequence
from functools import partial
from weakref import WeakSet

import numpy as np

from heavytails_kernels.contract.law import LOG_TAILS
from heavytails_kernels.contract.sample import STATS

from ..core.distribution import Distribution
from ..core.family import SortedBatch
from ..core.interface import domains, kernels_of, tail_risk
from ..core.scipy_laws import ScipyLaw
from ..engine.compiling import Job, compile_ahead
from .batch import fit_batch
from .model import Model

_NO_SAMPLES = SortedBatch(np.empty(0), np.zeros(1, np.int64), np.empty((0, STATS)))
_ready: WeakSet[Model] = WeakSet()


def prepare(
    models: Sequence[Model], n_jobs: int, progress: bool | None, also: Sequence[Job] = ()
) -> None:
    """Load what fits the models and gives their risk, or compile it on `n_jobs` cores.

    `also` holds the caller's own jobs: calls that pickle, and do its other work on no data.
    """
    fresh = [model for model in models if model not in _ready]
    # The slower to fit are the slower to compile, and quick jobs last keep every core busy.
    ordered = sorted(fresh, key=lambda model: -model.estimator.microseconds)
    laws = dict.fromkeys(law for model in ordered for law in model.laws)
    loads = [partial(_load_distribution, law) for law in laws if not issubclass(law, ScipyLaw)]
    fits = [partial(fit_batch, model, _NO_SAMPLES) for model in ordered]
    compile_ahead([*fits, *also, *loads], n_jobs, progress)
    _ready.update(fresh)


def _load_distribution(law: type[Distribution]) -> None:
    params = np.empty((0, len(domains(law))))
    LOG_TAILS.address(kernels_of(law).log_tails)
    tail_risk(law, params, np.empty(0), short=False)
