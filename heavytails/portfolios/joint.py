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

from ..estimation.results import Bools
from .book import Book
from .copula import Copula
from .dependence import Factor, estimate_df, moving_correlation, static_correlation
from .lags import Lags, fit_lags
from .marginals import Marginal, fit_spread
from .scatter import Scatter
from .simulation import Scenarios, Simulation
from .stress import Stress, linear_stress, medians_and_deviations
from .trackers import Trackers

_FULL_UP_TO, _FACTORS = 50, 10  # Of factors="auto".


class Joint:
    """Fitted to the window before day `end`, and able to forecast the days that `trackers` has.

    Its series are the holdings, with each tracker's spread in the tracker's place.
    """

    def __init__(self, trackers: Trackers, marginals: Sequence[Marginal], end: int) -> None:
        book, self.trackers, self.marginals = trackers.book, trackers, list(marginals)
        for row in trackers.rows:
            self.marginals[row] = fit_spread(book, book.returns[row, :end])
        window, factors = range(max(end - book.window, 0), end), book.factors
        self.days, self._end, most_ahead = len(window), end, book.returns.shape[1] - end
        self._laws = [marginal.process.law for marginal in self.marginals]
        self._is_cash = np.array([marginal.is_cash for marginal in self.marginals])
        if isinstance(factors, str):
            factors = _FACTORS if np.count_nonzero(~self._is_cash) > _FULL_UP_TO else None
        self._collect_residuals(book, window, most_ahead)
        self.scores = np.array(list(map(_scores, self.marginals, self._residuals)))
        self.scores[book.follows_gap(window.start, window.stop + most_ahead)] = np.nan
        self.scores[self._is_cash] = 0.0
        fitted = np.ascontiguousarray(self.scores[:, : self.days])
        self._factor = Factor.fit(fitted)
        self._filled = self._factor.fill(self.scores)
        self._static = static_correlation(self._filled, self.days, factors)
        self.df = estimate_df(fitted[~self._is_cash]) if book.df is None else book.df
        self._daily_dynamics = np.array([marginal.dynamics(1) for marginal in self.marginals])

    def _collect_residuals(self, book: Book, window: range, most_ahead: int) -> None:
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

    def correlation_of_holdings(self) -> Matrix:
        """`correlation`, with the trackers in place of their spreads."""
        found = self.correlation()
        if self.trackers.rows:
            sigmas = np.sqrt(self._daily_dynamics[:, STATE + VARIANCE])
            loadings = found.separated(np.ones(sigmas.size, bool)).loadings
            scales = sigmas * np.maximum(medians_and_deviations(self._laws)[1], 1e-18)
            found = Scatter(self.trackers.mixing @ (scales[:, None] * loadings), 0.0 * scales)
        return found.normalised().matrix()

    @cached_property
    def lags(self) -> Lags | None:
        recent = self.trackers.book.returns[:, self._end - self.days : self._end]
        mixing = self.trackers.mixing
        spreads = {row: mixing[[row]].indices.tolist() for row in self.trackers.rows}
        return fit_lags(np.where(self._is_cash[:, None], np.nan, recent), spreads)

    @cached_property
    def _stale_days(self) -> Bools:
        """The window's stale days. In a series' gaps they are drawn, at its own rate."""
        stale = self._stale[:, : self.days].copy()
        gaps = np.isnan(self._residuals[:, : self.days]) & ~stale
        shares = np.array([[marginal.stale_share] for marginal in self.marginals])
        stale |= gaps & (np.random.default_rng(0).random(stale.shape) < shares)
        return stale

    @cached_property
    def _copula(self) -> Copula:
        return Copula(self._laws, self._stale_days, self.df)

    @cached_property
    def _past(self) -> Matrix:
        """The residuals with their gaps drawn. A stale day stays NaN, as it had no move."""
        past, gaps = self._residuals.copy(), np.isnan(self._residuals) & ~self._stale
        drawn = self._factor.draw(self.scores, np.random.default_rng(0))
        for i in np.flatnonzero(gaps.any(axis=1)).tolist():
            past[i, gaps[i]] = self._laws[i].ppf(special.ndtr(drawn[i, gaps[i]]))
        return past

    def scenarios(self, model: str, simulation: Simulation, ahead: int = 0) -> Scenarios:
        """Those of "copula" or of "historical", starting `ahead` days after the window."""
        dynamics, stress = self._dynamics(simulation.horizon, ahead), None
        if model == "copula":
            correlation = self.correlation(ahead)
            if simulation.given:
                stress = linear_stress(
                    self.trackers, self._laws, dynamics, correlation, self.df, simulation.given
                )
            found = self._copula.scenarios(correlation, dynamics, simulation, stress)
        else:
            past = np.ascontiguousarray(self._past[:, ahead : ahead + self.days])
            is_exact = simulation.horizon == 1
            asked = simulation._replace(paths=self.days) if is_exact else simulation
            found = Scenarios(partial(historical_gains, past, dynamics), len(past), asked, is_exact)
        if self.trackers.rows or (simulation.horizon > 1 and self.lags):
            return found._replace(adjust=partial(self._adjust, simulation.horizon, stress))
        return found

    def _adjust(self, horizon: int, stress: Stress | None, logs: Matrix) -> Matrix:
        """The holdings' log returns, from those that were drawn."""
        if horizon > 1 and self.lags:
            # A stress is no random day: markets that closed earlier catch up with it the next.
            moves = np.zeros((len(logs), 1)) if stress is None else stress.moves[:, None]
            logs += self.lags.correction(logs - moves, horizon) + self.lags.next_day(moves)
        elif horizon == 1 and stress:
            return stress.exactly(self.trackers, logs)
        return self.trackers.holdings(logs)


def _scores(marginal: Marginal, residuals: Matrix) -> Matrix:
    """Normal scores: normal quantiles at the residuals' cdf, clipped before that loses digits."""
    scores: Matrix = special.ndtri(marginal.process.law.cdf(residuals))
    return scores.clip(-MOST_SCORE, MOST_SCORE)
