"""How a family declares the ways it is fitted."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from heavytails_kernels.contract.batch import FIT, FitKernel, fit_rows
from heavytails_kernels.contract.result import PARAMS
from heavytails_kernels.contract.settings import in_slots
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.search.starts import no_start

from .constraints import Ties
from .distribution import Distribution
from .flags import Flag, Flags
from .parameterisation import Parameterisations, Problem

# Every result row has room for the parameters of the largest distribution.
MAX_PARAMS = 8


class SortedBatch(NamedTuple):
    """Samples laid end to end: number i is values[starts[i]:starts[i + 1]], sorted, NaNs last."""

    values: Vector
    starts: Indices
    stats: Matrix  # Each sample's summary statistics; see `contract.sample`.
    # The share of each sample that is new since the one before. Under 1 it allows warm starts.
    turnover: float = 1.0
    series: Vector = np.empty(0)  # The same values in time order, if they were asked for.
    # Under a volatility filter, the values are its residuals, and `filtering` has a row for each
    # sample: the summary statistics of its series, then the filter's state.
    filter: Any = None
    filtering: Matrix = np.empty((0, 0))
    # For data that may not be plain values: each `Sample`, and the flags that it adds to a fit.
    samples: Sequence[Any] = ()
    flags: Sequence[Flags] = ()


@dataclass(frozen=True, kw_only=True)
class Estimator:
    """A fit kernel, with the settings that its options give it."""

    kernel: FitKernel = no_start  # Without one, the general search fits the family.
    nparams: int
    settings: Sequence[float] = ()
    # The kernel's own flags by bit. They can also replace shared ones, to word them better.
    flags: Mapping[int, Flag] = field(default_factory=dict)
    # Parameters that an option sets to a number, or (None) by a rule on the data.
    preset: Mapping[str, float | None] = field(default_factory=dict)
    least_size: int = 0  # Samples need this many values, and never fewer than `nparams`.
    microseconds: float = 1000.0  # Roughly, for 2,500 values; it only sizes the chunks of work.
    needs_order: bool = False  # Whether it reads the batch's `series`.

    @property
    def needed_size(self) -> int:
        return max(self.least_size, self.nparams, 2)

    def with_slots(self, slots: Mapping[int, float], **changes: Any) -> Self:
        """A copy with further settings, by slot, and with these other fields changed."""
        settings = in_slots({**dict(enumerate(self.settings)), **slots})
        return replace(self, settings=settings, **changes)

    @cached_property
    def _settings(self) -> Vector:
        return np.array(self.settings, dtype=np.float64)

    def fit_rows(self, batch: SortedBatch) -> Matrix:
        """A result row for each sample; see `heavytails_kernels.contract.result`."""
        rows = np.empty((len(batch.stats), PARAMS + MAX_PARAMS))
        fit_rows(FIT.address(self.kernel), *batch[:4], self.needed_size, self._settings, rows)
        return rows


class Method:
    """A way to estimate: its options with their defaults, and a function that takes them all.

    A method that lists `fixed` or `symmetric` applies them itself; else the general search does.
    """

    def __init__(self, make: Callable[..., Estimator], **options: Any) -> None:
        self.make, self.options = make, options


@dataclass(frozen=True, kw_only=True)
class Family:
    """A set of distributions, and the estimators that choose one of them."""

    title: str
    law: type[Distribution]
    # By name; the first is the default. Without any, the one method is "mle" and has no options.
    methods: Mapping[str, Method] = field(default_factory=dict)
    mle: Estimator | None = None  # That method's fit kernel. Without it, the general search serves.
    # For the general search. The default suffices if the likelihood is bounded on all the domains.
    parameterisations: Callable[[Problem], Parameterisations] = lambda one: [one.with_axes()]
    bounds: tuple[str, ...] = ()  # The two parameters that the options `bounds` and `margin` set.
    limits: tuple[type[Distribution], ...] = ()  # Limiting classes that `law` cannot represent.
    contains: tuple[str, ...] = ()  # The families that are special cases or limits of this one.
    symmetry: Ties | None = None  # What `symmetric=True` means, if it has a meaning.
    smooth: bool = True  # Whether the likelihood is regular, so that its Hessian gives errors.
    positive: bool = False  # Whether the data must be positive.
    # The parameter and option at which a positive family starts, if that need not be 0. It defaults
    # to the least value that could have been seen.
    threshold: str = ""
    residual_options: Mapping[str, float] = field(default_factory=dict)  # Defaults under a filter.

    def __post_init__(self) -> None:
        if not self.methods:
            estimator = self.mle or Estimator(nparams=len(self.law._domains))
            object.__setattr__(self, "methods", {"mle": Method(lambda: estimator)})

    @property
    def default_method(self) -> str:
        return next(iter(self.methods))

    @property
    def is_on_logs(self) -> bool:
        """Whether the general search measures the data by their logarithms."""
        return self.positive and not self.threshold

    @property
    def laws(self) -> tuple[type[Distribution], ...]:
        return (self.law, *self.limits)
