"""What makes a forecast from a sorted window: a family, or one of the two baselines."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from heavytails_kernels.backtest import baselines
from heavytails_kernels.backtest.rolling import quantile_rows
from heavytails_kernels.contract.law import QUANTILE
from heavytails_kernels.contract.result import LAW, NOTES, PARAMS
from heavytails_kernels.contract.sample import SIZE
from heavytails_kernels.jit.decorators import Indices, Matrix, Vector

from ..core.distribution import Distribution
from ..core.family import Estimator, Note, SortedBatch
from ..core.law_risk import law_risk
from ..estimation.model import Model, choose_models
from ..estimation.outcome import SHARED_NOTES, notes_on_law
from .names import BASELINES, forecaster_names


class Forecaster(ABC):
    """`rows` are the estimator's result rows, and `chosen` the positions of usable ones."""

    name: str
    param_names: Sequence[str] = ()
    least_level = 0.5
    positive = False

    @property
    @abstractmethod
    def estimator(self) -> Estimator: ...

    @property
    def width(self) -> int:
        """How many columns of a result row are used."""
        return PARAMS + len(self.param_names)

    @abstractmethod
    def risk(self, batch: SortedBatch, rows: Matrix, chosen: Indices, levels: Vector) -> Matrix:
        """VaR and shortfall, in the shape (2, chosen, levels)."""

    @abstractmethod
    def quantiles(self, batch: SortedBatch, rows: Matrix, chosen: Indices, below: Matrix) -> Matrix:
        """Left-tail quantiles, at a row of probabilities for each chosen window."""

    def params(self, row: Sequence[float], shift: float, scale: float) -> dict[str, float]:
        """The parameters of shift + scale * X, where X follows the row's law."""
        return {}

    def flags(self, row: Sequence[float], usable: bool) -> list[str]:
        """The flags of every row that has this one's law and notes."""
        notes = {**SHARED_NOTES, **self.estimator.notes}
        return [note.flag for bit, note in notes.items() if int(row[NOTES]) & bit]


def _quantiles(kernels: Any, params: Matrix, below: Matrix) -> Matrix:
    found = np.empty(below.shape)
    quantile_rows(QUANTILE.address(kernels.quantile), np.ascontiguousarray(params), below, found)
    return found


class FamilyForecaster(Forecaster):
    def __init__(self, model: Model) -> None:
        self.model, self.name, self.positive = model, model.name, model.family.positive
        self.param_names = list(model.family.law._domains)

    @property
    def estimator(self) -> Estimator:
        return self.model.estimator

    @property
    def width(self) -> int:
        return PARAMS + max(len(law._domains) for law in self.model.family.laws)

    def _by_law(self, rows: Matrix) -> Iterator[tuple[Any, Any, Matrix]]:
        for number, law in enumerate(self.model.family.laws):
            own = rows[:, LAW] == number
            if own.any():
                yield own, law._kernels, rows[own, PARAMS : PARAMS + len(law._domains)]

    def risk(self, batch: SortedBatch, rows: Matrix, chosen: Indices, levels: Vector) -> Matrix:
        found = np.empty((2, chosen.size, levels.size))
        for own, kernels, params in self._by_law(rows[chosen]):
            found[:, own] = law_risk(kernels, params, levels, False)
        return found

    def quantiles(self, batch: SortedBatch, rows: Matrix, chosen: Indices, below: Matrix) -> Matrix:
        found = np.empty(below.shape)
        for own, kernels, params in self._by_law(rows[chosen]):
            found[own] = _quantiles(kernels, params, below[own])
        return found

    def _dist(self, row: Sequence[float]) -> Distribution | None:
        law = self.model.family.laws[int(row[LAW])]
        try:
            return law(*row[PARAMS : PARAMS + len(law._domains)])
        except ValueError:  # Rounding on extreme data must not cost a whole backtest.
            return None

    def params(self, row: Sequence[float], shift: float, scale: float) -> dict[str, float]:
        dist = self._dist(row)
        if dist is None:
            return {}
        params = (dist if (shift, scale) == (0.0, 1.0) else dist._affine(shift, scale)).params
        # A limit law's letters mean other things, so they carry its name.
        prefix = f"{type(dist).__name__.lower()}_" if row[LAW] else ""
        return {prefix + name: value for name, value in params.items()}

    def flags(self, row: Sequence[float], usable: bool) -> list[str]:
        dist = self._dist(row) if usable else None
        notes = [] if dist is None else notes_on_law(dist, self.positive)
        # Whether the variance exists differs between rows with the same notes.
        bounded = [note.flag for note in notes if note.flag == "bounded_support"]
        return super().flags(row, usable) + bounded


class Historical(Forecaster):
    """The window's own values, each with an equal chance."""

    name = "historical"
    estimator = Estimator(kernel=baselines.fit_empirical, nparams=0, microseconds=1.0)

    def risk(self, batch: SortedBatch, rows: Matrix, chosen: Indices, levels: Vector) -> Matrix:
        found, sizes = np.empty((2, chosen.size, levels.size)), batch.facts[chosen, SIZE]
        baselines.empirical_rows(
            batch.values, batch.starts[chosen], sizes.astype(np.int64), levels, found[0], found[1]
        )
        return found

    def quantiles(self, batch: SortedBatch, rows: Matrix, chosen: Indices, below: Matrix) -> Matrix:
        ranks = (below * batch.facts[chosen, SIZE, None]).astype(np.int64)
        return np.take(batch.values, batch.starts[chosen, None] + ranks)


class ExtremeValue(Forecaster):
    """A generalized Pareto law for the worst tenth of the window (McNeil and Frey, 2000)."""

    name = "evt"
    param_names = ("xi", "scale", "threshold", "share")
    least_level = 1.0 - baselines.TAIL_SHARE
    estimator = Estimator(
        kernel=baselines.fit_tail,
        nparams=2,
        least_size=50,
        notes={baselines.UNIFORM_LIMIT: Note("uniform_limit", "xi ended on its floor of -1.")},
        microseconds=15.0,
    )

    def risk(self, batch: SortedBatch, rows: Matrix, chosen: Indices, levels: Vector) -> Matrix:
        return law_risk(baselines, rows[chosen, PARAMS : self.width], levels, False)

    def quantiles(self, batch: SortedBatch, rows: Matrix, chosen: Indices, below: Matrix) -> Matrix:
        return _quantiles(baselines, rows[chosen, PARAMS : self.width], below)

    def params(self, row: Sequence[float], shift: float, scale: float) -> dict[str, float]:
        xi, spread, threshold, share = row[PARAMS : self.width]
        values = xi, scale * spread, scale * threshold - shift, share
        return dict(zip(self.param_names, values, strict=True))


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
