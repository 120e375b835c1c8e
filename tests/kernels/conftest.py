import shutil
from pathlib import Path

import pytest

import heavytails_kernels


@pytest.fixture
def copy(tmp_path):
    """The kernels' package in a folder of its own, with nothing compiled."""
    source, ignore = Path(heavytails_kernels.__file__).parent, shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(source, tmp_path / source.name, ignore=ignore))
