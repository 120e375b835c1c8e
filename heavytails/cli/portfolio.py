"""`heavytails portfolio`."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..data.zeros import choose_zeros
from ..families.registry import family_names
from ..io.atomic import STANDARD_STREAM, check_output
from ..io.example import example_path
from . import options as shared
from .help import SectionedCommand
from .reading import InputFiles, reading_options, reporting

_EXAMPLE_BOOK = {"USD": 3e6, "JPY": 2e6, "MXN": 1e6, "ZAR": 5e5, "GBP": -1.5e6, "CAD": -2e6}


def _families(context: click.Context, option: click.Parameter, text: str) -> list[str]:
    with shared.as_wrong_call():
        return family_names(shared.split_names(text))


def _given(context: click.Context, option: click.Parameter, texts: tuple[str, ...]) -> Any:
    given = {}
    for text in texts:
        name, _, move = (part.strip() for part in text.rpartition("="))
        try:
            gain = float(move.removesuffix("%")) / (100.0 if move.endswith("%") else 1.0)
        except ValueError:
            gain = math.nan
        if not (name and gain > -1.0) or name in given:
            raise click.BadParameter(
                f"give each series once, like XOM=-10% or XOM=-0.1; got {text!r}"
            )
        given[name] = gain
    return given


def _count_option(flag: str, default: int, help: str, least: int = 1) -> Callable[[Any], Any]:
    kind = click.IntRange(min=least)
    return click.option(flag, type=kind, default=default, show_default=True, metavar="N", help=help)


@click.command("portfolio", cls=SectionedCommand)
@shared.path_option(
    "--positions", help="A file with a series' name and its money or weight on each line."
)
@_count_option("--horizon", 1, "Days for which the positions are held.")
@shared.levels_option
@click.option(
    "--given",
    metavar="NAME=RETURN",
    multiple=True,
    callback=_given,
    help="A stress: a series' simple return tomorrow, such as XOM=-10%; repeatable.",
)
@click.option(
    "--families",
    metavar="A,B",
    default="t",
    show_default=True,
    callback=_families,
    help="The families of which each series takes the best by BIC.",
)
@click.option(
    "--filter",
    type=click.Choice(["ewma", "arch", "garch", "gjr", "none"], case_sensitive=False),
    default="gjr",
    show_default=True,
    help="Each series' volatility filter.",
)
@_count_option("--window", 500, "The last days, which are fitted.", least=2)
@shared.zeros_option
@_count_option("--paths", 100_000, "Scenarios to draw.")
@_count_option("--seed", 0, "The scenarios' seed.", least=0)
@click.option("--backtest", is_flag=True, help="Also test the models' one-day forecasts.")
@_count_option("--refit-every", 20, "Days between the backtest's fits.")
@shared.output_option
@shared.path_option("--contributions", help="Also write each position's part of the shortfall.")
@shared.path_option("--scenarios", help="Also write the copula's scenarios, as simple returns.")
@shared.path_option("--report", help="Also write a web page, whose name ends in .html.")
@shared.jobs_option
@shared.quiet_option
@reading_options
def portfolio_command(
    source: InputFiles, positions: Path | None, backtest: bool, quiet: bool, **flags: Any
) -> None:
    """Give the risk of a book whose holdings' prices or log returns are in FILES.

    It shows VaR and expected shortfall by three models, and each position's contribution. The
    table of --output has those figures by model and level. --example brings a book of its own.
    """
    from ..portfolios.build import portfolio
    from ..portfolios.review import review_book
    from .portfolio_input import read_book, spelt_as_held
    from .summaries.portfolio import print_review

    paths = {name: flags[name] for name in ("output", "contributions", "scenarios", "report")}
    paths = {name: path for name, path in paths.items() if path is not None}
    is_example = source.given == (example_path(),)
    if positions is None and not is_example and (backtest or set(paths) != {"scenarios"}):
        raise click.UsageError("Give the book with --positions FILE. Only --scenarios needs none.")
    _check_outputs(paths, [*source.paths, *filter(None, [positions])])
    if not backtest:
        shared.refuse_without_backtest(["refit_every"])

    data, amounts = read_book(source, positions, quiet)
    if amounts is None and is_example:
        amounts = {name: _EXAMPLE_BOOK[name] for name in data if name in _EXAMPLE_BOOK}
    drawing = {name: flags[name] for name in ("horizon", "paths")} | {"random_state": flags["seed"]}
    fitting = {name: flags[name] for name in ("families", "window")}
    fitting["zeros"] = choose_zeros(flags["zeros"], data.attrs["kind"])
    fitting["filter"] = None if flags["filter"] == "none" else flags["filter"]
    with shared.compile_notice(quiet), shared.as_wrong_call():
        given = spelt_as_held(flags["given"], data)
        if amounts is not None:  # A series that is stressed need not be held.
            amounts = {**amounts, **{name: 0.0 for name in given if name not in amounts}}
        drawing["given"] = given
        with reporting():
            book = portfolio(
                data, amounts, n_jobs=flags["jobs"], progress=False if quiet else None, **fitting
            )
        with reporting():
            # Before the rest, as it may be refused for its size.
            tables = {"scenarios": book.scenarios(**drawing)} if "scenarios" in paths else {}
            review, every = None, flags["refit_every"] if backtest else None
            if amounts is not None:
                review = review_book(book, flags["levels"], every, **drawing)
                tables |= {"output": review.risk, "contributions": review.holdings}
            _write(paths, tables, review, data, source, quiet)
    if review is not None and all(str(path) != STANDARD_STREAM for path in paths.values()):
        print_review(review)


def _check_outputs(paths: dict[str, Path], inputs: list[Path]) -> None:
    from ..io.output import check_format

    if len({path.expanduser().resolve() for path in paths.values()}) < len(paths):
        raise click.UsageError(f"--{', --'.join(paths)} each need a file of their own.")
    for name, path in paths.items():
        if name != "report":
            check_format(path)
        elif path.suffix.lower() in (".html", ".htm"):
            from ..report.render import require_jinja

            require_jinja()
        else:
            raise click.UsageError(f"--report needs a name that ends in .html; got {str(path)!r}.")
        check_output(path, inputs)


def _write(
    paths: dict[str, Path], tables: Any, review: Any, data: Any, source: InputFiles, quiet: bool
) -> None:
    from ..io.output import write_table

    for name, path in paths.items():
        if name == "report":
            from ..report.portfolio import write_portfolio_report

            title = f"Portfolio risk: {shared.subject_of(source)}"
            write_portfolio_report(review, path, title, data.attrs.get("description", ""))
        else:
            write_table(tables[name].reset_index(drop=name == "scenarios"), path)
        if str(path) != STANDARD_STREAM and not quiet:
            what = "a report" if name == "report" else f"{len(tables[name]):,} rows"
            click.echo(f"Wrote {what} to {path}.", err=True)
