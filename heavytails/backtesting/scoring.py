"""Each series' tests and mean losses, and their totals over the series."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from heavytails_kernels.jit.decorators import Matrix, Vector

from ..risk.measures import SHORTFALL, VALUE_AT_RISK
from .comparison import LOSSES, SIGNIFICANT_UNDER
from .coverage import count_breaches, coverage_columns, worst_traffic_lights, worst_year
from .forecasts import Forecasts, Span
from .shortfall import acerbi_szekely, mcneil_frey, usable_shortfall

_TESTS = ("kupiec", "independence", "joint", "acerbi_szekely", "mcneil_frey")
_SCORES = [name + part for name in _TESTS[-2:] for part in ("", "_pvalue")]
_SCORES += [f"{name}_loss" for name in LOSSES]


def _mean_of_known(losses: Matrix) -> Matrix:
    """The mean over the days, which are the second axis; NaN if none has a loss."""
    counts = np.count_nonzero(~np.isnan(losses), axis=1)
    means: Matrix = np.nansum(losses, axis=1) / np.where(counts, counts, np.nan)
    return means


def _score(
    forecasts: Forecasts, levels: Vector, span: Span, resamples: int, seed: int
) -> Iterator[tuple[Any, ...]]:
    """For each model and level, the figures that `summary_columns` unpacks."""
    rows = forecasts.tested_rows(span)
    returns, risk = forecasts.series[rows], forecasts.risk_on(rows)
    sigma, stratum_ratios = forecasts.sigma[forecasts.days[rows]], forecasts.stratum_ratios()
    means = [_mean_of_known(loss(returns, risk, 1.0 - levels)) for loss in LOSSES.values()]
    shortfalls = usable_shortfall(risk[:, SHORTFALL])
    for model, at in np.ndindex(len(risk), levels.size):
        var, shortfall = risk[model, VALUE_AT_RISK, :, at], shortfalls[model, :, at]
        forecast, testable, breaches = ~np.isnan(var), ~np.isnan(shortfall), returns < -var
        deep = np.flatnonzero(breaches & testable)
        losses, tested = -returns[deep], int(np.count_nonzero(testable))
        ratios, strata = losses / shortfall[deep], stratum_ratios[model, :, at]
        scores = (
            *acerbi_szekely(ratios, tested, levels.item(at), strata, resamples, seed),
            *mcneil_frey((losses - shortfall[deep]) / sigma[deep], resamples, seed),
            *(mean[model, at] for mean in means),
        )
        counts, worst = count_breaches(breaches[forecast]), worst_year(breaches[forecast])
        flags, doubtful = forecasts.flags_on(rows, model, at)
        flags += ("shortfall_undefined",) if tested < counts[0] else ()
        yield counts, worst, var.size - counts[0], doubtful[forecast].sum(), scores, flags


def summary_columns(
    panel: Iterable[Forecasts], levels: Vector, span: Span, resamples: int, seed: int
) -> dict[str, Any]:
    """The columns of `Backtest.summary`, with a row for each series, model and level."""
    rows = [row for one in panel for row in _score(one, levels, span, resamples, seed)]
    counts, worst, failed, doubtful, scores, flags = zip(*rows, strict=True)
    levels = np.resize(levels, len(rows))
    coverage = coverage_columns(np.array(counts), levels)
    return {
        "days": coverage["days"],
        "failed": np.array(failed),
        **coverage,
        **dict(zip(_SCORES, np.array(scores).T, strict=True)),
        "flags": list(flags),
        "worst_traffic_light": worst_traffic_lights(coverage["days"], np.array(worst), levels),
        "doubtful": np.array(doubtful),
    }


def overview_columns(summary: pd.DataFrame) -> pd.DataFrame:
    """A summary's totals, and the shares of its series that pass, by level and family."""
    tested, keys = summary["days"] > 0, ["level", "family"]
    shares = {"green": (summary["traffic_light"] == "green").astype(float).where(tested)}
    for test in _TESTS:
        pvalues = summary[f"{test}_pvalue"]
        passed = pvalues >= SIGNIFICANT_UNDER
        shares[f"{test}_passed"] = passed.astype(float).where(pvalues.notna())
    counted = summary.assign(series=tested)[["series", "days", "failed", "breaches", "doubtful"]]
    totals = counted.groupby(level=keys).sum()
    totals["breach_rate"], doubtful = totals["breaches"] / totals["days"], totals.pop("doubtful")
    return totals.join(pd.DataFrame(shares).groupby(level=keys).mean()).join(doubtful)
