"""Value at risk and expected shortfall of fitted laws: either side, any horizon, either loss."""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..core.arguments import check_count, check_levels
from ..core.distribution import Distribution, RandomState
from ..core.law_risk import law_risk
from ..errors import DataWarning
from ..estimation.outcome import Outcome
from ..limits import limits
from .paths import Process, stream_of

_LEAST_TAIL_PATHS = 10
_FAR = 1e150


def _tanh_sinh(step: float = 1 / 12, reach: float = 3.25) -> tuple[Vector, Vector]:
    """Nodes and weights on (0, 1) that crowd towards the ends, where a quantile is singular."""
    grid = np.arange(-1.5 * reach, reach, step)
    nodes = 1.0 / (1.0 + np.exp(-np.pi * np.sinh(grid)))
    weights = np.cosh(grid) * nodes / (1.0 + np.exp(np.pi * np.sinh(grid)))
    return nodes, weights / weights.sum()


_NODES, _WEIGHTS = _tanh_sinh()


def distinct_levels(levels: Any) -> Vector:
    checked = np.array(list(dict.fromkeys(check_levels(levels).ravel().tolist())))
    if not checked.size:
        raise ValueError("no level was given; name at least one, such as 0.99")
    return checked


def is_short(side: str) -> bool:
    if side not in ("long", "short"):
        raise ValueError(f'side must be "long" or "short"; got {side!r}')
    return side == "short"


def bounded_support_warning(families: Sequence[str]) -> str:
    return (
        f"Bounded support ({', '.join(families)}): the law gives no chance to a loss beyond its "
        "bound, so far out it understates risk."
    )


@dataclass(frozen=True)
class Position:
    """Whose risk is asked for. Each method gives VaR and shortfall in the shape (2, levels)."""

    levels: Vector
    short: bool
    horizon: int
    simple: bool
    paths: int
    stream: int

    @classmethod
    def check(
        cls, levels: Any, side: str, horizon: int, losses: str, paths: int, seed: RandomState
    ) -> Position:
        if losses not in ("log", "simple"):
            raise ValueError(f'losses must be "log" or "simple"; got {losses!r}')
        horizon, paths = check_count(horizon, "horizon"), check_count(paths, "paths")
        limits.check("resamples", paths)
        # One stream for every fit, so that neither noise nor company tells two fits apart.
        stream = stream_of(seed)
        levels = distinct_levels(levels)
        return cls(levels, is_short(side), horizon, losses == "simple", paths, stream)

    def risk(self, outcome: Outcome) -> Matrix:
        dist = outcome.dist
        if dist is None or "degenerate" in outcome.flags:
            return np.full((2, self.levels.size), math.nan)
        if self.horizon == 1:
            found = self._exact(dist)
        elif outcome.filtered is None and hasattr(dist, "horizon"):
            found = self._exact(dist.horizon(self.horizon))
        else:
            found = self._simulated(outcome)
        if not self._has_mean_loss(dist):  # Which no finite rule or sample would show.
            found[1] = math.inf
        return found

    def meets_bound(self, outcome: Outcome) -> bool:
        """Whether the law is bounded on the side where this position loses."""
        if outcome.dist is None or "bounded_support" not in outcome.flags:
            return False
        return math.isfinite(outcome.dist.support()[self.short])

    def _has_mean_loss(self, dist: Distribution) -> bool:
        index = dist._tail_indices()[self.short]
        if not self.simple:
            return index > 1.0
        # A long position loses at most everything; a short one's loss is e^X - 1.
        return not self.short or (index == math.inf and not dist.logpdf(_FAR) > -_FAR)

    def _losses(self, returns: Vector) -> Vector:
        with np.errstate(over="ignore"):
            gains = np.expm1(returns) if self.simple else returns
        return gains if self.short else -gains

    def _exact(self, dist: Distribution) -> Matrix:
        if not self.simple:
            return law_risk(dist._kernels, dist._vector[None], self.levels, self.short)[:, 0]
        tails = np.outer(1.0 - self.levels, np.append(_NODES, 1.0))
        losses = self._losses(dist.isf(tails) if self.short else dist.ppf(tails))
        return np.array([losses[:, -1], losses[:, :-1] @ _WEIGHTS])

    def _simulated(self, outcome: Outcome) -> Matrix:
        from heavytails_kernels.backtest.baselines import empirical_risk

        needed = math.ceil(_LEAST_TAIL_PATHS / (1.0 - self.levels.max()) - 1e-6)
        if self.paths < needed:
            raise ValueError(
                f"{self.paths} paths are too few for the level {self.levels.max():g}; "
                f"pass paths={needed} or more"
            )
        sums = Process.of(outcome).sums(self.horizon, self.paths, self.stream)
        gains = np.sort(-self._losses(sums))
        found = np.empty((2, self.levels.size))
        empirical_risk(gains, self.levels, found[0], found[1])
        return found


def risk_columns(
    outcomes: Sequence[Outcome], families: Sequence[str], position: Position
) -> dict[str, Any]:
    """The columns of a table of risk, with a row for each outcome and level."""
    pairs = zip(families, outcomes, strict=True)
    bounded = dict.fromkeys(name for name, outcome in pairs if position.meets_bound(outcome))
    if bounded:
        warnings.warn(bounded_support_warning(list(bounded)), DataWarning, stacklevel=3)
    found = np.array([position.risk(outcome) for outcome in outcomes])
    repeated = [outcome for outcome in outcomes for _ in position.levels]
    return {
        "value_at_risk": found[:, 0].ravel(),
        "expected_shortfall": found[:, 1].ravel(),
        "status": [outcome.status for outcome in repeated],
        "flags": [outcome.flags for outcome in repeated],
    }
