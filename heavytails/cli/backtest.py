"""`heavytails backtest`."""

from collections.abc import Collection
from typing import Any

import click

from ..arguments import DEFAULT_FILTER
from ..backtesting.names import forecaster_names
from ..families.registry import BASELINES, DEFAULT_FAMILIES
from . import options as shared
from .fit import ZERO_TREATMENTS
from .outputs import check_outputs, is_piped, output_option, table_option, write
from .reading import InputFiles, data_command, require_returns
from .terminal import print_summary, say

_MODELS = (*DEFAULT_FAMILIES, *BASELINES)
_LOSSES = ("quantile", "fissler_ziegel")


@data_command("backtest")
@shared.families_option("Families and baselines, or all.", _MODELS, forecaster_names)
@shared.family_options_option
@shared.filter_option(DEFAULT_FILTER)
@shared.window_options
@shared.flag_option("--warm-start", "Start each fit from the last: quicker, seldom different.")
@shared.levels_option
@shared.zeros_option
@shared.choice_option("--loss", _LOSSES, "quantile", "Rank by VaR alone, or with shortfall.")
@output_option
@table_option("--forecasts", "Also write every period's VaR and expected shortfall.")
@table_option("--params", "Also write every rolling fit.")
@shared.cluster_options
def backtest_command(source: InputFiles, loss: str, zeros: str, **settings: Any) -> None:
    """Forecast each period's risk in FILES from those before it, and rank the families.

    The table of --output has every test, by series, family and level. For a web page with plots,
    use heavytails report --backtest.
    """
    from ..backtesting.run import backtest, check_settings
    from ..backtesting.summary import BacktestSummary
    from .backtest_tables import all_forecasts, all_params

    output, forecasts, params = (settings.pop(name) for name in ("output", "forecasts", "params"))
    check_outputs(source.paths, output, forecasts, params)
    with shared.as_usage_error():
        check_settings(**settings)
    with shared.running() as run:
        data = source.read()
        require_returns(data, "A backtest")
        result = backtest(data, zeros=zeros, **settings, **run)
        tests = result.summary()
        _tell_of_zeros(result._forecasts.values())
    if not tests["days"].any():
        flags = dict.fromkeys(flag for own in tests["flags"] for flag in own)
        reason = f"Every fit failed ({', '.join(flags)})" if flags else "No return follows a window"
        raise click.ClickException(f"Nothing could be tested. {reason}; try heavytails fit.")
    write(tests, output)
    if forecasts is not None:
        write(all_forecasts(result), forecasts)
    if params is not None:
        write(all_params(result), params)
    if not is_piped(output, forecasts, params):
        print_summary(BacktestSummary(result, loss))


def _tell_of_zeros(forecasts: Collection[Any]) -> None:
    acts = [
        f"{act} in {count:,} series"
        for column, act in ZERO_TREATMENTS.items()
        if (count := sum(one.fits[column].any() for one in forecasts))
    ]
    if acts:
        say(
            f"Zeros: some windows had them {', and '.join(acts)}. Every return is still tested. "
            "--zeros keep fits them as they are."
        )
