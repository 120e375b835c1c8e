"""Each day's forecasts of a book's risk, from the days before it."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Indices, Matrix, Vector
from heavytails_kernels.volatility.paths import STATE
from heavytails_kernels.volatility.recursion import MU

from ..backtesting.given import backtest_of, probe_plan
from ..backtesting.result import Backtest
from ..engine.chunks import run_tasks
from ..engine.progress import track
from ..errors import DataError
from ..risk.measures import risk_of_losses
from .book import Book
from .history import MOST_MISSING, Mask
from .joint import Joint
from .marginals import Marginal
from .own_history import OwnHistory
from .positions import listed
from .simulation import Request, Threads

_LEAST_VALUES = 100  # That a holding needs before it joins the book, unless the window is shorter.


class _Block(NamedTuple):
    """What one refit gave for its days."""

    profits: Vector
    risk: Matrix  # (models, VaR and shortfall, days, levels); NaN where there is no forecast.
    probes: Matrix  # (models, probes, levels); NaN for the probes on other days.
    flags: list[set[str]]  # By model.
    left_out: list[Hashable]


@dataclass(frozen=True)
class _Plan:
    book: Book
    models: Sequence[str]
    levels: Vector
    request: Request
    profits: Vector  # With every holding; NaN on the days that are skipped.
    probe_days: Indices
    probe_tails: Matrix

    def roll(self, days: range) -> _Block:
        history, positions = self.book.history, self.book.amounts
        held, marginals = self._fit_holdings(days.start)
        kept = history.only(held)
        known = np.nan_to_num(history.returns[:, days], posinf=0.0, neginf=0.0)
        made, traded = positions[held] @ np.expm1(known[held]), known.any(axis=1)
        block = _Block(
            np.where(np.isnan(self.profits[days]), np.nan, made),
            np.full((len(self.models), 2, len(days), self.levels.size), np.nan),
            np.full((len(self.models), *self.probe_tails.shape), np.nan),
            [set() for _ in self.models],
            history.only(~held & traded & (positions != 0.0)).names,
        )
        if np.abs(positions[~held]).sum() > MOST_MISSING * np.abs(positions).sum():
            for flags in block.flags:
                flags.add("no_fit")
            return block._replace(profits=self.profits[days])
        joint = None
        for place, model in enumerate(self.models):
            if model == "book":
                own = OwnHistory.fit(kept, positions[held], days.start, self.book.recipe.window)
                self._forecast_own(own, days, block, place)
            else:
                joint = joint or self.book.join(kept, marginals, days.start, len(days) - 1)
                self._forecast_joint(joint, positions[held], days, block, place)
        return block

    def _fit_holdings(self, end: int) -> tuple[Mask, list[Marginal]]:
        """Which holdings can be modelled from the days before `end`, and their fits."""
        history, recipe = self.book.history, self.book.recipe
        counts = np.count_nonzero(~np.isnan(history.returns[:, :end]), axis=1)
        held = (counts >= min(_LEAST_VALUES, recipe.window // 2)) & ~history.has_ended(end)
        tried = history.only(held)
        fits = recipe.fit(tried.names, tried.returns[:, :end], Threads(None))
        held[held] = [isinstance(fit, Marginal) for fit in fits]
        return held, [fit for fit in fits if isinstance(fit, Marginal)]

    def _forecast_joint(
        self, joint: Joint, positions: Vector, days: range, block: _Block, place: int
    ) -> None:
        draw = joint.copula if self.models[place] == "copula" else joint.historical
        for ahead, day in enumerate(days):
            # New draws each day, so that their error averages out instead of biasing every day.
            request = self.request._replace(stream=self.request.stream ^ day)
            losses, capped = draw(request, ahead).losses(positions, Threads(None))
            block.risk[place, :, ahead] = risk_of_losses(losses, self.levels)[:2]
            block.flags[place].update(["gain_capped"] if capped else [])
            if (probed := self.probe_days == day).any():
                ranks = (self.probe_tails[probed] * losses.size).astype(np.int64)
                block.probes[place, probed] = np.sort(losses)[::-1][ranks]

    def _forecast_own(self, own: OwnHistory, days: range, block: _Block, place: int) -> None:
        block.flags[place].update(own.flags)
        if isinstance(own.marginal, str):
            return
        law, mu = own.marginal.process.law, own.marginal.dynamics(1)[STATE + MU]
        sigmas = np.sqrt(own.marginal.carry_on(block.profits[:-1])[1])[:, None]
        standard = np.array([law.value_at_risk(self.levels), law.expected_shortfall(self.levels)])
        block.risk[place] = sigmas * standard[:, None] - mu
        probed = (self.probe_days >= days.start) & (self.probe_days < days.stop)
        scales = sigmas[self.probe_days[probed] - days.start]
        block.probes[place, probed] = -scales * law.ppf(self.probe_tails[probed]) - mu


def _describe(
    models: Sequence[str], blocks: Sequence[_Block], skipped: int, failed: Indices
) -> Iterator[str]:
    if left_out := dict.fromkeys(name for block in blocks for name in block.left_out):
        yield (
            "Left out of the book, its forecasts and its returns alike, while they had too few "
            f"returns or no fit: {listed(left_out)}."
        )
    if skipped:
        yield (
            f"Days skipped, because over {MOST_MISSING:.0%} of the gross exposure has no return: "
            f"{skipped:,}."
        )
    if failed.any():
        counts = (f"{model} {days:,}" for model, days in zip(models, failed, strict=True) if days)
        yield (
            f"Days without a forecast, because too much of the book had no fit: {listed(counts)}. "
            "They are left out of the tests."
        )


def backtest_book(
    book: Book,
    models: Sequence[str],
    levels: Vector,
    refit_every: int,
    request: Request,
    threads: Threads,
) -> Backtest:
    history, window = book.history, book.recipe.window
    count = len(history.index)
    profits, _ = history.profits(book.amounts, count)
    tested = window + np.flatnonzero(~np.isnan(profits[window:]))
    if not tested.size:
        raise DataError(
            f"No day of the book follows the window of {window:,}: its series span {count:,} days, "
            f"and {np.count_nonzero(~np.isnan(profits)):,} have returns for most of it. Choose a "
            "shorter window, or give longer series."
        )
    plan = _Plan(book, models, levels, request, profits, *probe_plan(tested, levels))
    firsts = np.unique((tested - window) // refit_every) * refit_every + window
    spans = [range(first, min(first + refit_every, count)) for first in firsts.tolist()]

    blocks: dict[int, _Block] = {}
    risk, realised = np.full((len(models), 2, count, levels.size), np.nan), profits.copy()
    with track("Backtesting", len(spans), threads.progress) as advance:
        plan.roll(spans[-1][:1])  # Compile on this thread, where Ctrl-C can reach it.
        for place, block in run_tasks(plan.roll, spans, n_jobs=threads.n_jobs or 1):
            blocks[place] = block
            risk[:, :, spans[place]], realised[spans[place]] = block.risk, block.profits
            advance(1)

    done = [blocks[place] for place in range(len(spans))]
    failed = np.count_nonzero(np.isnan(risk[:, 0, :, 0][:, tested]), axis=1)
    return backtest_of(
        pd.Series(realised, history.index, name="book"),
        models,
        levels,
        risk,
        window=window,
        refit_every=refit_every,
        filter=book.recipe.filter,
        sigma=np.abs(np.fmax.reduce(risk[:, 0, :, levels.argmax()])),
        probes=np.fmax.reduce([block.probes for block in done]),
        flags=[
            tuple(sorted(set().union(*(block.flags[place] for block in done))))
            for place in range(len(models))
        ],
        warnings=list(_describe(models, done, count - window - tested.size, failed)),
    )
