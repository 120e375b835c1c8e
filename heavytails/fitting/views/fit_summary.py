"""The `Summary` of one fit, for `Fit.summary` and for notebooks."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ...core.summary import Summary, Table, number
from ...data.periods import find_period
from ...diagnostics.goodness import goodness_of_fit
from ...diagnostics.serial import sample_dependence
from ...diagnostics.uncertainty import Uncertainty, uncertainty
from ...estimation.bins import NO_SAMPLE_SIZE
from ...estimation.resampling import Resampling, resampling

if TYPE_CHECKING:
    from ..grouped_result import GroupedFit
    from ..result import Fit

_LEAST_CHANCE_OF_LOSS = 0.025
_CONFIDENCE = 0.95
_RISK_LEVELS = {"VaR 99%": 0.99, "ES 97.5%": 0.975}
_TEST_NAMES = ("Kolmogorov-Smirnov", "Anderson-Darling", "Cramer-von Mises", "Chi-square")


def _table(headings: Sequence[str], names: Iterable[str], figures: Any, spec: str = ".5g") -> Table:
    """`figures` has a row for each name and a column for each heading."""
    pairs = zip(names, figures, strict=True)
    rows = [(name, *(number(figure, spec) for figure in row)) for name, row in pairs]
    return Table("", ["", *headings], rows)


def _risk_levels(fit: Fit) -> dict[str, float]:
    """Empty for a fit that is not ranked, and for values that are seldom negative, like heights."""
    updated = 1.0 - fit._results.stale_share[0]
    if not (fit._is_ranked and fit._results.gives_risk[0]):
        return {}
    return _RISK_LEVELS if updated * min(fit.dist.cdf(0.0), 0.5) > _LEAST_CHANCE_OF_LOSS else {}


def _heading(fit: Fit, with_risk: bool = True) -> Summary:
    title = fit._results.model.family.title
    summary = Summary([f"{title} ({fit.family}), {fit.nobs:,} values: {fit._status_and_flags}"])
    if fit._has_fit:
        summary.warnings = [f"Doubtful fit: {'; '.join(fit._causes)}."] if fit.doubtful else []
        summary.add(f"Log-likelihood {fit.loglik:.3f}, AIC {fit.aic:.3f}, BIC {fit.bic:.3f}")
        if fit.filter is not None:
            period = find_period([] if fit._series is None else [(fit._labels, fit._series)])
            summary.add(
                f"Estimates are for the next {period.noun}, by the {fit.filter.name} filter."
            )
        elif with_risk and _risk_levels(fit):
            summary.add("VaR and ES describe the whole sample. A forecast needs a filter.")
        summary.add(f"The parameters are those of {type(fit.dist).__name__}.")
    summary.add(fit.message)
    return summary


def _add_intervals(summary: Summary, names: Iterable[str], found: Uncertainty) -> None:
    figures = zip(found.estimate, found.stderr, found.lower, found.upper, strict=True)
    source = f"a bootstrap, as {found.reason}" if found.reason else "the observed information"
    if found.method == "garch":
        source = "GARCH histories. Volatility clusters, and the p-values allow for that too"
    summary.add(_table(["estimate", "std. error", f"{_CONFIDENCE:.0%} from", "to"], names, figures))
    summary.add(f"Errors and intervals come from {source}.")


def summarise_estimates(fit: Fit, with_risk: bool = True) -> Summary:
    """What can be said without the sample, and at once."""
    summary, figures = _heading(fit, with_risk), dict(fit.params)
    if with_risk and (levels := _risk_levels(fit)):
        # A stale day has no loss, so the other days must hold the whole tail probability.
        updated = 1.0 - fit._results.stale_share[0]
        measures = fit.dist.value_at_risk, fit.dist.expected_shortfall
        for (name, level), measure in zip(levels.items(), measures, strict=True):
            figures[name] = measure(1.0 - (1.0 - level) / updated)
    summary.add(_table(["estimate"], figures, zip(figures.values()), ".6g"))
    return summary


def summarise_fit(fit: Fit, data: Any, plan: Resampling) -> Summary:
    """With intervals and tests, unless the fit was loaded and `data` is None."""
    if not fit._has_fit:
        return _heading(fit)
    if data is None and fit._series is None:
        summary = summarise_estimates(fit)
        summary.add("Errors, intervals and tests need the sample, which this fit does not hold.")
        return summary
    summary, sample, levels = _heading(fit), fit._sample(data), _risk_levels(fit)
    found = uncertainty(fit._results.own, sample, plan, "auto", _CONFIDENCE, *levels.values())
    _add_intervals(summary, [*fit.params, *levels], found)
    (tests,) = goodness_of_fit([(fit._results.own, sample)], plan, None, "probability")
    tested = "" if fit.filter is None else " of the standardised residuals"
    summary.add(_table(["statistic", "p-value"], _TEST_NAMES, tests))
    summary.add(f"P-values come from {plan.resamples} refitted resamples{tested}.")
    summary.warnings += filter(None, [sample_dependence(sample)])
    return summary


def summarise_grouped(
    fit: GroupedFit, data: Any, resamples: int, seed: Any, n_jobs: int, progress: bool | None
) -> Summary:
    """Intervals and tests need a sample size."""
    if NO_SAMPLE_SIZE in fit._bins.flags:
        summary = summarise_estimates(fit, with_risk=False)
    else:
        plan = resampling(resamples, seed, n_jobs, progress)
        summary = _heading(fit, with_risk=False)
        found = fit._uncertainty(data, plan, "auto", _CONFIDENCE)
        _add_intervals(summary, found.names, found)
        tests = fit.gof(resamples, seed, n_jobs=n_jobs, progress=progress)
        names = ["Chi-square", "Likelihood ratio"]
        summary.add(_table(["statistic", "p-value"], names, tests.to_numpy()))
        summary.add(f"{tests.attrs['df']} degrees of freedom.")
    summary.add(f"SSE {fit.sse:.4g}, SAE {fit.sae:.4g}.")
    return summary
