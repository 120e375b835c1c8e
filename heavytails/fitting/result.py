"""The result of fitting one family to one series."""

import warnings
from collections.abc import Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..core.distribution import Distribution, RandomState
from ..core.flags import causes, codes
from ..core.truncated import as_seen
from ..data.censored import split_censored
from ..data.ends import Ends, find_ends
from ..data.labels import check_time_order
from ..data.panel import Panel
from ..data.series import as_series, is_censored, labels_of
from ..errors import DataError, DataWarning
from ..estimation.observed import sample_of_series
from ..estimation.resampling import Resampling, resampling
from ..estimation.results import NO_LAW, Results
from ..estimation.sample import WHOLE_LINE, Sample
from ..estimation.spec import FitSpec
from ..volatility.filters import Filter

if TYPE_CHECKING:
    import pandas as pd

    from ..diagnostics.uncertainty import Uncertainty


class Fit:
    """One family fitted to one series. `fit` returns one, and a `FitTable` holds many.

    `dist` is the distribution. `status` says how the search ended, and `doubtful` whether the
    result may mislead; `flags` and `message` say why. `loglik`, `aic` and `bic` compare families
    on one series.

    Examples:
        >>> import heavytails as ht
        >>> fit = ht.fit(ht.example_returns()["JPY"], "t")
        >>> fit.nobs, fit.status, fit.doubtful
        (2500, 'ok', False)
        >>> print(f"{fit.dist.value_at_risk(0.99):.2%}")
        1.38%
    """

    def __init__(
        self,
        results: Results,
        spec: FitSpec,
        series: Vector | None = None,
        labels: Any = None,
        as_of: Any = None,
    ) -> None:
        """A view of the one row of `results`. A loaded fit has no `series`, only its last date."""
        self._results, self._spec = results, spec
        self._series, self._labels, self._as_of = series, labels, as_of

    @property
    def family(self) -> str:
        """The family's name, as in `list_families`."""
        return str(self._results.model.name)

    @cached_property
    def dist(self) -> Distribution:
        """The whole sample's distribution, or under a filter the next period's.

        A failed or skipped fit has none, and raises `DataError`.
        """
        if not self._has_fit:
            raise DataError(f"There is no {self.family} fit of this series. {self.message}")
        return self._results.dist()

    @property
    def params(self) -> dict[str, float]:
        """The parameters of `dist`; empty if there is no fit."""
        return self.dist.params if self._has_fit else {}

    @property
    def loglik(self) -> float:
        """The log-likelihood, in the data's own units."""
        return float(self._results.loglik[0])

    @property
    def aic(self) -> float:
        """Akaike's criterion, 2 nparams - 2 loglik. Lower is better."""
        return 2.0 * self.nparams - 2.0 * self.loglik

    @property
    def bic(self) -> float:
        """Schwarz's criterion, nparams log(nobs) - 2 loglik. Lower is better."""
        return float(self._results.bic[0])

    @property
    def nobs(self) -> int:
        """How many values were fitted; with relative weights, their effective number."""
        return int(self._results.nobs[0])

    @property
    def nparams(self) -> int:
        """How many parameters were taken from the data."""
        return int(self._results.nparams[0])

    @property
    def status(self) -> str:
        """One of "ok", "boundary" and "not_converged"; in a table, also "failed" or "skipped"."""
        return str(self._results.status[0])

    @property
    def flags(self) -> tuple[str, ...]:
        """Short, stable codes for what `message` says."""
        return codes(self._results.flag_sets[0])

    @property
    def message(self) -> str:
        """What to know of this fit and what to do about it, in sentences; often empty."""
        return " ".join(self._results.sentences(0))

    @property
    def doubtful(self) -> bool:
        """Whether the ranking and risk figures should not be relied on; `flags` say why.

        It is judged for a long position at the level 0.99. `risk` judges its own level and side.
        """
        return bool(self._results.doubtful[0])

    @property
    def rounded_zeros(self) -> int:
        """How many zeros `zeros="auto"` took for small moves, and spread about 0."""
        return int(self._results.rounded_zeros[0])

    @property
    def stale_zeros(self) -> int:
        """How many zeros `zeros="auto"` set aside as stale prices. `nobs` leaves them out."""
        return int(self._results.stale_zeros[0])

    @property
    def filter(self) -> Filter | None:
        """The volatility filter that was asked for. With one, `dist` is tomorrow's."""
        return self._spec.filter

    @property
    def filter_params(self) -> dict[str, float]:
        """The filter's parameters, estimated or held; empty without a filter or a fit."""
        if self.filter is None or not self._has_fit:
            return {}
        return {name: self._state[column] for name, column in self.filter._columns().items()}

    @property
    def residual_dist(self) -> Distribution:
        """The distribution of the standardised residuals. Without a filter it is `dist`."""
        return self._results.own.dist() if self.filter and self._has_fit else self.dist

    @property
    def volatility(self) -> float:
        """The filter's sigma for tomorrow; NaN without a filter or a fit."""
        return float(self._results.units[1][0]) if self.filter and self._has_fit else np.nan

    def __repr__(self) -> str:
        if not self._has_fit:
            return f"<Fit {self.family}: {self.status}. {self.message}>"
        params = ", ".join(f"{name}={value:.6g}" for name, value in self.params.items())
        doubt = ", DOUBTFUL" if self.doubtful else ""
        return (
            f"<Fit {self.family}{doubt}: {type(self.dist).__name__}({params}), "
            f"loglik={self.loglik:.3f}, nobs={self.nobs}, {self._status_and_flags}>"
        )

    @property
    def _has_fit(self) -> bool:
        return self._results.law.item() > NO_LAW

    @property
    def _state(self) -> list[float]:
        """The filter's state after the last day."""
        return [] if self._results.states is None else self._results.states[0].tolist()

    @property
    def _status_and_flags(self) -> str:
        return self.status + (f" ({', '.join(self.flags)})" if self.flags else "")

    @property
    def _causes(self) -> list[str]:
        """In a few words each, why the fit is doubtful."""
        return [flag.label for flag in causes(self.status, self.flags)] if self.doubtful else []

    @property
    def _is_ranked(self) -> bool:
        return bool(self._results.is_ranked[0])

    @property
    def _why_unranked(self) -> str:
        unranked = (flag.code for flag in self._results.flag_sets[0] if flag.unranked)
        return next(unranked, self.status)

    def _sample(self, data: Any = None) -> Sample:
        """What the family was fitted to. A loaded fit must be given its series again as `data`."""
        dist, series, spec = self.residual_dist, self._series, self._spec
        if data is not None:
            values, censored = split_censored(data)
            series, spec = as_series(values), spec._replace(censored=censored)
        if series is None:
            raise DataError("A saved fit does not hold its sample. Pass the series as data=.")
        sample, filter = sample_of_series(series, spec), self.filter
        size = self.nobs + (0 if filter is None else filter._skip)
        if sample.is_plain and sample.values.size != size:
            raise DataError(
                f"data has {sample.values.size} usable values, but this fit was made from {size}. "
                "Pass the series that was fitted."
            )
        if filter is not None:
            returns, residuals = sample.values, np.full(series.size, np.nan)
            days = np.flatnonzero(~np.isnan(sample.series))[filter._skip :]
            residuals[days] = filter._residuals(sample.series, self._state)
            sample = Sample.of_values(residuals)
            sample.units = self._results.units[0].item(), self.volatility
            if None in filter._coefficients():
                sample.refilter = partial(filter._refilter, self._state, returns)
        tolerance = 0.01 + 1e-6 * sample.values.size
        if data is not None and not abs(sample.loglik(dist) - self._results.own.loglik) < tolerance:
            raise DataError(
                f"data is not the series that this {self.family} fit was made from: its "
                "log-likelihood differs. Pass that series, or use score for new data."
            )
        return sample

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
        sample = self._sample(data)
        if not dated:
            return sample.values.copy()
        import pandas as pd

        if self._spec.weights is not None:
            raise ValueError("a weighted fit has no filter, so its residuals are the series itself")
        rows = np.flatnonzero(~np.isnan(sample.series))
        labels = self._labels if data is None else labels_of(data)
        return pd.Series(sample.values, rows if labels is None else labels[rows], name=self.family)

    def stderr(
        self,
        *,
        method: str = "auto",
        resamples: int = 999,
        random_state: RandomState = 0,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> "pd.Series[float]":
        """Each parameter's standard error.

        Args:
            method: "auto" takes "garch" for an unfiltered fit where volatility clusters. Else it
                takes "information" if the likelihood is smooth and close to quadratic about an
                interior maximum and no filter was estimated, and "bootstrap" if not. "block"
                resamples runs of days, and so allows for autocorrelation.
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
            ValueError: The method does not apply to this fit.

        Warns:
            DataWarning: The values are too dependent for the method, or over 5% of the refits
                failed.
        """
        plan = resampling(resamples, random_state, n_jobs, progress)
        return self._uncertainty(data, plan, method).errors()

    def confint(
        self,
        level: float = 0.95,
        *,
        value_at_risk: ArrayLike | None = 0.99,
        expected_shortfall: ArrayLike | None = 0.975,
        method: str = "auto",
        resamples: int = 999,
        random_state: RandomState = 0,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> "pd.DataFrame":
        """Confidence intervals for the parameters and for risk figures, and how they were found.

        Args:
            level: The intervals' confidence level.
            value_at_risk: The levels of VaR to give a row each; None for no such row.
            expected_shortfall: The same for expected shortfall.
            method: "auto" takes "garch" for an unfiltered fit where volatility clusters. Else it
                takes "information" if the likelihood is smooth and close to quadratic about an
                interior maximum and no filter was estimated, and "bootstrap" if not. "block"
                resamples runs of days, and so allows for autocorrelation.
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
            ValueError: The method does not apply to this fit, or the resamples are too few for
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
        plan = resampling(resamples, random_state, n_jobs, progress)
        found = self._uncertainty(data, plan, method, level, value_at_risk, expected_shortfall)
        return found.intervals()

    def _uncertainty(self, data: Any, plan: Resampling, method: str, *levels: Any) -> "Uncertainty":
        from ..diagnostics.serial import dependence_warning
        from ..diagnostics.uncertainty import uncertainty

        sample = self._sample(data)
        found = uncertainty(self._results.own, sample, plan, method, *levels)
        if warning := dependence_warning(sample, method):
            warnings.warn(warning, DataWarning, stacklevel=3)
        return found

    def gof(
        self,
        resamples: int = 999,
        random_state: RandomState = 0,
        *,
        bins: int | None = None,
        binning: str = "probability",
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> "pd.DataFrame":
        """Test whether the data could come from this family.

        P-values come from samples of the fitted distribution, each refitted as this one was.
        Where volatility clusters, so does that of the samples. Under a filter the tests are of the
        standardised residuals.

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
        import pandas as pd

        from ..diagnostics.goodness import COLUMNS, TESTS, goodness_of_fit

        plan = resampling(resamples, random_state, n_jobs, progress)
        (figures,) = goodness_of_fit([(self._results.own, self._sample(data))], plan, bins, binning)
        return pd.DataFrame(figures, pd.Index(TESTS, name="test"), list(COLUMNS))

    def score(self, x: Any, *, bins: int | ArrayLike | None = None) -> "pd.Series[float]":
        """The log-likelihood and goodness of fit of held-out values, with every parameter frozen.

        A filter carries on from the end of the fitted series.

        Args:
            x: Values that were not fitted; under a filter, those of the next days, oldest first.
                They are truncated and rounded as the fitted ones were, and may be `CensoredData`.
            bins: For chi-square: how many of equal probability, or their inner edges.

        Returns:
            A Series of `nobs`, `loglik`, `ks`, `ks_pvalue`, `ad`, `cvm`, `chi2` and `chi2_pvalue`.
            The p-values test this very distribution, not its family. One value outside the support
            makes `loglik` -inf.

        Raises:
            DataError: There is no fit, or `x` has fewer than two values or an infinite one.
        """
        import pandas as pd

        from ..diagnostics.holdout import SCORES

        if self.filter is not None:
            check_time_order(labels_of(x))
        return pd.Series(self._score(x, bins), list(SCORES), dtype=float, name=self.family)

    def _score(self, x: Any, bins: Any) -> list[float]:
        from ..diagnostics.holdout import held_out_values, score, score_intervals

        spec, dist = self._spec, self.residual_dist
        if self.filter is not None:
            returns = held_out_values(x, spec.zeros)
            residuals, log_sigmas = self.filter._filter_ahead(returns, self._state)
            return score(residuals, dist, bins, log_sigmas)
        if any(map(np.ndim, [spec.resolution, *(spec.truncate or ())])):
            raise DataError(
                "This fit has a truncation or a resolution for each value, and those of new values "
                "are not known. Fit with one for all, or score the new values with dist.logpdf."
            )
        if not is_censored(x) and spec.resolution is None:
            seen = as_seen(dist, spec.truncate or WHOLE_LINE)
            return score(held_out_values(x, spec.zeros), seen, bins)
        values, censored = split_censored(x)
        spec = spec._replace(weights=None, relative=False, censored=censored)
        return score_intervals(sample_of_series(as_series(values), spec), dist, bins)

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
        """The value at risk and expected shortfall: the whole sample's, or the next period's.

        Without a filter they describe the sample, calm and stormy days alike, and are no forecast.
        Under a filter they forecast the period after the series. Both allow for stale days that
        were set aside.

        Args:
            levels: One confidence level or several.
            side: "long", or "short" for a position that loses as the price rises.
            horizon: Days. Their sum's exact distribution is used where there is one, else
                simulation.
            losses: "log" keeps the data's units. "simple" takes the data for log returns, as
                fractions, and gives the share of the position lost.
            paths: How many sums to simulate, where that is needed.
            random_state: The simulation's seed.

        Returns:
            A row for each level. `value_at_risk` and `expected_shortfall` are losses,
            and NaN without a usable fit. `status` is the fit's. `flags` and `doubtful` are judged
            for this level, side and horizon. `as_of` is the series' last date, if it has dates,
            and `standard_error` is that of a simulated shortfall, or else 0. `basis` is "whole
            sample", or under a filter "next period".

        Raises:
            ValueError: An argument is out of range, or there are too few paths for a level.

        Warns:
            DataWarning: A distribution is bounded on the side of the loss; an outlier takes
                over a long horizon; or simple losses are asked of values in percent or money,
                which get NaN.

        Examples:
            >>> import heavytails as ht
            >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter="garch")
            >>> fit.risk(horizon=10)["basis"].to_dict()
            {0.975: 'next period', 0.99: 'next period'}
        """
        import pandas as pd

        from ..risk.paths import check_reach
        from ..risk.position import Position
        from ..risk.table import risk_columns

        position = Position.check(levels, side, horizon, losses, paths, random_state)
        check_reach(self.filter, position.horizon)
        ends = Ends.unknown(1)._replace(as_of=[self._as_of])
        if self._series is not None:
            ends = find_ends(Panel.of_one(self._series, self._labels))
        columns = risk_columns(["this series"], ends, [self._results], position, n_jobs=1)
        return pd.DataFrame(columns, pd.Index(position.levels, name="level"))

    def simulate(
        self, horizon: int = 1, *, paths: int = 100_000, random_state: RandomState = 0
    ) -> Matrix:
        """Simulate returns: the paths from which `risk` takes a horizon's losses.

        Under a filter these are the days after the series, and the variance moves along each path.
        Without one they are independent days like those of the whole sample. A stale day has a
        return of 0, and is as likely as it was in the sample.

        Args:
            horizon: How many days.
            paths: How many paths.
            random_state: The seed, or a NumPy `Generator`.

        Returns:
            Each day's return in the data's units, with a row for each path and a column a day.

        Raises:
            DataError: The fit gives no risk figures, or the array would be over `limits.bytes`.
            ValueError: A count is not a positive whole number.

        Examples:
            >>> import heavytails as ht
            >>> fit = ht.fit(ht.example_returns()["USD"], "t", filter="garch")
            >>> fit.simulate(10, paths=1000).shape
            (1000, 10)
        """
        from ..risk.paths import Process, check_reach, stream_of

        check_reach(self.filter, horizon)
        if not self._results.gives_risk[0]:
            raise DataError(f"This {self.family} fit gives nothing to simulate. {self.message}")
        return Process.of(self._results).returns(horizon, paths, stream_of(random_state))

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
        values such as heights, whose distribution gives a loss a chance of 2.5% or less.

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
        from .views.fit_summary import summarise_fit

        plan = resampling(resamples, random_state, n_jobs, progress)
        return summarise_fit(self, data, plan).text()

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
        from .views.plotting import plot_fits

        return plot_fits([self], kind, data, options)

    def _repr_html_(self) -> str:
        from .views.fit_summary import summarise_estimates

        return summarise_estimates(self).html()
