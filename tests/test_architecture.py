"""Imports point down the layers and form no circle, by the contracts in pyproject.toml."""

from pathlib import Path

from importlinter.cli import lint_imports


def test_the_contracts_on_imports_hold():
    config = Path(__file__).parent.parent / "pyproject.toml"
    assert lint_imports(str(config), no_cache=True, no_logo=True) == 0
