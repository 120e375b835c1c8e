"""The result of a backtest: forecasts, their tests, and which family did best."""

import itertools
import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import COUNT
from ..core.distribution import RandomState
from ..core.html import html_paragraph, html_table
from ..data.keys import keyed_index
from ..limits import limits
from ..volatility.filters import Filter
from .contests import SIGNIFICANT_UNDER, Contest, hold_contests
from .layout import Layout
from .scoring import overview_columns, summary_columns
from .standings import describe_design, describe_doubtful, standings
from .track import SHORTFALL, TRUST_COLUMNS, VALUE_AT_RISK, Design, Span, Track

_MOST_SHOWN = 100  # Scoring more series than this would hold up a notebook.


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
        self, design: Design, layout: Layout, tracks: Sequence[Track], warnings: Sequence[str]
    ) -> None:
        self._design, self._layout = design, layout
        self._tracks = dict(zip(layout.names, tracks, strict=True))
        self._last_summary: tuple[Any, pd.DataFrame] | None = None
        self._warnings = tuple(warnings)

    @property
    def series(self) -> list[Hashable]:
        """The names of the series, in the order given."""
        return list(self._tracks)

    @property
    def families(self) -> list[str]:
        """The families and baselines, in the order given."""
        return list(self._design.names)

    @property
    def levels(self) -> tuple[float, ...]:
        """The confidence levels, in the order given."""
        return tuple(self._design.levels.tolist())

    @property
    def window(self) -> int:
        """How many values each fit saw; the first fit, if the window was expanding."""
        return self._design.window

    @property
    def refit_every(self) -> int:
        """The days between fits."""
        return self._design.refit_every

    @property
    def expanding(self) -> bool:
        """Whether each fit saw all the days before it."""
        return self._design.expanding

    @property
    def filter(self) -> Filter | None:
        """The volatility filter that was fitted to each window, if any."""
        return self._design.filter

    @property
    def returns(self) -> pd.DataFrame:
        """The returns that were tested, a column for each series."""
        return self._layout.frame([track.series for track in self._tracks.values()])

    @property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting the result, such as failed days and doubts, as sentences."""
        return self._warnings

    def __repr__(self) -> str:
        filtered = "" if self.filter is None else f", {self.filter.name} filter"
        return (
            f"<Backtest: {len(self._tracks)} series x {', '.join(self.families)}; "
            f"{'expanding ' if self.expanding else ''}window {self.window}{filtered}>"
        )

    def _repr_html_(self) -> str:
        parts = [html_paragraph(describe_design(self._design, len(self._tracks)), "Backtest:")]
        parts += [html_paragraph(warning, "Warning:") for warning in self.warnings]
        if len(self._tracks) <= _MOST_SHOWN:
            title, headings, rows, footnote = standings(self.ranking(), self.overview(), "quantile")
            parts.append(html_paragraph(describe_doubtful(self.summary())))
            parts += [
                html_paragraph("", title),
                html_table(headings, rows),
                html_paragraph(footnote),
            ]
        parts.append(html_paragraph("See summary(), overview(), ranking() and plot()."))
        return f"<div>{''.join(parts)}</div>"

    def _track(self, series: Hashable) -> Track:
        return self._tracks[self.series[_find("series", series, self.series)]]

    def _place(self, family: str | None) -> int:
        name = family.strip().lower() if isinstance(family, str) else family
        return _find("family", name, self.families)

    def _level(self, level: float | None) -> int:
        near = [held for held in self.levels if level and math.isclose(held, level, rel_tol=1e-12)]
        return _find("level", near[0] if near else level, self.levels)

    def _span(self, start: Any, end: Any, last: int | None) -> Span:
        last = None if last is None else COUNT.check("last", last)
        if start is None and end is None:
            return Span(last=last)
        span = Span(*self._layout.rows_between(start, end), last)
        if not any(track.days(span).rows.size for track in self._tracks.values()):
            index = self._layout.index
            raise ValueError(
                f"no day is tested between start={start!r} and end={end!r}. The rows run from "
                f"{index[0]} to {index[-1]}, and the first {self.window} values have no forecast."
            )
        return span

    def _measure(self, family: str | None, level: float | None, measure: int) -> Any:
        place, at = self._place(family), self._level(level)
        tracks = self._tracks.values()
        return self._layout.like_returns([track.by_row(place, measure, at) for track in tracks])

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
            where that day's law has no mean.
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
        track, place, at = self._track(series), self._place(family), self._level(level)
        days = track.days()
        var, shortfall = days.risk[place, :, :, at]
        columns = {
            "return": days.returns,
            "value_at_risk": var,
            "expected_shortfall": shortfall,
            "breach": days.returns < -var,
            "doubtful": track.doubts(place).doubtful[:, at],
        }
        return pd.DataFrame(columns, self._layout.index[days.rows])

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
        names = self.families if family is None else [self.families[self._place(family)]]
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
            `flags`, the law's parameters, the filter's, `doubtful`, `rounded_zeros` and
            `stale_zeros`. A fit that gave no forecast has "failed". With several series and none
            named, the index is (series, date).

        Raises:
            ValueError: The backtest is a portfolio's, which keeps no parameters.
        """
        place = self._place(family)

        def table(track: Track) -> pd.DataFrame:
            rows, columns = track.fits(place)
            return pd.DataFrame(columns, self._layout.index[rows])

        if series is not None or len(self._tracks) == 1:
            return table(self._track(series))
        parts = {name: part for name, track in self._tracks.items() if len(part := table(track))}
        keys = pd.Index(list(parts), tupleize_cols=False)
        names = ["series", self._layout.index.name or "date"]
        return with_trust_last(pd.concat(list(parts.values()), keys=keys, names=names))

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
            of all the days, and `worst_traffic_light` that of the worst 250 in a row. There are
            also `quantile_loss`, `fissler_ziegel_loss`, the fits' `flags`, and how many of the days
            had a `doubtful` forecast.

        Raises:
            ValueError: No day is tested between `start` and `end`, or they are no labels of rows.
        """
        resamples = COUNT.check("resamples", resamples)
        limits.check("resamples", resamples)
        seed = int(np.random.default_rng(random_state).integers(2**63))
        request = self._span(start, end, last), resamples, seed
        if self._last_summary is None or self._last_summary[0] != request:
            columns = summary_columns(self._tracks.values(), self._design.levels, *request)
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

    def _contests(self, loss: str, series: Hashable, span: Span) -> list[Contest]:
        tracks = list(self._tracks.values()) if series is None else [self._track(series)]
        return hold_contests(tracks, self._design.levels, len(self._layout.index), loss, span)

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
        for at, contest in enumerate(self._contests(loss, series, self._span(start, end, last))):
            means = np.array([contest.mean(place) for place in range(len(self.families))])
            order = np.argsort(means, kind="stable").tolist()
            for rank, place in enumerate(order, 1):
                statistic, pvalue = contest.test(place, order[0])
                entered = not math.isnan(means[place])
                rows[at, place] = {
                    "rank": rank if entered else None,
                    "loss": means[place],
                    "difference": means[place] - means[order[0]],
                    "statistic": statistic,
                    "pvalue": pvalue,
                    "significant": pvalue < SIGNIFICANT_UNDER,
                    "wins": contest.wins[place],
                    "days": contest.counts.sum() if entered else 0,
                    "clear_wins": contest.clear_wins[place],
                    "tied_wins": contest.wins[place] - contest.clear_wins[place],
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
        for at, contest in enumerate(self._contests(loss, series, self._span(start, end, last))):
            for place, rival in itertools.permutations(range(len(names)), 2):
                difference = contest.mean(place) - contest.mean(rival)
                rows[at, place, rival] = difference, *contest.test(place, rival)
        index = keyed_index(list(rows), level=self.levels, family=names, rival=names)
        table = pd.DataFrame(list(rows.values()), index, ["difference", "statistic", "pvalue"])
        return table.assign(significant=table["pvalue"] < SIGNIFICANT_UNDER)


def with_trust_last(fits: pd.DataFrame) -> pd.DataFrame:
    """Stacking tables of fits puts the parameters that only later ones have at the end."""
    return fits[[*fits.columns.drop(list(TRUST_COLUMNS)), *TRUST_COLUMNS]]


def _find(kind: str, wanted: Any, held: Sequence[Any]) -> int:
    if wanted is None and len(held) == 1:
        return 0
    if wanted in held:
        return held.index(wanted)
    listed = ", ".join(map(str, held[:12])) + (", ..." if len(held) > 12 else "")
    if wanted is None:
        raise ValueError(f"name a {kind}; the backtest has {listed}")
    raise KeyError(f"the backtest has no {kind} {wanted!r}; it has {listed}")
