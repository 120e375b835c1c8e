"""How fits look in a notebook. Every name and message is escaped, so it stays text."""

from __future__ import annotations

import collections
from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from ...families.registry import get_family
from ..ranking import ranked, why_unranked

if TYPE_CHECKING:
    from ..result import Fit
    from ..table import FitTable

_SHOWN_SERIES = 10
_MOST_TALLIED = 50_000  # Reading more fits than this would hold up the notebook.


def _text(value: object) -> str:
    # A notebook takes text between dollar signs for a formula, unless an element parts them.
    return escape(str(value)).replace("$", "<span>$</span>")


def _paragraph(text: str, lead: str = "") -> str:
    bold = f"<b>{_text(lead)}</b> " if lead else ""
    return f'<p style="max-width:48em">{bold}{_text(text)}</p>' if text or lead else ""


def _table(headings: Sequence[object], rows: Iterable[Sequence[object]]) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        return f"<tr>{''.join(f'<{tag}>{_text(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    # Notebooks style pandas's class to suit their theme.
    head = f'<table class="dataframe"><thead>{line("th", headings)}</thead>'
    return f"{head}<tbody>{body}</tbody></table>"


def _figures(figures: dict[str, float], spec: str) -> str:
    return _table(list(figures), [[format(value, spec) for value in figures.values()]])


def _filter_phrase(fit: Fit) -> str:
    return f", {fit.filter.name} filter" if fit.filter else ""


def fit_html(fit: Fit) -> str:
    flags = f" ({', '.join(fit.flags)})" if fit.flags else ""
    facts = f"({fit.family}), {fit.nobs:,} values{_filter_phrase(fit)}: {fit.status}{flags}"
    parts = [_paragraph(facts, get_family(fit.family).title)]
    if fit.params:
        law = type(fit.dist).__name__ + (", next day" if fit.filter else "")
        values = (f"{value:.6g}" for value in fit.params.values())
        parts.append(_table(["law", *fit.params], [[law, *values]]))
        parts.append(
            _figures({"log-likelihood": fit.loglik, "AIC": fit.aic, "BIC": fit.bic}, ".2f")
        )
    if fit._shows_risk:
        var, shortfall = fit.dist.value_at_risk(0.99), fit.dist.expected_shortfall(0.975)
        parts.append(_figures({"99% VaR": var, "97.5% expected shortfall": shortfall}, ".4g"))
    return f"<div>{''.join(parts)}{_paragraph(fit.message)}</div>"


def _ranking_row(name: object, fits: Sequence[Fit]) -> list[object]:
    order = ranked(fits, "bic")
    gaps = {fit.family: f"{fit.bic - order[0].bic:.1f}" for fit in order}
    cells = (gaps.get(fit.family, why_unranked(fit)) for fit in fits)
    return [name, max(fit.nobs for fit in fits), order[0].family if order else "none", *cells]


def _tally(table: FitTable) -> str:
    orders = (ranked(fits, "bic") for fits in table._fits)
    wins = collections.Counter(order[0].family if order else "no usable fit" for order in orders)
    return (
        f"Best by BIC: {', '.join(f'{name} on {count:,}' for name, count in wins.most_common())}."
    )


def table_html(table: FitTable) -> str:
    names, families = table.series, table.families
    shown = names[:_SHOWN_SERIES]
    rows = (_ranking_row(name, [table[name, family] for family in families]) for name in shown)
    size = f"{len(names):,} series, {len(families)} {'families' if families[1:] else 'family'}"
    size += f"{_filter_phrase(table[names[0], families[0]])}."
    rest = f" {len(names) - len(shown):,} more series are not shown." if names[len(shown) :] else ""
    parts = (
        _paragraph(_tally(table) if len(table) <= _MOST_TALLIED else "", size),
        _table(["series", "values", "best", *families], rows),
        _paragraph(f"Under each family is its BIC less the winner's.{rest}"),
    )
    return f"<div>{''.join(parts)}</div>"
