"""What the rest of the package may ask of a distribution, beyond its public methods.

The underscore names of `Distribution` are the hooks that a family supplies. Code outside `core`
and `families` calls these functions instead.

`dist` is one distribution. `law` is a class, and `params` has a row of its parameters for each of
many distributions, which need no object each. `tails` are probabilities of a greater loss: a row
of them for each distribution, or one row for all.
"""

import functools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from heavytails_kernels.contract import batch
from heavytails_kernels.contract import law as contract
from heavytails_kernels.jit.decorators import Matrix, Vector

from .distribution import Distribution, Values
from .domain import Domain
from .scipy_laws import ScipyKernels

Law = type[Distribution]


def domains(law: Law | Distribution) -> Mapping[str, Domain]:
    """Each parameter's domain, by name, in the order of the constructor."""
    return law._domains


def kernels_of(law: Any) -> Any:
    """A class's four kernels. A kernel module stands for itself, as for a fitted tail."""
    return getattr(law, "_kernels", law)


def addresses(law: Law) -> tuple[int, int]:
    """Of the compiled `logpdf` and `log_tails`, for a kernel to call. SciPy's have none."""
    logpdf, log_tails = law._kernels.logpdf, law._kernels.log_tails
    return contract.LOGPDF.address(logpdf), contract.LOG_TAILS.address(log_tails)


def unchecked(law: Law, values: Iterable[Values]) -> Distribution:
    """An object whose parameters are these values, which may be invalid, arrays or symbols."""
    return law._unchecked(values)


# One distribution.


def from_row(law: Law, row: Vector) -> Distribution:
    """The distribution whose parameters are the first entries of `row`."""
    return law(*row[: len(law._domains)].tolist())


def to_row(dist: Distribution) -> Vector:
    """The parameters as the kernels take them. Do not write to the array."""
    return dist._vector


def log_densities(dist: Distribution, x: Vector) -> Vector:
    """`logpdf(x)`, without its checks and its copy of x."""
    return dist._logpdf(x)


def log_tails(dist: Distribution, x: Vector) -> tuple[Vector, Vector]:
    """`logcdf(x)` and `logsf(x)`, for the cost of one."""
    return dist._log_tails(x)


def quantiles(dist: Distribution, below: Vector, above: Vector) -> Vector:
    """The x with these P(X <= x) and P(X > x). The smaller is used, so both tails are accurate."""
    return dist._quantile(below, above)


def stop_loss(dist: Distribution, x: Vector) -> Vector:
    """The stop-loss transform, E[max(X - x, 0)]."""
    found, (low, high) = np.empty(x.size), dist.support()
    dist._kernels.excess(np.clip(x, low, high), dist._vector, True, found)
    return found + np.maximum(low - x, 0.0)


def scored_points(dist: Distribution, values: Vector) -> Vector:
    """The points at which a fit's log-likelihood is taken: some families spread ties at `loc`."""
    return dist._scored_points(values)


def has_pole(dist: Distribution) -> bool:
    """Whether the density is infinite at loc or on an end of the support, as SciPy's can be."""
    return bool((dist.logpdf([*dist.support(), dist._anchor()]) == math.inf).any())


# One distribution, or many as one `unchecked` object. A bound or an index that all of those share
# is one number.


def support(dist: Distribution) -> tuple[Values, Values]:
    return dist._support()


def tail_indices(dist: Distribution) -> tuple[Values, Values]:
    """The order from which moments are infinite, in the left tail and in the right."""
    return dist._tail_indices()


def conditions(dist: Distribution) -> Iterable[Values]:
    """Whether each condition between the parameters holds."""
    return dist._conditions().values()


# Many distributions of one class.


@functools.cache
def _closed_domains(law: Law) -> Matrix:
    """The least and the greatest float that each parameter may be, as (2, parameters)."""
    each = law._domains.values()
    low = [d.low if d.holds(d.low) else np.nextafter(d.low, d.high) for d in each]
    high = [d.high if d.holds(d.high) else np.nextafter(d.high, d.low) for d in each]
    return np.array([low, high])


def are_valid(law: Law, params: Matrix) -> NDArray[np.bool_]:
    """Whether the constructor would accept each row. Rounding on extreme data can spoil a fit."""
    low, high = _closed_domains(law)
    holds: NDArray[np.bool_] = ((params >= low) & (params <= high)).all(axis=1)
    for condition in law._unchecked(params.T)._conditions().values():
        holds &= condition
    return holds


def affine_rows(law: Law, params: Matrix, shifts: Values, scales: Values) -> Matrix:
    """The parameters of shift + scale * X, with a shift and a scale for each row or for all."""
    with np.errstate(all="ignore"):  # A row that overflows fails `are_valid`.
        found = law._unchecked(params.T)._affine_params(shifts, scales)
    return np.column_stack(list(found.values()))


def _by_row(params: Matrix, tails: Matrix) -> tuple[Matrix, Matrix]:
    repeated = np.empty((len(params), tails.shape[-1]))
    repeated[:] = tails
    return np.ascontiguousarray(params), repeated


def law_losses(law: Any, params: Matrix, tails: Matrix, short: bool) -> Matrix:
    """VaR, in the shape (rows, tails). `law` is as for `kernels_of`."""
    if isinstance(kernels := kernels_of(law), ScipyKernels):
        return kernels.losses(params, tails, short)
    losses = np.empty((len(params), tails.shape[-1]))
    quantile = contract.QUANTILE.address(kernels.quantile)
    batch.value_at_risk_rows(quantile, *_by_row(params, tails), short, losses)
    return losses


def tail_risk(
    law: Any, params: Matrix, tails: Matrix, short: bool, losses: Matrix | None = None
) -> Matrix:
    """VaR and shortfall, in the shape (2, rows, tails). `losses` are the VaRs, if known."""
    found = np.empty((2, len(params), tails.shape[-1]))
    found[0] = law_losses(law, params, tails, short) if losses is None else losses
    if isinstance(kernels := kernels_of(law), ScipyKernels):
        for row, var, beyond in zip(params, *found, strict=True):
            kernels.excess(var if short else -var, row, short, beyond)
        found[1] = np.where(np.isinf(found[0]), found[0], found[0] + found[1] / tails)
    else:
        excess = contract.EXCESS.address(kernels.excess)
        batch.shortfall_rows(excess, *_by_row(params, tails), short, *found)
    return found
