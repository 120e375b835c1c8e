"""Arithmetic on moments, in decimals: powers and factorials soon leave the range of floats."""

import decimal
import itertools
import math
from collections.abc import Callable, Sequence
from decimal import Decimal

MOST_ORDER = 1000

_DIGITS = [40 << doublings for doublings in range(7)]
_AGREEMENT, _UNDERFLOW = Decimal("1e-17"), Decimal("1e-330")


def to_nearest_float(compute: Callable[[], Decimal]) -> float:
    """Double the precision until two results agree as floats. NaN if they never do."""
    last = Decimal("nan")
    for digits in _DIGITS:
        context = decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])
        with decimal.localcontext(context):
            found = compute()
            if not found.is_finite() or abs(found - last) <= _AGREEMENT * abs(found) + _UNDERFLOW:
                return float(found)
        last = found
    return math.nan


def shift_moments(moments: Sequence[Decimal], shift: Decimal) -> Decimal:
    """E[(Y + shift)^k], from `moments` = E[Y^0], ..., E[Y^k]."""
    if not shift:
        return moments[-1]
    total = Decimal(0)
    for j, moment in enumerate(moments):
        total = total * shift + math.comb(len(moments) - 1, j) * moment
    return total


def moments_from_cumulants(cumulants: Sequence[Decimal]) -> list[Decimal]:
    """The moments of the orders 0 to k, from the first k cumulants."""
    moments, binomials = [Decimal(1)], [Decimal(1)]
    for _ in cumulants:
        terms = zip(binomials, cumulants, reversed(moments), strict=False)
        products = (ways * cumulant * moment for ways, cumulant, moment in terms)
        moments.append(sum(products, Decimal(0)))
        binomials = [binomials[0], *(a + b for a, b in itertools.pairwise(binomials)), binomials[0]]
    return moments


def normal_moment(order: int) -> int:
    """E[Z^order] for a standard normal Z."""
    return 0 if order % 2 else math.prod(range(1, order, 2))


def gamma_function(x: float) -> Decimal:
    return Decimal(math.gamma(x)) if x < 171.0 else exp(math.lgamma(min(x, 1e300)))


def exp(x: float | Decimal) -> Decimal:
    return Decimal(x).exp()
