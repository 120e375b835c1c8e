"""The result of fitting one family to one series."""

import warnings
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Matrix

from ..core.distribution import RandomState
from ..data.ends import Ends, find_ends
from ..data.labels import labels_of
from ..data.panel import Panel
from ..errors import DataError, DataWarning
from ..estimation.outcome import Outcomes
from ..estimation.resampling import Plan, make_plan
from .record import FitRecord

if TYPE_CHECKING:
    import pandas as pd

    from ..diagnostics.uncertainty import Uncertainty


class Fit(FitRecord):
    """One family fitted to one series. `fit` returns one, and a `FitTable` holds many.

    `dist` is the law. `status` says how the search ended, and `doubtful` whether the result may
    mislead; `flags` and `message` say why. `loglik`, `aic` and `bic` compare families on one
    series.

    Examples:
        >>> import heavytails as ht
        >>> fit = ht.fit(ht.example_returns()["JPY"], "t")
        >>> fit.nobs, fit.status, fit.doubtful
        (2500, 'ok', False)
        >>> print(f"{fit.dist.value_at_risk(0.99):.2%}")
        1.38%
    """

    def residuals(self, data: Any = None, *, dated: bool = False) -> Any:
        """The values that `residual_dist` was fitted to, in their own order.

        Args:
            data: The series that was fitted, for a fit from a loaded table.
            dated: Keep each value's date, or its row if the series had no labels.

        Returns:
            An array; with `dated`, a pandas Series. Missing days and stale ones are left out.

        Raises:
            DataError: There is no fit, or the fit was loaded and `data` is not its series.
            ValueError: `dated` is asked of a weighted fit.
        """
        values = self._fitted_sample(data).values.copy()
        if not dated:
            return values
        import pandas as pd

        rows = np.flatnonzero(~np.isnan(self._as_fitted(data)[0]))[-values.size :]
        if self._source.observation.weights is not None:
            raise ValueError("a weighted fit has no filter, so its residuals are the series itself")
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
        """Each parameter's standard error.

        Args:
            method: "information", "bootstrap", or "auto" for the first wherever the likelihood is
                smooth and close to quadratic about an interior maximum, and no filter was
                estimated. "block" resamples runs of days, and so allows for clustering.
            resamples: How many samples to draw and refit.
            random_state: A seed or a NumPy `Generator`.
            data: The series that was fitted, for a fit from a loaded table.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            A Series by parameter, with 0 for one that is held. `attrs["method"]` says how it was
            found.

        Raises:
            DataError: There is no fit, or the fit was loaded and `data` is not its series.
            ValueError: "information" was asked for, and does not apply to this fit.

        Warns:
            DataWarning: The values are too dependent for the method, or over 5% of the refits
                failed.
        """
        from .inference import error_series

        plan = make_plan(resamples, random_state, n_jobs, progress)
        return error_series(self._uncertainty(data, plan, method))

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
            method: "information", "bootstrap", or "auto" for the first wherever the likelihood is
                smooth and close to quadratic about an interior maximum, and no filter was
                estimated. "block" resamples runs of days, and so allows for clustering.
            resamples: How many samples to draw and refit.
            random_state: A seed or a NumPy `Generator`.
            data: The series that was fitted, for a fit from a loaded table.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            A row for each parameter, then rows like "value_at_risk_0.99". The columns are
            `estimate`, `lower`, `upper`, `method`, and the number of `resamples` behind the row.

        Raises:
            DataError: There is no fit, or the fit was loaded and `data` is not its series.
            ValueError: "information" does not apply to this fit, or the resamples are too few for
                `level`.

        Warns:
            DataWarning: The values are too dependent for the method, or over 5% of the refits
                failed.

        Examples:
            >>> import heavytails as ht
            >>> x = ht.StudentT(4, 0, 0.01).rvs(2000, random_state=0)
            >>> found = ht.fit(x, "t").confint().loc["df"]
            >>> print(f"{found['lower']:.1f} to {found['upper']:.1f}, by {found['method']}")
            3.5 to 5.2, by information
        """
        from .inference import interval_frame

        plan = make_plan(resamples, random_state, n_jobs, progress)
        found = self._uncertainty(data, plan, method, level, value_at_risk, expected_shortfall)
        return interval_frame(found)

    def _uncertainty(self, data: Any, plan: Plan, method: str, *levels: Any) -> "Uncertainty":
        from ..diagnostics.uncertainty import dependence_warning, uncertainty

        sample = self._fitted_sample(data)
        found = uncertainty(sample, plan, method, *levels)
        if warning := dependence_warning(sample, method):
            warnings.warn(warning, DataWarning, stacklevel=3)
        return found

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
        """Test whether the data could come from this family.

        P-values come from samples of the fitted law, each refitted as this one was. They assume
        independent values. Under a filter the tests are of the standardised residuals.

        Args:
            resamples: How many samples to draw and refit. No p-value is below 1 / (resamples + 1).
            random_state: A seed or a NumPy `Generator`.
            bins: For chi-square; by default the square root of `nobs`.
            binning: Bins of equal "probability" or of equal "count".
            data: The series that was fitted, for a fit from a loaded table.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar, as in `fit_many`.

        Returns:
            A `statistic` and `pvalue` for each of "ks" (Kolmogorov-Smirnov), "ad"
            (Anderson-Darling), "cvm" (Cramer-von Mises) and "chi2" (Pearson).

        Raises:
            DataError: There is no fit, or the fit was loaded and `data` is not its series.

        Warns:
            DataWarning: Over 5% of the refits failed.

        Examples:
            >>> import heavytails as ht
            >>> normal = ht.fit(ht.example_returns()["JPY"], "normal")
            >>> normal.gof(99, random_state=0)["pvalue"].to_dict()
            {'ks': 0.01, 'ad': 0.01, 'cvm': 0.01, 'chi2': 0.01}
        """
        from ..diagnostics.goodness import goodness_of_fit
        from .inference import goodness_frame

        plan = make_plan(resamples, random_state, n_jobs, progress)
        return goodness_frame(*goodness_of_fit([self._fitted_sample(data)], plan, bins, binning))

    def score(self, x: Any, *, bins: int | ArrayLike | None = None) -> "pd.Series[float]":
        """The log-likelihood and goodness of fit of held-out values, with every parameter frozen.

        A filter carries on from the end of the fitted series.

        Args:
            x: Values that were not fitted; under a filter, those of the next days, oldest first.
                They are truncated and rounded as the fitted ones were, and may be `CensoredData`.
            bins: For chi-square: how many of equal probability, or their inner edges.

        Returns:
            A Series of `nobs`, `loglik`, `ks`, `ks_pvalue`, `ad`, `cvm`, `chi2` and `chi2_pvalue`.
            The p-values test this very law, not its family. One value outside the support makes
            `loglik` -inf.

        Raises:
            DataError: There is no fit, or `x` has fewer than two values or an infinite one.
        """
        from .inference import score_series

        return score_series(self._score(x, bins, labels_of(x)), self.family)

    def risk(
        self,
        levels: float | Sequence[float] = (0.975, 0.99),
        *,
        side: str = "long",
        horizon: int = 1,
        losses: str = "log",
        paths: int = 100_000,
        random_state: RandomState = 0,
    ) -> "pd.DataFrame":
        """The value at risk and expected shortfall for the days after the series.

        They are those of the observed return, so they allow for stale days that were set aside.

        Args:
            levels: One confidence level or several.
            side: "long", or "short" for a position that loses as the price rises.
            horizon: Days. Their sum's exact law is used where there is one, else simulation.
            losses: "log" keeps the data's units. "simple" takes the data for log returns, as
                fractions, and gives the share of the position lost.
            paths: How many sums to simulate, where that is needed.
            random_state: The simulation's seed.

        Returns:
            A row for each level. `value_at_risk` and `expected_shortfall` are losses,
            and NaN without a usable fit. `status` is the fit's. `flags` and `doubtful` are judged
            for this level, side and horizon. `as_of` is the series' last date, if it has dates,
            and `standard_error` is that of a simulated shortfall, or else 0.

        Raises:
            ValueError: An argument is out of range, or there are too few paths for a level.

        Warns:
            DataWarning: A law is bounded on the side of the loss, or simple losses are asked of
                values in percent or money, which get NaN.

        Examples:
            >>> import heavytails as ht
            >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter="garch")
            >>> fit.risk(horizon=10).index.tolist()
            [0.975, 0.99]
        """
        import pandas as pd

        from ..risk.paths import check_reach
        from ..risk.position import Position
        from ..risk.table import risk_columns

        position = Position.check(levels, side, horizon, losses, paths, random_state)
        check_reach(self.filter, position.horizon)
        fits = {self.family: Outcomes.of(self._model.family, [self._outcome])}
        values, labels = self._source.values, self._source.labels
        ends = Ends.unknown(1)._replace(as_of=[self._source.as_of])
        if values is not None:
            ends = find_ends(Panel.of_one(values, labels))
        columns = risk_columns(["this series"], ends, fits, position, n_jobs=1)
        return pd.DataFrame(columns, pd.Index(position.levels, name="level"))

    def simulate(
        self, horizon: int = 1, *, paths: int = 100_000, random_state: RandomState = 0
    ) -> Matrix:
        """Simulate the days after the series: the paths from which `risk` takes a horizon's losses.

        A filter's variance moves along each path. A stale day has a return of 0, and is as likely
        as it was in the sample.

        Args:
            horizon: How many days.
            paths: How many paths.
            random_state: The seed, or a NumPy `Generator`.

        Returns:
            Each day's return in the data's units, with a row for each path and a column a day.

        Raises:
            DataError: The fit failed or is degenerate, or the array would be over `limits.bytes`.
            ValueError: A count is not a positive whole number.

        Examples:
            >>> import heavytails as ht
            >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter="garch")
            >>> fit.simulate(10, paths=1000).shape
            (1000, 10)
        """
        from ..risk.paths import Process, check_reach, stream_of

        check_reach(self.filter, horizon)
        if self._outcome.dist is None or "degenerate" in self.flags:
            raise DataError(f"This {self.family} fit gives nothing to simulate. {self.message}")
        return Process.of(self._outcome).returns(horizon, paths, stream_of(random_state))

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

        VaR and expected shortfall are left out for a fit that cannot compete in a ranking, and for
        values such as heights, whose law gives a loss a chance of 2.5% or less.

        Args:
            resamples: How many samples to draw and refit.
            random_state: A seed or a NumPy `Generator`.
            data: The series that was fitted. Without it, a loaded fit gets no intervals or tests.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            Text to print.

        Raises:
            DataError: `data` is not the series that was fitted.
        """
        from .views.summary import summarise

        plan = make_plan(resamples, random_state, n_jobs, progress)
        has_sample = self._outcome.dist is not None and not (data is None and self._series is None)
        return summarise(self, self._fitted_sample(data) if has_sample else None, plan)

    def plot(self, kind: str = "overview", *, data: Any = None, **options: Any) -> Any:
        """Draw this fit with its sample, or under a filter with its residuals.

        Args:
            kind: A function of `heavytails.plots`: "overview", "density", "qq", "pp", "tails",
                "moment_ratios", "acf", "pacf", "join_profile", "core_profile" or "tail_profile".
            data: The series that was fitted, for a fit from a loaded table.
            **options: That function's own, such as `ax` or `log`.

        Returns:
            The Matplotlib axes; for "overview", a list of four.

        Raises:
            DataError: There is no fit, or the fit was loaded and `data` is not its series.
            ImportError: The `plot` extra is not installed.

        Examples:
            >>> import heavytails as ht
            >>> fit = ht.fit(ht.example_returns()["JPY"], "t")
            >>> fit.plot("density", log=True).figure.savefig("density.png")
        """
        from .views.drawing import plot_fits

        return plot_fits([self], kind, data, options)

    def _repr_html_(self) -> str:
        from .views.display import fit_html

        return fit_html(self)
