"""What programs may rely on. Lines may be added to the pinned list, and never taken from it.

To add the lines of new names and arguments: python -m tests.test_public_interface
"""

import inspect
from pathlib import Path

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


def members(name, cls):
    """A class's own public attributes; those that a public base class gives are listed there."""
    bases = [
        base for base in cls.__mro__[1:] if base in (ht.Distribution, ht.Fit, tuple, BaseException)
    ]
    for member in {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}:
        if not member.startswith("_") and not any(hasattr(base, member) for base in bases):
            yield f"{name}.{member}"
            if callable(method := getattr(cls, member, None)):
                yield from arguments(f"{name}.{member}", method)


def names(prefix, module):
    for name in module.__all__:
        path, value = f"{prefix}.{name}", getattr(module, name)
        yield path
        if inspect.ismodule(value):
            yield from names(path, value)
        elif inspect.isfunction(value):
            yield from arguments(path, value)
        else:
            yield from members(path, value if inspect.isclass(value) else type(value))
            # Users make laws and filters; the other classes are only handed to them.
            if hasattr(value, "_domains") or name in ("EWMA", "ARCH", "GARCH", "GJR"):
                yield from arguments(path, value)


def interface():
    yield from names("ht", ht)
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
    assert sorted(set(PINNED.read_text().splitlines()) - set(interface())) == []


def test_nothing_is_public_by_accident():
    assert sorted(set(interface()) - set(PINNED.read_text().splitlines())) == []


if __name__ == "__main__":
    PINNED.write_text("\n".join(sorted({*PINNED.read_text().splitlines(), *interface()})) + "\n")
