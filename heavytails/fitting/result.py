"""The result of fitting one family to one series."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.distribution import RandomState
from ..data.labels import labels_of
from .record import FitRecord

if TYPE_CHECKING:
    import pandas as pd


class Fit(FitRecord):
    """One family fitted to one series. `fit` returns one, and a `FitTable` holds many."""

    def residuals(self, data: Any = None, *, dated: bool = False) -> Any:
        """The values that `residual_dist` was fitted to, in their own order.

        Args:
            data: The series that was fitted, for a fit from a loaded table.
            dated: Keep each value's date, or its row if the series had no labels.

        Returns:
            An array; with `dated`, a pandas Series. Missing days and stale ones are left out.
        """
        values = self._fitted_sample(data).values.copy()
        if not dated:
            return values
        import pandas as pd

        rows = np.flatnonzero(~np.isnan(self._days_fitted(data)))[-values.size :]
        labels = self._source.labels if data is None else labels_of(data)
        return pd.Series(values, rows if labels is None else labels[rows], name=self.family)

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

        return score_series(self._score(x, bins, labels_of(x)), self.family)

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

    def plot(self, kind: str = "overview", *, data: Any = None, **options: Any) -> Any:
        """Draw this fit with its sample, or with a filter its residuals, and return the axes.

        `kind` names a function of `heavytails.plots`, such as "qq", and `options` are its own.
        """
        from .views.drawing import plot_fits

        return plot_fits([self], kind, data, options)

    def _repr_html_(self) -> str:
        from .views.display import fit_html

        return fit_html(self)
