"""The result of a backtest: forecasts, their tests, and which family did best."""

import itertools
import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.arguments import check_count
from ..core.distribution import RandomState
from ..data.keys import keyed_index
from ..limits import limits
from ..volatility.filters import Filter
from .coverage import coverage_columns
from .doubts import describe_doubts
from .layout import Layout
from .names import BASELINES
from .rolling import Plan
from .scoring import SCORES, Contest, hold_contests, score_series
from .track import Track, filter_columns

_SIGNIFICANT_UNDER = 0.05
_TESTS = ("kupiec", "independence", "joint", "acerbi_szekely", "mcneil_frey")


class Backtest:
    """What `backtest` returns. A series, family or level may be left out if there is only one."""

    def __init__(self, plan: Plan, layout: Layout, tracks: Sequence[Track]) -> None:
        self._plan, self._layout = plan, layout
        self._tracks = dict(zip(layout.names, tracks, strict=True))
        self._summaries: dict[tuple[int, int], pd.DataFrame] = {}

    @property
    def series(self) -> list[Hashable]:
        return list(self._tracks)

    @property
    def families(self) -> list[str]:
        """The families and baselines, in the order given."""
        return [forecaster.name for forecaster in self._plan.forecasters]

    @property
    def levels(self) -> tuple[float, ...]:
        return tuple(self._plan.levels.tolist())

    @property
    def window(self) -> int:
        return self._plan.window

    @property
    def refit_every(self) -> int:
        return self._plan.refit_every

    @property
    def expanding(self) -> bool:
        return self._plan.expanding

    @property
    def filter(self) -> Filter | None:
        return self._plan.filter

    @property
    def returns(self) -> pd.DataFrame:
        """The returns that were tested, a column for each series."""
        return self._layout.frame([track.series for track in self._tracks.values()])

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """What to know before trusting the result: failed days, short series, bounded laws."""
        return tuple(describe_doubts(self._plan, self._tracks, self._layout.problems))

    def __repr__(self) -> str:
        filtered = "" if self.filter is None else f", {self.filter.name} filter"
        return (
            f"<Backtest: {len(self._tracks)} series x {', '.join(self.families)}; "
            f"{'expanding ' if self.expanding else ''}window {self.window}{filtered}>"
        )

    def _track(self, series: Hashable) -> Track:
        return self._tracks[self.series[_find("series", series, self.series)]]

    def _place(self, family: str | None) -> int:
        name = family.strip().lower() if isinstance(family, str) else family
        return _find("family", name, self.families)

    def _level(self, level: float | None) -> int:
        near = [held for held in self.levels if level and math.isclose(held, level, rel_tol=1e-12)]
        return _find("level", near[0] if near else level, self.levels)

    def _measure(self, family: str | None, level: float | None, measure: int) -> Any:
        place, at = self._place(family), self._level(level)
        tracks = self._tracks.values()
        return self._layout.like_returns([track.by_row(place, measure, at) for track in tracks])

    def value_at_risk(self, family: str | None = None, level: float | None = None) -> Any:
        """Each day's VaR, made from earlier days only, in the shape of the returns.

        It is NaN until a full window exists, and where the fit failed. A day whose own return is
        missing has a forecast too, so an empty last row gets tomorrow's.
        """
        return self._measure(family, level, 0)

    def expected_shortfall(self, family: str | None = None, level: float | None = None) -> Any:
        """Each day's expected shortfall, laid out as `value_at_risk` is."""
        return self._measure(family, level, 1)

    def forecasts(
        self, series: Hashable = None, family: str | None = None, level: float | None = None
    ) -> pd.DataFrame:
        """The return, both forecasts and whether VaR was breached, for each day that is tested."""
        days = self._track(series).days()
        var, shortfall = days.risk[self._place(family), :, :, self._level(level)]
        columns = {
            "return": days.returns,
            "value_at_risk": var,
            "expected_shortfall": shortfall,
            "breach": days.returns < -var,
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
        """Draw the returns against VaR, with the breaches marked, and return the axes.

        By default it shows every family, at the highest level.
        """
        from .. import plots

        level = max(self.levels) if level is None else level
        names = self.families if family is None else [self.families[self._place(family)]]
        tables = {name: self.forecasts(series, name, level) for name in names}
        lines = {name: table["value_at_risk"] for name, table in tables.items()}
        return plots.breaches(tables[names[0]]["return"], lines, level=level, ax=ax)

    def params(self, family: str | None = None, series: Hashable = None) -> pd.DataFrame:
        """The rolling fits, by the first day that each one forecasts.

        With several series and none named, the index is (series, date).
        """
        if series is None and len(self._tracks) > 1:
            fitted = [name for name, track in self._tracks.items() if track.rolled.sigma.size]
            keys = pd.Index(fitted, tupleize_cols=False)
            parts = [self.params(family, name) for name in fitted]
            return pd.concat(parts, keys=keys, names=["series", self._layout.index.name or "date"])
        track, place = self._track(series), self._place(family)
        forecaster, records = self._plan.forecasters[place], list(track.fits(place))
        summary = ["nobs", "loglik", "status", "flags"]
        names = [*summary, *forecaster.param_names, *filter_columns(self._plan)]
        columns = list(dict.fromkeys(itertools.chain(names, *records)))
        if forecaster.name in BASELINES:  # Neither is a law for all the values.
            columns.remove("loglik")
        return pd.DataFrame(records, self._layout.index[track.rows()[:: self.refit_every]], columns)

    def summary(self, *, resamples: int = 999, random_state: RandomState = 0) -> pd.DataFrame:
        """Every test and mean loss, by series, family and level.

        `resamples` and `random_state` are for the p-values of the two tests of shortfall.
        """
        resamples = check_count(resamples, "resamples")
        limits.check("resamples", resamples)
        key = resamples, int(np.random.default_rng(random_state).integers(2**63))
        if key not in self._summaries:
            self._summaries = {key: self._summarise(*key)}
        return self._summaries[key].copy()

    def _summarise(self, resamples: int, seed: int) -> pd.DataFrame:
        tracks = self._tracks.values()
        cells = [cell for track in tracks for cell in score_series(track, resamples, seed)]
        index = keyed_index(series=self.series, family=self.families, level=self.levels)
        counts = np.array([cell.counts for cell in cells])
        table = pd.DataFrame(coverage_columns(counts, np.resize(self.levels, len(cells))), index)
        table.insert(1, "failed", [cell.failed for cell in cells])
        table[list(SCORES)] = np.array([cell.scores for cell in cells])
        table["flags"] = pd.Series([cell.flags for cell in cells], index)
        return table

    def overview(self) -> pd.DataFrame:
        """`summary` over all series, by level and family.

        `green` is the share of the series in the green zone, and each `..._passed` the share that
        the test does not reject at 5%, of those that it could be run on.
        """
        summary = self.summary()
        tested = summary["days"] > 0
        table = summary[["days", "failed", "breaches"]].assign(series=tested)
        shares = {"green": (summary["traffic_light"] == "green").astype(float).where(tested)}
        for test in _TESTS:
            pvalues = summary[f"{test}_pvalue"]
            passed = pvalues >= _SIGNIFICANT_UNDER
            shares[f"{test}_passed"] = passed.astype(float).where(pvalues.notna())
        keys = ["level", "family"]
        totals = table.groupby(level=keys).sum()[["series", "days", "failed", "breaches"]]
        totals["breach_rate"] = totals["breaches"] / totals["days"]
        order = keyed_index(level=self.levels, family=self.families)
        return totals.join(pd.DataFrame(shares).groupby(level=keys).mean()).reindex(order)

    def _contests(self, loss: str, series: Hashable) -> list[Contest]:
        tracks = self._tracks.values() if series is None else [self._track(series)]
        return hold_contests(tracks, len(self._layout.index), loss)

    def ranking(self, loss: str = "quantile", series: Hashable = None) -> pd.DataFrame:
        """The families by mean loss on the days that all of them forecast, best first.

        `difference`, `statistic`, `pvalue` and `significant` (at 5%) are Diebold and Mariano's
        test against the best. `wins` counts the series in which a family has the least loss.

        Args:
            loss: "quantile" scores VaR; "fissler_ziegel" scores VaR and shortfall together.
            series: One series' name. None pools them all.
        """
        rows = {}
        for at, contest in enumerate(self._contests(loss, series)):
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
                    "significant": pvalue < _SIGNIFICANT_UNDER,
                    "wins": contest.wins[place],
                    "days": contest.counts.sum() if entered else 0,
                }
        index = keyed_index(list(rows), level=self.levels, family=self.families)
        return pd.DataFrame(list(rows.values()), index).astype({"rank": "Int64"})

    def comparisons(self, loss: str = "quantile", series: Hashable = None) -> pd.DataFrame:
        """`ranking`'s test for every pair. A negative difference favours `family` over `rival`."""
        rows, names = {}, self.families
        for at, contest in enumerate(self._contests(loss, series)):
            for place, rival in itertools.permutations(range(len(names)), 2):
                difference = contest.mean(place) - contest.mean(rival)
                rows[at, place, rival] = difference, *contest.test(place, rival)
        index = keyed_index(list(rows), level=self.levels, family=names, rival=names)
        table = pd.DataFrame(list(rows.values()), index, ["difference", "statistic", "pvalue"])
        return table.assign(significant=table["pvalue"] < _SIGNIFICANT_UNDER)


def _find(kind: str, wanted: Any, held: Sequence[Any]) -> int:
    if wanted is None and len(held) == 1:
        return 0
    if wanted in held:
        return held.index(wanted)
    listed = ", ".join(map(str, held[:12])) + (", ..." if len(held) > 12 else "")
    if wanted is None:
        raise ValueError(f"name a {kind}; the backtest has {listed}")
    raise KeyError(f"the backtest has no {kind} {wanted!r}; it has {listed}")
