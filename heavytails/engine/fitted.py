"""A fit together with its sample: what diagnostics and plots work on."""

from typing import NamedTuple

from heavytails_kernels._jit import Vector

from ..families._base import Distribution
from ..families.model import Model
from ..families.outcome import Outcome


class FittedSample(NamedTuple):
    """Under a volatility filter, `values`, `dist` and `outcome` are the residuals' own."""

    values: Vector  # In their own order, without missing ones. Never write to them.
    dist: Distribution
    model: Model
    outcome: Outcome
    # The law that the user is given is that of shift + scale * X, where X follows `dist`.
    shift: float = 0.0
    scale: float = 1.0
