"""How fits look in a notebook."""

from ...core.html import html_paragraph, html_table
from ..fits import UNRANKED, Fits
from ..record import FitRecord
from ..wins import count_wins

_SHOWN_SERIES = 10
_MOST_TALLIED = 2_000  # Testing the wins of more series than this would hold up the notebook.


def _figures(figures: dict[str, float], spec: str) -> str:
    return html_table(list(figures), [[format(value, spec) for value in figures.values()]])


def _filter_phrase(fit: FitRecord) -> str:
    return f", {fit.filter.name} filter" if fit.filter else ""


def fit_html(fit: FitRecord) -> str:
    stats = f"({fit.family}), {fit.nobs:,} values{_filter_phrase(fit)}: {fit._verdict}"
    parts = [html_paragraph(stats, fit._model.family.title)]
    if fit.doubtful and fit.params:
        parts.insert(0, html_paragraph(f"{'; '.join(fit._doubts)}.", "Doubtful:"))
    if fit.params:
        law = type(fit.dist).__name__ + (", next day" if fit.filter else "")
        values = (f"{value:.6g}" for value in fit.params.values())
        parts.append(html_table(["law", *fit.params], [[law, *values]]))
        parts.append(
            _figures({"log-likelihood": fit.loglik, "AIC": fit.aic, "BIC": fit.bic}, ".2f")
        )
    if fit._shows_risk:
        var, shortfall = fit._headline_risk
        parts.append(_figures({"99% VaR": var, "97.5% expected shortfall": shortfall}, ".4g"))
    return f"<div>{''.join(parts)}{html_paragraph(fit.message)}</div>"


def _ranking_row(table: Fits, position: int, winner: int) -> list[object]:
    fits, least = table.records(position), table.record(position, winner)
    cells = (
        f"{fit.bic - least.bic:.1f}" if fit._outcome.is_eligible else fit._why_unranked
        for fit in fits
    )
    best = least.family + (" (doubtful)" if least.doubtful else "")
    size = max(fit.nobs for fit in fits)
    return [table.series[position], size, "none" if winner == UNRANKED else best, *cells]


def _tally(table: Fits) -> str:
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


def table_html(table: Fits) -> str:
    names, families = table.series, table.families
    shown = names[:_SHOWN_SERIES]
    winners = table.ranking("bic")[: len(shown), 0].tolist()
    rows = (_ranking_row(table, position, winner) for position, winner in enumerate(winners))
    size = f"{len(names):,} series, {len(families)} {'families' if families[1:] else 'family'}"
    size += f"{_filter_phrase(table.record(0, 0))}."
    rest = f" {len(names) - len(shown):,} more series are not shown." if names[len(shown) :] else ""
    parts = (
        html_paragraph(_tally(table) if len(names) <= _MOST_TALLIED else "", size),
        html_table(["series", "values", "best", *families], rows),
        html_paragraph(f"Under each family is its BIC less the winner's.{rest}"),
    )
    return f"<div>{''.join(parts)}</div>"
