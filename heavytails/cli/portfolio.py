"""`heavytails portfolio`."""

import math
from pathlib import Path
from typing import Any

import click

from ..arguments import DEFAULT_FILTER
from . import options as shared
from .outputs import check_outputs, is_piped, output_option, page_path, table_option, write
from .reading import InputFiles, data_command
from .terminal import print_summary, printed_warnings, reporting, say, warn


def _stress(texts: tuple[str, ...]) -> dict[str, float]:
    given = {}
    for text in texts:
        name, _, move = (part.strip() for part in text.rpartition("="))
        try:
            gain = float(move.removesuffix("%")) / (100.0 if move.endswith("%") else 1.0)
        except ValueError:
            gain = math.nan
        if not (name and gain > -1.0) or name in given:
            raise ValueError(f"give each series once, like XOM=-10% or XOM=-0.1; got {text!r}")
        given[name] = gain
    return given


@data_command("portfolio")
@shared.path_option("--positions", "A file of series' names, each with its money or weight.")
@shared.option("--amount-column", "NAME", "The column of --positions that has the amounts.")
@shared.count_option("--horizon", 1, "Periods for which the positions are held.")
@shared.levels_option
@shared.option(
    "--given",
    "NAME=RETURN",
    "A stress: a series' next simple return, such as XOM=-10%; repeatable.",
    _stress,
    multiple=True,
)
@shared.families_option("The families of which each series takes the best by BIC.", ["t"])
@shared.filter_option(DEFAULT_FILTER)
@shared.count_option("--window", 500, "The last periods, which are fitted.", least=2)
@shared.zeros_option
@shared.count_option("--paths", 100_000, "Scenarios to draw.")
@shared.count_option("--seed", 0, "The scenarios' seed.", least=0)
@shared.flag_option("--backtest", "Also test the models' one-period forecasts.")
@shared.count_option("--refit-every", 20, "Periods between the backtest's fits.")
@output_option
@table_option("--contributions", "Also write each position's part of the shortfall.")
@table_option("--scenarios", "Also write the copula's scenarios, as simple returns.")
@shared.path_option("--report", "Also write a web page, whose name ends in .html.", page_path)
@shared.local_options
def portfolio_command(source: InputFiles, positions: Path | None, **flags: Any) -> None:
    """Give the risk of a book whose holdings' prices or log returns are in FILES.

    It shows VaR and expected shortfall by three models, and each position's contribution. The
    table of --output has those figures by model and level. --example brings a book of its own.
    """
    from ..portfolios.build import portfolio
    from ..portfolios.summary import PortfolioSummary
    from .portfolio_input import match_names, read_book

    paths = [flags[name] for name in ("scenarios", "output", "contributions", "report")]
    only_scenarios = flags["scenarios"] and not any([*paths[1:], flags["backtest"]])
    if not (positions or source.is_example or only_scenarios):
        raise click.UsageError("Give the book with --positions FILE. Only --scenarios needs none.")
    check_outputs([*source.paths, *filter(None, [positions])], *paths)
    if not flags["backtest"]:
        shared.refuse(["refit_every"], "applies only with --backtest")
    if positions is None:
        shared.refuse(["amount_column"], "applies only with --positions")

    data, amounts = read_book(source, positions, flags["amount_column"])
    given = match_names(flags["given"], data)
    if amounts is not None:  # A series that is stressed need not be held.
        amounts |= {name: 0.0 for name in given if name not in amounts}
    fitting = {name: flags[name] for name in ("families", "filter", "window", "zeros")}
    simulation = {name: flags[name] for name in ("horizon", "paths")}
    simulation |= {"given": given, "random_state": flags["seed"]}
    with shared.running() as run, shared.as_usage_error():
        with reporting():
            book = portfolio(data, amounts, **fitting, **run)
            # The scenarios come first, since they may be refused for their size.
            scenarios = book.scenarios(**simulation) if flags["scenarios"] else None
            every = flags["refit_every"] if flags["backtest"] else None
            summary = None
            if amounts is not None:
                summary = PortfolioSummary(book, flags["levels"], every, **simulation)
        if scenarios is not None:
            write(scenarios.reset_index(drop=True), flags["scenarios"])
        if summary is not None:
            _write_results(summary, flags, source.label, data.attrs["description"])
            if not is_piped(*paths):
                print_summary(summary)


def _write_results(summary: Any, flags: dict[str, Any], label: str, description: str) -> None:
    """Write the files that need positions. The page gets every warning of the command."""
    for warning in summary.warnings:
        warn(warning)
    summary.warnings = list(printed_warnings())
    write(summary.risk.reset_index(), flags["output"])
    write(summary.holdings.reset_index(), flags["contributions"])
    if flags["report"] is not None:
        from ..report.portfolio import write_portfolio_report

        write_portfolio_report(summary, flags["report"], f"Portfolio risk: {label}", description)
        say(f"Wrote a report to {flags['report']}.")
