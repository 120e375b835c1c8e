"""The model "book": one filter and skew t, fitted to what the positions would have made."""

import numpy as np

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import MU

from ..risk.stale import observed_risk
from .marginals import fit_one
from .trackers import Trackers

_MUCH_MISSING = 0.05  # Of the gross exposure, on the average day.


class History:
    """Fitted before day `end`. Profits are shares of the gross: a given filter expects returns."""

    def __init__(self, trackers: Trackers, end: int) -> None:
        book = trackers.held
        self.gross, missing = float(np.abs(book.amounts).sum()), book.missing
        profits = np.where(np.isnan(missing), np.nan, trackers.profits / self.gross)
        if trackers.rows:  # On days without a spread, a close hedge would seem to have no risk.
            spreads = trackers.book.missing
            is_known = ~np.isnan(spreads[:end] + missing[:end])
            if np.count_nonzero(is_known) > 0.5 * np.count_nonzero(~np.isnan(missing[:end])):
                profits[np.isnan(spreads)] = np.nan
        self.marginal, self._later = fit_one(book, profits[:end], "skew_t"), profits[end:]
        self.flags: tuple[str, ...] = ()
        if self.marginal is None:
            self.flags = ("no_fit",)
        elif missing[self.marginal.days].sum() > _MUCH_MISSING * self.marginal.days.size:
            self.flags = ("incomplete_history",)

    def daily_risk(self, tails: Vector) -> Matrix:
        """VaR and shortfall as (2, days, tails), for each day from `end` on."""
        assert self.marginal is not None
        law, mu = self.marginal.process.law, self.marginal.dynamics(1)[STATE + MU]
        sigmas = np.sqrt(self.marginal.filter_ahead(self._later)[1])[:, None]

        def risk_at(days: Indices, chances: Matrix) -> Matrix:
            levels = 1.0 - chances
            standard = np.array([law.value_at_risk(levels), law.expected_shortfall(levels)])
            found: Matrix = self.gross * (sigmas[days] * standard - mu)
            return found

        shares = np.full(sigmas.size, self.marginal.process.stale_share)
        return observed_risk(risk_at, np.arange(sigmas.size), tails, shares)
