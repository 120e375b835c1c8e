"""A heavy multi-start for the NL, GL and GNL, against which the quick search is held.

It shares the likelihood and the optimiser with the fit, but none of its starts, shortcuts or
rules for following edges: every piece of the parameter space is searched from a grid of starts.
"""

import itertools
import math

import numba
import numpy as np
import scipy.special

import heavytails as ht
from heavytails_kernels.families.normal_laplace.likelihood import objective
from heavytails_kernels.families.normal_laplace.space import ABSENT, LOG_FLOOR, LOG_VANISHING
from heavytails_kernels.numerics.compress import compress
from heavytails_kernels.numerics.optimize import OBJECTIVE, Data, Search, as_objective, minimize

LOG_RHOS = {"gnl": (math.log(0.001), math.log(100)), "nl": (0.0, 0.0), "gl": (0.0, math.log(100))}


@numba.njit
def _climb(address, data, theta, search):
    return minimize(as_objective(address), data, theta, search)[0]


def climb(data, theta, box, steps=100):
    theta, (lower, upper) = np.array(theta), box.T.copy()
    value = _climb(
        OBJECTIVE.address(objective), data, theta, Search(lower, upper, 1e-7, steps, True)
    )
    return value, theta


def starts(family):
    """Each start with its box, above the floor on s."""
    low, high = LOG_RHOS[family]
    rhos = np.unique(np.clip(np.log([0.01, 0.06, 0.3, 0.8, 2.0, 12.0]), low, high))
    normal_parts = [0.05] if family == "gl" else [0.05, 0.2, 0.6, 1.1]
    tails = [(1.0, 1.0), (0.4, 0.4), (1.3, 0.7), (0.7, 1.3), (2.5, 2.5), (1.0, 0.0), (0.0, 1.0)]
    for s, log_rho, (right, left) in itertools.product(normal_parts, rhos, tails):
        if right * left == 0.0 and (family == "gl" or s == 0.2):
            continue
        theta = [math.log(part) if part else ABSENT for part in (s, right, left)] + [log_rho]
        box = [(LOG_FLOOR, LOG_FLOOR if family == "gl" else 20.0)]
        box += [(-11.0, 20.0) if part else (ABSENT, ABSENT) for part in (right, left)]
        yield theta, np.array([*box, (low, high)])


def best_gamma(x):
    """The shifted gamma distribution's log-likelihood, on a grid of shifts from either end."""
    best = -math.inf
    for y in (x - x.min(), x.max() - x):
        for gap in y.mean() * np.geomspace(1e-6, 30, 120):
            mean, mean_log = y.mean() + gap, np.log(y + gap).mean()
            spread = math.log(mean) - mean_log
            shape = 0.5 / spread
            for _ in range(6):
                miss = math.log(shape) - scipy.special.digamma(shape) - spread
                shape = 1 / (1 / shape + miss / (shape - shape**2 * scipy.special.zeta(2, shape)))
            shape = min(max(shape, 1.0), 100.0)
            each = (
                (shape - 1) * mean_log - shape * (math.log(mean / shape) + 1) - math.lgamma(shape)
            )
            best = max(best, x.size * each)
    return best


def heavy_loglik(x, family):
    """The best log-likelihood found."""
    unit = np.abs(x - np.median(x)).mean()
    points = np.sort(x - np.median(x)) / unit
    context = np.array([points.mean(), 1.0, 30.0])
    full, short = Data(points, np.ones(x.size), context), Data(*compress(points), context)
    peaks = {}
    for theta, box in starts(family):
        value, theta = climb(short, theta, box)
        peaks.setdefault((round(value, 2), theta[1] == ABSENT, theta[2] == ABSENT), (theta, box))
    least, values = min(peaks)[0], []
    for (rough, *_), (theta, box) in peaks.items():
        if rough > least + 8.0:
            continue
        value, theta = climb(full, theta, box)
        values += [] if family == "gl" else [value]
        below = box.copy()
        below[3, 0] = 0.0
        if theta[0] < math.log(0.3) and theta[3] > -0.7:
            for s in (0.03, 0.004):
                below[0] = (math.log(s),) * 2 if family == "gl" else (math.log(1e-4), 20.0)
                value, reached = climb(full, [math.log(s), *theta[1:]], below, 40)
                values += [] if family == "gl" else [value]
                if min(theta[1:3]) > ABSENT and reached[0] < LOG_FLOOR:
                    below[0] = LOG_VANISHING
                    values.append(climb(full, reached, below, 40)[0])
    found = [-value - x.size * math.log(unit) for value in values] + [
        ht.fit(x, "al", zeros="keep").loglik
    ]
    found += [] if family == "gl" else [ht.fit(x, "normal", zeros="keep").loglik]
    return max(found + ([best_gamma(x)] if family != "nl" and x.size <= 300 else []))
