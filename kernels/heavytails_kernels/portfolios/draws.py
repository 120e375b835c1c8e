"""Joint scenarios: each series' simple return over some days, on numbered paths.

A path's returns depend on the seed and on its number alone, so neither chunks nor threads change
them, and the paths in a book's tail can be drawn a second time instead of being kept.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit.decorators import Indices, Matrix, Vector, kernel, norefcount, scalar
from ..jit.intrinsics import to_bits
from ..numerics.optimize import copy_into
from ..numerics.splitmix import uniform
from ..numerics.vecmath import exp
from ..volatility.paths import start_paths, step_paths
from .streams import Singles, bits_of, chi_square, fill_normals

BLOCK = 4  # Loadings are padded with zeros to whole blocks of rows and of columns.
NODES_PER_DOUBLING = 32

_ONE_BITS, _BITS_PER_CELL = 0x3FF0000000000000, 2**52 // NODES_PER_DOUBLING
# The counts whose bits key a day's other streams: the last two, as the normals count up from 0.
_MIXING, _PAST_DAY = np.int64(-1), np.int64(-2)

Four = tuple[float, float, float, float]


class Shocks(NamedTuple):
    """One day's multivariate t: sqrt(df / chi^2) (loadings e + own e'), with e and e' normal."""

    loadings: Singles
    own: Singles  # Empty if the loadings are a whole Cholesky factor, and so triangular.
    df: float


class Margins(NamedTuple):
    """What turns the shocks into returns: a row for each series."""

    tables: Matrix  # The residual at each of `table_nodes`, from the left end to the right.
    dynamics: Matrix  # The filter; see `volatility.paths`.
    stale: NDArray[np.bool_]  # Past days without a new price. One day is drawn for all series.
    has_stale: NDArray[np.bool_]
    stress: Matrix  # The first day's residual z becomes row[0] + row[1] z. Empty without a stress.


def table_nodes(limit: float) -> Vector:
    """The shocks from 0 to past `limit` at which a table is exact, evenly in the bits of 1 + x."""
    cells = np.arange(math.ceil(NODES_PER_DOUBLING * math.log2(1.0 + limit)) + 5)
    doublings, steps = np.divmod(cells, NODES_PER_DOUBLING)
    nodes: Vector = 2.0**doublings * (1.0 + steps / NODES_PER_DOUBLING) - 1.0
    return nodes


@norefcount
def _look_up(table: Vector, shocks: Singles, residuals: Vector) -> None:
    """Map shocks to residuals, by linear interpolation in a row of `Margins.tables`."""
    middle = table.size // 2
    for j in range(shocks.size):
        cells = (to_bits(1.0 + abs(shocks[j])) - _ONE_BITS) * (1.0 / _BITS_PER_CELL)
        residuals[j] = middle + math.copysign(min(cells, middle - 1e-9), shocks[j])
    for j in range(shocks.size):
        cell = int(residuals[j])
        low, high = table[np.uint64(cell)], table[np.uint64(cell + 1)]
        residuals[j] = low + (residuals[j] - cell) * (high - low)


@scalar
def _four(row: Singles, k: int) -> Four:
    return row[k], row[k + 1], row[k + 2], row[k + 3]


@scalar
def _add_product(total: float, a: Four, e: Four) -> float:
    return total + a[0] * e[0] + a[1] * e[1] + a[2] * e[2] + a[3] * e[3]


@norefcount
def _add_rows(loadings: Singles, width: int, normals: Singles, sums: Singles) -> None:
    """Add four rows of a matrix product. BLAS would start threads of its own inside ours."""
    s0, s1, s2, s3 = sums[0], sums[1], sums[2], sums[3]
    for k in range(0, width, BLOCK):
        a0, a1 = _four(loadings[0], k), _four(loadings[1], k)
        a2, a3 = _four(loadings[2], k), _four(loadings[3], k)
        e0, e1, e2, e3 = normals[k], normals[k + 1], normals[k + 2], normals[k + 3]
        for j in range(s0.size):
            e = e0[j], e1[j], e2[j], e3[j]
            s0[j], s1[j] = _add_product(s0[j], a0, e), _add_product(s1[j], a1, e)
            s2[j], s3[j] = _add_product(s2[j], a2, e), _add_product(s3[j], a3, e)


@kernel
def _draw_shocks(law: Shocks, keys: Indices, room: Singles, shocks: Singles) -> None:
    """Fill a row for each series and a column for each key."""
    rows, width = law.loadings.shape
    normals, scales = room[: width + law.own.size], np.ones(keys.size, np.float32)
    fill_normals(keys, normals)
    for j in range(keys.size if law.df < math.inf else 0):
        scales[j] = math.sqrt(law.df / chi_square(bits_of(keys[j], _MIXING), law.df))
    for first in range(0, rows, BLOCK):
        for i in range(first, first + BLOCK):
            own, noise = (law.own[i], width + i) if law.own.size else (np.float32(0.0), 0)
            for j in range(keys.size):
                shocks[i, j] = own * normals[noise, j]
        used = width if law.own.size else first + BLOCK
        _add_rows(law.loadings[first:], used, normals, shocks[first:])
        for i in range(first, first + BLOCK):
            for j in range(keys.size):
                shocks[i, j] *= scales[j]


