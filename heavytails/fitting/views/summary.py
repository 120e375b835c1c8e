"""A fit described in plain text."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ...diagnostics.goodness import goodness_of_fit
from ...diagnostics.serial import sample_dependence
from ...diagnostics.uncertainty import uncertainty
from ...estimation.resampling import Resampling
from ...estimation.sample import Sample

if TYPE_CHECKING:
    from ..result import Fit

_WIDTH = 80
_LEAST_CHANCE_OF_LOSS = 0.025
_LEVEL, _VALUE_AT_RISK, _SHORTFALL = 0.95, 0.99, 0.975
_RISK_NAMES = (f"VaR {_VALUE_AT_RISK:.0%}", f"ES {_SHORTFALL:.1%}")
_TEST_NAMES = ("Kolmogorov-Smirnov", "Anderson-Darling", "Cramer-von Mises", "Chi-square")


class Text(str):
    """Text that a prompt or a notebook shows as it would be printed."""

    def __repr__(self) -> str:
        return str(self)


def text_table(heads: Sequence[str], names: Sequence[str], rows: Iterable[Iterable[float]]) -> str:
    lines = [" " * 18 + "".join(f"{head:>13}" for head in heads)]
    for name, row in zip(names, rows, strict=True):
        cells = ("-" if math.isnan(figure) else f"{figure:.5g}" for figure in row)
        lines.append(f"{name:<18}" + "".join(f"{cell:>13}" for cell in cells))
    return "\n".join(lines)


def prose(text: str) -> str:
    return textwrap.fill(text, _WIDTH)


def shows_risk(fit: Fit) -> bool:
    """Whether to volunteer VaR: not from a fit that cannot compete, nor for heights."""
    updated = 1.0 - fit._results.stale_share[0]
    return fit._is_ranked and bool(updated * min(fit.dist.cdf(0.0), 0.5) > _LEAST_CHANCE_OF_LOSS)


def headline_risk(fit: Fit) -> tuple[float, float]:
    """The 99% VaR and the 97.5% shortfall of the observed return, if `shows_risk`."""
    var, shortfall = (1.0 - tail / (1.0 - fit._results.stale_share[0]) for tail in (0.01, 0.025))
    return fit.dist.value_at_risk(var), fit.dist.expected_shortfall(shortfall)


def heading(fit: Fit) -> str:
    title = fit._results.model.family.title
    lines = [f"{title} ({fit.family}), {fit.nobs} values: {fit._status_and_flags}"]
    if fit.doubtful and fit.params:
        lines.insert(0, prose(f"Doubtful: {'; '.join(fit._causes)}."))
    if fit._has_fit:
        lines.append(f"Log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.3f}, BIC {fit.bic:.3f}")
        if fit.filter is not None:
            lines.append(f"Estimates are for the next day, by the {fit.filter.name} filter.")
        if type(fit.dist) is not fit._results.model.family.law:
            lines.append(f"The parameters are those of {type(fit.dist).__name__}.")
    return "\n".join(filter(None, [*lines, prose(fit.message)]))


def _estimates_alone(fit: Fit) -> list[str]:
    figures = dict(fit.params)
    if shows_risk(fit):
        figures.update(zip(_RISK_NAMES, headline_risk(fit), strict=True))
    return [
        text_table(["estimate"], list(figures), ([figure] for figure in figures.values())),
        "Errors, intervals and tests need the sample, which this fit does not hold.",
    ]


def _inference(fit: Fit, sample: Sample, plan: Resampling) -> list[str]:
    levels, risk_names = (
        ((_VALUE_AT_RISK, _SHORTFALL), _RISK_NAMES) if shows_risk(fit) else ((), ())
    )
    found = uncertainty(fit._results.own, sample, plan, "auto", _LEVEL, *levels)
    estimates = text_table(
        ["estimate", "std. error", f"{_LEVEL:.0%} from", "to"],
        [*fit.params, *risk_names],
        zip(found.estimate, found.stderr, found.lower, found.upper, strict=True),
    )
    source = f"a bootstrap, as {found.reason}" if found.reason else "the observed information"
    (tests,) = goodness_of_fit([(fit._results.own, sample)], plan, None, "probability")
    tested = "" if fit.filter is None else " of the standardised residuals"
    parts = [
        f"{estimates}\n{prose(f'Errors and intervals come from {source}.')}",
        f"{text_table(['statistic', 'p-value'], _TEST_NAMES, tests)}\n"
        f"P-values come from {plan.resamples} refitted resamples{tested}.",
    ]
    warning = sample_dependence(sample)
    return [*parts, prose(f"Warning: {warning}")] if warning else parts


def summarise(fit: Fit, sample: Sample | None, plan: Resampling) -> str:
    parts = [heading(fit)]
    if sample is not None:
        parts += _inference(fit, sample, plan)
    elif fit._has_fit:
        parts += _estimates_alone(fit)
    return Text("\n\n".join(parts))
