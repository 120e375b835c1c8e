"""The page on a book's risk."""

from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from ..backtesting.result import Backtest
from ..io.atomic import PathLike
from ..portfolios.result import MODELS
from ..portfolios.summary import PortfolioSummary
from . import curves, overview
from .render import write_page

_SCRIPTS = ("axes.js", "chart.js", "portfolio.js")
_HOLDINGS_SHOWN = 40
_BINS, _TAIL_LEFT_OUT, _TAIL_POINTS = 90, 2e-4, 150
_TIME_GROUPS = 1200


def _tail(losses: Vector) -> dict[str, list[float]]:
    """Some of the losses over the median, each with the share of scenarios that reach it."""
    ranks = np.unique(np.geomspace(1, max(losses.size // 2, 1), _TAIL_POINTS).astype(np.int64))
    worst = np.sort(losses)[::-1]
    return {"losses": worst[ranks - 1].tolist(), "chances": (ranks / losses.size).tolist()}


def _distribution(summary: PortfolioSummary) -> dict[str, Any]:
    models = [model for model in summary.risk.index.unique("model") if model != "book"]
    losses = {name: summary.book._scenario_losses(name, **summary.simulation) for name in models}
    reach = np.quantile(losses["copula"], [_TAIL_LEFT_OUT, 1.0 - _TAIL_LEFT_OUT])
    counts, edges = np.histogram(losses["copula"], _BINS, tuple(reach))
    risk = summary.risk.reset_index().dropna(subset="value_at_risk")
    own = risk[risk["model"] == "copula"].set_index("level")
    return {
        "edges": edges.tolist(),
        "shares": (counts / losses["copula"].size).tolist(),
        "marks": [own["value_at_risk"][summary.level], own["expected_shortfall"][summary.level]],
        "tails": {model: _tail(found) for model, found in losses.items()},
        "points": risk[["model", "level", "value_at_risk"]].to_numpy().tolist(),
    }


def _breaches(result: Backtest) -> dict[str, Any]:
    profits, level = result.returns.iloc[:, 0].to_numpy(copy=True), max(result.levels)
    profits[: result.window] = np.nan
    axis, dates = curves.TimeAxis.of(profits, _TIME_GROUPS), curves.as_dates(result.returns.index)
    limits = {model: result.value_at_risk(model, level).to_numpy() for model in result.families}
    return {
        "days": curves.pack_dates(dates),
        "history": axis.history(profits),
        "forecasts": axis.forecasts(profits, limits),
    }


def write_portfolio_report(
    summary: PortfolioSummary, path: PathLike, title: str, description: str
) -> None:
    """Write one HTML page that needs no network."""
    shown, tested = summary.largest_holdings(_HOLDINGS_SHOWN), summary.backtest
    colours = overview.colours(MODELS)
    context = {
        "title": title,
        "description": description,
        "summary": summary,
        "risk": summary.risk.reset_index().to_dict("records"),
        "holdings": shown.rename_axis("name").reset_index().to_dict("records"),
        "hedged": max(-shown["contribution"].min(), 0.0),
        "added": max(shown["contribution"].max(), 0.0),
        "tests": tested and tested.ranking.to_dict("records"),
        "colours": colours,
        "plot_data": {
            "colours": colours,
            "level": summary.level,
            "distribution": _distribution(summary),
            "backtest": tested and _breaches(tested.result),
        },
    }
    write_page(path, "portfolio.html", _SCRIPTS, context)
