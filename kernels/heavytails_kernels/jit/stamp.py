"""A hash of all the source that a kernel is compiled from, by which its cache is kept fresh."""

import functools
import hashlib
import importlib.util
import re
import sys
from collections.abc import Iterator
from pathlib import Path

_PACKAGE = __name__.partition(".")[0]
_HOME = Path(__file__).parents[__name__.count(".")]

# Patterns, as parsing every module would add a tenth of a second to each start.
_FROM = re.compile(r"^\s*from\s+([\w.]+)\s+import\s*(\([^)]*\)|.*)", re.MULTILINE)
_IMPORT = re.compile(r"^\s*import\s+(.*)", re.MULTILINE)
_NAME = re.compile(r"[\w.]+")


def _source_of(module: str) -> Path | None:
    """The file of a kernel module or folder; None for any other name."""
    if module.partition(".")[0] != _PACKAGE:
        return None
    stem = _HOME.joinpath(*module.split("."))
    for path in (stem.with_suffix(".py"), stem / "__init__.py"):
        if path.is_file():
            return path
    return None


def _named_in(source: str, package: str) -> Iterator[str]:
    """Every dotted name in the source's imports that could be a module."""
    for origin, names in _FROM.findall(source):
        origin = importlib.util.resolve_name(origin, package)
        yield origin
        if (path := _source_of(origin)) and path.stem == "__init__":
            yield from (f"{origin}.{name}" for name in _NAME.findall(names))
    for names in _IMPORT.findall(source):
        yield from _NAME.findall(names)


@functools.cache
def _read(module: str) -> tuple[bytes, frozenset[str]]:
    """A module's own hash, and the kernel modules that it imports."""
    path = _source_of(module) or Path(str(sys.modules[module].__file__))
    source = path.read_bytes()
    package = module if path.stem == "__init__" else module.rpartition(".")[0]
    imported = frozenset(filter(_source_of, set(_named_in(source.decode(), package))))
    return hashlib.sha256(source).digest(), imported


def dependencies(module: str) -> set[str]:
    """A module, and every kernel module that it imports, however indirectly."""
    found, waiting = set(), {module}
    while waiting:
        found |= waiting
        waiting = {name for one in waiting for name in _read(one)[1]} - found
    return found


@functools.cache
def source_stamp(module: str) -> str:
    hashes = (_read(name)[0] for name in sorted(dependencies(module)))
    return hashlib.sha256(b"".join(hashes)).hexdigest()
