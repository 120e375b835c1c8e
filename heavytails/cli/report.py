"""`heavytails report`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..errors import DataWarning
from ..io.atomic import STANDARD_STREAM, check_output
from . import options as shared
from .fitting import check_request, fit_frame
from .help import SectionedCommand
from .reading import InputFiles, in_flags, reading_options

if TYPE_CHECKING:
    from ..backtesting.result import Backtest


def _page_path(context: click.Context, option: click.Parameter, path: Path) -> Path:
    if str(path) == STANDARD_STREAM or path.suffix.lower() not in (".html", ".htm"):
        raise click.BadParameter(
            f"the report is a web page, so give a name that ends in .html; got {str(path)!r}. "
            "For a table, use heavytails fit."
        )
    return path


@click.command("report", cls=SectionedCommand)
@shared.path_option(
    "--output",
    "-o",
    default="report.html",
    show_default=True,
    callback=_page_path,
    help="The page to write.",
)
@click.option("--title", metavar="TEXT", help="The page's heading.  [default: names the input]")
@shared.families_option
@shared.family_options_option
@shared.filter_option
@shared.zeros_option
@shared.truncate_option
@shared.resolution_option
@shared.criterion_option
@shared.levels_option
@click.option(
    "--details",
    type=click.IntRange(min=0),
    default=1000,
    show_default=True,
    metavar="N",
    help="Most series that get a ranking and plots; the rest get a row.",
)
@click.option("--backtest", is_flag=True, help="Add a backtest of the families and baselines.")
@shared.window_option
@shared.refit_option
@shared.expanding_option
@shared.jobs_option
@shared.scheduler_option
@shared.quiet_option
@reading_options
def report_command(
    source: InputFiles,
    output: Path,
    title: str | None,
    criterion: str,
    levels: tuple[float, ...],
    details: int,
    backtest: bool,
    jobs: int,
    scheduler: str | None,
    quiet: bool,
    **request: Any,
) -> None:
    """Fit families to every series in FILES, and write one web page about the fits.

    The page opens with its findings. It has a table to sort, search and download, and each
    series' doubts, ranking, risk figures, parameters and plots. It needs no network.
    """
    from ..report.page import write_report
    from ..report.render import require_jinja

    rolling = {name: request.pop(name) for name in ("window", "refit_every", "expanding")}
    check_request(request)
    with shared.as_wrong_call():
        if backtest:
            rolling = _backtest_request(request | rolling, levels)
        else:
            shared.refuse_without_backtest(rolling)
    require_jinja()
    check_output(output, source.paths)

    with shared.connect(scheduler) as executor, shared.compile_notice(quiet):
        data = source.read(quiet)
        running = {"n_jobs": jobs, "executor": executor}
        table = fit_frame(data, request | running, quiet)
        running |= {"progress": False if quiet else None, "zeros": table._spec.zeros}
        if not any(table[key].params for key in table):
            reason = table[next(iter(table))].message
            raise click.ClickException(f"Nothing could be fitted. {in_flags(reason)}")
        write_report(
            table,
            output,
            data=data,
            backtest=_run_backtest(data, rolling | running) if backtest else None,
            title=title or f"Fitted distributions: {shared.subject_of(source)}",
            criterion=criterion,
            levels=() if data.attrs["kind"] == "values" else levels,
            percent=data.attrs["kind"] == "prices",  # The unit of given returns is not known.
            details=details,
        )
    if not quiet:
        count = len(table.series)
        cut = f", with details of the first {details:,} (--details)" if details < count else ""
        click.echo(f"Wrote a report on {count:,} series to {output}{cut}.", err=True)


def _backtest_request(request: dict[str, Any], levels: tuple[float, ...]) -> dict[str, Any]:
    """The checked keywords of `backtest`, with each baseline that can serve these levels."""
    from ..backtesting.names import BASELINES
    from ..backtesting.run import check_settings
    from ..risk.baselines import LEAST_EXTREME_LEVEL

    for name in ("truncate", "resolution"):
        if request.pop(name) is not None:
            raise ValueError(f"a backtest needs every day's exact value; leave out --{name}")
    able = [name for name in BASELINES if name != "evt" or min(levels) >= LEAST_EXTREME_LEVEL]
    request = request | {"families": [*request["families"], *able], "levels": levels}
    check_settings(**{name: value for name, value in request.items() if name != "zeros"})
    return request


def _run_backtest(data: Any, request: dict[str, Any]) -> "Backtest":
    from ..backtesting.run import backtest

    if data.attrs["kind"] == "values":
        raise click.ClickException("A backtest needs prices or returns; say which with --kind.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)  # The page shows them.
        return backtest(data, **request)
