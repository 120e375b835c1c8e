"""The bounds of a distribution on a finite range: given, or set by a rule from the sample's ends.

A bounded family writes a fit kernel for data strictly between the settings LOWER and UPPER.
`fit_bounded` wraps it, and fills those two in by the rule.
"""

import math

import numpy as np

from ..contract import result
from ..contract.batch import FitKernel
from ..contract.result import LOGLIK, OWN_FLAG, STATUS, add_flag, refuse
from ..contract.sample import Sample
from ..jit.decorators import Vector, kernel

# Settings. A family's own begin at OWN_SETTINGS.
LOWER, UPPER, RULE, MARGIN, OWN_SETTINGS = range(5)
GIVEN_BOUNDS, GIVEN_MARGIN, KONTEK, BEST_MARGIN = range(4)  # The rules.

MARGIN_AT_LIMIT = OWN_FLAG << 30
TOO_WIDE = OWN_FLAG << 31

KONTEK_FACTOR = 1.05
LEAST_MARGIN, LARGEST_MARGIN = 0.01, 100.0
MOST_WIDTH = 1e7  # In ranges of the sample. Between wider bounds, its values lose their digits.
_GRID_STEPS = 24
_NARROWINGS = 24


@kernel
def _fit_between(
    fit: FitKernel, sample: Sample, lower: float, upper: float, settings: Vector, row: Vector
) -> float:
    """The log-likelihood, or -inf if there is no fit. The bounds are written into `settings`."""
    least, greatest = sample.values[0], sample.values[-1]
    if not ((least - lower) / (upper - lower) > 0.0 and (greatest - lower) / (upper - lower) < 1.0):
        refuse(row, result.OUTSIDE_SUPPORT)
        return -math.inf
    if upper - lower > MOST_WIDTH * (greatest - least):
        refuse(row, TOO_WIDE)
        return -math.inf
    settings[LOWER], settings[UPPER] = lower, upper
    fit(sample, settings, row)
    return float(row[LOGLIK]) if row[STATUS] < result.FAILED else -math.inf


@kernel
def _fit_at_margin(
    fit: FitKernel, sample: Sample, margin: float, settings: Vector, row: Vector
) -> float:
    least, greatest = sample.values[0], sample.values[-1]
    room = margin * (greatest - least)
    lower = min(least - room, np.nextafter(least, -math.inf))
    upper = max(greatest + room, np.nextafter(greatest, math.inf))
    return _fit_between(fit, sample, lower, upper, settings, row)


@kernel
def _fit_at_best_margin(fit: FitKernel, sample: Sample, settings: Vector, row: Vector) -> None:
    """Maximise the profile likelihood of the margin: a grid in its log, then a pattern search.

    The profile has kinks where the fit jumps between local maxima, so no derivative is used.
    """
    step = math.log(LARGEST_MARGIN / LEAST_MARGIN) / _GRID_STEPS
    best, highest = LEAST_MARGIN, -math.inf
    for trial in range(_GRID_STEPS + 1 + _NARROWINGS):
        if trial <= _GRID_STEPS:
            margin = LEAST_MARGIN * math.exp(trial * step)
        else:
            step *= -0.5 if step > 0.0 else -1.0
            margin = best * math.exp(step)
        margin = LARGEST_MARGIN if trial == _GRID_STEPS else margin
        if LEAST_MARGIN <= margin <= LARGEST_MARGIN:
            loglik = _fit_at_margin(fit, sample, margin, settings, row.copy())
            if loglik > highest:
                best, highest = margin, loglik
    _fit_at_margin(fit, sample, best, settings, row)
    if row[STATUS] < result.FAILED and not LEAST_MARGIN < best < LARGEST_MARGIN:
        row[STATUS] = result.BOUNDARY if row[STATUS] == result.OK else row[STATUS]
        add_flag(row, MARGIN_AT_LIMIT)


@kernel
def fit_bounded(fit: FitKernel, sample: Sample, settings: Vector, row: Vector) -> None:
    """Call as `fit_bounded(as_fit(own_kernel), sample, settings, row)`."""
    rule, own = settings[RULE], settings.copy()
    if rule == BEST_MARGIN:
        _fit_at_best_margin(fit, sample, own, row)
    elif rule == GIVEN_MARGIN:
        _fit_at_margin(fit, sample, own[MARGIN], own, row)
    elif rule == KONTEK:
        lower, upper = KONTEK_FACTOR * sample.values[0], KONTEK_FACTOR * sample.values[-1]
        _fit_between(fit, sample, lower, upper, own, row)
    else:
        _fit_between(fit, sample, own[LOWER], own[UPPER], own, row)
