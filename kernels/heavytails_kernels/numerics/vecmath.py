"""log, log1p and exp as branch-free polynomials, good to about one unit in the last place.

Loops that call `math.log` or `math.exp` stay scalar; loops that call these vectorise. For one
value at a time, `math` is the quicker.
"""

import math

from ..jit.decorators import scalar
from ..jit.intrinsics import from_bits, to_bits
from ..jit.simd import SimdFloats, low_bits_as_exponent, maximum

LOG_2 = math.log(2.0)
LOG_2PI = math.log(2.0 * math.pi)
ATANH_RANGE = 0.172

# ln 2 in two parts; the first ends in zero bits, so that its whole multiples are exact.
_LN2_HIGH = 0.693147180369123816490
_LN2_LOW = 1.90821492927058770002e-10
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_ONE_BITS = 0x3FF0000000000000
_MANTISSA_MASK = 0x000FFFFFFFFFFFFF
_TWO_52_BITS = 0x4330000000000000
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves the nearest integer in the low bits.
_LEAST_NORMAL = 2.2250738585072014e-308


@scalar
def atanh_excess(s: float) -> float:
    """2 atanh(s) / s - 2, for |s| up to ATANH_RANGE."""
    s2 = s * s
    s4 = s2 * s2
    odd = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15 + s4 * (2 / 19))))
    even = 2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17 + s4 * (2 / 21))))
    return s2 * odd + s4 * even


@scalar
def _scaled_log(x: float, extra_exponent: float) -> float:
    """log(x 2^extra_exponent), for a positive, finite x that is not subnormal."""
    bits = to_bits(x) + (_ONE_BITS - _SQRT_HALF_BITS)
    # Through the bit pattern, since AVX2 cannot convert 64-bit integers to floats.
    exponent: float = from_bits(((bits >> 52) & 0x7FF) | _TWO_52_BITS) - (2.0**52 + 1023.0)
    exponent += extra_exponent
    f: float = from_bits((bits & _MANTISSA_MASK) + _SQRT_HALF_BITS) - 1.0
    s = f / (2.0 + f)  # log(1 + f) = 2 atanh(s).
    return exponent * _LN2_HIGH + (f - (s * (f - atanh_excess(s)) - exponent * _LN2_LOW))


@scalar
def fast_log(x: float) -> float:
    """A quicker log, for a positive, finite x that is not subnormal."""
    return _scaled_log(x, 0.0)


@scalar
def log(x: float) -> float:
    subnormal = x < _LEAST_NORMAL
    value = _scaled_log(x * 2.0**54 if subnormal else x, -54.0 if subnormal else 0.0)
    value = value if x < math.inf else x
    value = -math.inf if x == 0.0 else value
    return math.nan if x < 0.0 else value


@scalar
def log1p(x: float) -> float:
    rounded = 1.0 + x
    value = _scaled_log(rounded, 0.0) + (x - (rounded - 1.0)) / rounded
    value = value if x < math.inf else x
    value = -math.inf if x == -1.0 else value
    return math.nan if x < -1.0 else value


@scalar
def exp(x: float) -> float:
    x = -746.0 if x < -746.0 else x
    x = 710.0 if x > 710.0 else x
    shifted = x * (1.0 / LOG_2) + _ROUNDER
    whole = shifted - _ROUNDER
    r = (x - whole * _LN2_HIGH) - whole * _LN2_LOW
    r2 = r * r
    even = 1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800 + r2 * (1 / 479001600)))
    odd = 1 / 5040 + r2 * (1 / 362880 + r2 * (1 / 39916800 + r2 * (1 / 6227020800)))
    even = 1 / 2 + r2 * (1 / 24 + r2 * even)
    odd = 1 / 6 + r2 * (1 / 120 + r2 * odd)
    value = 1.0 + (r + r2 * (even + r * odd))
    # 2^whole in two factors, since one alone could leave the range of normal floats.
    biased = (to_bits(shifted) + 2046) & 0xFFF
    half = biased >> 1
    first: float = from_bits(half << 52)
    second: float = from_bits((biased - half) << 52)
    return value * first * second


@scalar
def fast_exp(x: SimdFloats) -> SimdFloats:
    """A quicker exp, good to about 1e-14, of a float or a SIMD vector up to 709.

    It is never under exp(-500), so that products of it stay clear of the slow subnormal floats.
    """
    x = maximum(-500.0, x)
    shifted = x * (1.0 / LOG_2) + (_ROUNDER + 1023.0)
    r = x - (shifted - (_ROUNDER + 1023.0)) * LOG_2
    r2 = r * r
    even = 1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800))))
    odd = 1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * (1 / 362880 + r2 * (1 / 39916800))))
    return (1.0 + (r + r2 * (even + r * odd))) * low_bits_as_exponent(shifted)


@scalar
def log1mexp(x: float) -> float:
    """log(1 - exp(x)) for x <= 0: one tail's log-probability from the other's."""
    return math.log(-math.expm1(x)) if x > -LOG_2 else math.log1p(-math.exp(x))


@scalar
def logaddexp(first: float, second: float) -> float:
    """log(exp(first) + exp(second))."""
    if first == second:  # Equal infinities would otherwise give NaN.
        return first + LOG_2
    return max(first, second) + math.log1p(math.exp(-abs(first - second)))


@scalar
def difference(value: float, origin: float) -> float:
    """value - origin. As a call, it cannot be reordered into the sum of a `@reduction`."""
    return value - origin


@scalar
def standard_score(value: float, centre: float, inverse_scale: float) -> float:
    """(value - centre) / scale. As a call, it cannot be multiplied out by a `@reduction`."""
    return (value - centre) * inverse_scale
