"""The two joint models, fitted to a window of days and carried on through the days after it."""

from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np
from scipy import special

from heavytails_kernels.jit.decorators import Matrix
from heavytails_kernels.portfolios.draws import historical_gains
from heavytails_kernels.portfolios.pairs import MOST_SCORE
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import VARIANCE

from .copula import Copula, Stress
from .dependence import Factor, estimate_df, lasting_correlation, moving_correlation
from .history import History
from .marginals import Marginal
from .scatter import Scatter
from .simulation import Request, Scenarios


class Joint:
    """Fitted to the days of `window`. A forecast is for the day that is `ahead` of the next."""

    def __init__(
        self,
        history: History,
        marginals: Sequence[Marginal],
        window: range,
        most_ahead: int,
        df: float | None,
        factors: int | None,
    ) -> None:
        self.marginals, self.days = marginals, len(window)
        self._lay_out(history, window, most_ahead)
        self.scores = np.array(list(map(_scores, marginals, self._residuals)))
        self.scores[history.bridged(window.start, window.stop + most_ahead)] = np.nan
        fitted = np.ascontiguousarray(self.scores[:, : self.days])
        self._factor = Factor.fit(fitted)
        self._filled = self._factor.fill(self.scores)
        self._lasting = lasting_correlation(self._filled, self.days, factors)
        self.df = estimate_df(fitted) if df is None else df
        self._copula = Copula([marginal.process for marginal in marginals], self.df)

    def _lay_out(self, history: History, window: range, most_ahead: int) -> None:
        """Put residuals, stale days and variances on common days."""
        shape = len(self.marginals), self.days + most_ahead
        self._residuals, self._stale = np.full(shape, np.nan), np.zeros(shape, bool)
        self._variances = np.empty((shape[0], most_ahead + 1))
        for i, marginal in enumerate(self.marginals):
            inside = marginal.days >= window.start
            self._residuals[i, marginal.days[inside] - window.start] = marginal.residuals[inside]
            self._stale[i, marginal.stale[marginal.stale >= window.start] - window.start] = True
            if most_ahead:
                later = history.returns[i, window.stop : window.stop + most_ahead]
                self._residuals[i, self.days :], self._variances[i] = marginal.carry_on(later)
                self._stale[i, self.days :] = marginal.is_stale(later)

    @cached_property
    def _daily_dynamics(self) -> Matrix:
        return np.array([marginal.dynamics(1) for marginal in self.marginals])

    def _dynamics(self, horizon: int, ahead: int) -> Matrix:
        if horizon > 1:
            assert not ahead  # Of a filter's state, only the variance is carried on.
            return np.array([marginal.dynamics(horizon) for marginal in self.marginals])
        dynamics = self._daily_dynamics.copy()
        if ahead:
            dynamics[:, STATE + VARIANCE] = self._variances[:, ahead]
        return dynamics

    def correlation(self, ahead: int = 0) -> Scatter:
        return moving_correlation(self._lasting, self._filled, self.days + ahead)

    def copula(self, request: Request, ahead: int = 0, stress: Stress | None = None) -> Scenarios:
        dynamics = self._dynamics(request.horizon, ahead)
        return self._copula.scenarios(self.correlation(ahead), dynamics, request, stress)

    @cached_property
    def _past(self) -> Matrix:
        """The residuals with their gaps drawn. A stale day stays NaN, as it had no move."""
        past, gaps = self._residuals.copy(), np.isnan(self._residuals) & ~self._stale
        drawn = self._factor.draw(self.scores, np.random.default_rng(0))
        for i in np.flatnonzero(gaps.any(axis=1)).tolist():
            past[i, gaps[i]] = self.marginals[i].process.law.ppf(special.ndtr(drawn[i, gaps[i]]))
        return past

    def historical(self, request: Request, ahead: int = 0) -> Scenarios:
        past = np.ascontiguousarray(self._past[:, ahead : ahead + self.days])
        draw = partial(historical_gains, past, self._dynamics(request.horizon, ahead))
        if request.horizon > 1:
            return Scenarios(draw, len(past), request)
        return Scenarios(draw, len(past), request._replace(paths=self.days), is_exact=True)


def _scores(marginal: Marginal, residuals: Matrix) -> Matrix:
    """The normal values with the same ranks. Their clip is far inside the precision of a cdf."""
    scores: Matrix = special.ndtri(marginal.process.law.cdf(residuals))
    return scores.clip(-MOST_SCORE, MOST_SCORE)