@kernel
def _aligned(size: int) -> Singles:
    """An empty array that starts on a cache line, which makes the product a quarter faster."""
    room = np.empty(size + 16, np.float32)
    first = 16 - np.int64(room.ctypes.data) % 64 // 4
    return room[first : first + size]


@kernel
def _set_keys(seed: int, paths: Indices, keys: Indices) -> None:
    """A key for each day and path. A last, short tile repeats its last path."""
    for day in range(keys.shape[0]):
        of_day = bits_of(seed, day)
        for j in range(keys.shape[1]):
            keys[day, j] = bits_of(of_day, paths[min(j, paths.size - 1)])


@kernel
def _draw_days(keys: Indices, count: int, days: Indices) -> None:
    """One of `count` past days for each key."""
    for day in range(keys.shape[0]):
        for j in range(keys.shape[1]):
            days[day, j] = int(count * uniform(bits_of(keys[day, j], _PAST_DAY), 0))


@kernel
def _compound(dynamics: Vector, residuals: Matrix, max_gain: float, gains: Vector) -> None:
    """The simple return along each column of residuals, which are overwritten."""
    horizon, count = residuals.shape
    memory, sums = start_paths(dynamics, count), residuals[0]
    step_paths(dynamics, memory, sums)
    for day in range(1, horizon):
        returns = residuals[day]
        step_paths(dynamics, memory, returns)
        for j in range(count):
            sums[j] += returns[j]
    for j in range(count):
        gain = exp(sums[j]) - 1.0
        sums[j] = gain if gain < max_gain else max_gain
    copy_into(sums[: gains.size], gains)


@kernel
def copula_gains(
    first_day: Shocks,
    later: Shocks,
    margins: Margins,
    seed: int,
    paths: Indices,
    horizon: int,
    max_gain: float,
    tile: int,
    gains: Matrix,
) -> None:
    """Fill gains[series, path], `tile` paths at a time."""
    rows, width = later.loadings.shape[0], max(first_day.loadings.shape[1], later.loadings.shape[1])
    room = _aligned((width + rows) * tile).reshape((width + rows, tile))
    shocks = _aligned(horizon * rows * tile).reshape((horizon, rows, tile))
    keys, days = np.empty((horizon, tile), np.int64), np.empty((horizon, tile), np.int64)
    residuals = np.empty((horizon, tile))
    for start in range(0, paths.size, tile):
        _set_keys(seed, paths[start:], keys)
        _draw_days(keys, margins.stale.shape[1], days)
        for day in range(horizon):
            _draw_shocks(later if day else first_day, keys[day], room, shocks[day])
        for i in range(gains.shape[0]):
            table, stale = margins.tables[i], margins.stale[i]
            for day in range(horizon):
                found, past = residuals[day], days[day]
                _look_up(table, shocks[day, i], found)
                if day == 0 and margins.stress.size:
                    centre, spread = margins.stress[i, 0], margins.stress[i, 1]
                    for j in range(tile):
                        found[j] = centre + spread * found[j]
                elif margins.has_stale[i]:
                    for j in range(tile):
                        found[j] = math.nan if stale[past[j]] else found[j]
            _compound(margins.dynamics[i], residuals, max_gain, gains[i, start:])


@kernel
def historical_gains(
    history: Matrix,
    dynamics: Matrix,
    seed: int,
    paths: Indices,
    horizon: int,
    max_gain: float,
    tile: int,
    gains: Matrix,
) -> None:
    """As `copula_gains`, from whole days of history[series, day] that are drawn at random.

    Over one day nothing is drawn: path j is day j.
    """
    days = np.empty((horizon, tile), np.int64)
    residuals = np.empty((horizon, tile))
    for start in range(0, paths.size, tile):
        _set_keys(seed, paths[start:], days)
        _draw_days(days, history.shape[1], days)
        for j in range(tile if horizon == 1 else 0):
            days[0, j] = paths[min(start + j, paths.size - 1)]
        for i in range(gains.shape[0]):
            for day in range(horizon):
                for j in range(tile):
                    residuals[day, j] = history[i, days[day, j]]
            _compound(dynamics[i], residuals, max_gain, gains[i, start:])


@kernel
def add_losses(gains: Matrix, positions: Vector, max_gain: float, losses: Vector) -> bool:
    """Add each path's loss, from gains[series, path]. Returns whether a short's loss was capped."""
    capped = 0
    for i in range(positions.size):
        own, position = gains[i], positions[i]
        for j in range(losses.size if position else 0):
            losses[j] -= position * own[j]
        for j in range(losses.size if position < 0.0 else 0):
            capped += own[j] == max_gain
    return capped > 0
