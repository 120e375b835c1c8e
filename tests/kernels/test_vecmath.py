import math

import mpmath
import numpy as np
import pytest

from heavytails_kernels.numerics import vecmath
from heavytails_kernels.numerics.special import trigamma

RNG = np.random.default_rng(0)
SMALL = np.exp(RNG.uniform(-60, 0, 500))
POINTS = {
    "log": np.r_[np.exp(RNG.uniform(-744, 709, 500)), 1 + SMALL, 1 - SMALL / 2],
    "log1p": np.r_[SMALL, -SMALL[SMALL < 1], 1 / SMALL, 1e308],
    "exp": np.r_[RNG.uniform(-708, 709.7, 500), SMALL, -SMALL],
}


@pytest.mark.parametrize("name", POINTS)
def test_error_is_under_one_and_a_half_units_in_the_last_place(name):
    with mpmath.workdps(40):
        for x in POINTS[name]:
            exact = getattr(mpmath, name)(x)
            assert abs(getattr(vecmath, name)(x) - exact) <= 1.5 * math.ulp(float(exact)), x


@pytest.mark.parametrize("name", POINTS)
def test_special_values_are_numpys(name):
    for x in (0.0, -1.0, -2.0, 5e-324, math.inf, -math.inf, math.nan, 710.0, -740.0, -746.0):
        with np.errstate(all="ignore"):
            expected = getattr(np, name)(x)
        assert getattr(vecmath, name)(x) == pytest.approx(expected, rel=1e-15, abs=0, nan_ok=True)


def test_the_quick_exp_is_good_to_its_stated_error():
    for x in np.r_[RNG.uniform(-40, 1, 2000), -SMALL, 0.0]:
        assert vecmath.fast_exp(x) == pytest.approx(math.exp(x), rel=1.3e-14, abs=0)
    for x in (-500.0, -800.0, -math.inf):
        assert vecmath.fast_exp(x) == pytest.approx(math.exp(-500), rel=1e-13, abs=0)
    assert math.isnan(vecmath.fast_exp(math.nan))


def test_sums_and_complements_of_logs():
    for x in (-1e-20, -0.1, -0.7, -50.0):
        with mpmath.workdps(60):
            assert vecmath.log1mexp(x) == pytest.approx(float(mpmath.log(1 - mpmath.exp(x))), abs=0)
    for pair in ((-math.inf, -math.inf), (-math.inf, 2.0), (1000.0, 999.0), (3.0, 3.0)):
        assert vecmath.logaddexp(*pair) == pytest.approx(np.logaddexp(*pair))


@pytest.mark.parametrize("x", [1e-8, 0.25, 1.0, 7.3, 40.0, 1e9])
def test_trigamma(x):
    assert trigamma(x) == pytest.approx(float(mpmath.polygamma(1, x)), rel=1e-13, abs=0)
