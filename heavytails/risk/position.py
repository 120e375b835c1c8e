"""Which risk is asked for: the levels, the side, the horizon and the kind of loss."""

import math
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..arguments import COUNT, Options
from ..core.arguments import check_levels, is_short
from ..core.distribution import Distribution, RandomState
from ..core.interface import tail_indices
from ..limits import limits
from .paths import stream_of

_LEAST_TAIL_PATHS = 10
_FAR = 1e150


def distinct_levels(levels: Any) -> Vector:
    checked = np.array(list(dict.fromkeys(check_levels(levels).ravel().tolist())))
    if not checked.size:
        raise ValueError("no level was given; name at least one, such as 0.99")
    return checked


def least_paths(levels: Vector) -> int:
    """Fewer would leave hardly any paths beyond the highest level."""
    return math.ceil(_LEAST_TAIL_PATHS / (1.0 - float(levels.max())) - 1e-6)


def check_paths(paths: int, levels: Vector) -> None:
    if paths < (needed := least_paths(levels)):
        raise ValueError(
            f"{paths} paths are too few for the level {levels.max():g}; choose a lower level, or "
            f"pass paths={needed} or more"
        )


def short_has_mean_loss(law: Distribution) -> bool:
    """Whether a short position's simple loss, e^X - 1, has a mean, which no sample would show."""
    return bool(tail_indices(law)[1] == math.inf and not law.logpdf(_FAR) > -_FAR)


class Position(NamedTuple):
    levels: Vector
    short: bool
    horizon: int
    simple: bool
    paths: int
    stream: int  # Common random numbers: no fit's result depends on the other fits in a table.
    are_fractions: bool = False  # Known to be so, as when the returns come from prices.

    @classmethod
    def check(
        cls,
        levels: Any,
        side: str = "long",
        horizon: int = 1,
        losses: str = "log",
        paths: int = 100_000,
        seed: RandomState = 0,
    ) -> "Position":
        simple = Options(["log", "simple"]).check("losses", losses) == "simple"
        horizon, paths = COUNT.check("horizon", horizon), COUNT.check("paths", paths)
        limits.check("resamples", paths)
        levels, stream = distinct_levels(levels), stream_of(seed)
        return cls(levels, is_short(side), horizon, simple, paths, stream)

    @property
    def tails(self) -> Vector:
        return 1.0 - self.levels

    def losses(self, log_losses: Vector) -> Vector:
        """Losses in the data's units as this position's, which may be shares of its value."""
        if not self.simple:
            return log_losses
        with np.errstate(over="ignore"):
            return np.expm1(log_losses) if self.short else -np.expm1(-log_losses)
