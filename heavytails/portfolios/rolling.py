"""A portfolio's backtest: each day's forecasts of a book's risk, from the days before it."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Vector

from ..backtesting.forecasts import Forecasts, count_failures, fill_forecasts
from ..backtesting.labels import Labels
from ..backtesting.result import Backtest
from ..backtesting.shortfall import STRATA, stratum_days, stratum_tails
from ..backtesting.windows import Windows
from ..core.flags import warn
from ..engine.chunks import check_cancelled
from ..errors import DataError
from ..risk.measures import VALUE_AT_RISK, risk_of_losses
from .book import NAMES_SHOWN, Book
from .calendars import MOST_MISSING
from .flags import LEFT_OUT, RISK_FLAGS, SKIPPED_DAYS
from .history import History
from .joint import Joint
from .marginals import fit_marginals
from .simulation import Simulation
from .trackers import Trackers

_LEAST_VALUES = 100  # That a holding needs before it joins the book, unless the window is shorter.


class BookBacktest:
    """One run, in which a block is the days of one refit. Days are columns of `book.returns`."""

    def __init__(
        self, book: Book, models: Sequence[str], levels: Vector, simulation: Simulation
    ) -> None:
        self._book, self._models, self._levels, self._simulation = book, models, levels, simulation
        # NaN on the days that are skipped. Each block takes out the holdings that it leaves out.
        self._profits = np.where(np.isnan(book.missing), np.nan, book.profits)
        self._tested = book.window + np.flatnonzero(~np.isnan(self._profits[book.window :]))
        if not self._tested.size:
            raise DataError(
                f"No day of the book follows the window of {book.window:,}: its series span "
                f"{len(book.labels):,} rows, and {np.count_nonzero(~np.isnan(self._profits)):,} "
                "have returns for most of it. Choose a shorter window, or give longer series."
            )
        self._stratum_days = self._tested[stratum_days(self._tested.size)]
        self._stratum_tails = stratum_tails(np.arange(STRATA), levels)
        self._flags: list[set[str]] = [set() for _ in models]
        self._left_out: dict[int, list[Hashable]] = {}  # By a block's first day.

    def run(self, refit_every: int) -> Backtest:
        book, models, levels = self._book, self._models, self._levels
        window, count = book.window, len(book.labels)
        forecasts = Forecasts(count - window, len(models), levels.size)
        forecasts.series, forecasts.days = self._profits, np.arange(count) - window
        firsts = np.unique((self._tested - window) // refit_every) * refit_every
        spans = [range(window, count)[first : first + refit_every] for first in firsts.tolist()]
        self._forecast(spans[-1][:1])  # Compile on this thread, where Ctrl-C can reach it.
        blocks = ((forecasts, days.start - window, days) for days in spans)
        n_jobs, progress = self._simulation.n_jobs or 1, self._simulation.progress
        fill_forecasts(self._forecast, blocks, sum(map(len, spans)), n_jobs, progress)

        # No one filter gives a sigma, so the models' greatest VaR is the scale of a day.
        var = forecasts.risk[:, VALUE_AT_RISK, :, levels.argmax()]
        forecasts.sigma = np.abs(np.fmax.reduce(var))
        for row, flags in zip(forecasts.flag_sets, self._flags, strict=True):
            row.fill(tuple(RISK_FLAGS[code] for code in sorted(flags)))
        left_out = dict.fromkeys(name for days in spans for name in self._left_out[days.start])
        untested = count - window - self._tested.size
        skipped = [f"{untested:,}"] if untested else []
        failed, counts = count_failures(["book"], [forecasts], models)
        flagged = {LEFT_OUT: left_out, SKIPPED_DAYS: skipped, "failed_days": failed}
        messages = warn(flagged, stacklevel=3, most=NAMES_SHOWN, counts=counts, share=MOST_MISSING)
        labels = Labels(pd.Series(), ["book"], book.labels)
        windows = Windows(window, refit_every, book.spec.filter)
        return Backtest(windows, dict.fromkeys(models), levels, labels, [forecasts], messages)

    def _forecast(self, days: range) -> Forecasts:
        """Fit the holdings that can be modelled from the days before these, and forecast these."""
        block = Forecasts(len(days), len(self._models), self._levels.size)
        book = self._book
        counts = np.count_nonzero(~np.isnan(book.returns[:, : days.start]), axis=1)
        held = (counts >= min(_LEAST_VALUES, book.window // 2)) & ~book.has_ended(days.start)
        marginals, unfitted = fit_marginals(book.only(held), days.start)
        held &= [name not in unfitted for name in book.names]
        known = np.nan_to_num(book.returns[:, days], posinf=0.0, neginf=0.0)
        traded = known.any(axis=1) & (book.amounts != 0.0)
        self._left_out[days.start] = book.only(traded & ~held).names
        if np.abs(book.amounts[~held]).sum() > MOST_MISSING * np.abs(book.amounts).sum():
            for flags in self._flags:
                flags.add("no_fit")
            return block
        book, joint = book.only(held), None
        trackers = Trackers(book, days.start, days.stop)
        made = trackers.profits[days]
        self._profits[days] = np.where(np.isnan(self._profits[days]), np.nan, made)
        for model, name in enumerate(self._models):
            if name == "book":
                self._forecast_profits(History(trackers, days.start), days, block, model)
            else:
                joint = joint or Joint(trackers, marginals, days.start)
                self._forecast_joint(joint, book.amounts, days, block, model)
        return block

    def _forecast_joint(
        self, joint: Joint, amounts: Vector, days: range, block: Forecasts, model: int
    ) -> None:
        for ahead, day in enumerate(days):
            check_cancelled()
            # New draws each day, so that their error averages out instead of biasing every day.
            own = self._simulation._replace(stream=self._simulation.stream ^ day, n_jobs=None)
            losses, capped = joint.scenarios(self._models[model], own, ahead).losses(amounts)
            block.risk[model, :, ahead] = risk_of_losses(losses, self._levels)[:2]
            self._flags[model].update(["gain_capped"] if capped else [])
            if (strata := self._stratum_days == day).any():
                ranks = (self._stratum_tails[strata] * losses.size).astype(np.int64)
                block.stratum_losses[model, strata] = np.sort(losses)[::-1][ranks]

    def _forecast_profits(
        self, history: History, days: range, block: Forecasts, model: int
    ) -> None:
        self._flags[model].update(history.flags)
        if history.marginal is None:
            return
        block.risk[model] = history.daily_risk(1.0 - self._levels)[:, : len(days)]
        strata = np.isin(self._stratum_days, days)
        if strata.any():
            tails, own = self._stratum_tails[strata], self._stratum_days[strata] - days.start
            var = history.daily_risk(tails.ravel())[VALUE_AT_RISK].reshape(-1, *tails.shape)
            block.stratum_losses[model, strata] = var[own, np.arange(own.size)]
