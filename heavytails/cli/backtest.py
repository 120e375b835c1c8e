"""`heavytails backtest`."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..backtesting.names import BASELINES, forecaster_names
from ..data.zeros import choose_zeros
from ..errors import DataWarning
from ..families.registry import DEFAULT_FAMILIES
from ..io.atomic import STANDARD_STREAM, check_output
from . import options as shared
from .help import SectionedCommand
from .reading import InputFiles, reading_options

if TYPE_CHECKING:
    from ..backtesting.result import Backtest


def _families(context: click.Context, option: click.Parameter, text: str | None) -> list[str]:
    with shared.as_wrong_call():
        return forecaster_names(None if text is None else shared.split_names(text))


@click.command("backtest", cls=SectionedCommand)
@click.option(
    "--families",
    metavar="A,B",
    callback=_families,
    help=f"Families and baselines, or all.  [default: {','.join((*DEFAULT_FAMILIES, *BASELINES))}]",
)
@shared.family_options_option
@shared.filter_option
@shared.window_option
@shared.refit_option
@shared.expanding_option
@click.option(
    "--warm-start",
    is_flag=True,
    help="Start each fit from the last one: quicker, and nearly always the same.",
)
@shared.levels_option
@shared.zeros_option
@click.option(
    "--loss",
    type=click.Choice(["quantile", "fissler_ziegel"], case_sensitive=False),
    default="quantile",
    show_default=True,
    help="What ranks the families: VaR alone, or VaR and shortfall together.",
)
@shared.output_option
@shared.path_option("--forecasts", help="Also write every day's VaR and expected shortfall.")
@shared.path_option("--params", help="Also write every rolling fit.")
@shared.jobs_option
@shared.scheduler_option
@shared.quiet_option
@reading_options
def backtest_command(
    source: InputFiles,
    loss: str,
    output: Path | None,
    forecasts: Path | None,
    params: Path | None,
    quiet: bool,
    **how: Any,
) -> None:
    """Forecast each day's risk in FILES from the days before it, and rank the families.

    The table of --output has every test, by series, family and level. For a web page with plots,
    use heavytails report --backtest.
    """
    from ..io.output import check_format, write_table
    from .summaries.backtest import all_forecasts, all_params, print_summary

    wanted = (output, lambda result: result.summary()), (forecasts, all_forecasts)
    tables = [(path, make) for path, make in (*wanted, (params, all_params)) if path is not None]
    if len({path.expanduser().resolve() for path, _ in tables}) < len(tables):
        raise click.UsageError("--output, --forecasts and --params each need a file of their own.")
    for path, _ in tables:
        check_format(path)
        check_output(path, source.paths)

    with shared.compile_notice(quiet):
        result = _run(source, quiet, **how)
        summary = result.summary()
    if not quiet:
        _tell_of_zeros(result)
    for message in result.warnings:
        click.echo(f"Warning: {message}", err=True)
    if not summary["days"].any():
        flags = dict.fromkeys(flag for own in summary["flags"] for flag in own)
        reason = f"Every fit failed ({', '.join(flags)})" if flags else "No return follows a window"
        raise click.ClickException(f"Nothing could be tested. {reason}; try heavytails fit.")
    for path, make in tables:
        table = make(result)
        write_table(table, path)
        if str(path) != STANDARD_STREAM and not quiet:
            click.echo(f"Wrote {len(table):,} rows to {path}.", err=True)
    if all(str(path) != STANDARD_STREAM for path, _ in tables):
        print_summary(result, loss)


def _tell_of_zeros(result: "Backtest") -> None:
    fits = [forecasts.fits for forecasts in result._forecasts.values()]
    rounded, stale = (
        sum(one[f"{kind}_zeros"].any() for one in fits) for kind in ("rounded", "stale")
    )
    acts = [f"set aside as stale prices in {stale:,} series"] if stale else []
    acts += [f"spread as rounded moves in {rounded:,} series"] if rounded else []
    if acts:
        click.echo(
            f"Zeros: some windows had them {', and '.join(acts)}. Every day is still tested. "
            "--zeros keep fits them as they are.",
            err=True,
        )


def _run(
    source: InputFiles,
    quiet: bool,
    jobs: int,
    scheduler: str | None,
    zeros: str | None,
    **settings: Any,
) -> "Backtest":
    from ..backtesting.run import backtest, check_settings

    with shared.as_wrong_call():
        check_settings(**settings)
    with shared.connect(scheduler) as executor:
        data = source.read(quiet)
        if data.attrs.get("kind") == "values":
            raise click.ClickException(
                "A backtest needs prices or returns, and these were read as plain values. "
                "Say what they are with --kind prices or --kind returns."
            )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DataWarning)  # They are printed from the result.
            progress, zeros = False if quiet else None, choose_zeros(zeros, "returns")
            return backtest(
                data, zeros=zeros, n_jobs=jobs, progress=progress, executor=executor, **settings
            )
