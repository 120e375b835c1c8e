"""The risk of an observed return, which is 0 on a stale day and follows a law on the others."""

from collections.abc import Callable

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

# risk_at(rows, tails): VaR and shortfall of those rows' laws, each at its own row of tails.
RiskAt = Callable[[Indices, Matrix], Matrix]

_HALVINGS = 50
_MOST_TAIL = 1.0 - 1e-12


def updated_tails(tails: Matrix, stale_shares: Vector) -> Matrix:
    """The chances on a day when the price is updated, of losses that have these on any day."""
    return np.minimum(tails / (1.0 - stale_shares[:, None]), _MOST_TAIL)


def observed_risk(
    risk_at: RiskAt, tails: Vector, stale_shares: Vector, unchanged: Vector | None = None
) -> Matrix:
    """VaR and shortfall, in the shape (2, rows, tails).

    `unchanged` is each row's loss on a stale day, if its law is not in the data's units.
    """
    found = risk_at(np.arange(stale_shares.size), updated_tails(tails, stale_shares))
    unchanged = np.zeros(stale_shares.size) if unchanged is None else unchanged
    rows, at = np.nonzero((found[0] < unchanged[:, None]) & (stale_shares[:, None] > 0.0))
    if rows.size:
        shares = stale_shares[rows]
        found[:, rows, at] = _reaching_zero(risk_at, rows, tails[at], shares, unchanged[rows])
    return found


def _reaching_zero(
    risk_at: RiskAt, rows: Indices, tails: Vector, shares: Vector, unchanged: Vector
) -> Matrix:
    """The risk of tails that are wide enough to take in some or all of the stale days."""

    def at(chances: Vector) -> Matrix:
        return risk_at(rows, chances[:, None])[..., 0]

    # The part of the law that lies in the tail: its losses, and more if the stale days run out.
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
