"""What is known of one fit. `Fit` adds what can be done with it."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..core.distribution import Distribution
from ..core.truncated import as_seen
from ..data.labels import check_time_order
from ..data.series import as_series
from ..data.sorting import treat_zeros
from ..diagnostics._inputs import check_was_fitted
from ..errors import DataError
from ..estimation.doubts import causes
from ..estimation.filtered import shift_and_scale
from ..estimation.fitted import FittedSample
from ..estimation.likelihood import WHOLE_LINE, Likelihood
from ..estimation.model import Model, default_model
from ..estimation.observed import is_censored
from ..estimation.outcome import Outcome
from ..volatility.filters import Filter
from .observation import PLAIN, Observation, split_censored

_LEAST_CHANCE_OF_LOSS = 0.025


class Recipe(NamedTuple):
    """What was asked for: enough to repeat a fit."""

    family: str
    options: Mapping[str, Any]
    zeros: str
    filter: Filter | None = None


class Source(NamedTuple):
    """The series behind a fit, as it was given. A loaded fit has only its last date."""

    values: Vector | None = None
    labels: Any = None  # A pandas index.
    as_of: Any = None  # If it is not to be found from the labels.
    observation: Observation = PLAIN


class FitRecord:
    def __init__(self, recipe: Recipe, outcome: Outcome, source: Source | None) -> None:
        self._recipe, self._outcome, self._source = recipe, outcome, source or Source()

    @property
    def family(self) -> str:
        """The family's name, as in `list_families`."""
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
        """Akaike's criterion, 2 nparams - 2 loglik. Lower is better."""
        return self._outcome.aic

    @property
    def bic(self) -> float:
        """Schwarz's criterion, nparams log(nobs) - 2 loglik. Lower is better."""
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
        """What to know of this fit and what to do about it, in sentences; often empty."""
        return self._outcome.message

    @property
    def doubtful(self) -> bool:
        """Whether the ranking and risk figures should not be relied on; `flags` say why.

        It is judged for a long position at the level 0.99. `risk` judges its own level and side.
        """
        return self._outcome.doubtful

    @property
    def rounded_zeros(self) -> int:
        """How many zeros `zeros="auto"` took for small moves, and spread about 0."""
        return self._outcome.rounded_zeros

    @property
    def stale_zeros(self) -> int:
        """How many zeros `zeros="auto"` set aside as stale prices. `nobs` leaves them out."""
        return self._outcome.stale_zeros

    @property
    def filter(self) -> Filter | None:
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
        filtered = self._outcome.filtered
        return np.nan if filtered is None else shift_and_scale(filtered.state)[1]

    def __repr__(self) -> str:
        if self._outcome.dist is None:
            return f"<Fit {self.family}: {self.status}. {self.message}>"
        params = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        doubt = ", DOUBTFUL" if self.doubtful else ""
        return (
            f"<Fit {self.family}{doubt}: {type(self.dist).__name__}({params}), "
            f"loglik={self.loglik:.3f}, nobs={self.nobs}, {self._verdict}>"
        )

    @property
    def _shows_risk(self) -> bool:
        """Whether to volunteer VaR: not from a fit that cannot compete, nor for heights."""
        if not self._outcome.is_eligible:
            return False
        chance_of_loss = (1.0 - self._outcome.stale_share) * min(self.dist.cdf(0.0), 0.5)
        return bool(chance_of_loss > _LEAST_CHANCE_OF_LOSS)

    @property
    def _headline_risk(self) -> tuple[float, float]:
        """The 99% VaR and the 97.5% shortfall of the observed return, if `_shows_risk`."""
        var, shortfall = (1.0 - tail / (1.0 - self._outcome.stale_share) for tail in (0.01, 0.025))
        return self.dist.value_at_risk(var), self.dist.expected_shortfall(shortfall)

    @cached_property
    def _model(self) -> Model:
        options = self._recipe.options
        return Model(self.family, options) if options else default_model(self.family)

    @property
    def _verdict(self) -> str:
        return self.status + (f" ({', '.join(self.flags)})" if self.flags else "")

    @property
    def _doubts(self) -> list[str]:
        """In a few words each, why the fit is doubtful."""
        return causes(self.status, self.flags) if self.doubtful else []

    @property
    def _why_unranked(self) -> str:
        return "degenerate" if "degenerate" in self.flags else self.status

    @property
    def _series(self) -> Vector | None:
        return self._source.values

    def _as_fitted(self, data: Any) -> tuple[Vector, Likelihood | None]:
        """The series with NaN on the days left out, and its likelihood unless that is plain."""
        series, observation = self._series, self._source.observation
        if data is not None:
            values, censored = split_censored(data)
            series, observation = as_series(values), observation._replace(censored=censored)
        if series is None:
            raise DataError("A saved fit does not hold its sample. Pass the series as data=.")
        if not observation:
            return treat_zeros(series, self._recipe.zeros), None
        series, likelihood, _ = observation.apply(series, self._recipe.zeros)
        return series, None if likelihood.is_plain else likelihood

    def _fitted_sample(self, data: Any = None) -> FittedSample:
        """This fit with its sample, which a loaded fit must be given again as `data`."""
        dist, (series, likelihood) = self.dist, self._as_fitted(data)
        values = series[~np.isnan(series)]
        size = self.nobs + (0 if self.filter is None else self.filter._skip)
        if values.size != size and likelihood is None:
            raise DataError(
                f"data has {values.size} usable values, but this fit was made from {size}. "
                "Pass the series that was fitted."
            )
        sample = FittedSample(values, dist, self._model, self._outcome, likelihood=likelihood)
        if self.filter is not None and self._outcome.filtered is not None:
            from ..volatility.refilter import refilter

            outcome, state = self._outcome.filtered
            residuals, units = self.filter._residuals(series, state), shift_and_scale(state)
            sample = FittedSample(residuals, self.residual_dist, self._model, outcome, *units)
            if None in self.filter._coefficients():
                sample = sample._replace(refilter=partial(refilter, self.filter, state, values))
        if (weights := self._source.observation.weights) is not None:
            given = as_series(self._series if data is None else data)
            sample = sample._replace(unweighted=given[(weights > 0.0) & ~np.isnan(given)])
        if data is not None:
            check_was_fitted(sample)
        return sample

    def _score(self, x: Any, bins: Any, labels: Any = None) -> list[float]:
        from ..diagnostics.holdout import held_out_values, score, score_cells

        observation = self._source.observation
        if self.filter is not None:
            check_time_order(labels)
        elif is_censored(x) or observation.resolution is not None:
            if np.ndim(observation.resolution):
                raise DataError(
                    "This fit has a resolution for each value, and those of new values are not "
                    "known. Fit with one resolution for all, or take the new values as exact with "
                    "dist.logpdf and edf_statistics."
                )
            given, censored = split_censored(x)
            observation = observation._replace(weights=None, censored=censored)
            cells = observation.apply(as_series(given), self._recipe.zeros).likelihood
            return score_cells(cells, self.dist, bins)
        dist, values = self.residual_dist, held_out_values(x, self._recipe.zeros)
        if self.filter is None or self._outcome.filtered is None:
            return score(values, as_seen(dist, observation.truncate or WHOLE_LINE), bins)
        residuals, log_sigmas = self.filter._carry_on(values, self._outcome.filtered.state)
        return score(residuals, dist, bins, log_sigmas)
