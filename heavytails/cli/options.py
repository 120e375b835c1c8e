"""The options that several commands share. This module loads nothing heavy, so help is quick."""

import contextlib
import functools
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from ..arguments import DEFAULT_ZEROS, ZEROS
from ..errors import DataError, import_extra
from ..families.registry import DEFAULT_FAMILIES, family_name, family_names
from .terminal import reporting

Decorator = Callable[[Any], Any]

FILTERS = ("robust", "ewma", "arch", "garch", "gjr")
_POSITIVE = click.FloatRange(min=0.0, min_open=True)


def together(*decorators: Decorator) -> Decorator:
    """One decorator that adds all these options, in order."""
    return lambda command: functools.reduce(lambda done, add: add(done), decorators[::-1], command)


def option(flags: str, metavar: str | None, help: str, parse: Any = None, **more: Any) -> Decorator:
    """`click.option`, with spaces between the `flags`.

    The command gets `parse` of the value, if there is one. Its `ValueError` is a usage error.
    """

    def callback(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
        with as_usage_error(parameter):
            return value if parse is None or value is None else parse(value)

    more = {"metavar": metavar, "help": help, "show_default": True, "callback": callback} | more
    return click.option(*flags.split(), **more)


def flag_option(flag: str, help: str) -> Decorator:
    return option(flag, None, help, is_flag=True)


def path_option(flags: str, help: str, parse: Any = None, **more: Any) -> Decorator:
    kind = click.Path(path_type=Path, readable=False)
    return option(flags, more.pop("metavar", None), help, parse, type=kind, **more)


def choice_option(flag: str, choices: Sequence[str], default: str | None, help: str) -> Decorator:
    kind = click.Choice(choices, case_sensitive=False)
    return option(flag, None, help, type=kind, default=default)


def count_option(flag: str, default: int | None, help: str, least: int = 1) -> Decorator:
    return option(flag, "N", help, type=click.IntRange(min=least), default=default)


@contextlib.contextmanager
def as_usage_error(parameter: click.Parameter | None = None) -> Iterator[None]:
    """Turn the library's complaints about arguments into usage errors, which exit with 2."""
    try:
        yield
    except DataError:
        raise
    except (TypeError, ValueError) as error:
        blamed = click.BadParameter if parameter else click.UsageError
        raise blamed(str(error)) from error


def was_given(name: str) -> bool:
    return click.get_current_context().get_parameter_source(name) is ParameterSource.COMMANDLINE


def refuse(names: Iterable[str], reason: str) -> None:
    """Raise a usage error if one of these options was given. `reason` follows its flag."""
    for parameter in click.get_current_context().command.params:
        if parameter.name in names and was_given(str(parameter.name)):
            raise click.UsageError(f"{parameter.opts[0]} {reason}.")


def split_names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]


def _value(text: str) -> Any:
    """A number, true or false, a list of those with commas between, or else the text itself."""
    if "," in text:
        return [_value(part) for part in text.split(",")]
    for parse in (json.loads, float):
        with contextlib.suppress(ValueError):
            return parse(text.lower())
    return text.strip()


def _family_options(given: tuple[str, ...]) -> dict[str, dict[str, Any]]:
    options: dict[str, dict[str, Any]] = {}
    for setting in given:
        path, equals, text = setting.partition("=")
        family, *keys = path.strip().split(".")
        if not (equals and (len(keys) == 1 or keys[:-1] == ["fixed"])):
            raise ValueError(f"{setting!r} is not like utp.margin=auto or t.fixed.df=4")
        own = options.setdefault(family_name(family), {})
        (own.setdefault("fixed", {}) if len(keys) == 2 else own)[keys[-1]] = _value(text)
    return options


def _levels(text: str) -> tuple[float, ...]:
    with contextlib.suppress(ValueError):
        levels = tuple(dict.fromkeys(map(float, split_names(text))))
        if levels and all(0.5 <= level < 1.0 for level in levels):
            return levels
    raise ValueError(f"give levels such as 0.975,0.99, at least 0.5 and under 1; got {text!r}")


