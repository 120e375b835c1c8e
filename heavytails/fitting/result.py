"""The result of fitting one family to one series."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution, RandomState
from ..data.series import as_series, drop_zeros
from ..diagnostics._inputs import check_was_fitted
from ..errors import DataError
from ..estimation.fitted import FittedSample
from ..estimation.model import Model, default_model
from ..estimation.outcome import Outcome

if TYPE_CHECKING:
    import pandas as pd

    from ..volatility.filters import Filter

_LEAST_CHANCE_OF_LOSS = 0.025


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
        from ..estimation.filtered import shift_and_scale

        filtered = self._outcome.filtered
        return np.nan if filtered is None else shift_and_scale(filtered.state)[1]

    def residuals(self, data: Any = None) -> Vector:
        """The values that `residual_dist` was fitted to, in their own order."""
        return self._fitted_sample(data).values.copy()

    def stderr(
        self,
        *,
        method: str = "auto",
        resamples: int = 999,
        random_state: RandomState = None,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> "pd.Series[float]":
        """Each parameter's standard error; its name and `attrs["method"]` say how it was found.

        The arguments are those of `confint`.
        """
        from ..diagnostics._bootstrap import make_plan
        from ..diagnostics.uncertainty import uncertainty
        from .inference import error_series

        plan = make_plan(resamples, random_state, n_jobs, progress)
        return error_series(uncertainty(self._fitted_sample(data), plan, method))

    def confint(
        self,
        level: float = 0.95,
        *,
        value_at_risk: ArrayLike | None = 0.99,
        expected_shortfall: ArrayLike | None = 0.975,
        method: str = "auto",
        resamples: int = 999,
        random_state: RandomState = None,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> "pd.DataFrame":
        """Confidence intervals for the parameters and for risk figures, and how they were found.

        Args:
            level: The intervals' confidence level.
            value_at_risk: The levels of VaR to give a row each; None for no such row.
            expected_shortfall: The same for expected shortfall.
            method: "information", "bootstrap", or "auto" for the first wherever the likelihood
                is smooth and close to quadratic about an interior maximum, and no filter
                was estimated.

        The other arguments are those of `gof`.
        """
        from ..diagnostics._bootstrap import make_plan
        from ..diagnostics.uncertainty import uncertainty
        from .inference import interval_frame

        plan = make_plan(resamples, random_state, n_jobs, progress)
        sample = self._fitted_sample(data)
        return interval_frame(
            uncertainty(sample, plan, method, level, value_at_risk, expected_shortfall)
        )

    def gof(
        self,
        resamples: int = 999,
        random_state: RandomState = None,
        *,
        bins: int | None = None,
        binning: str = "probability",
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> "pd.DataFrame":
        """The `statistic` and `pvalue` of the tests "ks", "ad", "cvm" and "chi2".

        P-values come from samples of the fitted law, each refitted as this one was.

        Args:
            resamples: How many. No p-value is below 1 / (resamples + 1).
            random_state: A seed or a NumPy `Generator`.
            bins: For chi-square; by default the square root of `nobs`.
            binning: Bins of equal "probability" or of equal "count".
            data: The series that was fitted, for a fit from a loaded table.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar, as in `fit_many`.
        """
        from ..diagnostics._bootstrap import make_plan
        from ..diagnostics.goodness import goodness_of_fit
        from .inference import goodness_frame

        plan = make_plan(resamples, random_state, n_jobs, progress)
        return goodness_frame(*goodness_of_fit([self._fitted_sample(data)], plan, bins, binning))

    def score(self, x: Any, *, bins: int | ArrayLike | None = None) -> "pd.Series[float]":
        """The log-likelihood and goodness of fit of held-out values, with every parameter frozen.

        A filter carries on from the end of the fitted series. `bins` is for chi-square: how many
        of equal probability, or their inner edges.
        """
        from .inference import score_series

        self._check_time_order(getattr(x, "index", None))
        return score_series(self._score(x, bins), self.family)

    def summary(
        self,
        resamples: int = 999,
        random_state: RandomState = 0,
        *,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> str:
        """Estimates, intervals and tests as text, with a warning if serial dependence voids them.

        The arguments are those of `gof`.
        """
        from ..diagnostics._bootstrap import make_plan
        from .views.summary import summarise

        plan = make_plan(resamples, random_state, n_jobs, progress)
        has_sample = self._outcome.dist is not None and not (data is None and self._series is None)
        return summarise(self, self._fitted_sample(data) if has_sample else None, plan)

    def _check_time_order(self, index: Any) -> None:
        if self.filter is not None:
            from ..data.labels import check_time_order

            check_time_order(index)

    def _score(self, x: Any, bins: Any) -> list[float]:
        from ..diagnostics.holdout import held_out_values, score

        dist, values = self.residual_dist, held_out_values(x, self._recipe.zeros)
        if self.filter is None or self._outcome.filtered is None:
            return score(values, dist, bins)
        residuals, log_sigmas = self.filter._carry_on(values, self._outcome.filtered.state)
        return score(residuals, dist, bins, log_sigmas)

    def plot(self, kind: str = "overview", *, data: Any = None, **options: Any) -> Any:
        """Draw this fit with its sample, or with a filter its residuals, and return the axes.

        `kind` names a function of `heavytails.plots`, such as "qq", and `options` are its own.
        """
        from .views.drawing import plot_fits

        return plot_fits([self], kind, data, options)

    def _repr_html_(self) -> str:
        from .views.display import fit_html

        return fit_html(self)

    def __repr__(self) -> str:
        if self._outcome.dist is None:
            return f"<Fit {self.family}: {self.status}. {self.message}>"
        params = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        flags = f" ({', '.join(self.flags)})" if self.flags else ""
        return (
            f"<Fit {self.family}: {type(self.dist).__name__}({params}), "
            f"loglik={self.loglik:.3f}, nobs={self.nobs}, {self.status}{flags}>"
        )

    @property
    def _shows_risk(self) -> bool:
        """Whether to volunteer VaR: not from a fit that cannot compete, nor for heights."""
        return self._outcome.is_eligible and bool(self.dist.cdf(0.0) > _LEAST_CHANCE_OF_LOSS)

    @cached_property
    def _model(self) -> Model:
        options = self._recipe.options
        return Model(self.family, options) if options else default_model(self.family)

    def _fitted_sample(self, data: Any = None) -> FittedSample:
        """This fit with its sample, which a loaded fit must be given again as `data`."""
        dist = self.dist
        if data is not None:
            series = as_series(data).copy()
            if self._recipe.zeros == "drop":
                drop_zeros(series)
        elif self._series is not None:
            series = self._series
        else:
            raise DataError("A saved fit does not hold its sample. Pass the series as data=.")
        values = series[~np.isnan(series)]
        size = self.nobs + (0 if self.filter is None else self.filter._skip)
        if values.size != size:
            raise DataError(
                f"data has {values.size} usable values, but this fit was made from {size}. "
                "Pass the series that was fitted."
            )
        sample = FittedSample(values, dist, self._model, self._outcome)
        if self.filter is not None and self._outcome.filtered is not None:
            from ..estimation.filtered import shift_and_scale
            from ..volatility.refilter import refilter

            outcome, state = self._outcome.filtered
            residuals, units = self.filter._residuals(values, state), shift_and_scale(state)
            sample = FittedSample(residuals, self.residual_dist, self._model, outcome, *units)
            if None in self.filter._coefficients():
                sample = sample._replace(refilter=partial(refilter, self.filter, state, values))
        if data is not None:
            check_was_fitted(sample)
        return sample
