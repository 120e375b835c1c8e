"""The method of moments for the NL and GNL (Wu, 2008)."""

import math

import numpy as np

from ...contract.result import PARAMS, refuse, report
from ...contract.sample import Sample
from ...jit.callback import as_curve
from ...jit.decorators import Vector, kernel
from ...numerics.roots import solve_between
from ...numerics.sums import sum_of
from ..normal import fit_moments
from .gnl import logpdf
from .space import FAMILY, FIRST_FREE_FLAG, GNL, NL, Law, write_law

SYMMETRIC = FAMILY + 1  # The second setting.

NO_EXCESS_KURTOSIS = FIRST_FREE_FLAG << 0
SKEW_OUT_OF_RANGE = FIRST_FREE_FLAG << 1
NO_SIXTH_CUMULANT = FIRST_FREE_FLAG << 2
NEGATIVE_VARIANCE = FIRST_FREE_FLAG << 3


@kernel
def _standard_cumulants(values: Vector, mean: float, sd: float) -> tuple[float, ...]:
    """Cumulants 3 to 6 of the standardised sample, with divisor n."""
    third = fourth = fifth = sixth = 0.0
    for i in range(values.size):
        z = (values[i] - mean) / sd
        cube = z**3 / values.size
        third += cube
        fourth += cube * z
        fifth += cube * z**2
        sixth += cube * z**3
    return third, fourth - 3.0, fifth - 10.0 * third, sixth - 15.0 * fourth - 10.0 * third**2 + 30.0


@kernel
def _lean(ratio: float, settings: Vector) -> float:
    """A scale-free skewness of the cumulants, given the smaller tail scale over the larger."""
    if settings[FAMILY] == NL:
        return float((1.0 - ratio**3) / (1.0 + ratio**4) ** 0.75)
    return (1.0 - ratio**3) * (1.0 - ratio**5) / (1.0 + ratio**4) ** 2


@kernel
def fit(sample: Sample, settings: Vector, row: Vector) -> None:
    family, symmetric = int(settings[FAMILY]), settings[SYMMETRIC] == 1.0
    mean, sd, _ = fit_moments(sample.values, sample.centre)
    k3, k4, k5, k6 = _standard_cumulants(sample.values, mean, sd)
    if k4 <= 0.0:
        refuse(row, NO_EXCESS_KURTOSIS)
        return
    ratio = 1.0
    if not symmetric:
        lean = 0.5 * abs(k3) / (k4 / 6.0) ** 0.75 if family == NL else 0.75 * k3 * k5 / k4**2
        # With no skew to speak of, the GNL's equations are ratios of rounding errors.
        if lean > 1.0 or (family == GNL and lean < 1e-20):
            refuse(row, SKEW_OUT_OF_RANGE)
            return
        ratio = solve_between(as_curve(_lean), settings, lean, 0.0, 1.0, 0.0)
    if family == NL:
        larger = (k4 / (6.0 * (1.0 + ratio**4))) ** 0.25
    elif not symmetric:
        larger = abs(k5) * (1.0 + ratio**4) / (4.0 * k4 * (1.0 - ratio**5))
    elif k6 > 0.0:
        larger = math.sqrt(k6 / (20.0 * k4))
    else:
        refuse(row, NO_SIXTH_CUMULANT)
        return
    a, b = (larger, ratio * larger) if k3 > 0.0 else (ratio * larger, larger)
    rho = 1.0 if family == NL else k4 / (6.0 * (a**4 + b**4))
    normal_share = 1.0 - rho * (a * a + b * b)
    if normal_share < 0.0:
        refuse(row, NEGATIVE_VARIANCE)
        return
    law = Law(mean - rho * (a - b) * sd, math.sqrt(normal_share) * sd, a * sd, b * sd, rho)
    write_law(GNL, law, row)
    densities = np.empty(sample.values.size)
    logpdf(sample.values, row[PARAMS:], densities)
    report(row, sum_of(densities), 0, True)
