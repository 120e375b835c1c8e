"""How often the general search misses the maximum of weighted, truncated or censored returns.

    pytest benchmarks/study_search.py

The peer is a Nelder-Mead search of its own from many random starts. It shares with the general
search only the family's coordinates, which carry its floors and caps, and the evaluation of the
likelihood. Both results are scored by the distribution's public methods. Positive families are
fitted to the absolute returns. HEAVYTAILS_SEARCH_CASES sets the samples for each kind of data;
the families whose distribution function is slow get a fifth of them.
"""

import functools
import math
import os
import time
from typing import NamedTuple

import numba
import numpy as np
import pytest
import scipy.stats

import heavytails as ht
from heavytails.core import interface
from heavytails.estimation.model import Model
from heavytails.estimation.sample import NOTHING, Sample
from heavytails.estimation.search import Kind
from heavytails_kernels.contract.result import PARAMS
from heavytails_kernels.search import best, loss, newton, program
from heavytails_kernels.search.kinks import build_knots
from heavytails_kernels.search.newton import loss_at
from tests.shared_data import sp500_returns

from .harness import format_seconds, record

KINDS = ("weighted", "truncated", "censored")
LENGTHS = (100, 250, 350, 600, 1500)
SLOW = ["gl", "gnl", "log_gnl", "geometric_stable", "pearson_iv", "sgn", "nig", "gh", "gb"]
MISS = 0.01
_STARTS, _DRAWS_PER_START, _STEPS_PER_AXIS, _POLISHED = 24, 6, 100, 4
_SPIKE = math.log(1e3)  # On a spike the likelihood has no maximum, so the peer may not end there.


class Case(NamedTuple):
    """Exact values with their weights and truncation, and the limits of censored values."""

    name: str
    values: np.ndarray
    weights: np.ndarray | None = None
    truncate: tuple[float, float] = (-math.inf, math.inf)
    below: np.ndarray = NOTHING
    above: np.ndarray = NOTHING

    def fit(self, family):
        data = self.values
        if self.below.size + self.above.size:
            data = scipy.stats.CensoredData(self.values, left=self.below, right=self.above)
        cut = self.truncate if np.isfinite(self.truncate).any() else None
        return ht.fit(data, family, weights=self.weights, truncate=cut, zeros="keep")

    def loglik(self, dist):
        terms = dist.logpdf(interface.scored_points(dist, self.values))
        total = terms.sum() if self.weights is None else terms @ self.weights
        (low, high), (left, right) = dist.logsf(self.truncate), dist.logcdf(self.truncate)
        larger, smaller = (low, high) if low < right else (right, left)
        seen = larger + np.log(-np.expm1(smaller - larger))
        censored = dist.logcdf(self.below).sum() + dist.logsf(self.above).sum()
        return float(total + censored - self.values.size * seen)


def _weighted(x, variant, rng):
    ages = np.arange(x.size)[::-1] / x.size
    name, weights = [
        ("slow decay", np.exp(-1.5 * ages)),
        ("fast decay", np.exp(-6.0 * ages)),
        ("uniform", rng.uniform(0.1, 1.0, x.size)),
        ("lognormal", rng.lognormal(size=x.size)),
    ][variant % 4]
    return Case(name, x, weights * weights.sum() / (weights @ weights))


def _truncated(x, variant, rng):
    levels = [(0.25, 1), (0.02, 1), (0, 0.75), (0.05, 0.95), (0.1, 1), (0.4, 1)][variant % 6]
    low, high = np.where(np.isin(levels, (0, 1)), (-np.inf, np.inf), np.quantile(x, levels))
    return Case(f"within {levels}", x[(x > low) & (x < high)], truncate=(low, high))


def _censored(x, variant, rng):
    name, low, high = [
        ("top 5%", -np.inf, np.quantile(x, 0.95)),
        ("bottom 25%", np.quantile(x, 0.25), np.inf),
        ("10% each side", *np.quantile(x, [0.1, 0.9])),
        ("own limits", -np.inf, rng.choice(np.quantile(x, np.linspace(0.5, 0.99, 8)), x.size)),
    ][variant % 4]
    limits, is_low, is_high = x.clip(low, high), x < low, x > high
    return Case(name, x[~is_low & ~is_high], below=limits[is_low], above=limits[is_high])


