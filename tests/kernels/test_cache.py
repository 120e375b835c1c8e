"""Compiled kernels on disk: never stale, never mixed up, and never required."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import grimp
import pytest

import heavytails_kernels
from heavytails_kernels.jit.stamp import dependencies

SOURCE = Path(heavytails_kernels.__file__).parent

CALLER = """
from heavytails_kernels.jit.decorators import kernel
{}

@kernel
def ask():
    return {}()
"""
CALLEE = """
from heavytails_kernels.jit.decorators import kernel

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


@pytest.mark.parametrize(
    ("statement", "call"),
    [
        ("from ..far.callee import answer", "answer"),
        ("from ..far import callee", "callee.answer"),
        ("from ..far import (\n    callee as other,\n)", "other.answer"),
        ("from heavytails_kernels.far.callee import answer", "answer"),
        ("import heavytails_kernels.far.callee as other", "other.answer"),
    ],
)
def test_a_changed_callee_is_never_run_stale(copy, statement, call):
    code = "from heavytails_kernels.near.caller import ask; print(ask(), len(ask.stats.cache_hits))"
    for folder in ("near", "far"):
        (copy / folder).mkdir()
        (copy / folder / "__init__.py").touch()
    (copy / "near/caller.py").write_text(CALLER.format(statement, call))
    (copy / "far/callee.py").write_text(CALLEE.format(1))
    assert run(code, copy.parent) == ["1", "0"]
    assert run(code, copy.parent) == ["1", "1"]
    (copy / "far/callee.py").write_text(CALLEE.format(2))
    assert run(code, copy.parent) == ["2", "0"]


def test_the_stamp_follows_every_import_that_a_parser_finds():
    graph = grimp.build_graph("heavytails_kernels", cache_dir=None)
    assert len(graph.modules) > 80
    for module in graph.modules:
        assert dependencies(module) >= graph.find_upstream_modules(module), module


def test_families_compiled_apart_do_not_mix_when_loaded_together(copy):
    code = "import heavytails as ht\nfor f in {}: print(ht.fit([1, 2, 4, 9, 11.5], f).loglik)"
    apart = [run(code.format([name]), copy.parent)[0] for name in ("normal", "laplace")]
    assert apart[0] != apart[1]
    assert run(code.format(["normal", "laplace"]), copy.parent) == apart
    # Nothing was compiled for any other family.
    compiled = {path.name.partition(".")[0] for path in copy.rglob("*.nbi")}
    assert compiled >= {"normal", "laplace"}
    assert not compiled & {"student_t", "asymmetric_laplace"}


def test_kernels_run_with_nowhere_to_cache(copy):
    blocked = copy / "numerics/__pycache__"
    blocked.touch()  # A file in the folder's place stops even root.
    code = (
        "from heavytails_kernels.numerics.vecmath import exp; print(exp(0.0), exp.stats.cache_path)"
    )
    assert run(code, copy.parent, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == ["1.0", "None"]
