"""The risk of an observed return, which is 0 on a stale day and random on the others."""

from collections.abc import Callable

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

# risk_at(rows, tails): VaR and shortfall of those fits, each at its own row of tails.
RiskAt = Callable[[Indices, Matrix], Matrix]

_HALVINGS = 50
_MOST_TAIL = 1.0 - 1e-12


def updated_tails(tails: Matrix, stale_shares: Vector) -> Matrix:
    """Tail probabilities of all days, as those of the days on which the price is updated."""
    return np.minimum(tails / (1.0 - stale_shares[:, None]), _MOST_TAIL)


def observed_risk(
    risk_at: RiskAt, rows: Indices, tails: Vector, shares: Vector, unchanged: Vector | None = None
) -> Matrix:
    """VaR and shortfall of these rows, in the shape (2, rows, tails).

    `shares` has every fit's chance of a stale day. `unchanged` has every fit's loss on such a day,
    which is 0 unless the distributions are those of a filter's residuals.
    """
    shares, unchanged = shares[rows], np.zeros(rows.size) if unchanged is None else unchanged[rows]
    found = risk_at(rows, updated_tails(tails, shares))
    own, at = np.nonzero((found[0] < unchanged[:, None]) & (shares[:, None] > 0.0))
    if own.size:
        stale = shares[own], unchanged[own]
        found[:, own, at] = _reaching_zero(risk_at, rows[own], tails[at], *stale)
    return found


def _reaching_zero(
    risk_at: RiskAt, rows: Indices, tails: Vector, shares: Vector, unchanged: Vector
) -> Matrix:
    """VaR and shortfall as (2, rows), where the tail takes in some or all of the stale days."""

    def at(chances: Vector) -> Matrix:
        return risk_at(rows, chances[:, None])[..., 0]

    # Bisect for the share of the fitted distribution that lies in the tail: its losses, and also
    # some of its gains if the stale days do not fill the tail.
    least = np.maximum((tails - shares) / (1.0 - shares), 0.0)
    low, high = least, np.minimum(tails / (1.0 - shares), _MOST_TAIL)
    for _ in range(_HALVINGS):
        middle = 0.5 * (low + high)
        is_loss = at(middle)[0] > unchanged
        low, high = np.where(is_loss, middle, low), np.where(is_loss, high, middle)
    var, shortfall = at(high)
    weight = (1.0 - shares) * high / tails
    var = np.where((low == least) & (least > 0.0), var, unchanged)
    return np.array([var, weight * shortfall + (1.0 - weight) * unchanged])
