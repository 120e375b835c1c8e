"""The result of a backtest: forecasts, their tests, and which family did best."""

import itertools
import math
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Vector

from ..arguments import COUNT
from ..core.distribution import RandomState
from ..data.keys import keyed_index
from ..errors import some_names
from ..estimation.results import QUALITY_COLUMNS
from ..limits import limits
from ..risk.measures import SHORTFALL, VALUE_AT_RISK
from ..risk.paths import stream_of
from ..volatility.filters import Filter
from .comparison import TEST_COLUMNS, LossComparison, compare_losses
from .forecasts import Forecasts, Span
from .labels import Labels
from .refits import Forecaster, fit_columns
from .scoring import overview_columns, summary_columns
from .windows import Windows


class Backtest:
    """Each day's forecasts of risk, with their tests and rankings. `backtest` returns one.

    A series, family or level may be left out of a call if the backtest has only one. Naming one
    that it lacks raises a `KeyError`, and leaving out one that is needed a `ValueError`.

    Examples:
        >>> import heavytails as ht
        >>> result = ht.backtest(ht.example_returns()["USD"], ["normal", "t"], refit_every=50)
        >>> result.summary(last=250)["days"].tolist()
        [250, 250, 250, 250]
    """

    def __init__(
        self,
        windows: Windows,
        models: Mapping[str, Forecaster | None],  # None for a portfolio's, which keep no fits.
        levels: Vector,
        labels: Labels,
        forecasts: Sequence[Forecasts],
        warnings: Mapping[str, str],  # By flag code.
    ) -> None:
        self._windows, self._models, self._levels, self._labels = windows, models, levels, labels
        self._forecasts = dict(zip(labels.names, forecasts, strict=True))
        self._last_summary: tuple[Any, pd.DataFrame] | None = None
        self._warnings = tuple(warnings.values())

    @property
    def series(self) -> list[Hashable]:
        """The names of the series, in the order given."""
        return list(self._forecasts)

    @property
    def families(self) -> list[str]:
        """The families and baselines, in the order given."""
        return list(self._models)

    @property
    def levels(self) -> tuple[float, ...]:
        """The confidence levels, in the order given."""
        return tuple(self._levels.tolist())

    @property
    def window(self) -> int:
        """How many values each fit saw; the first fit, if the window was expanding."""
        return self._windows.window

    @property
    def refit_every(self) -> int:
        """The days between fits."""
        return self._windows.refit_every

    @property
    def expanding(self) -> bool:
        """Whether each fit saw all the days before it."""
        return self._windows.expanding

    @property
    def filter(self) -> Filter | None:
        """The volatility filter that was fitted to each window, if any."""
        return self._windows.filter

    @property
    def returns(self) -> pd.DataFrame:
        """The returns that were tested, a column for each series."""
        return self._labels.frame([one.series for one in self._forecasts.values()])

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting the result, such as days without a forecast."""
        return self._warnings

    def __repr__(self) -> str:
        filtered = "" if self.filter is None else f", {self.filter.name} filter"
        return (
            f"<Backtest: {len(self._forecasts)} series x {', '.join(self.families)}; "
            f"{'expanding ' if self.expanding else ''}window {self.window}{filtered}>"
        )

    def _repr_html_(self) -> str:
        from .summary import summarise_backtest

        return summarise_backtest(self).html()

    def _of_series(self, series: Hashable) -> Forecasts:
        return self._forecasts[self.series[_find("series", series, self.series)]]

    def _family_index(self, family: str | None) -> int:
        name = family.strip().lower() if isinstance(family, str) else family
        return _find("family", name, self.families)

    def _level_index(self, level: float | None) -> int:
        near = [held for held in self.levels if level and math.isclose(held, level, rel_tol=1e-12)]
        return _find("level", near[0] if near else level, self.levels)

    def _span(self, start: Any, end: Any, last: int | None) -> Span:
        last = None if last is None else COUNT.check("last", last)
        if start is None and end is None:
            return Span(last=last)
        span = Span(*self._labels.rows_between(start, end), last)
        if not any(one.tested_rows(span).size for one in self._forecasts.values()):
            index = self._labels.index
            raise ValueError(
                f"no day is tested between start={start!r} and end={end!r}. The rows run from "
                f"{index[0]} to {index[-1]}, and the first {self.window} values have no forecast."
            )
        return span

    def _measure(self, family: str | None, level: float | None, measure: int) -> Any:
        wanted = self._family_index(family), measure, self._level_index(level)
        return self._labels.like_returns([one.by_row(*wanted) for one in self._forecasts.values()])

    def value_at_risk(self, family: str | None = None, level: float | None = None) -> Any:
        """Each day's value at risk, made from earlier days only.

        Args:
            family: One of `families`.
            level: One of `levels`.

        Returns:
            Losses in the shape and container of the returns. They are NaN until a full window
            exists, and where the fit failed. A day whose own return is missing has a forecast
            too, so an empty last row gets tomorrow's.
        """
        return self._measure(family, level, VALUE_AT_RISK)

    def expected_shortfall(self, family: str | None = None, level: float | None = None) -> Any:
        """Each day's expected shortfall, made from earlier days only.

        Args:
            family: One of `families`.
            level: One of `levels`.

        Returns:
            Mean losses beyond the value at risk, laid out as `value_at_risk` is. One is infinite
            where that day's distribution has no mean.
        """
        return self._measure(family, level, SHORTFALL)

    def forecasts(
        self, series: Hashable = None, family: str | None = None, level: float | None = None
    ) -> pd.DataFrame:
        """One series' forecasts beside what happened.

        Args:
            series: One of `series`.
            family: One of `families`.
            level: One of `levels`.

        Returns:
            A row for each day that has a return and a full window before it, with the columns
            `return`, `value_at_risk`, `expected_shortfall`, `breach` and `doubtful`.
        """
        own, model = self._of_series(series), self._family_index(family)
        rows, at = own.tested_rows(), self._level_index(level)
        var, shortfall = own.risk_on(rows, model)[..., at]
        columns = {
            "return": own.series[rows],
            "value_at_risk": var,
            "expected_shortfall": shortfall,
            "breach": own.series[rows] < -var,
            "doubtful": own.flags_on(rows, model, at)[1],
        }
        return pd.DataFrame(columns, self._labels.index[rows])

    def plot(
        self,
        series: Hashable = None,
        family: str | None = None,
        level: float | None = None,
        *,
        ax: Any = None,
    ) -> Any:
        """Draw one series' returns against its value at risk, with the breaches marked.

        Args:
            series: One of `series`.
            family: One of `families`; by default, all.
            level: One of `levels`; by default, the highest.
            ax: Matplotlib axes to draw on; by default, new ones.

        Returns:
            The axes.

        Raises:
            ImportError: Matplotlib is not installed.
        """
        from .. import plots

        level = max(self.levels) if level is None else level
        names = self.families if family is None else [self.families[self._family_index(family)]]
        tables = {name: self.forecasts(series, name, level) for name in names}
        lines = {name: table["value_at_risk"] for name, table in tables.items()}
        return plots.breaches(tables[names[0]]["return"], lines, level=level, ax=ax)

    def params(self, family: str | None = None, series: Hashable = None) -> pd.DataFrame:
        """One family's rolling fits, each as `fit` of its window would report it.

        Args:
            family: One of `families`.
            series: One of `series`; by default, all.

        Returns:
            A row for each refit, by the first day that it forecasts: `nobs`, `loglik`, `status`,
            `flags`, the distribution's parameters, the filter's, `doubtful`, `rounded_zeros` and
            `stale_zeros`. A fit that gave no forecast has "failed". With several series and none
            named, the index is (series, date).

        Raises:
            ValueError: The backtest is a portfolio's, which keeps no parameters.
        """
        index = self._family_index(family)
        if (model := self._models[self.families[index]]) is None:
            raise ValueError("these forecasts come from a model whose parameters are not kept")

        def table(own: Forecasts) -> pd.DataFrame:
            # Of the rows that share a day, the last has its return, unless the series has ended.
            days = np.arange(0, own.sigma.size, own.stride)
            first, after = own.days.searchsorted(days), own.days.searchsorted(days, "right")
            rows = np.where(np.isnan(own.series[after - 1]), first, after - 1)
            columns = fit_columns(own, index, model, self.filter)
            return pd.DataFrame(columns, self._labels.index[rows])

        if series is not None or len(self._forecasts) == 1:
            return table(self._of_series(series))
        parts = {name: part for name, own in self._forecasts.items() if len(part := table(own))}
        keys = pd.Index(list(parts), tupleize_cols=False)
        names = ["series", self._labels.index.name or "date"]
        return with_quality_last(pd.concat(list(parts.values()), keys=keys, names=names))

    def summary(
        self,
        *,
        resamples: int = 999,
        random_state: RandomState = 0,
        start: Any = None,
        end: Any = None,
        last: int | None = None,
    ) -> pd.DataFrame:
        """Every test and mean loss. A small p-value rejects the forecasts.

        Args:
            resamples: How many, for the p-values of the two tests of shortfall.
            random_state: Their seed.
            start: The first day to score, as a label for `.loc`, such as "2008" or a row number.
            end: The last, which is included.
            last: Score only so many of each series' tested days, the latest up to `end`.

        Returns:
            A row for each series, family and level. The counts are `days`, `failed`, `breaches`
            and `expected`, with `breach_rate`. The tests of value at risk are `kupiec`,
            `independence` and `joint`, and those of shortfall `acerbi_szekely` and `mcneil_frey`,
            each with its `_pvalue`; `binomial_pvalue` is exact. `traffic_light` is the Basel zone
            of all the days, and `worst_traffic_light` that of the worst 250 in a row, with limits
            that allow for their being the worst of many. There are also `quantile_loss`,
            `fissler_ziegel_loss`, the fits' `flags`, and how many of the days had a `doubtful`
            forecast.

        Raises:
            ValueError: No day is tested between `start` and `end`, or they are no labels of rows.
        """
        resamples = COUNT.check("resamples", resamples)
        limits.check("resamples", resamples)
        seed = stream_of(random_state)
        request = self._span(start, end, last), resamples, seed
        if self._last_summary is None or self._last_summary[0] != request:
            columns = summary_columns(self._forecasts.values(), self._levels, *request)
            index = keyed_index(series=self.series, family=self.families, level=self.levels)
            self._last_summary = request, pd.DataFrame(columns, index)
        return self._last_summary[1].copy()

    def overview(
        self, *, start: Any = None, end: Any = None, last: int | None = None
    ) -> pd.DataFrame:
        """`summary` over all the series.

        Args:
            start: The first day to score, as a label for `.loc`, such as "2008" or a row number.
            end: The last, which is included.
            last: Score only so many of each series' tested days, the latest up to `end`.

        Returns:
            A row for each level and family, with the totals `series`, `days`, `failed`,
            `breaches` and `doubtful`, and `breach_rate`. `green` is the share of the series in the
            green zone, and each `..._passed` the share that the test does not reject at 5%, of
            those that it could be run on.

        Raises:
            ValueError: No day is tested between `start` and `end`, or they are no labels of rows.
        """
        table = overview_columns(self.summary(start=start, end=end, last=last))
        return table.reindex(keyed_index(level=self.levels, family=self.families))

    def _compare(self, loss: str, series: Hashable, span: Span) -> list[LossComparison]:
        panel = list(self._forecasts.values()) if series is None else [self._of_series(series)]
        return compare_losses(panel, self._levels, len(self._labels.index), loss, span)

    def ranking(
        self,
        loss: str = "quantile",
        series: Hashable = None,
        *,
        start: Any = None,
        end: Any = None,
        last: int | None = None,
    ) -> pd.DataFrame:
        """The families by their mean loss on the days that all of them forecast, best first.

        Args:
            loss: "quantile" scores VaR; "fissler_ziegel" scores VaR and shortfall together.
            series: One series' name. None pools them all.
            start: The first day to score, as a label for `.loc`, such as "2008" or a row number.
            end: The last, which is included.
            last: Score only so many of each series' tested days, the latest up to `end`.

        Returns:
            A row for each level and family, with its `rank`, `loss` and `days`. `difference`,
            `statistic`, `pvalue` and `significant` (at 5%) are Diebold and Mariano's test against
            the best. `wins` counts the series in which a family has the least loss. They are
            `clear_wins` where that test tells it from the runner-up, and else `tied_wins`.

        Raises:
            ValueError: The loss is unknown, or no day is tested between `start` and `end`.
        """
        rows = {}
        for at, pooled in enumerate(self._compare(loss, series, self._span(start, end, last))):
            means = list(map(pooled.mean, range(len(self.families))))
            order = np.argsort(means, kind="stable").tolist()
            for rank, model in enumerate(order, 1):
                entered = not math.isnan(means[model])
                rows[at, model] = {
                    "rank": rank if entered else None,
                    "loss": means[model],
                    **pooled.test(model, order[0]),
                    "wins": pooled.wins[model],
                    "days": pooled.counts.sum() if entered else 0,
                    "clear_wins": pooled.clear_wins[model],
                    "tied_wins": pooled.wins[model] - pooled.clear_wins[model],
                }
        index = keyed_index(list(rows), level=self.levels, family=self.families)
        return pd.DataFrame(list(rows.values()), index).astype({"rank": "Int64"})

    def comparisons(
        self,
        loss: str = "quantile",
        series: Hashable = None,
        *,
        start: Any = None,
        end: Any = None,
        last: int | None = None,
    ) -> pd.DataFrame:
        """Diebold and Mariano's test for every pair of families.

        Args:
            loss: "quantile" scores VaR; "fissler_ziegel" scores VaR and shortfall together.
            series: One series' name. None pools them all.
            start: The first day to score, as a label for `.loc`, such as "2008" or a row number.
            end: The last, which is included.
            last: Score only so many of each series' tested days, the latest up to `end`.

        Returns:
            A row for each level, family and rival, with the `difference` in mean loss (a negative
            one favours the family), `statistic`, `pvalue` and `significant` (at 5%).

        Raises:
            ValueError: The loss is unknown, or no day is tested between `start` and `end`.
        """
        rows, names = {}, self.families
        for at, pooled in enumerate(self._compare(loss, series, self._span(start, end, last))):
            for pair in itertools.permutations(range(len(names)), 2):
                rows[at, *pair] = pooled.test(*pair)
        index = keyed_index(list(rows), level=self.levels, family=names, rival=names)
        return pd.DataFrame(list(rows.values()), index, TEST_COLUMNS).astype({"significant": bool})


def with_quality_last(fits: pd.DataFrame) -> pd.DataFrame:
    """Move `QUALITY_COLUMNS` to the end, behind parameters that stacking has appended."""
    return fits[[*fits.columns.drop(list(QUALITY_COLUMNS)), *QUALITY_COLUMNS]]


def _find(kind: str, wanted: Any, held: Sequence[Any]) -> int:
    if wanted is None and len(held) == 1:
        return 0
    if wanted in held:
        return held.index(wanted)
    listed = some_names(held, 12)
    if wanted is None:
        raise ValueError(f"name a {kind}; the backtest has {listed}")
    raise KeyError(f"the backtest has no {kind} {wanted!r}; it has {listed}")