def make_case(kind, number, positive, seed):
    """A random window of a random stock's nonzero returns, observed in one of several ways."""
    rng = np.random.default_rng([seed, KINDS.index(kind), number])
    moves = {name: x[x != 0] for name, x in sp500_returns().items() if np.mean(x == 0) < 0.1}
    length = LENGTHS[number % len(LENGTHS)]
    ticker = rng.choice([name for name, x in moves.items() if x.size > length])
    first = rng.integers(moves[ticker].size - length)
    x = moves[ticker][first : first + length]
    observe = {"weighted": _weighted, "truncated": _truncated, "censored": _censored}[kind]
    case = observe(np.abs(x) if positive else x, number, rng)
    return case._replace(name=f"{ticker}[{first}:{first + length}] {case.name}")


@numba.njit
def _nelder_mead(problem, start, box, edge, steps, tolerance):
    """The textbook method, clipped to a box. Returns the best vertex and its loss."""
    size = start.size
    simplex, values = np.empty((size + 1, size)), np.empty(size + 1)
    for corner in range(size + 1):
        for i in range(size):
            step = edge if start[i] + edge < box[1, i] else -edge
            simplex[corner, i] = max(start[i] + (step if i == corner else 0.0), box[0, i])
        values[corner] = loss_at(problem, simplex[corner])
    trials, tried = np.empty((2, size)), np.empty(2)
    for _ in range(steps):
        lowest, highest, second = values.argmin(), values.argmax(), -math.inf
        if not values[highest] - values[lowest] > tolerance:
            break
        for corner in range(size + 1):
            second = second if corner == highest else max(second, values[corner])
        factor, tried[1] = 1.0, math.inf
        for turn in range(2):  # Reflect; then expand or contract, if that is called for.
            for i in range(size):
                centre = (simplex[:, i].sum() - simplex[highest, i]) / size
                at = centre + factor * (centre - simplex[highest, i])
                trials[turn, i] = min(max(at, box[0, i]), box[1, i])
            tried[turn] = loss_at(problem, trials[turn])
            if values[lowest] <= tried[0] < second:
                break
            factor = 2.0 if tried[0] < values[lowest] else -0.5
        chosen = tried.argmin()
        if tried[chosen] < values[highest]:
            values[highest] = tried[chosen]
            for i in range(size):
                simplex[highest, i] = trials[chosen, i]
            continue
        for corner in range(size + 1):
            for i in range(size):
                simplex[corner, i] = 0.5 * (simplex[corner, i] + simplex[lowest, i])
            values[corner] = loss_at(problem, simplex[corner])
    return simplex[values.argmin()].copy(), values.min()


def _sample(case, thinned=False):
    """If `thinned`, the body of a long sample is replaced by the means of blocks of its values."""
    order = np.argsort(case.values)
    points = case.values[order]
    weights = np.ones(points.size) if case.weights is None else case.weights[order]
    if thinned:
        angles = np.linspace(0.0, np.pi, 120, endpoint=False)
        firsts = np.unique((0.5 * points.size * (1.0 - np.cos(angles))).astype(int))
        totals = np.add.reduceat(weights, firsts)
        points, weights = np.add.reduceat(points * weights, firsts) / totals, totals
    below, above = (np.unique(side, return_counts=True) for side in (case.below, case.above))
    lows = np.append(np.full(below[0].size, -np.inf), above[0])
    highs = np.append(below[0], np.full(above[0].size, np.inf))
    counts = np.append(below[1], above[1]).astype(float)
    return Sample(points, weights, lows, highs, counts, case.truncate)


def _problem(data, law, code, registers, state, size):
    scratch = np.empty((loss.SCRATCH_ROWS, data.points.size + 20))
    calls, state = loss.Law(*interface.addresses(law), 0, scratch), state.copy()
    state[newton.COUNT], work = data.points.size, np.zeros((newton.HESSIAN + size, size))
    return newton.Problem(code.law, code.law_slots, registers, calls, data, state, work)


