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

from .book import Book
from .copula import Copula
from .dependence import Factor, estimate_df, moving_correlation, static_correlation
from .marginals import Marginal
from .scatter import Scatter
from .simulation import Scenarios, Simulation

_FULL_UP_TO, _FACTORS = 50, 10  # Of factors="auto".


class Joint:
    """Fitted to the window before day `end`, and able to forecast up to `most_ahead` days later."""

    def __init__(
        self, book: Book, marginals: Sequence[Marginal], end: int, most_ahead: int = 0
    ) -> None:
        window, factors = range(max(end - book.window, 0), end), book.factors
        if isinstance(factors, str):
            factors = _FACTORS if len(marginals) > _FULL_UP_TO else None
        self.marginals, self.days = marginals, len(window)
        self._lay_out(book, window, most_ahead)
        self.scores = np.array(list(map(_scores, marginals, self._residuals)))
        self.scores[book.follows_gap(window.start, window.stop + most_ahead)] = np.nan
        fitted = np.ascontiguousarray(self.scores[:, : self.days])
        self._factor = Factor.fit(fitted)
        self._filled = self._factor.fill(self.scores)
        self._static = static_correlation(self._filled, self.days, factors)
        self.df = estimate_df(fitted) if book.df is None else book.df
        self._daily_dynamics = np.array([marginal.dynamics(1) for marginal in marginals])
        processes = [marginal.process for marginal in marginals]
        self._copula = Copula(dict(zip(book.names, processes, strict=True)), self.df)

    def _lay_out(self, book: Book, window: range, most_ahead: int) -> None:
        """Residuals and stale days as (series, days), and variances as (series, days ahead)."""
        shape = len(self.marginals), self.days + most_ahead
        self._residuals, self._stale = np.full(shape, np.nan), np.zeros(shape, bool)
        self._variances = np.empty((shape[0], most_ahead + 1))
        for i, marginal in enumerate(self.marginals):
            inside = marginal.days >= window.start
            self._residuals[i, marginal.days[inside] - window.start] = marginal.residuals[inside]
            self._stale[i, marginal.stale[marginal.stale >= window.start] - window.start] = True
            if most_ahead:
                later = book.returns[i, window.stop : window.stop + most_ahead]
                self._residuals[i, self.days :], self._variances[i] = marginal.filter_ahead(later)
                self._stale[i, self.days :] = marginal.is_stale(later)

    def _dynamics(self, horizon: int, ahead: int) -> Matrix:
        """Each series' `Process.dynamics`, as it stands `ahead` days after the window."""
        if horizon > 1:
            assert not ahead  # Of a filter's state, only the variance is carried on.
            return np.array([marginal.dynamics(horizon) for marginal in self.marginals])
        dynamics = self._daily_dynamics.copy()
        if ahead:
            dynamics[:, STATE + VARIANCE] = self._variances[:, ahead]
        return dynamics

    def correlation(self, ahead: int = 0) -> Scatter:
        return moving_correlation(self._static, self._filled, self.days + ahead)

    @cached_property
    def _past(self) -> Matrix:
        """The residuals with their gaps drawn. A stale day stays NaN, as it had no move."""
        past, gaps = self._residuals.copy(), np.isnan(self._residuals) & ~self._stale
        drawn = self._factor.draw(self.scores, np.random.default_rng(0))
        for i in np.flatnonzero(gaps.any(axis=1)).tolist():
            past[i, gaps[i]] = self.marginals[i].process.law.ppf(special.ndtr(drawn[i, gaps[i]]))
        return past

    def scenarios(self, model: str, simulation: Simulation, ahead: int = 0) -> Scenarios:
        """Those of "copula" or of "historical", starting `ahead` days after the window."""
        dynamics = self._dynamics(simulation.horizon, ahead)
        if model == "copula":
            return self._copula.scenarios(self.correlation(ahead), dynamics, simulation)
        past = np.ascontiguousarray(self._past[:, ahead : ahead + self.days])
        draw = partial(historical_gains, past, dynamics)
        if simulation.horizon > 1:
            return Scenarios(draw, len(past), simulation)
        return Scenarios(draw, len(past), simulation._replace(paths=self.days), is_exact=True)


def _scores(marginal: Marginal, residuals: Matrix) -> Matrix:
    """Normal scores: normal quantiles at the residuals' cdf, clipped before that loses digits."""
    scores: Matrix = special.ndtri(marginal.process.law.cdf(residuals))
    return scores.clip(-MOST_SCORE, MOST_SCORE)
