"""`heavytails fit --grouped`: families ranked on one file of counts in bins, or of percentiles."""

import math
from pathlib import Path
from typing import Any

import click
import pandas as pd

from ..core.flags import codes
from ..core.summary import Summary, Table, number
from ..errors import DataError
from ..estimation.bins import NO_SAMPLE_SIZE, percentile_bins, sample_of_bins
from ..estimation.sample import Sample
from ..fitting.grouped import OutsideSupportError, fit_bins
from ..fitting.grouped_result import GroupedFit
from ..fitting.ranking import UNRANKED, ranking
from ..fitting.views.table_summary import CRITERION_NAMES
from ..io.bins.reading import KEYWORDS, read_bins
from . import options as shared
from .outputs import is_piped, write
from .reading import InputFiles
from .terminal import print_summary, reporting, say, warn

FOR_POSITIVE_VALUES = ("dpln", "log_gnl", "gb2", "gb")
FOR_ANY_VALUES = ("normal", "t", "nl", "gnl")

_FIGURES = ("nobs", "nparams", "loglik", "aic", "bic", "sse", "sae", "chi2")
_APPLICABLE = {*KEYWORDS, "files", "grouped", "nobs", "families", "options", "criterion"}
_APPLICABLE |= {"output", "quiet", "jobs"}
# The printed columns, as (figure, heading, format). Without a sample size, most mean nothing.
_DISTANCES = [("sse", "SSE", ".3e"), ("sae", "SAE", "#.4g")]
_OF_SHARES = [("loglik", "Log-likelihood", ".6f"), *_DISTANCES]
_OF_COUNTS = [("loglik", "Log-likelihood", ".3f"), ("aic", "AIC", ".1f"), ("bic", "BIC", ".1f")]
_OF_COUNTS += [*_DISTANCES, ("chi2", "Chi-square", ".1f")]


def _row(fit: GroupedFit) -> dict[str, Any]:
    row = {name: getattr(fit, name) for name in ("family", *_FIGURES, "status", "flags", "message")}
    params = {name: values[0] for name, values in fit._results.named_params().items()}
    return row | {f"{fit.family}_{name}": x for name, x in params.items() if not math.isnan(x)}


def _failed_row(family: str, error: DataError) -> dict[str, Any]:
    status = "skipped" if isinstance(error, OutsideSupportError) else "failed"
    return {"family": family, "status": status, "flags": (), "message": str(error)}


def _summary(fits: list[GroupedFit], criterion: str, bins: Sample) -> Summary:
    """`fits` are in the order of their ranks, and those that have none come last."""
    columns = _OF_SHARES if NO_SAMPLE_SIZE in bins.flags else _OF_COUNTS
    headings = ["Family", *(heading for _, heading, _ in columns), "Status"]
    ranked = [
        (fit.family, *(number(getattr(fit, name), spec) for name, _, spec in columns), fit.status)
        for fit in fits
        if fit._is_ranked
    ]
    params = [
        (
            fit.family,
            ", ".join(f"{name}={value:.5g}" for name, value in fit.params.items()),
            ", ".join(code for code in fit.flags if code not in codes(bins.flags)),
        )
        for fit in fits
    ]
    title = f"The families, best first by {CRITERION_NAMES[criterion]}"
    summary = Summary([Table(title, headings, ranked, f"<{'>' * len(columns)}<")])
    summary.add(Table("The fitted distributions", ["Family", "Parameters", "Flags"], params, "<<<"))
    for fit in fits[len(ranked) :]:
        summary.add(f"{fit.family} is not ranked ({fit._why_unranked}): {fit.message}")
    return summary


def _read(source: InputFiles, nobs: float | None) -> tuple[Sample, slice]:
    with reporting():
        first, second, are_percentiles, description = read_bins(source.given, **source.options)
        edges, counts = percentile_bins(first, second) if are_percentiles else (first, second)
        with shared.as_usage_error():
            bins, given = sample_of_bins(edges, counts, nobs)
        say(description)
    for flag in bins.flags:
        warn(flag.text())
    return bins, given


def fit_grouped_file(source: InputFiles, output: Path | None, flags: dict[str, Any]) -> None:
    """`flags` holds the command's other options."""
    names = {str(parameter.name) for parameter in click.get_current_context().command.params}
    shared.refuse(names - _APPLICABLE, "does not apply to --grouped")
    bins, given = _read(source, flags["nobs"])
    families, options = flags["families"], flags["options"]
    if not shared.was_given("families"):
        cut, lowest = bins.highs[0], bins.counts[0]
        families = FOR_POSITIVE_VALUES if cut > 0 or (cut == 0 and not lowest) else FOR_ANY_VALUES
    if others := [family for family in options if family not in families]:
        raise click.UsageError(f"--option names {others[0]!r}, which is not among the families")

    fits, failed = [], []
    with shared.running(), shared.as_usage_error():
        for family in families:
            try:
                fits.append(fit_bins(bins, given, family, options.get(family, {})))
            except DataError as error:
                failed.append(_failed_row(family, error))
    if not fits:
        raise click.ClickException(f"Nothing could be fitted. {failed[0]['message']}")
    criterion = "loglik" if NO_SAMPLE_SIZE in bins.flags else flags["criterion"]
    unranked = [fit for fit in fits if not fit._is_ranked]
    order = ranking([fit._results for fit in fits], criterion)[0]
    fits = [fits[at] for at in order if at != UNRANKED] + unranked

    write(pd.DataFrame([*map(_row, fits), *failed]), output, "fits")
    if not is_piped(output):
        summary = _summary(fits, criterion, bins)
        summary.add(*(f"{row['family']} {row['status']}: {row['message']}" for row in failed))
        print_summary(summary)
