"""A fit described in plain text."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from ...diagnostics.goodness import goodness_of_fit
from ...diagnostics.serial import sample_dependence
from ...diagnostics.uncertainty import uncertainty
from ...estimation.fitted import FittedSample
from ...estimation.resampling import Plan
from ..record import FitRecord

_WIDTH = 80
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


def heading(fit: FitRecord) -> str:
    lines = [f"{fit._model.family.title} ({fit.family}), {fit.nobs} values: {fit._verdict}"]
    if fit.doubtful and fit.params:
        lines.insert(0, prose(f"Doubtful: {'; '.join(fit._doubts)}."))
    if fit._outcome.dist is not None:
        lines.append(f"Log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.3f}, BIC {fit.bic:.3f}")
        if fit.filter is not None:
            lines.append(f"Estimates are for the next day, by the {fit.filter.name} filter.")
        if type(fit.dist) is not fit._model.family.law:
            lines.append(f"The parameters are those of {type(fit.dist).__name__}.")
    return "\n".join(filter(None, [*lines, prose(fit.message)]))


def _estimates_alone(fit: FitRecord) -> list[str]:
    figures = dict(fit.params)
    if fit._shows_risk:
        figures.update(zip(_RISK_NAMES, fit._headline_risk, strict=True))
    return [
        text_table(["estimate"], list(figures), ([figure] for figure in figures.values())),
        "Errors, intervals and tests need the sample, which this fit does not hold.",
    ]


def _inference(fit: FitRecord, sample: FittedSample, plan: Plan) -> list[str]:
    levels, risk_names = (
        ((_VALUE_AT_RISK, _SHORTFALL), _RISK_NAMES) if fit._shows_risk else ((), ())
    )
    found = uncertainty(sample, plan, "auto", _LEVEL, *levels)
    estimates = text_table(
        ["estimate", "std. error", f"{_LEVEL:.0%} from", "to"],
        [*fit.params, *risk_names],
        zip(found.estimate, found.stderr, found.lower, found.upper, strict=True),
    )
    source = f"a bootstrap, as {found.reason}" if found.reason else "the observed information"
    (tests,) = goodness_of_fit([sample], plan, None, "probability")
    tested = "" if fit.filter is None else " of the standardised residuals"
    parts = [
        f"{estimates}\n{prose(f'Errors and intervals come from {source}.')}",
        f"{text_table(['statistic', 'p-value'], _TEST_NAMES, tests)}\n"
        f"P-values come from {plan.resamples} refitted resamples{tested}.",
    ]
    warning = sample_dependence(sample)
    return [*parts, prose(f"Warning: {warning}")] if warning else parts


def summarise(fit: FitRecord, sample: FittedSample | None, plan: Plan) -> str:
    parts = [heading(fit)]
    if sample is not None:
        parts += _inference(fit, sample, plan)
    elif fit._outcome.dist is not None:
        parts += _estimates_alone(fit)
    return Text("\n\n".join(parts))
