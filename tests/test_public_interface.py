"""What programs may rely on. Lines may be added to the pinned list, and never taken from it.

To add the lines of new names, arguments and columns: python -m tests.test_public_interface
"""

import functools
import inspect
import re
from pathlib import Path

import pandas as pd

import heavytails as ht
from heavytails.cli.main import main
from heavytails.families.registry import get_family

PINNED = Path(__file__).with_name("public_interface.txt")


def arguments(name, function):
    """A line for each argument, with its place if it may be given by position, and its default."""
    given = [one for one in inspect.signature(function).parameters.values() if one.name != "self"]
    for place, one in enumerate(given):
        where = place if one.kind is one.POSITIONAL_OR_KEYWORD else one.kind.name.lower()
        default = "" if one.default is one.empty else f"={one.default!r}"
        yield f"{name}({where}: {one.name}{default})"


def members(name, cls, inherited):
    """A class's public attributes; those of a public base only if overridden, or if `inherited`."""
    bases = [
        base for base in cls.__mro__[1:] if base in (ht.Distribution, ht.Fit, tuple, BaseException)
    ]
    for member in {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}:
        own = inspect.getattr_static(cls, member, None)
        of_base = any(inspect.getattr_static(base, member, cls) is own for base in bases)
        if member.startswith("_") or (of_base and not inherited):
            continue
        yield f"{name}.{member}"
        if callable(method := getattr(cls, member, None)) and not inspect.ismethoddescriptor(
            method
        ):
            yield from arguments(f"{name}.{member}", method)


def public_values(prefix="ht", module=ht):
    for name in module.__all__:
        path, value = f"{prefix}.{name}", getattr(module, name)
        yield path, value
        if inspect.ismodule(value):
            yield from public_values(path, value)


def is_made_by_users(value):
    """Distributions and filters are; the other classes are only handed to users."""
    made = ht.Distribution, ht.EWMA, ht.ARCH, ht.GARCH, ht.GJR, ht.RobustGJR, ht.Volatility
    return inspect.isclass(value) and issubclass(value, made)


def names(inherited):
    for path, value in public_values():
        yield path
        if inspect.isfunction(value) or is_made_by_users(value):
            yield from arguments(path, value)
        if not (inspect.isfunction(value) or inspect.ismodule(value)):
            yield from members(path, value if inspect.isclass(value) else type(value), inherited)


@functools.cache
def results():
    """A result of everything that returns a frame, a Series or a dict of figures, by its name.

    Where the columns depend on the arguments, a note in brackets tells the cases apart.
    """
    data = ht.example_returns()[["USD", "JPY"]].iloc[-300:]
    x, seeded = data["USD"], {"resamples": 39, "random_state": 0}
    independent = ht.StudentT(4, 0, 0.01).rvs(300, random_state=0)
    fit, filtered = ht.fit(independent, "t"), ht.fit(x, "t", filter="gjr")
    table = ht.fit_many({"a": independent, "b": -independent}, ["normal", "t"])
    filtered_table = ht.fit_many(data, "t", filter="gjr")
    grouped = ht.fit_grouped([None, -2, -1, 0, 1, 2, None], [9, 40, 101, 99, 42, 8], "normal")
    run = ht.backtest(
        data, ["t", "historical", "evt"], window=250, levels=0.95, refit_every=25, filter=None
    )
    filtered_run = ht.backtest(x, "t", window=250, levels=0.95, refit_every=25, filter="gjr")
    book = ht.portfolio(data, [2, 1], window=250)
    return {
        "Fit.stderr": fit.stderr(),
        "Fit.confint": fit.confint(),
        "Fit.gof": fit.gof(**seeded),
        "Fit.score": fit.score(x),
        "Fit.risk": fit.risk(),
        "Fit.residuals": filtered.residuals(dated=True),
        "Fit.filter_params": filtered.filter_params,
        "GroupedFit.to_frame": grouped.to_frame(),
        "GroupedFit.stderr": grouped.stderr(),
        "GroupedFit.confint": grouped.confint(),
        "GroupedFit.gof": grouped.gof(),
        "GroupedFit.risk": grouped.risk(),
        "FitTable.to_frame": table.to_frame(),
        "FitTable.to_frame[gjr]": filtered_table.to_frame(),
        "FitTable.params": table.params("t"),
        "FitTable.best": table.best(),
        "FitTable.compare": table.compare(),
        "FitTable.gof": table.gof(**seeded),
        "FitTable.confint": table.confint(),
        "FitTable.score": table.score({"a": x, "b": x}),
        "FitTable.risk": table.risk(),
        "FitTable.risk[baselines]": table.risk(baselines=True),
        **{
            f"FitTable.filter_params[{name}]": ht.fit_many(data, "t", filter=name).filter_params()
            for name in ("ewma", "arch", "garch", "gjr")
        },
        "Backtest.returns": run.returns,
        "Backtest.value_at_risk": run.value_at_risk("t"),
        "Backtest.expected_shortfall": run.expected_shortfall("t"),
        "Backtest.forecasts": run.forecasts("USD", "t"),
        **{f"Backtest.params[{name}]": run.params(name) for name in run.families},
        "Backtest.params[gjr]": filtered_run.params(),
        "Backtest.summary": run.summary(),
        "Backtest.overview": run.overview(),
        "Backtest.ranking": run.ranking(),
        "Backtest.comparisons": run.comparisons(),
        "Portfolio.positions": book.positions,
        "Portfolio.correlation": book.correlation,
        "Portfolio.risk": book.risk(paths=1000),
        "Portfolio.contributions": book.contributions(paths=1000),
        "Portfolio.scenarios": book.scenarios(10),
        "coverage_tests": ht.coverage_tests(x < -0.005),
        "tail_index_many": ht.tail_index_many(data),
        "diagnostics.ljung_box": ht.diagnostics.ljung_box(x),
        "diagnostics.edf_statistics": ht.diagnostics.edf_statistics(independent, fit.dist),
        "example_returns": ht.example_returns(),
        "read_returns": ht.read_returns(data, kind="returns"),
    }


