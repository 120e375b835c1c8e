"""`heavytails report`."""

from pathlib import Path
from typing import Any

from ..arguments import DEFAULT_FILTER
from . import options as shared
from .fit import fit_frame, fit_request, require_a_fit
from .outputs import check_outputs, page_path
from .reading import InputFiles, data_command, require_returns
from .terminal import say

_WINDOW_OPTIONS = ("window", "refit_every", "expanding")


@data_command("report")
@shared.path_option("--output -o", "The page to write.", page_path, default="report.html")
@shared.option("--title", "TEXT", "The page's heading.  [default: names the input]")
@shared.fitting_options
@shared.count_option("--details", 1000, "Most series that get a ranking and plots.", least=0)
@shared.flag_option("--backtest", "Add a backtest, by default under the robust filter.")
@shared.window_options
@shared.cluster_options
def report_command(source: InputFiles, output: Path, details: int, **flags: Any) -> None:
    """Fit families to every series in FILES, and write one web page about the fits.

    The page opens with its findings. It has a table to sort, search and download, and each
    series' warnings, ranking, risk figures, parameters and plots. It needs no network. Without
    --filter, it gives the next period's risk beside the whole sample's.
    """
    from ..backtesting.run import backtest
    from ..report.page import write_report

    request, rolling, tested = fit_request(flags), _backtest_request(flags), None
    check_outputs(source.paths, output)
    with shared.running() as run:
        data = source.read()
        table, kind = fit_frame(data, request, run), data.attrs["kind"]
        require_a_fit(table)
        if rolling is not None:
            require_returns(data, "A backtest")
            tested = backtest(data, zeros=table._spec.zeros, **rolling, **run)
        write_report(
            table,
            output,
            data=data,
            backtest=tested,
            title=flags["title"] or f"Fitted distributions: {source.label}",
            criterion=flags["criterion"],
            levels=() if kind == "values" else flags["levels"],
            percent=kind == "prices",  # The unit of given returns is not known.
            details=details,
        )
    count = len(table.series)
    cut = f", with details of the first {details:,} (--details)" if details < count else ""
    say(f"Wrote a report on {count:,} series to {output}{cut}.")


def _backtest_request(flags: dict[str, Any]) -> dict[str, Any] | None:
    """The checked keywords of `backtest`, with each baseline that can serve the levels."""
    from ..backtesting.run import check_settings
    from ..families.registry import BASELINES
    from ..risk.baselines import LEAST_EXTREME_LEVEL

    if not flags["backtest"]:
        shared.refuse(_WINDOW_OPTIONS, "applies only with --backtest")
        return None
    shared.refuse(["truncate", "resolution"], "must be left out: a backtest needs exact values")
    request = {name: flags[name] for name in ("options", "filter", "levels", *_WINDOW_OPTIONS)}
    if not shared.was_given("filter"):
        request["filter"] = DEFAULT_FILTER
    has_evt = min(flags["levels"]) >= LEAST_EXTREME_LEVEL
    request["families"] = flags["families"] + [one for one in BASELINES if has_evt or one != "evt"]
    with shared.as_usage_error():
        check_settings(**request)
    return request
