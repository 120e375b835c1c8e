"""`heavytails tails`."""

from pathlib import Path
from typing import Any

import click

from ..data.zeros import choose_zeros
from ..io.atomic import STANDARD_STREAM, check_output
from . import options as shared
from .help import SectionedCommand
from .reading import InputFiles, in_flags, reading_options, reporting


@click.command("tails", cls=SectionedCommand)
@click.option(
    "--method",
    type=click.Choice(
        ["corrected_hill", "deep_corrected_hill", "hill", "gpd"], case_sensitive=False
    ),
    default="corrected_hill",
    show_default=True,
    help="The estimator. The intervals of hill and gpd often miss.",
)
@click.option(
    "--k",
    type=int,
    metavar="N",
    help="How many of the largest losses to use.  [default: by the method and the length]",
)
@click.option(
    "--level",
    type=click.FloatRange(0, 1, min_open=True, max_open=True),
    default=0.95,
    show_default=True,
    metavar="P",
    help="The intervals' confidence level.",
)
@shared.filter_option
@shared.zeros_option
@shared.output_option
@shared.rows_option
@shared.jobs_option
@shared.scheduler_option
@shared.quiet_option
@reading_options
def tails_command(
    source: InputFiles,
    zeros: str | None,
    output: Path | None,
    rows: int | None,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
    **request: Any,
) -> None:
    """Estimate the index of both tails of every series in FILES, with intervals.

    The chance of a move beyond x falls as x^-index, so a lower index is a heavier tail.
    """
    from ..io.output import check_format, write_table
    from ..tails.many import tail_index_many
    from ..tails.measure import index_model
    from .summaries.tails import print_summary

    with shared.as_wrong_call():
        index_model(request["method"], "left", request["k"])
    if output is not None:
        check_format(output)
        check_output(output, source.paths)
    with shared.connect(scheduler) as executor, shared.compile_notice(quiet):
        data = source.read(quiet)
        request |= {"zeros": choose_zeros(zeros, data.attrs["kind"]), "executor": executor}
        with reporting():
            tails = tail_index_many(data, n_jobs=jobs, progress=False if quiet else None, **request)
    if not (tails["status"] == "ok").any():
        reason = in_flags(tails["message"].iloc[-1])
        raise click.ClickException(f"No tail could be measured. {reason}")
    if output is not None:
        write_table(tails.reset_index(), output)
    if str(output) == STANDARD_STREAM:
        return
    print_summary(tails, request["level"], request["filter"], rows)
    if output is not None and not quiet:
        click.echo(f"Wrote {len(tails):,} tails to {output}.", err=True)
