"""Simulated returns: draws from a table of quantiles, run through a filter.

Many paths move a day at a time, so that the loops vectorise. *Dynamics* are a vector: the
columns below, then the filter's state. A residual z gives the return mu + sigma z, except that its
part BIAS is always scaled by tomorrow's sigma. It reaches the next variance as
sqrt(DAMPING * min(z^2, CAP)), with the state's CAP. A NaN residual is a stale day: its return is 0,
and it leaves the variance alone.
"""

import math

import numpy as np

from ..jit.decorators import Matrix, Vector, kernel, scalar
from ..numerics.optimize import copy_into
from ..numerics.splitmix import random_bits
from .recursion import ALPHAS, BETA, CAP, GAMMA, MU, OMEGA, VARIANCE, advance, order_of

DAMPING, BIAS, STATE = range(3)

# A table holds the left tail's quantiles at `table_tails()`, then the right tail's. The tails
# rise from 2^-33 to 1/2 in 16 even steps to each doubling, so the leading bits of a float are its
# cell, and the others its place within the cell.
_OCTAVES, _CELL_BITS = 32, 4
_NODES = (_OCTAVES << _CELL_BITS) + 1
_PLACE_BITS = 52 - _CELL_BITS
_FIRST_CELL = (1023 - _OCTAVES - 1) << _CELL_BITS
_STALE_BITS = 31  # Of a draw's 64 random bits; one more picks the side, and 32 the tail.

_DAYS_APART = 1 << 32  # In the stream, so that a path is the same whatever the horizon.
_PATHS_AT_ONCE = 512


def table_tails() -> Vector:
    """The tail probabilities at which a table holds each side's quantiles."""
    return ((_FIRST_CELL + np.arange(_NODES, dtype=np.int64)) << _PLACE_BITS).view(np.float64)


@scalar
def _draw(table: Vector, stale_share: float, bits: int) -> float:
    """One residual, by inverse transform sampling from the table; NaN for a stale day."""
    tail = (((bits >> _STALE_BITS) & ((1 << _OCTAVES) - 1)) | 1) * 2.0 ** -(_OCTAVES + 1)
    pattern = np.float64(tail).view(np.int64)
    cell = np.uint64((pattern >> _PLACE_BITS) - _FIRST_CELL + (_NODES if bits < 0 else 0))
    place = (pattern & ((1 << _PLACE_BITS) - 1)) * 2.0**-_PLACE_BITS
    value: float = table[cell] + place * (table[cell + np.uint64(1)] - table[cell])
    is_stale = (bits & ((1 << _STALE_BITS) - 1)) * 2.0**-_STALE_BITS < stale_share
    return math.nan if is_stale else value


@kernel
def start_paths(dynamics: Vector, count: int) -> Matrix:
    """The state of `count` paths: (count, 1) variances if that is enough, else whole states."""
    state = dynamics[STATE:]
    if order_of(state) == 1 and min(state[OMEGA], state[ALPHAS]) >= 0.0:
        return np.full((count, 1), state[VARIANCE])
    memory = np.empty((count, state.size))
    for path in range(count):
        copy_into(state, memory[path])
    return memory


@kernel
def step_paths(dynamics: Vector, memory: Matrix, values: Vector) -> None:
    """Turn one day's residual on each path into its return, and move `memory` past that day."""
    state, cap, damping = dynamics[STATE:], dynamics[STATE + CAP], dynamics[DAMPING]
    bias, omega, beta = dynamics[BIAS], state[OMEGA], state[BETA]
    mu = state[MU] + bias * math.sqrt(state[VARIANCE])
    if memory.shape[1] == 1:
        after_rise, after_fall = damping * state[ALPHAS], damping * (state[ALPHAS] + state[GAMMA])
        variances = memory.reshape(-1)
        for path in range(values.size):
            z, variance = values[path], variances[path]
            response = (after_fall if z < 0.0 else after_rise) * min(z * z, cap)
            values[path] = 0.0 if math.isnan(z) else mu + math.sqrt(variance) * (z - bias)
            variances[path] = variance if math.isnan(z) else omega + (beta + response) * variance
        return
    for path in range(values.size):
        z, sigma = values[path], math.sqrt(memory[path, VARIANCE])
        values[path] = 0.0 if math.isnan(z) else mu + sigma * (z - bias)
        if not math.isnan(z):
            advance(memory[path], math.copysign(sigma * math.sqrt(damping * min(z * z, cap)), z))


@kernel
def simulate_paths(
    table: Vector,
    stale_share: float,
    dynamics: Vector,
    seed: int,
    first_path: int,
    horizon: int,
    out: Matrix,
) -> None:
    """Add each path's returns to its row of `out`, which has a column for each day or just one."""
    for first in range(0, out.shape[0], _PATHS_AT_ONCE):
        rows = out[first : first + _PATHS_AT_ONCE]
        values, memory = np.empty(rows.shape[0]), start_paths(dynamics, rows.shape[0])
        for day in range(horizon):
            position, column = day * _DAYS_APART + first_path + first, min(day, out.shape[1] - 1)
            for path in range(values.size):
                bits = np.int64(random_bits(seed, position + path))
                values[path] = _draw(table, stale_share, int(bits))
            step_paths(dynamics, memory, values)
            for path in range(values.size):
                rows[path, column] += values[path]
