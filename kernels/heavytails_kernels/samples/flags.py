"""Warning flags about samples and their fitted distributions, as bits, for many fits at once."""

import math

from ..contract.sample import (
    GRID_SHARE,
    ROUNDED_ZEROS,
    SIZE,
    STALE_ZEROS,
    TAIL_RANKS,
    TIES,
    ZERO_POLICY,
)
from ..jit.decorators import Indices, Matrix, Vector, kernel, scalar
from .screen import LEAST_RANK, rank_ratio
from .zeros import AUTO, DROP, KEEP

MANY_TIES = 1 << 0
BOUNDED = 1 << 1
NO_VARIANCE = 1 << 2
NO_MEAN = 1 << 3
ZEROS_SET_ASIDE = 1 << 4
STALE = 1 << 5
GAP_AT_ZERO = 1 << 6
COARSE_TICKS = 1 << 7
MOSTLY_STALE = 1 << 12
# These depend on the level or on the side.
TOO_FEW_FOR_LEVEL = 1 << 8
CONTRADICTED = 1 << 9
BOUNDED_LOSS = 1 << 10
# This one is the filter's.
VOLATILITY_LEAP = 1 << 11

# Columns of `extent`: a distribution's support, and each tail's index, the order from which its
# moments are infinite.
LOW, HIGH, LEFT_INDEX, RIGHT_INDEX = range(4)

# Shares of the sample from which, in simulations of Student's t, other families begin to win.
TIED_SHARE, _STALE_SHARE, _GAP_SHARE, _ROUNDED_SHARE = 0.1, 0.01, 0.002, 0.1
_GRID_SHARE, _GRID_SHARE_IF_SHORT = 0.02, 0.4  # The second is divided by the root of the size.

# A count of breaches contradicts VaR if it is this many times off, and also outside the central
# 99.98% of Poisson's distribution, whose ends are about mean + skew +- deviations * sqrt(mean).
_TOO_MANY, _TOO_FEW, _SKEW, _DEVIATIONS = 2.0, 0.25, 2.3, 3.7
TOO_FAR = 3.0  # So does a VaR this many times as far from the median as the sample's own.


@kernel
def flag_samples(stats: Matrix, flags: Indices) -> None:
    """Flag ties, zeros and coarse ticks. `stats` is (samples, STATS), and `flags` (samples,)."""
    for i in range(flags.size):
        size, policy = stats[i, SIZE], stats[i, ZERO_POLICY]
        rounded, stale = stats[i, ROUNDED_ZEROS], stats[i, STALE_ZEROS]
        given = size + (0.0 if policy == KEEP else stale) + (rounded if policy == DROP else 0.0)
        grid_limit = _GRID_SHARE + _GRID_SHARE_IF_SHORT / math.sqrt(given)
        is_coarse = rounded >= max(_ROUNDED_SHARE * given, 2.0) or stats[i, GRID_SHARE] > grid_limit
        flags[i] = (
            MANY_TIES * (stats[i, TIES] > max(TIED_SHARE * size, 1.0))
            | ZEROS_SET_ASIDE * (policy == AUTO and stale > 0.0)
            | STALE * (policy == KEEP and stale >= max(_STALE_SHARE * given, 1.0))
            | GAP_AT_ZERO * (policy == DROP and rounded >= max(_GAP_SHARE * given, 1.0))
            | COARSE_TICKS * is_coarse
            | MOSTLY_STALE * (policy == AUTO and stale > size)
        )


@scalar
def _loss_at(sketch: Vector, size: float, rank: float) -> float:
    """The sample's loss of this rank, the largest being the first; NaN beyond the median."""
    place = math.log(max(rank / LEAST_RANK, 1.0)) / math.log(rank_ratio(size))
    if not place < TAIL_RANKS - 1:
        return math.nan
    outer = int(place)
    return float(sketch[outer] + (place - outer) * (sketch[outer + 1] - sketch[outer]))


@kernel
def sketched_losses(
    sizes: Vector, sketches: Matrix, tails: Vector, short: bool, losses: Matrix
) -> None:
    """Empirical loss quantiles, interpolated in each sample's sketch; NaN if it has none.

    `sketches` is (samples, 2 * TAIL_RANKS), `tails` has the exceedance probabilities, and `losses`
    is (samples, tails).
    """
    for i in range(sizes.size):
        sketch = sketches[i, TAIL_RANKS:] if short else sketches[i, :TAIL_RANKS]
        for j in range(tails.size):
            rank = tails[j] * sizes[i]
            loss = sketch[-1] if tails[j] >= 0.5 else _loss_at(sketch, sizes[i], rank)
            losses[i, j] = loss if sketches[i, 0] + sketches[i, TAIL_RANKS] > 0.0 else math.nan


@kernel
def _contradicts(sketch: Vector, size: float, expected: float, value_at_risk: float) -> bool:
    """Whether the losses, of which `expected` should exceed `value_at_risk`, plainly refute it."""
    median = sketch[TAIL_RANKS - 1]
    if not sketch[0] > max(median, 0.0):  # No sketch, or values that are never losses.
        return False
    chance = _DEVIATIONS * math.sqrt(expected)
    most = max(_TOO_MANY * expected, expected + _SKEW + chance)
    least = min(_TOO_FEW * expected, expected + _SKEW - chance)
    own = _loss_at(sketch, size, expected)
    return bool(
        value_at_risk < _loss_at(sketch, size, most)
        or (least >= LEAST_RANK and value_at_risk > _loss_at(sketch, size, least))
        or value_at_risk - median > TOO_FAR * (own - median) > 0.0
    )


@kernel
def flag_distributions(
    extent: Matrix,
    positive: bool,
    sizes: Vector,
    stale_shares: Vector,
    tails: Matrix,
    levels: Vector,
    short: bool,
    value_at_risk: Matrix,
    flags: Indices,
) -> None:
    """Fill `flags`, (fits, levels), from `extent`, (fits, 4), and each sample's size and sketch.

    Days that were set aside as stale count towards the level, as they were days without a loss.
    """
    for i in range(sizes.size):
        has_floor = extent[i, LOW] > -math.inf and not positive
        has_ceiling = extent[i, HIGH] < math.inf
        index = min(extent[i, LEFT_INDEX], extent[i, RIGHT_INDEX])
        # A floor at or above 0 belongs to sizes, not to returns.
        of_law = (
            BOUNDED * (has_floor or has_ceiling)
            | BOUNDED_LOSS * (has_ceiling if short else has_floor and extent[i, LOW] < 0.0)
            | NO_VARIANCE * (index <= 2.0)
            | NO_MEAN * (index <= 1.0)
        )
        sketch = tails[i, TAIL_RANKS:] if short else tails[i, :TAIL_RANKS]
        for j in range(levels.size):
            expected = sizes[i] * (1.0 - levels[j])
            if expected < (1.0 - 1e-9) * (1.0 - stale_shares[i]):
                flags[i, j] = of_law | TOO_FEW_FOR_LEVEL
            else:
                is_refuted = _contradicts(sketch, sizes[i], expected, value_at_risk[i, j])
                flags[i, j] = of_law | CONTRADICTED * is_refuted
