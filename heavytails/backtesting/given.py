"""A backtest of forecasts that were made elsewhere, such as those of a portfolio's models."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.flags import FLAGS
from ..data.panel import Panel
from ..volatility.filters import Filter
from .layout import Layout
from .result import Backtest
from .shortfall import STRATA, probe_days, probe_tails
from .track import EVERY_DAY, SHORTFALL, Days, Design, Doubts, Span, Track


def probe_plan(tested_rows: Indices, levels: Vector) -> tuple[Indices, Matrix]:
    """Where Acerbi and Szekely's p-value needs a loss: each probe's row, and its tail by level."""
    return tested_rows[probe_days(tested_rows.size)], probe_tails(np.arange(STRATA), levels)


@dataclass(frozen=True)
class _GivenTrack(Track):
    series: Vector
    tested_rows: Indices
    sigma: Vector
    risk: Matrix
    probed_losses: Matrix
    own_flags: Sequence[tuple[str, ...]]

    def days(self, span: Span = EVERY_DAY) -> Days:
        rows = self.tested_rows[span.of(self.tested_rows)]
        return Days(rows, self.series[rows], self.sigma[rows], self.risk[:, :, rows])

    def by_row(self, place: int, measure: int, level: int) -> Vector:
        return self.risk[place, measure, :, level].copy()

    def probes(self) -> tuple[Matrix, Matrix]:
        rows = self.tested_rows[probe_days(self.tested_rows.size)]
        return self.probed_losses, self.risk[:, SHORTFALL, rows]

    def doubts(self, place: int, span: Span = EVERY_DAY) -> Doubts:
        flags, shape = self.own_flags[place], self.days(span).risk.shape[2:]
        return Doubts(
            [flags] * shape[1],
            np.full(shape, any(FLAGS[code].label for code in flags if code in FLAGS)),
        )


def backtest_of(
    returns: "pd.Series[float]",
    models: Sequence[str],
    levels: Vector,
    risk: Matrix,
    *,
    window: int,
    refit_every: int,
    filter: Filter | None,
    tested_rows: Indices | None = None,
    sigma: Vector | None = None,
    probes: Matrix | None = None,
    flags: Sequence[tuple[str, ...]] | None = None,
    warnings: Sequence[str] = (),
) -> Backtest:
    """The tests, rankings and plots of `backtest`, for one series and forecasts of it.

    Args:
        returns: What was realised, with NaN on the days to skip.
        models: The names that stand for families.
        levels: Confidence levels.
        risk: In the shape (models, VaR and shortfall, rows, levels), with NaN for no forecast.
        window: How many days each fit saw.
        refit_every: Days between fits.
        filter: The one that the models used.
        tested_rows: By default, those from row `window` on that have a return.
        sigma: A scale for each row, by which McNeil and Frey's test divides.
        probes: In the shape (models, probes, levels), the losses that `probe_plan` asks for.
        flags: Each model's.
        warnings: Sentences for `Backtest.warnings`.
    """
    series = np.array(returns, np.float64)
    if tested_rows is None:
        tested_rows = window + np.flatnonzero(np.isfinite(series[window:]))
    track = _GivenTrack(
        series,
        tested_rows,
        np.ones(series.size) if sigma is None else sigma,
        risk,
        np.full((len(models), STRATA, levels.size), np.nan) if probes is None else probes,
        flags or [()] * len(models),
    )
    panel = Panel.of_one(series, returns.index, 0 if returns.name is None else returns.name)
    design = Design(models, levels, window, filter, refit_every, expanding=False)
    return Backtest(design, Layout(returns, panel), [track], warnings)
