"""What the library raises and warns."""

import importlib
import re
from collections.abc import Iterable
from types import ModuleType

# Terminal escapes, marks that reverse the text after them, and what no encoding can write.
_UNPRINTABLE = re.compile(
    r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: object) -> str:
    """Text that a terminal shows and does not obey, whatever names from a file are in it."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], str(text))


def some_names(names: Iterable[object], most: int = 5) -> str:
    """The first few names and a count of the rest, for a message."""
    spelt = [str(name) for name in names]
    more = f" and {len(spelt) - most:,} more" if len(spelt) > most else ""
    return ", ".join(spelt[:most]) + more


def with_guess(name: object, known: Iterable[object]) -> str:
    """An unknown name, with the known one that may have been meant."""
    import difflib

    spelt = {str(one).upper(): one for one in known}
    near = difflib.get_close_matches(str(name).upper(), spelt, 1)
    return f"{name!r} (did you mean {spelt[near[0]]!r}?)" if near else repr(name)


class DataError(ValueError):
    """The data cannot be used. The message names the cause and the remedy."""

    def __str__(self) -> str:
        return printable(super().__str__())


class DataWarning(UserWarning):
    """The data were used as given, but something in them is doubtful."""

    def __str__(self) -> str:
        return printable(super().__str__())


class MissingExtraError(ImportError):
    """An optional dependency is not installed. The message gives the install command."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f'In a clone of heavytails, run: pip install ".[{extra}]"'
        ) from error
