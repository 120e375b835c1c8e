"""Finding the forecasts that an outlier has taken over, or that a bad price leaves in doubt."""

import numpy as np
from numpy.typing import NDArray

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.samples.flags import VOLATILITY_LEAP
from heavytails_kernels.volatility import recursion as state

from .filters import RobustGJR

_MOST_LEAP = 25.0  # A calm stock that halves in a day reaches about half of this.
_RECENT = np.arange(1, 11)  # Periods back.
_MOST_LIFT = 2.0  # Of a volatility over that of a robust filter.
_ROBUST = RobustGJR()
# The robust filter is fitted only where the next sigma is this high, and there is an outlier.
_SUSPECT_LEAP = 1.5


def usual_sigmas(states: Matrix, sizes: Vector | Indices) -> Vector:
    """The geometric mean of each sample's sigmas, of which there are `sizes`."""
    with np.errstate(all="ignore"):  # The state of a filter that failed means nothing.
        usual: Vector = np.exp(states[:, state.LOG_SIGMAS] / sizes)
    return usual


def _leaps(states: Matrix, sizes: Vector | Indices) -> Vector:
    """Each next sigma over the usual one."""
    with np.errstate(all="ignore"):
        return np.sqrt(states[:, state.VARIANCE]) / usual_sigmas(states, sizes)


def flag_leaps(values: Vector, starts: Indices, states: Matrix, sizes: Vector) -> None:
    """Set VOLATILITY_LEAP where the next sigma is far from the usual one or a recent shock.

    A cap leaves it short after a bad price, but also for days after a peg breaks.
    """
    (rows,) = np.nonzero(
        (states[:, state.FLAGS].astype(np.int64) & state.NO_FIT == 0) & (sizes > 0)
    )
    recent = np.maximum(starts[rows + 1, None] - _RECENT, starts[rows, None])
    shocks = np.fmax.reduce(np.abs(values[recent] - states[rows, state.MU, None]), axis=1)
    found = _leaps(states[rows], sizes[rows])
    is_short = shocks > _MOST_LEAP * np.sqrt(states[rows, state.VARIANCE])
    is_far = (found > _MOST_LEAP) | (found < 1.0 / _MOST_LEAP)
    states[rows, state.FLAGS] += VOLATILITY_LEAP * (is_far | is_short)


def flag_lifted(
    values: Vector, starts: Indices, states: Matrix, residuals: Vector, sizes: Vector
) -> None:
    """Set NOT_ROBUST in the states whose next sigma is far above the robust filter's.

    The two are also compared as leaps, since the robust sigma is large where the tails are heavy.
    """
    found = _leaps(states, sizes)
    high = np.flatnonzero(found > _SUSPECT_LEAP).tolist()
    rows = [at for at in high if (residuals[starts[at] : starts[at + 1]] ** 2 > _ROBUST._cap).any()]
    if not rows:
        return
    robust, _ = _ROBUST._fit(values, starts[rows], np.append(0, np.diff(starts)[rows].cumsum()))
    with np.errstate(all="ignore"):
        lifts = np.sqrt(states[rows, state.VARIANCE] / robust[:, state.VARIANCE])
        lifts = np.maximum(lifts, found[rows] / _leaps(robust, sizes[rows]))
    states[rows, state.FLAGS] += state.NOT_ROBUST * (np.isfinite(lifts) & (lifts > _MOST_LIFT))


def lifted_ahead(
    returns: Vector, every: int, states: Matrix, skips_zeros: NDArray[np.bool_], sigmas: Vector
) -> NDArray[np.bool_]:
    """Which `sigmas` of `filter_rows_ahead` lie far above those that a cap on shocks would give."""
    capped, robust = states.copy(), np.empty(sigmas.size)
    capped[:, state.CAP] = _ROBUST._cap
    state.filter_rows_ahead(returns, every, capped, skips_zeros, robust)
    return sigmas > _MOST_LIFT * robust


def mean_sigmas(states: Matrix, horizon: int) -> Vector:
    """The root of the mean variance that each filter expects over a horizon."""
    alphas = states[:, state.ALPHAS : (state.ALPHAS + states.shape[1]) // 2].sum(axis=1)
    persistence = (alphas + 0.5 * states[:, state.GAMMA] + states[:, state.BETA]).clip(0, 1 - 1e-6)
    kept = (1.0 - persistence**horizon) / (horizon * (1.0 - persistence))
    long_run = states[:, state.OMEGA] / (1.0 - persistence)
    with np.errstate(invalid="ignore"):
        sigmas: Vector = np.sqrt(kept * states[:, state.VARIANCE] + (1.0 - kept) * long_run)
    return sigmas
