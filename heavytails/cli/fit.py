"""`heavytails fit`, and the fitting that `heavytails report` shares with it."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ..arguments import DEFAULT_FILTER, SIDES, command_line_spelling
from ..io.options import ReadOptions
from . import options as shared
from . import terminal
from .outputs import check_outputs, is_piped, output_option, write
from .reading import InputFiles, data_command

if TYPE_CHECKING:
    from ..fitting.table import FitTable
    from ..risk.position import Position

_LARGE_BYTES = 200_000_000  # Parquet beyond this size is fitted in pieces.
_RISK_KEYS = ("var", "es", "next-var", "next-es")
_SORT_KEYS = ("name", "family", "values", *_RISK_KEYS, "doubtful")
# What zeros="auto" does, by the column of results that counts it.
ZERO_TREATMENTS = {
    "stale_zeros": "set aside as stale prices",
    "rounded_zeros": "spread as rounded moves",
}

# The fits, those for the next period if any are due, and the kind of the data.
_Fitted = tuple["FitTable", "FitTable | None", str]


@data_command("fit")
@shared.fitting_options
@shared.count_option("--horizon", 1, "Periods that VaR and expected shortfall cover.")
@shared.choice_option("--side", SIDES, "long", "The position whose loss is measured.")
@output_option
@shared.path_option("--save", "Also save the table, for heavytails.load.")
@shared.rows_option
@shared.choice_option("--sort", _SORT_KEYS, None, "List names from A, figures largest first.")
@shared.flag_option("--grouped", "The file holds counts in bins, or percentiles.")
@shared.option(
    "--nobs", "N", "With --grouped: the sample size behind shares.", type=click.FloatRange(min=1)
)
@shared.cluster_options
@shared.path_option(
    "--checkpoint", "Fit Parquet in pieces and keep them here, so as to resume.", metavar="FOLDER"
)
def fit_command(source: InputFiles, output: Path | None, save: Path | None, **flags: Any) -> None:
    """Fit families to every series in FILES, and say which fits best.

    FILES hold prices or returns: one table, several files, a folder, or - for standard input.

    Without --filter, returns get two kinds of risk figure: the best fit's, which describe the whole
    sample, and a forecast for the next period, from the robust volatility filter with a t.
    """
    from ..fitting.views.table_summary import TableSummary
    from .fit_listing import add_listing, describe_losses

    if is_piped(save):
        raise click.UsageError("--save needs a file of its own.")
    check_outputs(source.paths, output, save)
    if flags["grouped"]:
        from .grouped import fit_grouped_file

        fit_grouped_file(source, output, flags)
        return
    shared.refuse(["nobs"], "applies only to --grouped")

    request = fit_request(flags)
    with shared.running() as run:
        table, next_fits, kind = _fit(source, request, flags["checkpoint"], run)
        returns = ReadOptions(**source.options).returns if kind == "prices" else None
        with shared.as_usage_error():
            position = _position(flags, kind, returns)
            summary = TableSummary(
                table, flags["criterion"], position, next_fits, output is None, run["n_jobs"]
            )
        if not is_piped(output):
            add_listing(summary, returns, flags["rows"], flags["sort"], terminal.is_screen())
        elif position is not None and position.simple:
            terminal.say(describe_losses(position, summary.period, returns))
    if fitted_any := summary.frame["loglik"].notna().any():
        write(summary.frame, output, "fits")
    if fitted_any and save is not None:
        with command_line_spelling(False):  # The saved messages will be read in Python.
            table.save(save)
    if not is_piped(output):
        terminal.print_summary(summary)
    require_a_fit(table)


def _position(flags: dict[str, Any], kind: str, returns: str | None) -> "Position | None":
    """None for plain values. `returns` is what prices became, if the input held prices."""
    from ..risk.position import Position

    side, horizon = flags["side"], flags["horizon"]
    if kind == "values":
        if horizon > 1 or side != "long" or flags["sort"] in _RISK_KEYS:
            raise click.ClickException(
                "Plain values get no risk figures. If these are returns, say so with --kind."
            )
        return None
    # A short position loses e^X - 1, which is more than the log return X. Simple returns compound
    # to more than their sum S too, but to at most e^S - 1.
    is_understated = side == "short" and (returns == "log" or (returns == "simple" and horizon > 1))
    position = Position.check(flags["levels"], side, horizon, "simple" if is_understated else "log")
    return position._replace(are_fractions=returns is not None)


def fit_request(flags: dict[str, Any]) -> dict[str, Any]:
    """The keywords of `fit_many` among a command's flags, checked before any data are read."""
    from ..estimation.model import choose_models
    from ..estimation.spec import fit_spec

    with shared.as_usage_error():
        choose_models(flags["families"], flags["options"])
        fit_spec(flags["zeros"], flags["filter"], None, flags["truncate"], flags["resolution"])
    names = "families", "options", "filter", "zeros", "truncate", "resolution"
    return {name: flags[name] for name in names}