def _truncation(text: str) -> tuple[float | None, float | None]:
    with contextlib.suppress(ValueError):
        low, high = (float(end) if end.strip() else None for end in text.split(","))
        return low, high
    raise ValueError(f"give two ends, as in 0,50 or 1000, ; got {text!r}")


def families_option(help: str, default: Iterable[str], resolve: Any = family_names) -> Decorator:
    names = ",".join(default)
    return option("--families", "A,B", help, lambda text: resolve(split_names(text)), default=names)


def filter_option(default: str | None = None) -> Decorator:
    """The command gets None for "none"."""
    return option(
        "--filter",
        None,
        "Fit this volatility filter's residuals.",
        lambda name: None if name == "none" else name,
        type=click.Choice([*FILTERS, "none"], case_sensitive=False),
        default=default,
    )


default_families_option = families_option("The families to fit, or all.", DEFAULT_FAMILIES)
family_options_option = option(
    "--option options",
    "FAMILY.NAME=VALUE",
    "A family's option, such as utp.margin=auto or t.fixed.df=4; repeatable.",
    _family_options,
    multiple=True,
)
zeros_option = choice_option(
    "--zeros", ZEROS, DEFAULT_ZEROS, "Exact zeros: auto tells stale prices from rounded moves."
)
levels_option = option(
    "--levels", "A,B", "Confidence levels for VaR and shortfall.", _levels, default="0.975,0.99"
)
rows_option = count_option(
    "--rows", None, "Most series to list.  [default: a screenful on a terminal, else 1000]", 0
)
fitting_options = together(
    default_families_option,
    family_options_option,
    filter_option(),
    zeros_option,
    option(
        "--truncate", "LOW,HIGH", "Only this range could be seen, as in 0,50 or 1000,", _truncation
    ),
    option(
        "--resolution",
        "STEP",
        "The step to which the fitted values (returns, not prices) are rounded.",
        type=_POSITIVE,
    ),
    choice_option("--criterion", ["bic", "aic", "loglik"], "bic", "What picks the best family."),
    levels_option,
)
window_options = together(
    count_option("--window", 500, "Returns that each rolling fit sees.", least=2),
    count_option("--refit-every", 1, "Periods between rolling fits."),
    flag_option("--expanding", "Fit all the returns so far; --window is the least number."),
)


def _run_option(*flags: str, help: str, **settings: Any) -> Decorator:
    """An option on how to run. It goes to the context's `meta`, where `running` finds it."""

    def remember(context: click.Context, option: click.Parameter, value: Any) -> None:
        if option.name == "jobs" and value == 0:
            raise click.BadParameter("give a number of threads, or -1 for one a core")
        context.meta[str(option.name)] = value

    return click.option(*flags, help=help, expose_value=False, callback=remember, **settings)


local_options = together(
    _run_option("--jobs", default=-1, metavar="N", help="Threads to use.  [default: one a core]"),
    _run_option("--quiet", "-q", is_flag=True, help="No progress, and no lines on what was done."),
)
cluster_options = together(
    local_options,
    _run_option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's cluster."),
)


def _connect(scheduler: str | None) -> Any:
    """A context that gives the `executor`: a Dask client, or None for local threads."""
    if scheduler is None:
        return contextlib.nullcontext()
    distributed = import_extra("distributed", "dask", "--scheduler")
    try:
        return distributed.Client(scheduler, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise OSError(
            f"Cannot reach a Dask scheduler at {scheduler}. Check the address, which looks like "
            "tcp://HOST:8786, and that the scheduler is running."
        ) from error


@contextlib.contextmanager
def running() -> Iterator[dict[str, Any]]:
    """Give the library's keywords for --jobs, --quiet and, if the command has it, --scheduler.

    The block's warnings are printed, and unless --quiet a notice if kernels have to be compiled.
    """
    from ..engine.progress import compile_notice

    meta = click.get_current_context().meta
    notice = contextlib.nullcontext() if meta["quiet"] else compile_notice()
    with _connect(meta.get("scheduler")) as executor, notice, reporting():
        keywords = {"n_jobs": meta["jobs"], "progress": False if meta["quiet"] else None}
        yield keywords | ({"executor": executor} if "scheduler" in meta else {})
