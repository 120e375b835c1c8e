"""The sine, the cosine and (exp(x) - 1) / x, as branch-free polynomials that vectorise."""

import math

from ..jit.decorators import scalar
from .vecmath import exp

# pi in two parts; the first ends in zero bits, so that its whole multiples are exact.
_PI_HIGH, _PI_LOW = 3.14159265346825122833, 1.21542010130123844986e-10
_ROUNDER = 1.5 * 2.0**52  # Adding it and taking it off again rounds to a whole number.
_S3, _S5, _S7, _S9, _S11, _S13, _S15, _S17, _S19 = (1 / math.factorial(k) for k in range(3, 21, 2))
_C2, _C4, _C6, _C8, _C10, _C12, _C14, _C16, _C18, _C20 = (
    1 / math.factorial(k) for k in range(2, 22, 2)
)


@scalar
def cos_and_sin(x: float) -> tuple[float, float]:
    """Both to 3e-16, or to the rounding of x if that is more."""
    turns = (x * (1.0 / math.pi) + _ROUNDER) - _ROUNDER
    sign = 1.0 if (0.5 * turns + _ROUNDER) - _ROUNDER == 0.5 * turns else -1.0
    r = (x - turns * _PI_HIGH) - turns * _PI_LOW
    r = r if abs(r) < 2.0 else 0.0  # Only an x too large to have a phase is left so far out.
    r2 = r * r
    r4 = r2 * r2
    odd = (_S5 + r4 * (_S9 + r4 * (_S13 + r4 * _S17))) * r2
    odd -= _S3 + r4 * (_S7 + r4 * (_S11 + r4 * (_S15 + r4 * _S19)))
    even = (_C4 + r4 * (_C8 + r4 * (_C12 + r4 * (_C16 + r4 * _C20)))) * r2
    even -= _C2 + r4 * (_C6 + r4 * (_C10 + r4 * (_C14 + r4 * _C18)))
    return sign * (1.0 + r2 * even), sign * (r + r * r2 * odd)


@scalar
def exprel(x: float) -> float:
    """(exp(x) - 1) / x, which is 1 at 0."""
    x2 = x * x
    odd = _C2 + x2 * (_C4 + x2 * (_C6 + x2 * (_C8 + x2 * (_C10 + x2 * _C12))))
    even = 1.0 + x2 * (_S3 + x2 * (_S5 + x2 * (_S7 + x2 * (_S9 + x2 * (_S11 + x2 * _S13)))))
    return even + x * odd if abs(x) < 0.35 else (exp(x) - 1.0) / x
