"""Simulating the days after a fit: its residuals, its filter's variance, and stale days."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector
from heavytails_kernels.volatility import paths as kernels
from heavytails_kernels.volatility.recursion import ALPHAS, CAP, GAMMA, OMEGA, VARIANCE

from ..arguments import COUNT
from ..core.distribution import Distribution, RandomState
from ..core.interface import quantiles, tail_indices
from ..engine.chunks import check_cancelled
from ..estimation.results import Results
from ..limits import limits
from ..volatility.filters import Filter

_TAILS = kernels.table_tails()
_BIN_CHANCES = np.tile(np.diff(_TAILS), 2)
_LARGEST_DRAW = 1e150  # So that its square is a number.
# Only residuals this rare may be capped: a filter is fitted to too few days to have seen them.
_RARE = 1e-4
_LARGEST_TRUE_MEAN = 0.1  # Of daily residuals: a yearly Sharpe ratio of 1.6.

_DRAWS_AT_ONCE = 1 << 22  # Ctrl-C is heard between calls.
_MOST_DRAWS, _MOST_JOINT_DRAWS = 10**10, 10**12  # Of one series, and of all: hours of work.


def stream_of(random_state: RandomState) -> int:
    """The seed of the kernels' random numbers."""
    return int(np.random.default_rng(random_state).integers(2**63))


@dataclass(frozen=True)
class Process:
    """A model of the returns to come.

    Attributes:
        law: The distribution of the residuals, or of the returns themselves if there is no filter.
        state: The filter's, after the last day.
        stale_share: The chance of a day on which the price is not updated.
    """

    law: Distribution
    state: Sequence[float] | None = None
    stale_share: float = 0.0

    @classmethod
    def of(cls, results: Results) -> "Process":
        """The process that one successful fit describes."""
        state = None if results.states is None else results.states[0].tolist()
        return cls(results.own.dist(), state, results.stale_share.item())

    @cached_property
    def _table(self) -> Matrix:
        below = np.append(_TAILS, 1.0 - _TAILS)
        sides = quantiles(self.law, below, np.append(1.0 - _TAILS, _TAILS))
        return sides.clip(-_LARGEST_DRAW, _LARGEST_DRAW).reshape(2, -1)

    @cached_property
    def dynamics(self) -> Vector:
        """The filter as `heavytails_kernels.volatility.paths` takes it."""
        if self.state is None:
            constant = np.zeros(ALPHAS + 2)
            constant[[CAP, OMEGA, VARIANCE]] = 1.0
            return np.append([0.0, 0.0], constant)
        state = np.array(self.state)
        state[CAP], damping = self._cap_and_damping(*state[[CAP, ALPHAS, GAMMA]])
        return np.append([damping, self._bias()], state)

    def _bias(self) -> float:
        """The residuals' mean, if it is so large that it only makes up for a wrong mu.

        One outlier can pull mu far off. Scaled by a growing sigma, the offset would become a drift
        that the data never had.
        """
        if min(tail_indices(self.law)) <= 1.0:
            return 0.0
        mean = 0.5 * float(_BIN_CHANCES @ (self._table[:, :-1] + self._table[:, 1:]).ravel())
        return mean if abs(mean) > _LARGEST_TRUE_MEAN else 0.0

    def _cap_and_damping(self, cap: float, alpha: float, gamma: float) -> tuple[float, float]:
        """The cap and damping that keep the mean variance within the filter's own forecast.

        That forecast takes z^2 to have a mean of 1, half of it from falls. A fitted distribution
        can have more, or no variance at all, and the excess would compound from day to day. It is
        taken from the rarest residuals first, and what remains from all alike. `cap` is the
        filter's own.
        """
        outer, inner = self._table[:, :-1].ravel(), self._table[:, 1:].ravel()
        squares = (outer * outer + outer * inner + inner * inner) / 3.0  # Each bin's mean.
        asymmetry = gamma / (2.0 * alpha + gamma) if gamma else 0.0
        weights = _BIN_CHANCES * (1.0 - asymmetry * np.sign(outer + inner))
        order = np.argsort(-squares)
        squares, weights = np.minimum(squares[order], cap), weights[order]
        # The weighted mean of min(z^2, cap), with each of the squares in turn as the cap.
        capped = squares * (np.cumsum(weights) - weights)
        means = capped + np.cumsum((weights * squares)[::-1])[::-1]
        if means[0] <= 1.0:
            return cap, 1.0
        rare = np.searchsorted(np.cumsum(_BIN_CHANCES[order]), _RARE)
        if means[rare] > 1.0:
            return squares[rare], 1.0 / means[rare]
        return float(np.interp(1.0, means[::-1], squares[::-1])), 1.0

    def returns(self, horizon: int, paths: int, stream: int, summed: bool = False) -> Matrix:
        """Each day's return as (paths, horizon); or, to save memory, their sum as (paths, 1)."""
        horizon, paths = COUNT.check("horizon", horizon), COUNT.check("paths", paths)
        check_draws(horizon, paths)
        if not summed:
            limits.check("bytes", 8 * horizon * paths, f"An array of {paths:,} paths")
        out, step = np.zeros((paths, 1 if summed else horizon)), max(_DRAWS_AT_ONCE // horizon, 1)
        model = self._table.ravel(), self.stale_share, self.dynamics
        for first in range(0, paths, step):
            check_cancelled()
            kernels.simulate_paths(*model, stream, first, horizon, out[first : first + step])
        return out


def check_reach(filter: Filter | None, horizon: int) -> None:
    """Refuse a horizon beyond one day under a filter that knows only tomorrow's sigma."""
    if filter is not None and horizon != 1:
        filter._require_recursion("A horizon of more than one day")


def check_draws(horizon: int, paths: int, series: int = 1) -> None:
    """Refuse a simulation that would run for hours."""
    if horizon * paths > (most := min(_MOST_DRAWS, _MOST_JOINT_DRAWS // series)):
        raise ValueError(
            f"a horizon of {horizon:,} periods on {paths:,} paths is too much to simulate: their "
            f"product may be {most:,} at most. Shorten the horizon, or take fewer paths."
        )