# Their rows are named quantities, not the user's series or dates.
NAMED_ROWS = ("Fit.stderr", "Fit.confint", "Fit.gof", "Fit.score", "GroupedFit.gof")


def columns():
    """A line for each column with its position, so that a new one can only be added last."""
    for name, result in results().items():
        start = f"ht.{name} ->"
        if isinstance(result, pd.Series):
            yield f"{start} Series {result.name}"
        else:
            yield from (f"{start} column {at}: {label}" for at, label in enumerate(result))
        if not isinstance(result, dict):
            yield f"{start} index {list(result.index.names)}"
            yield from (f"{start} attrs {key}" for key in result.attrs if not key.startswith("_"))
        if name in NAMED_ROWS:
            yield from (f"{start} row {at}: {label}" for at, label in enumerate(result.index))


def interface(inherited=False):
    yield from names(inherited)
    yield from columns()
    for name in ht.list_families():
        for method, declared in get_family(name).methods.items():
            options = declared.options.items()
            yield f"family {name} {method}"
            yield from (f"family {name} {method} {key}={value!r}" for key, value in options)
    for command in main.list_commands(None):
        for param in main.get_command(None, command).params:
            yield from (
                f"heavytails {command} {flag}" for flag in param.opts + param.secondary_opts
            )


def test_nothing_pinned_is_gone():
    # An override may go, if the method that is then inherited has the same signature.
    assert sorted(set(PINNED.read_text().splitlines()) - set(interface(inherited=True))) == []


def test_nothing_is_public_by_accident():
    assert sorted(set(interface()) - set(PINNED.read_text().splitlines())) == []


def test_everything_that_returns_a_frame_has_its_columns_pinned():
    functions = {}
    for path, value in public_values():
        functions[path] = value
        if inspect.isclass(value):
            base = ht.Fit if value is ht.GroupedFit else object
            functions |= {
                f"{path}.{name}": one
                for name, one in inspect.getmembers_static(value)
                if one is not inspect.getattr_static(base, name, None)
            }
    returning = {
        path
        for path, one in functions.items()
        if inspect.isfunction(function := getattr(one, "fget", one))
        and "._" not in path
        and re.search("DataFrame|Series", str(function.__annotations__.get("return")))
    }
    assert "ht.FitTable.best" in returning
    assert returning - {f"ht.{name.partition('[')[0]}" for name in results()} == set()


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *interface()})) + "\n")
