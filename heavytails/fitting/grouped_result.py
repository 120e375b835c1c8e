"""The result of fitting one family to grouped data."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..core.distribution import RandomState
from ..diagnostics import grouped as diagnostics
from ..diagnostics.uncertainty import Uncertainty, uncertainty
from ..errors import DataError
from ..estimation.bins import NO_SAMPLE_SIZE, expected_counts
from ..estimation.resampling import Resampling, resampling
from ..estimation.results import Results
from ..estimation.sample import Sample
from ..estimation.spec import FitSpec
from .result import Fit

if TYPE_CHECKING:
    import pandas as pd

_RESAMPLES = 199  # Fewer than for a sample, as each refit takes the general search.


class GroupedFit(Fit):
    """What `fit_grouped` returns.

    `loglik` is the sum of count * log(probability), so it compares only with fits to the same
    bins. The methods take no `data`.
    """

    def __init__(self, results: Results, bins: Sample, given: slice) -> None:
        super().__init__(results, FitSpec())
        self._bins, self._given = bins, given

    @property
    def sse(self) -> float:
        """The sum of squared differences between the bins' shares and probabilities."""
        return diagnostics.distances(self._bins, self.dist).sse

    @property
    def sae(self) -> float:
        """The sum of absolute differences between the bins' shares and probabilities."""
        return diagnostics.distances(self._bins, self.dist).sae

    @property
    def chi2(self) -> float:
        """Pearson's statistic, for a sample of `nobs`."""
        return diagnostics.distances(self._bins, self.dist).chi2

    def to_frame(self) -> pd.DataFrame:
        """The counts beside those that the distribution expects.

        Returns:
            A row for each bin, with its `lower` and `upper` edge, its `count`, and the count
            `expected`.
        """
        import pandas as pd

        bins = self._bins
        columns = {"lower": bins.lows, "upper": bins.highs, "count": bins.counts}
        columns["expected"] = expected_counts(bins, self.dist)
        return pd.DataFrame({name: column[self._given] for name, column in columns.items()})

    def stderr(
        self,
        *,
        method: str = "auto",
        resamples: int = _RESAMPLES,
        random_state: RandomState = 0,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> pd.Series[float]:
        """Each parameter's standard error.

        Args:
            method: "information", "bootstrap", or "auto", which takes the second on a boundary and
                for a family with kinks.
            resamples: How many multinomial samples to draw and refit, where they are needed.
            random_state: A seed or a NumPy `Generator`.
            data: Must be None, since the fit holds its bins.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            A Series by parameter. `attrs["method"]` says how it was found.

        Raises:
            DataError: The counts are shares, and no `nobs` was given.
        """
        plan = resampling(resamples, random_state, n_jobs, progress)
        return self._uncertainty(data, plan, method).errors()

    def confint(
        self,
        level: float = 0.95,
        *,
        value_at_risk: ArrayLike | None = None,
        expected_shortfall: ArrayLike | None = None,
        method: str = "auto",
        resamples: int = _RESAMPLES,
        random_state: RandomState = 0,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters, and for risk figures if their levels are given.

        Args:
            level: The intervals' confidence level.
            value_at_risk: The levels of VaR to give a row each.
            expected_shortfall: The same for expected shortfall.
            method: "information", "bootstrap", or "auto", which takes the second on a boundary and
                for a family with kinks.
            resamples: How many multinomial samples to draw and refit, where they are needed.
            random_state: A seed or a NumPy `Generator`.
            data: Must be None, since the fit holds its bins.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            A row for each quantity, with the columns of `Fit.confint`.

        Raises:
            DataError: The counts are shares, and no `nobs` was given.
        """
        plan = resampling(resamples, random_state, n_jobs, progress)
        found = self._uncertainty(data, plan, method, level, value_at_risk, expected_shortfall)
        return found.intervals()

    def gof(
        self,
        resamples: int = _RESAMPLES,
        random_state: RandomState = 0,
        *,
        bins: int | None = None,
        binning: str = "probability",
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> pd.DataFrame:
        """Test whether the counts could come from this family.

        P-values come from the chi-square distribution, or from refitted resamples if over a fifth
        of the bins expect fewer than 5.

        Args:
            resamples: How many multinomial samples to draw and refit, where they are needed.
            random_state: A seed or a NumPy `Generator`.
            bins: Must be None, since the bins are those of the data.
            binning: Must keep its default, for the same reason.
            data: Must be None, since the fit holds its bins.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            A `statistic` and `pvalue` for Pearson's test "chi2" and the likelihood-ratio test "g".
            `attrs` holds their `df`, and the `method` behind the p-values.

        Raises:
            DataError: The counts are shares, and no `nobs` was given.
            ValueError: `bins`, `binning` or `data` was given.
        """
        import pandas as pd

        if bins is not None or binning != "probability":
            raise ValueError("a grouped fit is tested on its own bins, so they cannot be chosen")
        sample, plan = self._counted(data), resampling(resamples, random_state, n_jobs, progress)
        figures, degrees, method = diagnostics.goodness_of_fit(self._results, sample, plan)
        tests = pd.Index(diagnostics.TESTS, name="test")
        frame = pd.DataFrame(figures, tests, ["statistic", "pvalue"])
        frame.attrs = {"df": degrees, "method": method}
        return frame

    def summary(
        self,
        resamples: int = _RESAMPLES,
        random_state: RandomState = 0,
        *,
        data: Any = None,
        n_jobs: int = -1,
        progress: bool | None = None,
    ) -> str:
        """Estimates, intervals and measures of fit as text.

        Args:
            resamples: How many multinomial samples to draw and refit, where they are needed.
            random_state: A seed or a NumPy `Generator`.
            data: Must be None, since the fit holds its bins.
            n_jobs: The number of threads, which changes no result; -1 is one for each core.
            progress: Whether to show a bar. None shows one on a terminal or in a notebook.

        Returns:
            Text to print. Without a sample size it has no intervals or tests.
        """
        from .views.fit_summary import summarise_grouped

        return summarise_grouped(self, data, resamples, random_state, n_jobs, progress).text()

    def plot(self, kind: str = "density", *, data: Any = None, **options: Any) -> Any:
        """Draw the density over the bins' histogram.

        Args:
            kind: Only "density", since the other plots need single values.
            data: Must be None, since the fit holds its bins.
            **options: `log` for a log scale, and `ax` to draw on.

        Returns:
            The Matplotlib axes.

        Raises:
            ValueError: Another kind was asked for, or `data` was given.
        """
        from ..plots.agreement import histogram

        if kind not in ("density", "overview") or data is not None:
            raise ValueError(
                'a grouped fit has only the plot "density", as the others need single values; '
                "for values that you have, use heavytails.plots with fit.dist"
            )
        return histogram(self._bins, {self.family: self.dist}, **options)

    def _sample(self, data: Any = None) -> Sample:
        raise DataError("This fit was made from bins, so it has no single values to work on.")

    def _counted(self, data: Any) -> Sample:
        """The bins, for inference, which needs their sample size."""
        if data is not None:
            raise ValueError("a grouped fit holds its bins and takes no data")
        if NO_SAMPLE_SIZE in self._bins.flags:
            raise DataError(NO_SAMPLE_SIZE.text())
        return self._bins

    def _uncertainty(self, data: Any, plan: Resampling, method: str, *levels: Any) -> Uncertainty:
        return uncertainty(self._results, self._counted(data), plan, method, *levels)
