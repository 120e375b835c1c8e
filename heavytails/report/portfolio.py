"""The page on a book's risk."""

from typing import Any

import numpy as np

from heavytails_kernels.jit.decorators import Vector

from .. import __version__
from ..backtesting.result import Backtest
from ..io.atomic import PathLike
from ..portfolios.arguments import MODELS
from ..portfolios.review import Review, largest
from . import curves, overview
from .panel import as_dates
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


def _distribution(review: Review) -> dict[str, Any]:
    models = [model for model in review.risk.index.unique("model") if model != "book"]
    losses = {model: review.book._scenario_losses(model, **review.drawing) for model in models}
    reach = np.quantile(losses["copula"], [_TAIL_LEFT_OUT, 1.0 - _TAIL_LEFT_OUT])
    counts, edges = np.histogram(losses["copula"], _BINS, tuple(reach))
    risk = review.risk.reset_index().dropna(subset="value_at_risk")
    own = risk[risk["model"] == "copula"].set_index("level")
    return {
        "edges": edges.tolist(),
        "shares": (counts / losses["copula"].size).tolist(),
        "marks": [own["value_at_risk"][review.level], own["expected_shortfall"][review.level]],
        "tails": {model: _tail(found) for model, found in losses.items()},
        "points": risk[["model", "level", "value_at_risk"]].to_numpy().tolist(),
    }


def _timeline(result: Backtest) -> dict[str, Any]:
    profits, level = result.returns.iloc[:, 0].to_numpy(copy=True), max(result.levels)
    profits[: result.window] = np.nan
    line, dates = curves.Timeline.of(profits, _TIME_GROUPS), as_dates(result.returns.index)
    limits = {model: result.value_at_risk(model, level).to_numpy() for model in result.families}
    return {
        "days": curves.pack_dates(dates),
        "history": line.history(profits),
        "forecasts": line.forecasts(profits, limits),
    }


def _tests(result: Backtest) -> list[Any]:
    """A row for each level and model, the highest level and the best model first."""
    ranking = result.ranking("fissler_ziegel").drop(columns="days").astype({"rank": float})
    table = ranking.join(result.summary().droplevel("series")).reset_index()
    return table.sort_values(["level", "rank"], ascending=[False, True]).to_dict("records")


def write_portfolio_report(review: Review, path: PathLike, title: str, description: str) -> None:
    """Write one HTML page that needs no network."""
    holdings, tested, colours = review.holdings, review.backtest, overview.colours(MODELS)
    shown = largest(holdings, _HOLDINGS_SHOWN)
    context = {
        "title": title,
        "description": description,
        "version": __version__,
        "review": review,
        "money": review.money_format,
        "gross": holdings["position"].abs().sum(),
        "net": holdings["position"].sum(),
        "risk": review.risk.reset_index().to_dict("records"),
        "holdings": shown.rename_axis("name").reset_index().to_dict("records"),
        "hedged": max(-shown["contribution"].min(), 0.0),
        "added": max(shown["contribution"].max(), 0.0),
        "tests": tested and _tests(tested),
        "colours": colours,
        "plot_data": {
            "colours": colours,
            "level": review.level,
            "distribution": _distribution(review),
            "backtest": tested and _timeline(tested),
        },
    }
    write_page(path, "portfolio.html", _SCRIPTS, context)
