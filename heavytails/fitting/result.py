"""The result of fitting one family to one series."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels._jit import Vector

from ..engine.fitted import FittedSample
from ..engine.series import as_series, drop_zeros
from ..errors import DataError
from ..families._base import Distribution
from ..families.model import Model
from ..families.outcome import Outcome


class Recipe(NamedTuple):
    """What was asked for: enough to repeat a fit."""

    family: str
    options: Mapping[str, Any]
    zeros: str


class Fit:
    """One family fitted to one series. `fit` returns one, and a `FitTable` holds many."""

    def __init__(self, recipe: Recipe, outcome: Outcome, series: Vector | None) -> None:
        self._recipe = recipe
        self._outcome = outcome
        self._series = series

    @property
    def family(self) -> str:
        return self._recipe.family

    @property
    def dist(self) -> Distribution:
        """The fitted law. A failed or skipped fit has none, and raises `DataError`."""
        if self._outcome.dist is None:
            raise DataError(f"There is no {self.family} fit of this series. {self.message}")
        return self._outcome.dist

    @property
    def params(self) -> dict[str, float]:
        """The parameters of `dist`; empty if there is no fit."""
        return {} if self._outcome.dist is None else self.dist.params

    @property
    def loglik(self) -> float:
        """The log-likelihood, in the data's own units."""
        return self._outcome.loglik

    @property
    def aic(self) -> float:
        return self._outcome.aic

    @property
    def bic(self) -> float:
        return self._outcome.bic

    @property
    def nobs(self) -> int:
        """How many values were fitted."""
        return self._outcome.nobs

    @property
    def nparams(self) -> int:
        """How many parameters were taken from the data."""
        return self._outcome.nparams

    @property
    def status(self) -> str:
        """One of "ok", "boundary" and "not_converged"; in a table, also "failed" or "skipped"."""
        return self._outcome.status

    @property
    def flags(self) -> tuple[str, ...]:
        """Short, stable codes for what `message` says."""
        return self._outcome.flags

    @property
    def message(self) -> str:
        return self._outcome.message

    def __repr__(self) -> str:
        if self._outcome.dist is None:
            return f"<Fit {self.family}: {self.status}. {self.message}>"
        params = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        flags = f" ({', '.join(self.flags)})" if self.flags else ""
        return (
            f"<Fit {self.family}: {type(self.dist).__name__}({params}), "
            f"loglik={self.loglik:.3f}, nobs={self.nobs}, {self.status}{flags}>"
        )

    @cached_property
    def _model(self) -> Model:
        return Model(self.family, self._recipe.options)

    def _fitted_sample(self, data: Any = None) -> FittedSample:
        """This fit with its sample, which a loaded fit must be given again as `data`."""
        dist = self.dist
        if data is None and self._series is None:
            raise DataError("A saved fit does not hold its sample. Pass the series as data=.")
        series = (
            self._series if data is None and self._series is not None else as_series(data).copy()
        )
        if data is not None and self._recipe.zeros == "drop":
            drop_zeros(series)
        values = series[~np.isnan(series)]
        if values.size != self.nobs:
            raise DataError(
                f"data has {values.size} usable values, but this fit was made from {self.nobs}. "
                "Pass the series that was fitted."
            )
        return FittedSample(values, dist, self._model, self._outcome)