def _local_maxima(case, law, code, first_row, lowest, rng):
    """The best distributions that the multistart finds in one parameterisation."""
    state, guide = np.zeros(newton.STATE_SIZE), np.sort(case.values)
    state[newton.LEAST] = np.append(guide, case.below).min()
    state[newton.GREATEST], state[newton.SCALE] = np.append(guide, case.above).max(), 1.0
    registers, axes = best._set_up(code, _sample(case).pseudo_sample(lowest), state, first_row)
    applies, of_logs = registers[code.parameterisation_slots[[program.APPLIES, program.OF_LOGS]]]
    places = np.unique(np.log(guide) if of_logs else guide)
    build_knots(axes, places, registers[program.BINARY_UNIT])  # It narrows some axes.
    box, size = axes[program.LOW : program.HIGH + 1], axes.shape[1]
    samples = (_sample(case, thinned).for_kernels for thinned in (True, False))
    rough, exact = (_problem(data, law, code, registers, state, size) for data in samples)
    low, high = axes[program.TYPICAL_LOW], axes[program.TYPICAL_HIGH]
    ends = []
    for start in range(_STARTS if applies else 0):
        reach = (0.5, 1.0, 2.0)[start % 3] * np.maximum(high - low, 1.0)
        draws = 0.5 * (low + high) + reach * rng.uniform(-1, 1, (_DRAWS_PER_START, size))
        theta = min(draws.clip(*box), key=lambda theta: loss_at(rough, theta))
        theta = _nelder_mead(rough, theta, box, 0.5, _STEPS_PER_AXIS * size, 1e-3)[0]
        ends.append((loss_at(exact, theta), theta))
    for value, theta in sorted(ends, key=lambda end: end[0])[:_POLISHED]:
        for edge in (0.1, 0.3, 0.03, 0.1, 0.01):
            before = value
            theta, value = _nelder_mead(exact, theta, box, edge, 2 * _STEPS_PER_AXIS * size, 1e-5)
            if not before - value > 1e-3:
                break
        if loss_at(exact, theta) < math.inf and not best._handicap(axes, theta):
            dist = interface.from_row(law, exact.law.scratch[loss.PARAMETERS])
            heights = _sample(case).as_seen(dist).logpdf(guide)
            heights += np.log(guide) if of_logs else 0.0
            if heights.max() + math.log(registers[program.UNIT]) < _SPIKE:
                yield dist


def multistart(case, family, fitted):
    """The peer's best log-likelihood. What a rule sets, such as bounds, is taken from `fitted`."""
    model, rng = Model(family), np.random.default_rng(0)
    if name := model.family.threshold:
        model = model.starting_at(fitted.params[name])
    if "loc" in model.estimator.preset:  # Values equal to loc are scored beside it.
        case = case._replace(values=interface.scored_points(fitted, case.values))
    first_row = np.full(PARAMS + program.MOST_PARAMS, math.nan)
    first_row[PARAMS - 1] = model.laws.index(type(fitted))
    first_row[PARAMS : PARAMS + len(fitted.params)] = list(fitted.params.values())
    found = [
        (case.loglik(dist), dist)
        for law, code in model.search.programs(Kind(False, tuple(np.isfinite(case.truncate))))
        for dist in _local_maxima(case, law, code, first_row, model.search.lowest, rng)
    ]
    return max(found, key=lambda one: one[0], default=(-math.inf, None))


@functools.cache
def shortfalls(family, kind, seed=1):
    """How far each fit is below the peer's, and the mean CPU time of a fit."""
    gaps, seconds = {}, []
    cases = int(os.environ.get("HEAVYTAILS_SEARCH_CASES", 100))
    for number in range(max(cases // 5, 2) if family in SLOW else cases):
        case = make_case(kind, number, Model(family).positive, seed)
        began = time.process_time()
        fitted = case.fit(family).dist
        seconds.append(time.process_time() - began)
        gaps[case.name] = multistart(case, family, fitted)[0] - case.loglik(fitted)
    return gaps, float(np.mean(seconds[1:]))


def _record(name, parts):
    gaps = [(gap, case) for found, _ in parts for case, gap in found.items()]
    misses, (worst, where) = sum(not gap <= MISS for gap, _ in gaps), max(gaps)
    cost = format_seconds(np.mean([seconds for _, seconds in parts]))
    detail = f"{misses} of {len(gaps)}; worst {worst:.2g}, {where}; {cost} a fit"
    record(f"{name}: % missed", 100 * misses / len(gaps), 1, at_most=True, detail=detail)


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_misses():
    for family in ht.list_families():
        _record(family, [shortfalls(family, kind) for kind in KINDS])
    for kind in KINDS:
        _record(kind, [shortfalls(family, kind) for family in ht.list_families()])
