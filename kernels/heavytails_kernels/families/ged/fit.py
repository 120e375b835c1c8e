"""The fit of the generalized error distribution.

The scale has a closed form. The location and beta are found by coordinate ascent. With the location
on a value, the likelihood has no bound as beta nears 0, so the floor of beta is reported only where
there is no other maximum.

A long, typical ("plain") sample is searched within a window around its median, and any other as a
whole.
"""

import math
from typing import NamedTuple

import numpy as np

from ...contract.result import DEGENERATE, OWN_FLAG, PARAMS, report
from ...contract.sample import Sample
from ...jit.decorators import Matrix, Vector, kernel, reduction
from ...numerics.optimize import Data, Search, as_objective, minimize
from ...numerics.ranks import count_below
from ...numerics.special import digamma, trigamma
from ...numerics.sums import dot
from ...numerics.vecmath import fast_exp, log
from .location import best_location, best_points, power_sum
from .window import Window, around

BETA_AT_FLOOR = OWN_FLAG << 0
UNIFORM_LIMIT = OWN_FLAG << 1

LEAST_BETA = 0.1
_MOST_BETA = 1e6
_MAX_TURNS = 500
_TOLERANCE = 1e-10

# A plain sample is this long, with a beta in this range and its mean this many spreads or fewer
# from its median.
_PLAIN_SIZE, _PLAIN_BETA, _PLAIN_LEAN = 300, (0.45, 2.5), 0.15
_RADIUS = 0.8  # Of a window, in distinct values on each side, over the root of the size.
_MAX_WINDOWS = 3
# At a window's ends and beyond, the log-likelihood must be lower by this over beta^4: the smaller
# beta is, the deeper are its cusps.
_CLEARANCE = 0.1
_SCAN = 8  # Beyond the window it is tried at this many evenly spaced ranks.

# A location that is worse by less than this over beta^4 may be the best once beta is refitted.
_PLAIN_MARGIN, _MARGIN = 0.015, 0.2
_STARTS = (0.3, 0.6, 0.9, 2.0, 5.0, 20.0)  # Of beta, for a sample that is not plain.
_PAST_SPIKE = 2.0  # If every start up to this beta ends on the floor, nothing better exists.


class Maximum(NamedTuple):
    """A maximum for standardised points."""

    loglik: float
    beta: float
    place: float
    converged: bool


@reduction
def _log_distances(points: Vector, place: float, out: Vector) -> float:
    """Fill `out` with log(|x - place| / farthest), which is never -inf; returns `farthest`."""
    farthest = max(place - points[0], points[-1] - place)
    for i in range(points.size):
        value = log(abs(points[i] - place) * (1.0 / farthest))
        out[i] = -1e5 if value < -1e5 else value
    return float(farthest)


@reduction
def objective(data: Data, theta: Vector, grad: Vector, hess: Matrix) -> float:
    """The negative log-likelihood in theta = (log beta,), at the best scale.

    The points are the logs of the distances from the location.
    """
    logs, beta, shape = data.points, math.exp(theta[0]), math.exp(-theta[0])
    size = total = first = second = 0.0
    for i in range(logs.size):
        power = data.weights[i] * fast_exp(beta * logs[i])
        size += data.weights[i]
        total += power
        first += power * logs[i]
        second += power * logs[i] * logs[i]
    slope = beta * first / total  # Of log(total), in log beta.
    bend = slope + beta * beta * second / total - slope * slope
    level = theta[0] + math.log(total / size) + 1.0
    pull = digamma(1.0 + shape) + level - 1.0 - slope
    grad[0] = -size * shape * pull
    hess[0, 0] = size * shape * (pull - 1.0 - slope + bend + shape * trigamma(1.0 + shape))
    return float(size * (math.lgamma(1.0 + shape) + shape * level + math.log(2.0)))


@kernel
def _best_beta(window: Window, size: int, place: float, beta: float) -> Maximum:
    """The maximum in beta that is uphill from the one given."""
    logs, theta = np.empty(window.points.size), np.full(1, math.log(beta))
    farthest = _log_distances(window.points, place, logs)
    lower, upper = np.full(1, math.log(LEAST_BETA)), np.full(1, math.log(_MOST_BETA))
    data, search = Data(logs, window.weights, logs[:0]), Search(lower, upper, _TOLERANCE, 100, True)
    value, converged = minimize(as_objective(objective), data, theta, search)
    beta = LEAST_BETA if theta[0] == lower[0] else math.exp(theta[0])
    return Maximum(-value - size * math.log(farthest), beta, place, converged)


@kernel
def _alternate(window: Window, size: int, current: Maximum, margin: float) -> Maximum:
    """Coordinate ascent in the location and beta. `current.loglik` is -inf for a starting point."""
    points, step = window.points, 1.0 / math.sqrt(size)
    for _ in range(_MAX_TURNS):
        last = current
        if last.beta > 1.0:
            place = best_location(window, last.beta, last.place, step)
            current = _best_beta(window, size, place, last.beta)
            step = 0.2 * abs(current.beta / last.beta - 1.0) + 1e-9
        else:
            guess = min(max(count_below(points, last.place), window.low), window.high)
            slack = margin / (size * max(last.beta, _PLAIN_BETA[0]) ** 3)
            ranks = best_points(window, last.beta, guess, slack)
            for k in range(ranks.size):
                if points[ranks[k]] != last.place or last.loglik == -math.inf:
                    found = _best_beta(window, size, points[ranks[k]], last.beta)
                    if found.loglik > current.loglik and (k == 0 or found.beta > LEAST_BETA):
                        current = found
        # About what the change of beta gained, which bounds what another turn can.
        shift = size * (current.beta / last.beta - 1.0) ** 2
        if not current.loglik > last.loglik:
            return last
        if shift < (0.1 * margin if max(current.beta, last.beta) <= 1.0 else 1e3 * _TOLERANCE):
            return current
    return Maximum(current.loglik, current.beta, current.place, False)


