"""Compiled kernels on disk: never stale, never mixed up, and never required."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import heavytails_kernels

SOURCE = Path(heavytails_kernels.__file__).parent

CALLER = """
from ._jit import kernel
from .callee import answer

@kernel
def ask():
    return answer()
"""
CALLEE = """
from ._jit import kernel

@kernel
def answer():
    return {}
"""


def run(code, folder, **environment):
    """Run `code` in a new process that finds the kernels in `folder` first."""
    environment = {**os.environ, "PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": "", **environment}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.fixture
def copy(tmp_path):
    ignore = shutil.ignore_patterns("__pycache__")
    return Path(shutil.copytree(SOURCE, tmp_path / SOURCE.name, ignore=ignore))


def test_a_changed_callee_is_never_run_stale(copy):
    code = "from heavytails_kernels.caller import ask; print(ask(), len(ask.stats.cache_hits))"
    (copy / "caller.py").write_text(CALLER)
    (copy / "callee.py").write_text(CALLEE.format(1))
    assert run(code, copy.parent) == ["1", "0"]
    assert run(code, copy.parent) == ["1", "1"]
    (copy / "callee.py").write_text(CALLEE.format(2))
    assert run(code, copy.parent) == ["2", "0"]


def test_kernels_import_each_other_only_in_the_way_that_the_stamp_follows():
    for path in SOURCE.glob("*.py"):
        for line in re.findall(r"^ *(?:from|import) .*", path.read_text(), re.MULTILINE):
            if "heavytails" in line or "from ." in line:
                assert re.match(r"from \.\w+ import", line), f"{path.name}: {line}"


def test_families_compiled_apart_do_not_mix_when_loaded_together(copy):
    code = "import heavytails as ht\nfor f in {}: print(ht.fit([1, 2, 4, 9, 11.5], f).loglik)"
    apart = [run(code.format([name]), copy.parent)[0] for name in ("normal", "laplace")]
    assert apart[0] != apart[1]
    assert run(code.format(["normal", "laplace"]), copy.parent) == apart
    # Nothing was compiled for any other family.
    compiled = {path.name.partition(".")[0] for path in copy.glob("__pycache__/[a-z]*.nbi")}
    assert compiled == {"normal", "laplace"}


def test_kernels_run_with_nowhere_to_cache(copy):
    blocked = copy / "__pycache__"
    blocked.touch()  # A file in the folder's place stops even root.
    code = "from heavytails_kernels._vecmath import exp; print(exp(0.0), exp.stats.cache_path)"
    assert run(code, copy.parent, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["1.0", "None"]
