"""European option prices when the log price is a Brownian-Laplace motion."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector

from ...arguments import Options, as_float
from ...core.distribution import Distribution, Values, elementwise
from ...core.domain import POSITIVE


def esscher_tilt(law: Distribution, rate: float) -> float:
    """The u with K(u + 1) - K(u) = rate, where K is a GNL's cumulant function.

    The left side rises with u, so the root is bracketed by doubling steps from near 0.
    """
    from scipy.optimize import brentq  # Slow to import.

    mu, sigma, alpha, beta, rho = law.params.values()
    if alpha + beta <= 1.0:
        raise ValueError(
            f"the Esscher measure needs alpha + beta > 1, or no tilt gives the price a mean; got "
            f"{law!r}. Are the returns in percent? They must be plain log returns."
        )

    def surplus(u: float) -> float:
        tails = math.log1p(1.0 / (alpha - u - 1.0)) - math.log1p(1.0 / (beta + u))
        return rho * (mu + sigma**2 * (u + 0.5) + tails) - rate

    low, high = -beta, alpha - 1.0
    half_gap = min(0.5 * (high - low), 1.0)
    near = min(max(0.0, low + half_gap), high - half_gap)
    end = high if surplus(near) < 0.0 else low
    for doubling in range(200):
        far = near + math.copysign(min(2.0**doubling, 0.5 * abs(end - near)), end - near)
        if not low < far < high or alpha - far <= 1.0:
            break
        if (surplus(far) < 0.0) != (end == high):
            return float(brentq(surplus, near, far, xtol=1e-15, rtol=1e-15))
        near = far
    raise ValueError(
        f"no Esscher tilt of {law!r} grows at the rate {rate:g}, which is per period of the "
        'returns. Check the rate, or use measure="drift".'
    )


def option_price(
    neutral: Any, spot: float, strike: ArrayLike, discount: float, kind: str
) -> Values:
    """The price, from the risk-neutral GNL of the log return to expiry."""
    in_shares = neutral.tilt(1.0)  # The measure that has the share as its numeraire.
    Options(["call", "put"]).check("kind", kind)
    spot = POSITIVE.check("spot", as_float(spot))

    def prices(strikes: Vector) -> Vector:
        if np.any((strikes <= 0.0) | np.isinf(strikes)):
            raise ValueError("a strike must be a positive, finite price")
        needed, cash = np.log(strikes / spot), discount * strikes
        # Not by put-call parity, whose terms would cancel far out of the money.
        if kind == "call":
            value = spot * in_shares.sf(needed) - cash * neutral.sf(needed)
        else:
            value = cash * neutral.cdf(needed) - spot * in_shares.cdf(needed)
        return np.asarray(np.maximum(value, 0.0))

    return elementwise(prices, strike)
