"""`mixing.gig` for many radii at one order, several times as fast.

With w = (radius / rate) e^t the integrand is exp(order t - radius rate cosh t). On nodes in t that
never move, all but one factor of each term can be tabulated, and t and -t share that factor.
Where the nodes are too coarse or too few for the integrand, `gig` itself is called.
"""

import math

import numpy as np

from ...jit.decorators import Matrix, Vector, kernel, norefcount_sum, scalar
from ...numerics.vecmath import exp, fast_exp
from .mixing import Gig, gig

NODES = 128
_STEP = 0.1
_TIMES = _STEP * np.arange(NODES)
_RISES = 2.0 * np.sinh(0.5 * _TIMES) ** 2  # cosh t - 1.
_GROWTHS = np.exp(_TIMES)
_BATCH = 16  # Nodes are used in whole vectors.
_DEPTH = 38.0  # The integrand is followed down to exp(-_DEPTH) of its value at 0.
_MOST_PRODUCT, _MOST_ORDER = 48.0, 12.0  # Past these the peak is too narrow for the step.

# Rows of a table of moments: the weights for sums of 1, U = t, V = e^-t, W = e^t, and products.
_ONE, _U, _V, _W, _UU, _UV, _UW, _VV, _WW = range(9)


@scalar
def _weights(order: float, node: int) -> tuple[float, float]:
    """The factors that do not depend on the radius, at t and at -t."""
    power, share = exp(order * _TIMES[node]), _STEP if node else 0.5 * _STEP
    return share * power, share / power


@kernel
def fill_value_table(order: float, table: Vector) -> None:
    for j in range(NODES):
        right, left = _weights(order, j)
        table[j] = right + left


@kernel
def moment_table(order: float) -> Matrix:
    table = np.empty((_WW + 1, NODES))
    for j in range(NODES):
        (right, left), t, up, down = _weights(order, j), _TIMES[j], _GROWTHS[j], 1.0 / _GROWTHS[j]
        table[_ONE, j], table[_U, j] = right + left, t * (right - left)
        table[_V, j], table[_W, j] = right * down + left * up, right * up + left * down
        table[_UU, j] = t * t * (right + left)
        table[_UV, j] = t * (right * down - left * up)
        table[_UW, j] = t * (right * up - left * down)
        table[_VV, j] = right * down * down + left * up * up
        table[_WW, j] = right * up * up + left * down * down
    return table


@scalar
def _nodes_needed(order: float, product: float) -> int:
    """0 if the table cannot serve."""
    if product < _MOST_PRODUCT and abs(order) < _MOST_ORDER:
        for count in range(_BATCH, NODES + 1, _BATCH):
            if product * _RISES[count - 1] > _DEPTH + (abs(order) + 2.0) * _TIMES[count - 1]:
                return count
    return 0


@norefcount_sum
def tabled_log_scaled(table: Vector, order: float, radius: float, rate: float) -> float:
    """`gig(order, radius, rate).log_scaled`, by `fill_value_table`'s table."""
    product, total = radius * rate, 0.0
    count = _nodes_needed(order, product)
    if count == 0:
        return gig(order, radius, rate).log_scaled
    for j in range(count):
        total += table[j] * fast_exp(-product * _RISES[j])
    return order * math.log(radius / rate) + math.log(total)


@norefcount_sum
def tabled_gig(table: Matrix, order: float, radius: float, rate: float) -> Gig:
    """`gig(order, radius, rate)`, by `moment_table(order)`."""
    product = radius * rate
    count = _nodes_needed(order, product)
    if count == 0:
        return gig(order, radius, rate)
    total = u = v = w = uu = uv = uw = vv = ww = 0.0
    for j in range(count):
        term = fast_exp(-product * _RISES[j])
        total += term * table[_ONE, j]
        u, uu = u + term * table[_U, j], uu + term * table[_UU, j]
        v, uv, vv = v + term * table[_V, j], uv + term * table[_UV, j], vv + term * table[_VV, j]
        w, uw, ww = w + term * table[_W, j], uw + term * table[_UW, j], ww + term * table[_WW, j]
    share, unit, log_unit = 1.0 / total, radius / rate, math.log(radius / rate)
    u, v, w = u * share, v * share, w * share
    return Gig(
        order * log_unit + math.log(total),
        u + log_unit,
        v / unit,
        w * unit,
        uu * share - u * u,
        (uv * share - u * v) / unit,
        (uw * share - u * w) * unit,
        (vv * share - v * v) / unit**2,
        1.0 - v * w,
        (ww * share - w * w) * unit**2,
    )
