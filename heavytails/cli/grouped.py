"""`heavytails fit --grouped`: families ranked on one file of brackets or percentiles."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click
import pandas as pd
from click.core import ParameterSource

from ..errors import DataError
from ..estimation.bins import NO_SAMPLE_SIZE, percentile_bins, sample_of_bins
from ..estimation.sample import Sample
from ..families.registry import get_family
from ..fitting.grouped import OutsideSupportError, fit_bins
from ..io.atomic import STANDARD_STREAM
from ..io.bins.reading import KEYWORDS, read_bins
from ..io.output import write_table
from . import options as shared
from .reading import InputFiles, in_flags, reporting
from .terminal import number, print_table, print_text

FOR_POSITIVE_VALUES = ("dpln", "log_gnl", "gb2", "gb")
FOR_ANY_VALUES = ("normal", "t", "nl", "gnl")

_FIGURES = ("nobs", "nparams", "loglik", "aic", "bic", "sse", "sae", "chi2")
_APPLICABLE = {*KEYWORDS, "files", "grouped", "nobs", "families", "options", "criterion"}
_APPLICABLE |= {"output", "quiet", "jobs"}


def _was_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def _refuse_other_flags() -> None:
    for parameter in click.get_current_context().command.params:
        if parameter.name and parameter.name not in _APPLICABLE and _was_given(parameter.name):
            raise click.UsageError(f"{parameter.opts[0]} does not apply to --grouped.")


def _row(family: str, options: Mapping[str, Any], bins: tuple[Sample, slice]) -> dict[str, Any]:
    try:
        with shared.as_wrong_call():
            fit = fit_bins(*bins, family, options)
    except DataError as error:
        status = "skipped" if isinstance(error, OutsideSupportError) else "failed"
        figures = dict.fromkeys(_FIGURES, math.nan)
        return {"family": family, **figures, "status": status, "flags": (), "message": str(error)}
    law = "" if type(fit.dist) is get_family(family).law else f"{type(fit.dist).__name__.lower()}_"
    return {
        "family": family,
        **{name: getattr(fit, name) for name in (*_FIGURES, "status", "flags", "message")},
        **{f"{family}_{law}{name}": value for name, value in fit.params.items()},
        "law": ", ".join(f"{name}={value:.5g}" for name, value in fit.params.items()),
    }


def _print_ranking(rows: Sequence[Mapping[str, Any]], criterion: str, brackets: Sample) -> None:
    name = "log-likelihood" if criterion == "loglik" else criterion.upper()
    fitted = [row for row in rows if "law" in row]
    figures = {"loglik": ".3f", "aic": ".1f", "bic": ".1f", "sse": ".3e", "sae": "#.4g"}
    figures["chi2"] = ".1f"
    headings = ["Log-likelihood", "AIC", "BIC", "SSE", "SAE", "Chi-square"]
    columns = [
        (heading, figure)
        for heading, figure in zip(headings, figures, strict=True)
        if NO_SAMPLE_SIZE not in brackets.flags or figure in ("loglik", "sse", "sae")
    ]
    figures["loglik"] = ".6f" if NO_SAMPLE_SIZE in brackets.flags else ".3f"
    print_table(
        f"The families, best first by {name}",
        ["Family", *(heading for heading, _ in columns), "Status"],
        [
            (row["family"], *(number(row[key], figures[key]) for _, key in columns), row["status"])
            for row in fitted
        ],
        f"<{'>' * len(columns)}<",
    )
    on_counts = {note.code for note in brackets.flags}
    print_table(
        "The fitted laws",
        ["Family", "Parameters", "Flags"],
        [
            (row["family"], row["law"], ", ".join(f for f in row["flags"] if f not in on_counts))
            for row in fitted
        ],
        "<<<",
    )
    if len(fitted) < len(rows):
        print_text("")
    for row in rows[len(fitted) :]:
        print_text(f"{row['family']} {row['status']}: {row['message']}")


def fit_brackets(
    source: InputFiles,
    nobs: float | None,
    criterion: str,
    output: Path | None,
    how: Mapping[str, Any],
) -> None:
    """`how` holds the command's other flags."""
    _refuse_other_flags()
    with reporting():
        first, second, are_percentiles, description = read_bins(source.given, **source.options)
        edges, counts = percentile_bins(first, second) if are_percentiles else (first, second)
        with shared.as_wrong_call():
            brackets, given = sample_of_bins(edges, counts, nobs)
    if not how["quiet"]:
        click.echo(description, err=True)
    for note in brackets.flags:
        click.echo(f"Warning: {in_flags(note.text())}", err=True)

    families = how["families"]
    if not _was_given("families"):
        cuts, lowest = brackets.highs[0], brackets.counts[0]
        families = FOR_POSITIVE_VALUES if cuts > 0 or (cuts == 0 and not lowest) else FOR_ANY_VALUES
    for family in how["options"].keys() - set(families):
        raise click.UsageError(
            f"options were given for {family!r}, which is not among the families"
        )
    with shared.compile_notice(how["quiet"]):
        rows = [
            _row(family, how["options"].get(family, {}), (brackets, given)) for family in families
        ]

    criterion = "loglik" if NO_SAMPLE_SIZE in brackets.flags else criterion
    sign = -1.0 if criterion == "loglik" else 1.0
    rows.sort(key=lambda row: round(sign * row[criterion], 7) if "law" in row else math.inf)
    rows.sort(key=lambda row: ("law" not in row, row["status"] == "not_converged"))
    if "law" not in rows[0]:
        raise click.ClickException(f"Nothing could be fitted. {rows[0]['message']}")
    if output is not None:
        write_table(pd.DataFrame(rows).drop(columns="law"), output)
    if str(output) != STANDARD_STREAM:
        _print_ranking(rows, criterion, brackets)
        if output is not None and not how["quiet"]:
            click.echo(f"Wrote {len(rows):,} fits to {output}.", err=True)
