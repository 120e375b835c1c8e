"""Imports point down the list of rooms, never up."""

import ast
import importlib.util
from pathlib import Path

import pytest

import heavytails
import heavytails_kernels

ROOMS = [
    "__main__",
    "cli",
    "report",
    "fitting",
    "risk",
    "plots",
    "diagnostics",
    "engine",
    "families",
    "io",
    "limits",
    "errors",
]


def imports(path, root):
    """Every name that a module imports, in full, wherever in the file it does so."""
    package = ".".join(path.relative_to(root.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def test_every_room_is_listed():
    root = Path(heavytails.__file__).parent
    found = {path.relative_to(root).parts[0].removesuffix(".py") for path in root.rglob("*.py")}
    assert found == {"__init__", *ROOMS}


@pytest.mark.parametrize("room", ROOMS)
def test_no_room_imports_from_one_above(room):
    root = Path(heavytails.__file__).parent
    allowed = {*ROOMS[ROOMS.index(room) :], "__version__"}
    for path in [*root.glob(f"{room}.py"), *root.glob(f"{room}/**/*.py*")]:
        if path.suffix in (".py", ".pyi"):
            for name in imports(path, root):
                package, _, inside = name.partition(".")
                assert package != "heavytails" or inside.split(".")[0] in allowed, (path, name)


def test_kernels_import_only_numerics():
    root = Path(heavytails_kernels.__file__).parent
    forbidden = {"heavytails", "pandas", "rich", "click", "matplotlib"}
    for path in root.glob("*.py"):
        assert not forbidden & {name.partition(".")[0] for name in imports(path, root)}, path
