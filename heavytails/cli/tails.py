"""`heavytails tails`."""

from pathlib import Path
from typing import Any

import click

from . import options as shared
from .outputs import check_outputs, is_piped, output_option, write
from .reading import InputFiles, data_command
from .terminal import is_screen, print_summary

_METHODS = ("corrected_hill", "deep_corrected_hill", "hill", "gpd")
_PROBABILITY = click.FloatRange(0, 1, min_open=True, max_open=True)


@data_command("tails")
@shared.choice_option(
    "--method", _METHODS, _METHODS[0], "The estimator. The intervals of hill and gpd often miss."
)
@shared.count_option("--k", None, "The largest losses to use.  [default: by method and length]")
@shared.option("--level", "P", "The intervals' confidence level.", type=_PROBABILITY, default=0.95)
@shared.filter_option()
@shared.zeros_option
@output_option
@shared.rows_option
@shared.cluster_options
def tails_command(
    source: InputFiles, output: Path | None, rows: int | None, **request: Any
) -> None:
    """Estimate the index of both tails of every series in FILES, with intervals.

    The chance of a move beyond x falls as x^-index, so a lower index is a heavier tail.
    """
    from ..data.panel import as_panel
    from ..data.periods import period_of_panel
    from ..tails.many import tail_index_many
    from ..tails.measure import index_model
    from .tails_listing import summarise_tails

    with shared.as_usage_error():
        index_model(request["method"], "left", request["k"])
    check_outputs(source.paths, output)
    with shared.running() as run:
        data = source.read()
        tails = tail_index_many(data, **request, **run)
    if not (tails["status"] == "ok").any():
        raise click.ClickException(f"No tail could be measured. {tails['message'].iloc[-1]}")
    write(tails.reset_index(), output, "tails")
    if not is_piped(output):
        level, filter = request["level"], request["filter"]
        period = period_of_panel(as_panel(data))
        print_summary(summarise_tails(tails, level, filter, period, rows, is_screen()))
