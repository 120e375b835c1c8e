"""The result of fitting one family to one series."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from heavytails_kernels._jit import Vector

from ..engine.fitted import FittedSample
from ..engine.series import as_series, drop_zeros
from ..errors import DataError
from ..families._base import Distribution
from ..families.model import Model
from ..families.outcome import Outcome

if TYPE_CHECKING:
    from ..risk.filters import Filter


class Recipe(NamedTuple):
    """What was asked for: enough to repeat a fit."""

    family: str
    options: Mapping[str, Any]
    zeros: str
    filter: "Filter | None" = None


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

    @property
    def filter(self) -> "Filter | None":
        """The volatility filter that was asked for. With one, `dist` is tomorrow's law."""
        return self._recipe.filter

    @property
    def filter_params(self) -> dict[str, float]:
        """The filter's parameters, estimated or held; empty without a filter or a fit."""
        if self.filter is None or self._outcome.filtered is None:
            return {}
        state = self._outcome.filtered.state
        return {name: state[column] for name, column in self.filter._columns().items()}

    @property
    def residual_dist(self) -> Distribution:
        """The law of the standardised residuals. Without a filter it is `dist`."""
        filtered = self._outcome.filtered
        return filtered.residuals.dist if filtered and filtered.residuals.dist else self.dist

    @property
    def volatility(self) -> float:
        """The filter's sigma for tomorrow; NaN without a filter or a fit."""
        from ..risk.filtered import shift_and_scale

        filtered = self._outcome.filtered
        return np.nan if filtered is None else shift_and_scale(filtered.state)[1]

    def residuals(self, data: Any = None) -> Vector:
        """The values that `residual_dist` was fitted to, in their own order."""
        return self._fitted_sample(data).values.copy()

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
        size = self.nobs + (0 if self.filter is None else self.filter._skip)
        if values.size != size:
            raise DataError(
                f"data has {values.size} usable values, but this fit was made from {size}. "
                "Pass the series that was fitted."
            )
        if self.filter is None or self._outcome.filtered is None:
            return FittedSample(values, dist, self._model, self._outcome)
        from ..risk.filtered import shift_and_scale

        outcome, state = self._outcome.filtered
        residuals, (shift, scale) = self.filter._residuals(values, state), shift_and_scale(state)
        return FittedSample(residuals, self.residual_dist, self._model, outcome, shift, scale)
