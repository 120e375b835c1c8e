"""`heavytails fit`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from ..io.atomic import STANDARD_STREAM, check_output
from . import options as shared
from .fitting import check_request, fit_frame, tell_of_zeros
from .help import SectionedCommand
from .pieces import checkpoint_option, fit_if_in_pieces
from .reading import InputFiles, in_flags, reading_options

if TYPE_CHECKING:
    from ..fitting.table import FitTable


@click.command("fit", cls=SectionedCommand)
@shared.families_option
@shared.family_options_option
@shared.filter_option
@shared.zeros_option
@shared.truncate_option
@shared.resolution_option
@shared.criterion_option
@shared.levels_option
@click.option(
    "--horizon",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    metavar="N",
    help="Periods that VaR and expected shortfall look ahead.",
)
@click.option(
    "--side",
    type=click.Choice(["long", "short"], case_sensitive=False),
    default="long",
    show_default=True,
    help="The position whose loss is measured.",
)
@shared.output_option
@shared.path_option(
    "--save",
    help="Also save the table, for heavytails.load.",
)
@shared.rows_option
@click.option(
    "--sort",
    type=click.Choice(["name", "family", "values", "var", "es", "doubtful"], case_sensitive=False),
    help="Order the list: names from A, figures from the largest.",
)
@click.option("--grouped", is_flag=True, help="The file holds counts in brackets, or percentiles.")
@click.option(
    "--nobs",
    type=click.FloatRange(min=1),
    metavar="N",
    help="With --grouped: the sample size behind shares or weights.",
)
@shared.jobs_option
@shared.scheduler_option
@checkpoint_option
@shared.quiet_option
@reading_options
def fit_command(
    source: InputFiles,
    criterion: str,
    levels: tuple[float, ...],
    horizon: int,
    side: str,
    output: Path | None,
    save: Path | None,
    rows: int | None,
    sort: str | None,
    grouped: bool,
    nobs: float | None,
    **how: Any,
) -> None:
    """Fit families to every series in FILES, and say which fits best.

    FILES hold prices or returns: one table, several files, a folder, or - for standard input.
    """
    from ..io.output import check_format, write_table
    from .fit_table import Exposure, full_table
    from .summaries.fit import print_summary

    if output is not None:
        check_format(output)
    written = [path for path in (output, save) if path is not None]
    places = {path.expanduser().resolve() for path in written}
    if str(save) == STANDARD_STREAM or len(places) < len(written):
        raise click.UsageError("--save needs a file of its own.")
    for path in written:
        check_output(path, source.paths)
    if grouped:
        from .grouped import fit_brackets

        fit_brackets(source, nobs, criterion, output, how)
        return
    if nobs is not None:
        raise click.UsageError("--nobs applies only to --grouped.")

    with shared.compile_notice(how["quiet"]):
        table, are_returns = _fit(source, **how)
        if not are_returns and (horizon > 1 or side != "long" or sort in ("var", "es")):
            raise click.ClickException(
                "Plain values get no risk figures. If these are returns, say so with --kind."
            )
        exposure = Exposure(levels if are_returns else (), side, horizon)
        with shared.as_wrong_call():
            frame = full_table(table, exposure, criterion if output is None else None)
    fitted_any = frame["loglik"].notna().any()
    if output is not None and fitted_any:
        write_table(frame, output)
    if save is not None and fitted_any:
        table.save(save)
    if str(output) != STANDARD_STREAM:
        print_summary(table, frame, criterion, exposure, rows, sort)
    if not fitted_any:
        raise click.ClickException(f"Nothing could be fitted. {in_flags(frame['message'].iloc[0])}")
    if output is not None and str(output) != STANDARD_STREAM and not how["quiet"]:
        click.echo(f"Wrote {len(frame):,} fits to {output}.", err=True)


def _suggest_families(data: Any, quiet: bool) -> None:
    source = click.get_current_context().get_parameter_source("families")
    if (
        source is ParameterSource.DEFAULT
        and data.attrs["kind"] == "values"
        and not quiet
        and not (data <= 0.0).any(axis=None)
    ):
        click.echo(
            "The values are positive. For sizes, incomes or losses, try --families positive.",
            err=True,
        )


def _fit(
    source: InputFiles,
    jobs: int,
    scheduler: str | None,
    checkpoint: Path | None,
    quiet: bool,
    **request: Any,
) -> tuple["FitTable", bool]:
    """The fits, and whether the series are returns, so that risk figures mean something."""
    check_request(request)
    with shared.connect(scheduler) as executor:
        if fitted := fit_if_in_pieces(source, request, checkpoint, jobs, executor, quiet):
            tell_of_zeros(fitted[0], quiet)
            return fitted[0], fitted[1] != "values"
        data = source.read(quiet)
        _suggest_families(data, quiet)
        table = fit_frame(data, request | {"n_jobs": jobs, "executor": executor}, quiet)
    return table, data.attrs["kind"] != "values"
