"""What the library raises and warns."""

import importlib
from types import ModuleType


class DataError(ValueError):
    """The data cannot be used. The message names the cause and the cure."""


class DataWarning(UserWarning):
    """The data were used as given, but something in them is doubtful."""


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