def fit_frame(data: Any, request: dict[str, Any], run: dict[str, Any]) -> "FitTable":
    """Fit what `InputFiles.read` gave. `run` is what `running` gave."""
    from ..fitting.many import fit_many

    table = fit_many(data, **run, **request)
    _tell_of_zeros(table)
    return table


def require_a_fit(table: "FitTable") -> None:
    if not any(results.has_fit.any() for results in table._columns):
        raise click.ClickException(f"Nothing could be fitted. {table._fit(0, 0).message}")


def _tell_of_zeros(table: "FitTable") -> None:
    acts = [
        f"{counts.sum():,} in {(counts > 0).sum():,} series were {act}"
        for column, act in ZERO_TREATMENTS.items()
        if (counts := getattr(table._columns[0], column)).any()
    ]
    if acts:
        terminal.say(f"Zeros: {', and '.join(acts)}. --zeros keep fits them as they are.")


def _is_large_parquet(paths: tuple[Path, ...]) -> bool:
    is_parquet = all(path.suffix.lower() in (".parquet", ".pq") for path in paths)
    return is_parquet and sum(path.stat().st_size for path in paths) > _LARGE_BYTES


def _fit_in_pieces(
    source: InputFiles, request: dict[str, Any], checkpoint: Path | None, run: dict[str, Any]
) -> _Fitted | None:
    """None if the input has to be read whole instead."""
    from ..fitting.next_period import FAMILY, needs_next_period
    from ..fitting.out_of_core import Running, fit_in_pieces
    from ..io.log import Log
    from ..io.pipeline.parquet import WholeFileError

    running = Running(**run, checkpoint=checkpoint, announce=terminal.say)
    reading, log, next_fits = ReadOptions(**source.options), Log(), None
    with terminal.reporting():
        try:
            table, kind = fit_in_pieces(source.given, reading, request, running, log)
            if kind != "values" and needs_next_period(table):
                # A second pass, with its own checkpoint, so that `fit_parquet` can share the first.
                folder = checkpoint and checkpoint / "next-period"
                ahead = {"families": FAMILY, "options": None, "filter": DEFAULT_FILTER}
                ahead["zeros"] = request["zeros"]
                silent = Running(**run, checkpoint=folder)
                next_fits, _ = fit_in_pieces(source.given, reading, ahead, silent, Log())
        except WholeFileError:
            if checkpoint is None:
                return None
            raise
        except KeyboardInterrupt:
            if checkpoint is not None:
                click.echo(f"\nThe same command resumes from {checkpoint}.", err=True, nl=False)
            raise
        log.issue_warnings(stacklevel=1)
    source.list_warnings(log.records)
    _tell_of_zeros(table)
    return table, next_fits, kind


def _fit(
    source: InputFiles, request: dict[str, Any], checkpoint: Path | None, run: dict[str, Any]
) -> _Fitted:
    from ..fitting.next_period import fit_next_period

    in_pieces = checkpoint is not None or _is_large_parquet(source.paths)
    if in_pieces and (fitted := _fit_in_pieces(source, request, checkpoint, run)):
        return fitted
    data = source.read()
    kind = data.attrs["kind"]
    if kind == "values" and not (shared.was_given("families") or (data <= 0.0).any(axis=None)):
        terminal.say("The values are positive. For sizes or losses, try --families positive.")
    table = fit_frame(data, request, run)
    return table, None if kind == "values" else fit_next_period(table, **run), kind
