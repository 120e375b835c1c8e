"""European option prices when the log price is a Brownian-Laplace motion."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Values, elementwise

if TYPE_CHECKING:
    from .gnl import GNL

MEASURES = ("esscher", "drift")


def _esscher_tilt(law: "GNL", rate: float) -> float:
    """The u with K(u + 1) - K(u) = rate. The left side rises with u."""
    from scipy.optimize import brentq  # Slow to import.

    if law.alpha + law.beta <= 1.0:
        raise ValueError(
            f"the Esscher measure needs alpha + beta > 1, or no tilt gives the price a mean; got "
            f"{law!r}. Are the returns in percent? They must be plain log returns."
        )

    def surplus(u: float) -> float:
        tails = math.log1p(1.0 / (law.alpha - u - 1.0)) - math.log1p(1.0 / (law.beta + u))
        return law.rho * (law.mu + law.sigma**2 * (u + 0.5) + tails) - rate

    low, high = -law.beta, law.alpha - 1.0
    half_gap = min(0.5 * (high - low), 1.0)
    near = min(max(0.0, low + half_gap), high - half_gap)
    end = high if surplus(near) < 0.0 else low
    for doubling in range(200):
        far = near + math.copysign(min(2.0**doubling, 0.5 * abs(end - near)), end - near)
        if not low < far < high or law.alpha - far <= 1.0:
            break
        if (surplus(far) < 0.0) != (end == high):
            return float(brentq(surplus, near, far, xtol=1e-15, rtol=1e-15))
        near = far
    raise ValueError(
        f"no Esscher tilt of {law!r} grows at the rate {rate:g}, which is per period of the "
        'returns. Check the rate, or use measure="drift".'
    )


def risk_neutral(law: "GNL", rate: float, measure: str) -> "GNL":
    if measure not in MEASURES:
        raise ValueError(f'measure must be "esscher" or "drift"; got {measure!r}')
    if not math.isfinite(rate):
        raise ValueError(f"rate must be a finite number; got {rate!r}")
    if measure == "esscher":
        return law.tilt(_esscher_tilt(law, rate))
    if law.alpha <= 1.0:
        raise ValueError(
            f"the drift measure needs alpha > 1, or the price has no mean; got {law.alpha:g}. "
            "Are the returns in percent? They must be plain log returns."
        )
    return law._affine(rate - law.log_mgf(1.0), 1.0)


def option_price(
    neutral: "GNL", spot: float, strike: ArrayLike, discount: float, kind: str
) -> Values:
    """The price, from the risk-neutral law of the log return to expiry."""
    if kind not in ("call", "put"):
        raise ValueError(f'kind must be "call" or "put"; got {kind!r}')
    if not 0.0 < spot < math.inf:
        raise ValueError(f"spot must be a positive price; got {spot!r}")
    in_shares = neutral.tilt(1.0)

    def prices(strikes: Vector) -> Vector:
        if np.any((strikes <= 0.0) | np.isinf(strikes)):
            raise ValueError("a strike must be a positive, finite price")
        needed, cash = np.log(strikes / spot), discount * strikes
        # Each from its own tail: parity would cancel far out of the money.
        if kind == "call":
            value = spot * in_shares.sf(needed) - cash * neutral.sf(needed)
        else:
            value = cash * neutral.cdf(needed) - spot * in_shares.cdf(needed)
        return np.asarray(np.maximum(value, 0.0))

    return elementwise(prices, strike)