@kernel
def _first_maximum(window: Window, size: int, place: float) -> Maximum:
    """The best beta at the point nearest `place`, or at the window's commonest value if better.

    A tie can pull beta far enough down to become the best location.
    """
    points, weights = window.points, window.weights
    tied = near = min(max(count_below(points, place), window.low), window.high)
    for rank in range(window.low, window.high + 1):
        tied = rank if weights[rank] > max(weights[tied], 2.0) else tied
    current = _best_beta(window, size, points[near], 0.9)
    other = _best_beta(window, size, points[tied], current.beta) if tied != near else current
    return other if other.loglik > current.loglik and other.beta > LEAST_BETA else current


@kernel
def _is_global(sample: Sample, window: Window, current: Maximum) -> bool:
    """Whether no location outside the window can be better than the best within it."""
    points, weights, size = window.points, window.weights, sample.values.size
    if not points[window.low] < current.place < points[window.high]:
        return False
    if current.beta > 1.0:
        return True
    least = power_sum(points, weights, current.place, current.beta)
    for k in range(_SCAN + 1):
        place = (sample.values[k * (size - 1) // _SCAN] - sample.centre) / sample.spread
        place = points[window.low] if k == 0 else points[window.high] if k == _SCAN else place
        if not points[window.low] < place < points[window.high] and (
            power_sum(points, weights, place, current.beta)
            < least * (1.0 + _CLEARANCE / (size * current.beta**3))
        ):
            return False
    return True


@kernel
def _plain_maximum(sample: Sample) -> Maximum:
    """The maximum for a plain sample. For another, its log-likelihood is -inf."""
    size, place = sample.values.size, 0.0
    radius = int(_RADIUS * math.sqrt(size))
    for attempt in range(_MAX_WINDOWS if size > _PLAIN_SIZE else 0):
        rank = count_below(sample.values, sample.centre + sample.spread * place)
        window = around(sample, min(rank, size - 1), radius << attempt)
        lean = dot(window.weights, window.points)
        current = _alternate(window, size, _first_maximum(window, size, place), _PLAIN_MARGIN)
        if abs(lean) > _PLAIN_LEAN * size or not _PLAIN_BETA[0] < current.beta < _PLAIN_BETA[1]:
            break
        if _is_global(sample, window, current):
            return current
        place = current.place
    return Maximum(-math.inf, 1.0, 0.0, False)


@kernel
def _global_maximum(sample: Sample) -> Maximum:
    """The best maximum from several starts of beta, with every value as a candidate location."""
    size = sample.values.size
    window, margin = around(sample, 0, size), _MARGIN + 10.0 / size
    best = _alternate(window, size, _first_maximum(window, size, 0.0), margin)
    for beta in _STARTS:
        if beta > _PAST_SPIKE and best.beta == LEAST_BETA:
            break
        found = _alternate(window, size, Maximum(-math.inf, beta, 0.0, True), margin)
        if (found.beta == LEAST_BETA) == (best.beta == LEAST_BETA):
            best = found if found.loglik > best.loglik else best
        elif best.beta == LEAST_BETA:
            best = found
    return best


@kernel
def _report_uniform(values: Vector, row: Vector) -> None:
    loc = 0.5 * values[0] + 0.5 * values[-1]
    scale = max(loc - values[0], values[-1] - loc)
    while loc - scale > values[0] or loc + scale < values[-1]:
        scale = np.nextafter(scale, math.inf)
    row[PARAMS], row[PARAMS + 1], row[PARAMS + 2] = math.inf, loc, scale
    report(row, -values.size * math.log(2.0 * scale), UNIFORM_LIMIT, True)


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    values, size, per_spread = sample.values, sample.values.size, 1.0 / sample.spread
    plain = _plain_maximum(sample)
    loglik, beta, place, converged = plain if plain.loglik > -math.inf else _global_maximum(sample)
    loglik -= size * math.log(sample.spread)
    if loglik <= -size * math.log(values[-1] - values[0]):
        _report_uniform(values, row)
        return
    loc = sample.centre + sample.spread * place
    rank = count_below(values, loc)
    for value in values[max(rank - 2, 0) : rank + 2]:
        if (value - sample.centre) * per_spread == place:  # A cusp, which rounding must not miss.
            loc = value
    # At the best scale, the mean of |z|^beta is 1 / beta.
    log_scale = -loglik / size - math.lgamma(1.0 + 1.0 / beta) - 1.0 / beta - math.log(2.0)
    row[PARAMS], row[PARAMS + 1], row[PARAMS + 2] = beta, loc, math.exp(log_scale)
    edges = 0
    if beta == LEAST_BETA:
        edges = BETA_AT_FLOOR | (DEGENERATE if 2 * sample.ties > LEAST_BETA * size else 0)
    report(row, loglik, edges, converged)
