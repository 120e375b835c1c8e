"""How fits look in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...core.html import html_paragraph, html_table
from ..ranking import UNRANKED, ranking
from ..wins import count_wins
from .summary import headline_risk, shows_risk

if TYPE_CHECKING:
    from ..result import Fit
    from ..table import FitTable

_SHOWN_SERIES = 10
_MOST_TALLIED = 2_000  # Testing the wins of more series than this would hold up the notebook.


def _figures(figures: dict[str, float], spec: str) -> str:
    return html_table(list(figures), [[format(value, spec) for value in figures.values()]])


def _filter_phrase(fit: Fit) -> str:
    return f", {fit.filter.name} filter" if fit.filter else ""


def fit_html(fit: Fit) -> str:
    stats = f"({fit.family}), {fit.nobs:,} values{_filter_phrase(fit)}: {fit._status_and_flags}"
    parts = [html_paragraph(stats, fit._results.model.family.title)]
    if fit.doubtful and fit.params:
        parts.insert(0, html_paragraph(f"{'; '.join(fit._causes)}.", "Doubtful:"))
    if fit.params:
        law = type(fit.dist).__name__ + (", next day" if fit.filter else "")
        values = (f"{value:.6g}" for value in fit.params.values())
        parts.append(html_table(["law", *fit.params], [[law, *values]]))
        parts.append(
            _figures({"log-likelihood": fit.loglik, "AIC": fit.aic, "BIC": fit.bic}, ".2f")
        )
    if shows_risk(fit):
        var, shortfall = headline_risk(fit)
        parts.append(_figures({"99% VaR": var, "97.5% expected shortfall": shortfall}, ".4g"))
    return f"<div>{''.join(parts)}{html_paragraph(fit.message)}</div>"


def _ranking_row(table: FitTable, position: int, winner: int) -> list[object]:
    fits, least = table._fits(position), table._fit(position, winner)
    cells = (f"{fit.bic - least.bic:.1f}" if fit._is_ranked else fit._why_unranked for fit in fits)
    best = least.family + (" (doubtful)" if least.doubtful else "")
    size = max(fit.nobs for fit in fits)
    return [table.series[position], size, "none" if winner == UNRANKED else best, *cells]


def _tally(table: FitTable) -> str:
    wins = count_wins(table, "bic")
    parts = [
        f"{name} on {count:,}" + (f" ({tied:,} tied with the runner-up)" if tied else "")
        for name, count, tied, _ in wins.by_family
        if count
    ]
    parts += [f"no usable fit on {wins.unfitted:,}"] if wins.unfitted else []
    doubtful = sum(tally.doubtful for tally in wins.by_family)
    return f"Best by BIC: {', '.join(parts)}." + f" Doubtful winners: {doubtful:,}." * (
        doubtful > 0
    )


def table_html(table: FitTable) -> str:
    names, families = table.series, table.families
    shown = names[:_SHOWN_SERIES]
    winners = ranking(table._columns, "bic")[: len(shown), 0].tolist()
    rows = (_ranking_row(table, position, winner) for position, winner in enumerate(winners))
    size = f"{len(names):,} series, {len(families)} {'families' if families[1:] else 'family'}"
    size += f"{_filter_phrase(table._fit(0, 0))}."
    rest = f" {len(names) - len(shown):,} more series are not shown." if names[len(shown) :] else ""
    parts = (
        html_paragraph(_tally(table) if len(names) <= _MOST_TALLIED else "", size),
        html_table(["series", "values", "best", *families], rows),
        html_paragraph(f"Under each family is its BIC less the winner's.{rest}"),
    )
    return f"<div>{''.join(parts)}</div>"
