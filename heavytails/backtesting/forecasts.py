"""`Forecasts`: what a backtest of a series or of a portfolio produces, and all that scoring reads.

A *row* is one of the data's, and a *day* is the index of a forecast, from 0 after the first
window. Rows in a gap of a series share the day of the next return.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.contract.result import NOT_CONVERGED
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.flags import FLAGS, Flag, Flags, at_level, codes, is_doubtful
from ..engine.chunks import run_tasks
from ..engine.progress import track
from ..estimation.results import Bools, map_runs
from ..risk.measures import SHORTFALL, VALUE_AT_RISK
from .shortfall import STRATA, stratum_days, usable_shortfall


class Span(NamedTuple):
    """Which rows to score: those from `first` up to `stop`, and of the tested ones the `last`."""

    first: int = 0
    stop: int | None = None
    last: int | None = None


ALL_ROWS = Span()
_ALL = slice(None)


class Forecasts:
    """Every model's forecasts for one series, or for a block of its days.

    One *refit* serves `stride` days. Under a filter `fits` has the field "mu", the stored losses
    are those of the standardised residuals, and a day's are sigma * loss - mu. A portfolio's
    correlation moves daily, so its stride is 1 and its losses are stored as they are.
    """

    # For each row of a whole series: its return, and its day, which is negative without a forecast.
    series: Vector
    days: Indices
    series_flags: Flags = ()  # The reader's warnings.
    moved: Bools | None = None  # Which forecasts a possible split moves, as (models, days, levels).

    def __init__(
        self, days: int, models: int, levels: int, stride: int = 1, record: Any = None
    ) -> None:
        """Room for so many forecasts, none of them made. `record` is the dtype of `fits`."""
        refits = -(-days // stride)
        self.stride = stride
        self.sigma = np.ones(days)  # The scale by which McNeil and Frey's test divides.
        self.lifted = np.zeros(days, bool)  # Whether an outlier since the refit has taken it over.
        # The second axis holds VaR and shortfall, which stay NaN without a usable fit.
        self.risk = np.full((models, 2, refits, levels), np.nan)
        self.stratum_losses = np.full((models, STRATA if days else 0, levels), np.nan)
        # These three are as in `Results`, with a row for each model.
        self.status_code = np.zeros((models, refits), np.int8)
        self.flag_sets = np.fromiter([()], object).repeat(models * refits).reshape(models, refits)
        self.level_bits = np.zeros((models, refits, levels), np.int16)
        # The records of `refits.py`. A portfolio's have no fields.
        self.fits = np.zeros(refits, [] if record is None else record)

    def store(self, day: int, block: "Forecasts") -> None:
        """Copy in a block of forecasts that starts on this day."""
        refits = slice(day // self.stride, day // self.stride + block.fits.size)
        self.sigma[day : day + block.sigma.size] = block.sigma
        self.lifted[day : day + block.sigma.size] = block.lifted
        raw = np.dtype((np.void, self.fits.itemsize))  # Bytes copy faster than field by field.
        self.fits.view(raw)[refits] = block.fits.view(raw)
        self.risk[:, :, refits] = block.risk
        for name in ("status_code", "flag_sets", "level_bits"):
            getattr(self, name)[:, refits] = getattr(block, name)
        np.fmax(self.stratum_losses, block.stratum_losses, out=self.stratum_losses)

    def tested_rows(self, span: Span = ALL_ROWS) -> Indices:
        """The span's rows that were due a forecast, and have a finite return to test it."""
        inside = slice(span.first, span.stop)
        rows = np.flatnonzero((self.days[inside] >= 0) & np.isfinite(self.series[inside]))
        return span.first + rows[-(span.last or 0) :]

    def _in_data_units(self, losses: Matrix, days: Indices) -> Matrix:
        """Stored losses, whose last two axes are these days and levels, as losses of returns."""
        if "mu" not in (self.fits.dtype.names or ()):
            return losses
        refits = days // self.stride
        mu, refit_sigma = self.fits["mu"][refits, None], self.sigma[refits * self.stride, None]
        # A VaR that falls on the stale days must be exactly 0, or they might all breach it.
        return np.where(losses == mu / refit_sigma, 0.0, self.sigma[days, None] * losses - mu)

    def risk_on(
        self, rows: Indices, model: Any = _ALL, measure: Any = _ALL, levels: slice = _ALL
    ) -> Matrix:
        """That part of `risk` in the data's units, with these rows in place of the refits."""
        days = self.days[rows]
        stored = self.risk[model, measure, :, levels].take(days // self.stride, axis=-2)
        return self._in_data_units(stored, days)

    def risk_by_day(self) -> Matrix:
        """`risk` in the data's units, with a day in place of each refit."""
        days = np.arange(self.sigma.size)
        return self._in_data_units(self.risk.take(days // self.stride, axis=-2), days)

    def by_row(self, model: int, measure: int, level: int) -> Vector:
        """One model's `VALUE_AT_RISK` or `SHORTFALL` for every row, tested or not."""
        found, rows = np.full(self.series.size, np.nan), np.flatnonzero(self.days >= 0)
        found[rows] = self.risk_on(rows, model, measure, slice(level, level + 1)).ravel()
        return found

    def stratum_ratios(self) -> Matrix:
        """Each stratum's loss over the shortfall of its day, as (models, strata, levels)."""
        rows = np.flatnonzero((self.days >= 0) & ~np.isnan(self.series))
        if not rows.size:
            return self.stratum_losses
        rows = rows[stratum_days(rows.size)]
        shortfall = usable_shortfall(self.risk_on(rows, measure=SHORTFALL))
        return self._in_data_units(self.stratum_losses, self.days[rows]) / shortfall

    def flags_on(self, rows: Indices, model: int, level: int) -> tuple[tuple[str, ...], Bools]:
        """The codes that any of these rows' fits has at a level, and which rows are doubtful."""
        refits = self.days[rows] // self.stride
        own, bits = self.flag_sets[model, refits], self.level_bits[model, refits, level]
        seen: list[Flag] = []

        def examine(flags: Flags, bits: int) -> bool:
            seen.extend(flags := at_level(flags, bits))
            return is_doubtful(flags)

        doubtful = map_runs(examine, bool, own, bits)
        if self.moved is not None and (moved := self.moved[model, self.days[rows], level]).any():
            doubtful |= moved
            seen.append(FLAGS["moved_by_split"])
        if (lifted := self.lifted[self.days[rows]]).any():
            doubtful |= lifted
            seen.append(FLAGS["not_robust"])
        doubtful |= self.status_code[model, refits] >= NOT_CONVERGED
        return codes([*seen, *self.series_flags]), doubtful


def count_failures(
    names: Sequence[Hashable], panel: Sequence[Forecasts], models: Iterable[str]
) -> tuple[Iterable[Hashable], str]:
    """For the flag "failed_days": the series that have any, and each model's count as text."""
    var = (one.risk_on(one.tested_rows(), measure=VALUE_AT_RISK, levels=slice(1)) for one in panel)
    failed: Any = np.array([np.isnan(own).sum(axis=(1, 2)) for own in var])
    totals = zip(models, failed.sum(axis=0), strict=True)
    counts = ", ".join(f"{model} {days:,}" for model, days in totals if days)
    return compress(names, failed.any(axis=1)), counts


def fill_forecasts(
    work: Callable[[Any], Forecasts],
    blocks: Iterable[tuple[Forecasts, int, Any]],
    total: int,
    n_jobs: int,
    progress: bool | None,
    executor: Any = None,
) -> None:
    """Run `work` on each block's task, and store the result, of `total` refits in all.

    A block is the forecasts that it belongs to, its first day, and its task. Blocks are drawn only
    as the workers need them, which bounds the memory.
    """
    targets = {}

    def tasks() -> Iterator[Any]:
        for index, (forecasts, day, task) in enumerate(blocks):
            targets[index] = forecasts, day
            yield task

    with track("Backtesting", total, progress) as advance:
        for index, block in run_tasks(work, tasks(), n_jobs=n_jobs, executor=executor):
            forecasts, day = targets.pop(index)
            forecasts.store(day, block)
            advance(block.fits.size)
