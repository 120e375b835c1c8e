"""The flags that several commands share. This module loads nothing heavy, so help is quick."""

import contextlib
import json
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..arguments import ZEROS
from ..errors import DataError, import_extra
from ..families.registry import DEFAULT_FAMILIES, family_name, family_names
from ..io.example import example_path
from .reading import InputFiles


def path_option(*flags: str, help: str, **more: Any) -> Callable[[Any], Any]:
    return click.option(*flags, type=click.Path(path_type=Path, readable=False), help=help, **more)


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


@contextlib.contextmanager
def as_wrong_call() -> Iterator[None]:
    """Turn the library's complaints about arguments into usage errors, which exit with 2."""
    try:
        yield
    except DataError:
        raise
    except (TypeError, ValueError) as error:
        raise click.UsageError(str(error)) from error


def _families(context: click.Context, option: click.Parameter, text: str | None) -> list[str]:
    with as_wrong_call():
        return family_names(None if text is None else split_names(text))


def _value(text: str) -> Any:
    """A number, true or false, a list of those with commas between, or else the text itself."""
    if "," in text:
        return [_value(part) for part in text.split(",")]
    try:
        return json.loads(text.lower())
    except ValueError:
        pass
    try:
        return float(text)
    except ValueError:
        return text.strip()


def _family_options(
    context: click.Context, option: click.Parameter, given: tuple[str, ...]
) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {}
    for setting in given:
        path, equals, text = setting.partition("=")
        family, *keys = path.strip().split(".")
        if not (equals and (len(keys) == 1 or keys[:-1] == ["fixed"])):
            raise click.BadParameter(
                f"{setting!r} is not like utp.margin=auto or t.fixed.df=4", param=option
            )
        with as_wrong_call():
            own = options.setdefault(family_name(family), {})
        (own.setdefault("fixed", {}) if len(keys) == 2 else own)[keys[-1]] = _value(text)
    return options


def _levels(context: click.Context, option: click.Parameter, text: str) -> tuple[float, ...]:
    try:
        levels = tuple(dict.fromkeys(map(float, split_names(text))))
    except ValueError:
        levels = ()
    if not levels or not all(0.5 <= level < 1.0 for level in levels):
        raise click.BadParameter(
            f"give confidence levels such as 0.975,0.99, at least 0.5 and under 1; got {text!r}"
        )
    return levels


def _jobs(context: click.Context, option: click.Parameter, jobs: int) -> int:
    if jobs == 0:
        raise click.BadParameter("give a number of threads, or -1 for one a core")
    return jobs


def _truncation(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    try:
        low, high = (float(end) if end.strip() else None for end in text.split(","))
    except ValueError:
        raise click.BadParameter(f"give two ends, as in 0,50 or 1000, ; got {text!r}") from None
    return low, high


families_option = click.option(
    "--families",
    metavar="A,B",
    callback=_families,
    help=f"The families to fit, or all.  [default: {','.join(DEFAULT_FAMILIES)}]",
)
family_options_option = click.option(
    "--option",
    "options",
    metavar="FAMILY.NAME=VALUE",
    multiple=True,
    callback=_family_options,
    help="A family's option, such as utp.margin=auto or t.fixed.df=4; repeatable.",
)
filter_option = click.option(
    "--filter",
    type=click.Choice(["ewma", "arch", "garch", "gjr"], case_sensitive=False),
    help="Fit the residuals of this volatility filter.",
)
zeros_option = click.option(
    "--zeros",
    type=click.Choice(ZEROS, case_sensitive=False),
    help="Exact zeros: auto tells stale prices from rounded moves.  [default: auto, for returns]",
)
truncate_option = click.option(
    "--truncate",
    metavar="LOW,HIGH",
    callback=_truncation,
    help="No value outside this range could be seen; leave an open end empty, as in 1000,",
)
resolution_option = click.option(
    "--resolution",
    type=click.FloatRange(min=0.0, min_open=True),
    metavar="STEP",
    help="The step to which the fitted values (returns, not prices) are rounded.",
)
criterion_option = click.option(
    "--criterion",
    type=click.Choice(["bic", "aic", "loglik"], case_sensitive=False),
    default="bic",
    show_default=True,
    help="What picks the best family.",
)
levels_option = click.option(
    "--levels",
    metavar="A,B",
    default="0.975,0.99",
    show_default=True,
    callback=_levels,
    help="Confidence levels for VaR and expected shortfall.",
)
window_option = click.option(
    "--window",
    type=click.IntRange(min=2),
    default=500,
    show_default=True,
    metavar="N",
    help="Returns that each rolling fit sees.",
)
refit_option = click.option(
    "--refit-every",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    metavar="N",
    help="Days between rolling fits.",
)
expanding_option = click.option(
    "--expanding", is_flag=True, help="Fit all the days so far; --window is the least number."
)
jobs_option = click.option(
    "--jobs",
    type=int,
    metavar="N",
    default=-1,
    callback=_jobs,
    help="Threads to use.  [default: one a core]",
)
scheduler_option = click.option(
    "--scheduler", metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is here."
)
output_option = path_option(
    "--output",
    "-o",
    help="Write the full table: .csv, .json, .parquet or .xlsx, or - for CSV on standard output.",
)
rows_option = click.option(
    "--rows",
    type=click.IntRange(min=0),
    metavar="N",
    help="Most series to list.  [default: a screenful on a terminal, else 1000]",
)
quiet_option = click.option(
    "--quiet", "-q", is_flag=True, help="No progress, and no line on how the input was read."
)


@contextlib.contextmanager
def connect(scheduler: str | None) -> Iterator[Any]:
    """The `executor` that `--scheduler` asks for: a Dask client, or None for local threads."""
    if scheduler is None:
        yield None
        return
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        client = distributed.Client(scheduler, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise OSError(
            f"Cannot reach a Dask scheduler at {scheduler}. Check the address, which looks like "
            "tcp://HOST:8786, and that the scheduler is running."
        ) from error
    with client:
        yield client


def compile_notice(quiet: bool) -> contextlib.AbstractContextManager[None]:
    """Say on standard error if kernels have to be compiled, terminal or not, unless `quiet`."""
    from ..engine import progress

    return contextlib.nullcontext() if quiet else progress.compile_notice()


def refuse_without_backtest(names: Iterable[str]) -> None:
    for name in names:
        if click.get_current_context().get_parameter_source(name) is not ParameterSource.DEFAULT:
            raise click.UsageError(f"--{name.replace('_', '-')} applies only with --backtest.")


def subject_of(source: InputFiles) -> str:
    """What a page's title calls the input."""
    is_example = source.given == (example_path(),)
    return "euro reference rates (source: ECB)" if is_example else source.label
