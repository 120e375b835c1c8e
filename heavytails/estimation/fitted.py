"""A fit together with its sample: what diagnostics and plots work on."""

from collections.abc import Callable
from typing import NamedTuple

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..core.distribution import Distribution
from ..volatility.refilter import Pick
from .likelihood import Likelihood
from .model import Model
from .outcome import Outcome

# For so many simulated histories: the residuals of a refitted filter, and its shift and scale.
Refilter = Callable[[int, Pick], tuple[Matrix, Matrix]]


class FittedSample(NamedTuple):
    """Under a volatility filter, `values`, `dist` and `outcome` are the residuals' own."""

    values: Vector  # In their own order, without missing ones. Never write to them.
    dist: Distribution
    model: Model
    outcome: Outcome
    # The law that the user is given is that of shift + scale * X, where X follows `dist`.
    shift: float = 0.0
    scale: float = 1.0
    refilter: Refilter | None = None  # If the filter's variance has estimated parameters.
    likelihood: Likelihood | None = None  # If the data are not plain values; `values` may be empty.
    unweighted: Vector | None = None  # Given weights, each value once; `values` may repeat them.
