"""Many quantiles of one distribution, interpolated between a few hundred exact ones.

In the log-odds of the probability a quantile function is smooth out to both ends, so it is cut
into panels, each with a Chebyshev series. A panel whose series is less accurate than the exact
quantiles is halved. A panel with few points gets exact values, so halving ends at a kink.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.numerics import quantile_table
from heavytails_kernels.numerics.quantile_table import NO_PANEL, TERMS

Quantile = Callable[[Vector, Vector], Vector]  # Of P(X <= x) and P(X > x), both positive.

LEAST_COUNT = 2000  # Fewer quantiles than this are all exact.
_MOST_COUNT = 1 << 21  # More are found in parts, to spare memory and keep Ctrl-C prompt.

_NODES = -np.cos(np.linspace(0.0, np.pi, TERMS))
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1)).T
_BINS = 1 << 15
_FIRST_PANELS = 8
_LEAST_POINTS = 2 * TERMS
_FARTHEST = 700.0  # Beyond these log-odds a probability is nearly subnormal.

# Errors are in log-odds, which makes them relative errors of the tail's probability.
_TOLERANCE = 5e-14
_MOST_NOISE = 1e-9
_NEAR_ZERO = 2e-3  # This near to where the quantile changes sign, a series loses its digits.


def _fit_panels(exact: Quantile, middles: Vector, half_width: float) -> tuple[Matrix, Vector]:
    """The rows of a `quantile_table`, and their errors."""
    odds = middles[:, None] + half_width * _NODES
    ratio = np.exp(odds.ravel())
    values = exact(ratio / (1.0 + ratio), 1.0 / (1.0 + ratio)).reshape(odds.shape)
    centre = values[:, TERMS // 2]
    series = (values - centre[:, None]) @ _TO_SERIES
    series[:, 0] += centre
    slope = np.maximum((np.diff(values) / np.diff(odds)).min(axis=1), 5e-324)
    rounding = 2.0 * np.spacing(np.abs(values).min(axis=1))
    errors = np.maximum(np.abs(series[:, -3:]).max(axis=1) - rounding, 0.0) / slope
    per_half_width = np.full(middles.size, 1.0 / half_width)
    return np.column_stack([middles, per_half_width, _NEAR_ZERO * slope, series]), errors


def _tabulate(exact: Quantile, low: float, step: float, counts: Indices) -> tuple[Indices, Matrix]:
    """Each bin's panel, and the panels. Bins of width `step` from `low` hold `counts` points."""
    before = np.concatenate([[0], counts.cumsum()])
    panel_of_bin = np.full(_BINS, NO_PANEL)
    tables: list[Matrix] = []
    width = _BINS // _FIRST_PANELS
    firsts, last_errors = np.arange(0, _BINS, width), np.full(_FIRST_PANELS // 2, np.inf)
    while firsts.size and width:
        has_points = before[firsts + width] - before[firsts] >= _LEAST_POINTS
        middles = low + step * (firsts[has_points] + 0.5 * width)
        errors = np.full(firsts.size, np.nan)
        panels, errors[has_points] = _fit_panels(exact, middles, 0.5 * step * width)
        # If halving reduced the error in neither half, it is rounding noise in the exact values.
        is_noise = (np.fmin(errors[::2], errors[1::2]) > 0.05 * last_errors).repeat(2)
        is_done = errors <= np.where(is_noise, _MOST_NOISE, _TOLERANCE)
        rows = sum(map(len, tables)) + np.arange(np.count_nonzero(is_done))
        panel_of_bin.reshape(-1, width)[firsts[is_done] // width] = rows[:, None]
        tables.append(panels[is_done[has_points]])
        is_halved, width = has_points & ~is_done, width // 2
        firsts = (firsts[is_halved, None] + np.array([0, width])).ravel()
        last_errors = errors[is_halved]
    return panel_of_bin, np.concatenate(tables)


def many_quantiles(exact: Quantile, below: Vector, above: Vector) -> Vector:
    """`exact(below, above)` to the same accuracy, at much the same cost for any distribution."""
    if below.size < LEAST_COUNT:
        return exact(below, above)
    if below.size > _MOST_COUNT:
        parts = zip(np.array_split(below, 2), np.array_split(above, 2), strict=True)
        return np.concatenate([many_quantiles(exact, *part) for part in parts])
    odds, found = np.empty((2, below.size))
    quantile_table.log_odds(below, above, odds)
    is_far = np.abs(odds) > _FARTHEST
    odds[is_far] = 0.0
    low = float(odds.min())
    step = max(float(odds.max()) - low, 1e-3) / (_BINS - 1)
    bins = ((odds - low) / step).astype(np.int64)
    with np.errstate(invalid="ignore", over="ignore"):  # Far quantiles may be infinite.
        table = _tabulate(exact, low, step, np.bincount(bins, minlength=_BINS))
    quantile_table.read(odds, bins, *table, found)
    left = np.flatnonzero(np.isnan(found) | is_far)
    found[left] = exact(below[left], above[left])
    return found
