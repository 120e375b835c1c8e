"""Every public object's docstring is enough alone, and its examples give what they show."""

import doctest
import inspect
import re
from functools import cached_property

import pytest

import heavytails as ht

# What a new user reaches for first. Each of these has an example, and so has each distribution.
MAIN = [
    *("fit", "fit_many", "fit_grouped", "fit_percentiles", "fit_parquet", "load"),
    *("read_returns", "example_returns", "write_report", "mixture_test"),
    *("backtest", "portfolio", "tail_index", "peaks_over_threshold"),
    *("Fit", "FitTable", "Backtest", "Portfolio", "Distribution", "GARCH"),
    *("Fit.confint", "Fit.gof", "Fit.plot", "FitTable.best", "FitTable.compare", "FitTable.risk"),
]


def members(cls):
    """The methods and properties that a class defines, or takes from a private base."""
    for name in dir(cls):
        owner = next(base for base in cls.__mro__ if name in vars(base))
        if not name.startswith("_") and owner.__module__.startswith("heavytails"):
            found = getattr(cls, name)
            if isinstance(found, property | cached_property) or callable(found):
                yield name, found


def public(module=ht, prefix=""):
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            yield from public(value, f"{name}.")
        else:
            value = value if callable(value) else type(value)
            yield prefix + name, value
            if inspect.isclass(value):
                yield from ((f"{prefix}{name}.{key}", one) for key, one in members(value))


def distinct(named):
    """An inherited method once, under the first name that it has."""
    found = {}
    for name, value in named:
        found.setdefault(getattr(value, "__func__", value), (name, value))
    return dict(found.values())


PUBLIC = dict(public())
OBJECTS = distinct(PUBLIC.items())


def section(value, title):
    found = re.search(rf"^{title}:\n((?: .*\n|\n)*)", f"{inspect.getdoc(value)}\n", re.MULTILINE)
    return found[1] if found else ""


def entries(value, title):
    return set(re.findall(r"^    \**(\w+)(?: \(.*?\))?: +\S", section(value, title), re.MULTILINE))


def made_by_users(cls):
    return hasattr(cls, "_domains") or cls in (ht.EWMA, ht.ARCH, ht.GARCH, ht.GJR, ht.RobustGJR)


def faults(value):
    if not inspect.getdoc(value):
        yield "no docstring"
    elif inspect.isfunction(value) or inspect.ismethod(value):
        signature = inspect.signature(value)
        if wrong := entries(value, "Args") ^ (set(signature.parameters) - {"self"}):
            yield f"Args differ from the signature: {sorted(wrong)}"
        if signature.return_annotation not in (None, "None") and not section(value, "Returns"):
            yield "no Returns"
        raises = re.search(r"^ +raise ", inspect.getsource(value), re.MULTILINE)
        if raises and not section(value, "Raises"):
            yield "no Raises"
    elif inspect.isclass(value):
        described = entries(value, "Args") | entries(value, "Attributes")
        fields = {*getattr(value, "__dataclass_fields__", ()), *getattr(value, "_fields", ())}
        if made_by_users(value):
            fields = set(inspect.signature(value).parameters)
        if missing := {name for name in fields - described if not name.startswith("_")}:
            yield f"undescribed: {sorted(missing)}"


@pytest.mark.parametrize("name", OBJECTS)
def test_a_docstring_is_complete(name):
    assert list(faults(OBJECTS[name])) == []


def test_the_main_objects_have_examples():
    laws = [name for name, value in PUBLIC.items() if hasattr(value, "_domains")]
    assert [name for name in MAIN + laws if ">>>" not in section(PUBLIC[name], "Examples")] == []


@pytest.mark.parametrize("name", [name for name in OBJECTS if section(OBJECTS[name], "Examples")])
def test_an_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    text = inspect.getdoc(OBJECTS[name])
    example = doctest.DocTestParser().get_doctest(text, {"ht": ht}, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    report = []
    assert runner.run(example, out=report.append).failed == 0, "".join(report)
