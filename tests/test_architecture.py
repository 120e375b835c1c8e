"""Imports point down the layers and form no circle, by the contracts in pyproject.toml."""

import ast
from pathlib import Path

from importlinter.cli import lint_imports

import heavytails as ht
from heavytails.families.registry import get_family


def test_the_contracts_on_imports_hold():
    config = Path(__file__).parent.parent / "pyproject.toml"
    assert lint_imports(str(config), no_cache=True, no_logo=True) == 0


def is_self(node):
    return isinstance(node, ast.Name) and node.id in ("self", "cls")


def test_only_core_and_families_use_the_private_names_of_a_distribution():
    """The rest of the package goes through `core/interface.py`."""
    laws = [get_family(name).law for name in [*ht.list_families(), "hypsecant"]]
    private = {name for law in laws for name in dir(law) if name[0] == "_" and name[1] != "_"}
    assert {"_domains", "_kernels", "_vector"} <= private
    package = Path(ht.__file__).parent
    uses = [
        f"{path.relative_to(package)}:{node.lineno} {node.attr}"
        for path in package.rglob("*.py")
        if path.relative_to(package).parts[0] not in ("core", "families")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr in private and not is_self(node.value)
    ]
    assert uses == []
