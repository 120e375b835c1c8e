"""Holdings that track others: a copy, a pegged currency, or a fund against its basket.

Separate filters and distributions would each add an error of their own, and those errors would be
most of a close hedge's risk. So a tracker is modelled as a regression on what it tracks, plus a
*spread* with its own filter and distribution. The spread takes the tracker's place in the copula.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..estimation.results import Bools
from .book import Book
from .calendars import sum_between
from .cash import is_cash
from .dependence import LEAST_DAYS
from .scatter import row_blocks

_LEAST_R_SQUARED = 0.9
_DAYS_PER_REGRESSOR = 5
_MISMATCH = 10.0  # Spreads over gaps this many times the usual size come from lost returns.
_MOST_LEFT = 0.9  # Of a leveraged fund's spread variance, once convexity is taken out.
_LEAST_GAIN = -1.0 + 1e-15


class _Leveraged(NamedTuple):
    """A leveraged or inverse fund."""

    row: int
    leader: int
    slope: float  # Between the log returns.
    multiple: float  # Between the simple returns.

    def convexity(self, logs: Vector) -> Vector:
        """The fund's log returns beyond its slope, on days when the leader has these."""
        return _log_return(self.multiple * np.expm1(logs)) - self.slope * logs


class Trackers:
    """Found in the window before day `end`, and followed up to day `stop`.

    Attributes:
        held: The book as it was given, up to `stop`.
        rows: The holdings that are trackers.
        leveraged: Those of them that multiply a simple return.
        book: The book with their spreads in place of their returns.
        mixing: The sparse matrix that takes the returns of `book` to those of `held`, which is
            `holdings` to first order.
    """

    def __init__(self, book: Book, end: int, stop: int) -> None:
        self.held = book = book._replace(returns=book.returns[:, :stop])
        self._window = slice(max(end - book.window, 0), end)
        self._returns = np.where(np.isinf(book.returns), np.nan, book.returns)
        self.rows: list[int] = []
        self.leveraged: list[_Leveraged] = []
        self.book = book._replace(returns=book.returns.copy())
        recent = self._returns[:, self._window]
        risky = np.array([not is_cash(own) for own in recent])
        # Each is regressed on one before it. The order is by end, then gaps, then variance.
        squares = np.nansum(recent**2, axis=1)
        order = np.lexsort((squares, np.isnan(recent).sum(axis=1), book.has_ended(end)))
        self.mixing = self._pairs = self._find_pairs(order[risky[order]])
        self._fund = self._find_fund(risky)
        if self._fund is not None:
            fund, weights = self._fund
            basket = sparse.eye_array(weights.size, format="lil")
            basket[fund], basket[fund, fund] = weights, 1.0
            self.mixing = self._pairs @ basket.tocsr()

    def _is_one_day(self, returns: Matrix, days: slice | None = None) -> Bools:
        """Which returns, of these days or the window's, are sure to cover exactly one day."""
        days, summed = days or self._window, self.held.spans[: returns.shape[-1]] > 1
        plain = ~summed | (summed[self._window].mean() > 0.5)
        traded = ((np.abs(returns) > 0.0) & plain)[..., days]
        one_day: Bools = traded & np.roll(traded, 1, axis=-1)
        one_day[..., 0] = False
        return one_day

    def _find_pairs(self, order: Indices) -> sparse.csr_array:
        """Try each series as a tracker of the one before it with which it is most correlated."""
        one_day = self._is_one_day(self._returns)[order]
        values = np.where(one_day, self._returns[order, self._window], 0.0)
        values /= np.abs(values).max(axis=1, keepdims=True, initial=1e-300)
        values, seen = values.astype(np.float32), one_day.astype(np.float32)  # Twice as fast.
        squares, count = values**2, len(self._returns)
        links = sparse.lil_array((count, count))
        for rows in row_blocks(order.size):
            before = slice(rows.stop)
            scales = (squares[rows] @ seen[before].T) * (seen[rows] @ squares[before].T)
            fits = (values[rows] @ values[before].T) ** 2 / np.maximum(scales, 1e-30)
            fits = np.tril(fits * (seen[rows] @ seen[before].T >= LEAST_DAYS), rows.start - 1)
            for at in np.flatnonzero(fits.max(axis=1) >= _LEAST_R_SQUARED):
                row, leader = order[rows][at], order[fits[at].argmax()]
                if (slopes := self._regress(self._returns[row], self._returns[[leader]])).any():
                    links[row, leader] = slopes[0]
                    self._track(row, slopes[0] * self._returns[leader])
                    self._note_leverage(row, leader, slopes[0])
        # A leader may be a tracker itself.
        mixing, term = sparse.eye_array(count, format="csr"), links.tocsr()
        while term.nnz:
            mixing, term = mixing + term, term @ links
        return mixing

    def _note_leverage(self, row: int, leader: int, slope: float) -> None:
        """Note a tracker that multiplies its leader's simple return rather than its log return."""
        gains = np.expm1(self._returns[[row, leader]])
        link = _Leveraged(row, leader, slope, self._regress(gains[0], gains[1:])[0])
        spread = self.book.returns[row, self._window]
        rest = spread - link.convexity(self._returns[leader, self._window])
        if np.nanvar(rest) < _MOST_LEFT * np.nanvar(spread):
            self.leveraged.append(link)

    def _find_fund(self, risky: Bools) -> tuple[int, Vector] | None:
        """Try the riskiest position as a tracker of the rest of the book and of its largest parts.

        The rest of the book is one regressor, since a basket may have more series than days.
        Returns the fund and the basket's weights, which apply to simple returns.
        """
        exposures, gains = self.exposures * risky, np.expm1(_zero_filled(self.book.returns))
        sizes = np.abs(exposures) * gains[:, self._window].std(axis=1)
        sizes[self.rows] = 0.0
        fund, *others = np.argsort(-sizes, kind="stable")[: max(np.count_nonzero(sizes), 1)]
        if len(others) < 2:
            return None
        parts = others[: np.count_nonzero(self._is_one_day(gains[fund])) // _DAYS_PER_REGRESSOR]
        exposures[fund] = 0.0
        rest = exposures / np.abs(exposures).sum()
        slopes = self._regress(gains[fund], np.vstack([rest @ gains, gains[parts]]))
        if not slopes.any():
            return None
        weights = slopes[0] * rest
        weights[parts] += slopes[1:]
        self._track(fund, _log_return(weights @ gains))
        return fund, weights

    def _regress(self, series: Vector, leaders: Matrix) -> Vector:
        """The slopes on the leaders; all 0 unless those explain the series closely."""
        one_day = self._is_one_day(series) & self._is_one_day(leaders[0])
        x, y = leaders[:, self._window][:, one_day].T, series[self._window][one_day]
        if (freedom := y.size - len(leaders) + 1) < LEAST_DAYS:
            return np.zeros(len(leaders))
        slopes = np.asarray(np.linalg.lstsq(x, y, rcond=1e-9)[0], np.float64)
        unexplained = np.sum((y - x @ slopes) ** 2) / freedom / np.mean(y**2)
        return slopes if unexplained <= 1.0 - _LEAST_R_SQUARED else np.zeros(len(leaders))

    def _track(self, row: int, leader: Vector) -> None:
        """Take the spread between the days on which both have new prices."""
        series, spread = self._returns[row], np.full(leader.size, np.nan)
        days = np.flatnonzero((np.abs(series) > 0.0) & (np.abs(leader) > 0.0))
        spread[days[1:]] = sum_between(_zero_filled(series) - _zero_filled(leader), days)[1:]
        one_day = self._is_one_day(series, slice(None)) & self._is_one_day(leader, slice(None))
        sizes, usual = np.abs(spread[self._window]), one_day[self._window]
        over_gaps = sizes[~usual & ~np.isnan(sizes)]
        if over_gaps.sum() > _MISMATCH * np.nanmean(sizes[usual]) * over_gaps.size:
            spread[~one_day] = np.nan
        self.book.returns[row] = spread
        self.rows.append(int(row))

    def holdings(self, logs: Matrix) -> Matrix:
        """The holdings' log returns, from those of the series in `book`."""
        if self._fund is not None:
            (fund, weights), logs = self._fund, logs.copy()
            logs[fund] += _log_return(weights @ np.expm1(logs))
        found: Matrix = self._pairs @ logs
        return found

    def with_convexity(self, logs: Vector) -> Vector:
        """One day's log returns of the series in `book`, with the leveraged funds' convexity."""
        logs = logs.copy()
        for link in self.leveraged:
            logs[link.row] += link.convexity((self.mixing @ logs)[link.leader])
        return logs

    @property
    def exposures(self) -> Vector:
        """The amounts held of the series in `book`."""
        exposures: Vector = self.held.amounts @ self.mixing
        return exposures

    @cached_property
    def profits(self) -> Vector:
        """The book's daily profits. A tracker without a new price is marked by what it tracks."""
        return self.held._replace(returns=self.holdings(_zero_filled(self.book.returns))).profits


def _zero_filled(returns: Matrix) -> Matrix:
    return np.where(np.isfinite(returns), returns, 0.0)


def _log_return(gains: Vector) -> Vector:
    """A basket with short parts can lose more than everything, which a fund cannot."""
    return np.log1p(np.maximum(gains, _LEAST_GAIN))
