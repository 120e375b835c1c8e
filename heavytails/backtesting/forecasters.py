"""What makes a forecast from a sorted window: a family, or one of the two baselines."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from heavytails_kernels.backtest import baselines
from heavytails_kernels.contract.result import LAW, PARAMS
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.family import Estimator, SortedBatch
from ..core.law_risk import law_losses, tail_risk
from ..estimation.doubts import by_law
from ..estimation.model import Model, choose_models
from ..estimation.outcome import Outcomes
from ..estimation.rows import Reader
from ..risk.baselines import EXTREME_VALUE, HISTORICAL, LEAST_EXTREME_LEVEL, historical_risk
from ..volatility.filters import Filter
from .names import BASELINES, forecaster_names


class Forecaster(ABC):
    """`rows` are the estimator's result rows for a batch, and `chosen` are some that hold a fit.

    `tails` has a row of chances for each of those. Losses are a long position's.
    """

    name: str
    width = PARAMS  # How many columns of a result row are used.
    least_level = 0.5

    @property
    @abstractmethod
    def estimator(self) -> Estimator: ...

    def reader(self, filter: Filter | None) -> Reader:
        return Reader(self.name, self.estimator, filter=filter)

    @abstractmethod
    def risk(self, batch: SortedBatch, rows: Matrix, chosen: Indices, tails: Matrix) -> Matrix:
        """VaR and shortfall, in the shape (2, chosen, tails)."""

    def losses(self, batch: SortedBatch, rows: Matrix, chosen: Indices, tails: Matrix) -> Matrix:
        """VaR alone."""
        found: Matrix = self.risk(batch, rows, chosen, tails)[0]
        return found

    def risk_given(
        self, batch: SortedBatch, rows: Matrix, chosen: Indices, tails: Matrix, losses: Matrix
    ) -> Matrix:
        """`risk`, given the VaRs that the reader found. A baseline has no law, and so none."""
        return self.risk(batch, rows, chosen, tails)

    def params(self, outcomes: Outcomes, mu: Vector, sigma: Vector) -> dict[str, Vector]:
        """Each parameter's column, in the data's units."""
        return {}


class FamilyForecaster(Forecaster):
    def __init__(self, model: Model) -> None:
        self.model, self.name = model, model.name
        self.width = PARAMS + max(len(law._domains) for law in model.family.laws)

    @property
    def estimator(self) -> Estimator:
        return self.model.estimator

    def reader(self, filter: Filter | None) -> Reader:
        return Reader.of(self.model, filter)

    def _by_law(self, rows: Matrix, chosen: Indices) -> Iterable[tuple[Any, Indices, Matrix]]:
        numbers = rows[chosen, LAW].astype(np.int64)
        return by_law(self.model.family.laws, numbers, rows[chosen, PARAMS:])

    def risk(self, batch: SortedBatch, rows: Matrix, chosen: Indices, tails: Matrix) -> Matrix:
        return self.risk_given(batch, rows, chosen, tails, self.losses(batch, rows, chosen, tails))

    def risk_given(
        self, batch: SortedBatch, rows: Matrix, chosen: Indices, tails: Matrix, losses: Matrix
    ) -> Matrix:
        found = np.empty((2, *tails.shape))
        for law, at, params in self._by_law(rows, chosen):
            found[:, at] = tail_risk(law._kernels, params, tails[at], False, losses[at])
        return found

    def losses(self, batch: SortedBatch, rows: Matrix, chosen: Indices, tails: Matrix) -> Matrix:
        found = np.empty(tails.shape)
        for law, at, params in self._by_law(rows, chosen):
            found[at] = law_losses(law._kernels, params, tails[at], False)
        return found

    def params(self, outcomes: Outcomes, mu: Vector, sigma: Vector) -> dict[str, Vector]:
        return outcomes.named_params()


class Historical(Forecaster):
    """The window's own values, each with an equal chance."""

    name = "historical"
    estimator = HISTORICAL

    def risk(self, batch: SortedBatch, rows: Matrix, chosen: Indices, tails: Matrix) -> Matrix:
        return historical_risk(batch, chosen, tails)


class ExtremeValue(Forecaster):
    """A generalized Pareto law for the worst tenth of the window (McNeil and Frey, 2000)."""

    name = "evt"
    width = PARAMS + 4
    least_level = LEAST_EXTREME_LEVEL
    estimator = EXTREME_VALUE

    def risk(self, batch: SortedBatch, rows: Matrix, chosen: Indices, tails: Matrix) -> Matrix:
        return tail_risk(baselines, rows[chosen, PARAMS : self.width], tails, False)

    def params(self, outcomes: Outcomes, mu: Vector, sigma: Vector) -> dict[str, Vector]:
        xi, scale, threshold, share = outcomes.params.T
        return {
            "xi": xi,
            "scale": sigma * scale,
            "threshold": sigma * threshold - mu,
            "share": share,
        }


def choose_forecasters(
    families: str | Iterable[str] | None,
    options: Mapping[str, Mapping[str, Any]] | None,
    filtered: bool,
) -> list[Forecaster]:
    names = forecaster_names(families)
    laws = [name for name in names if name not in BASELINES]
    if options and (not laws or any(str(key).lower() in BASELINES for key in options)):
        raise ValueError("options are for the families that are fitted; a baseline takes none")
    known: dict[str, Forecaster] = {"historical": Historical(), "evt": ExtremeValue()}
    for model in choose_models(laws, options) if laws else []:
        known[model.name] = FamilyForecaster(model.for_residuals() if filtered else model)
    return [known[name] for name in names]
