"""A release of Numba or SciPy that drops a private name costs speed, and nothing else."""

import ast
import json
import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import heavytails as ht
import heavytails_kernels
from heavytails.families.registry import DEFAULT_FAMILIES
from heavytails_kernels.jit import internals

from .processes import run

# Every mechanism at once: a callee, a callback by name and by address with arrays in a tuple,
# a special function, bits, and a call back into Python.
TRIAL = """
from typing import NamedTuple
import numpy as np
from numba import types
from .jit.callback import FLOAT, VECTOR, VOID, Callback
from .jit.decorators import kernel, norefcount_sum
from .jit.intrinsics import call_python
from .numerics.special import digamma
from .numerics.vecmath import log

class Given(NamedTuple):
    values: np.ndarray
    shift: float

FILL = Callback(VOID, types.NamedTuple((VECTOR, FLOAT), Given), VECTOR)
as_fill = FILL.converter()

@norefcount_sum
def fill(given, out):
    out[0] += digamma(given.values[0] + given.shift) + log(given.values[0])

@kernel
def relay(function, given, out):
    function(given, out)

@kernel
def drive(address, handle, values, out):
    as_fill(address)(Given(values, 1.0), out)
    relay(as_fill(fill), Given(values, 2.0), out)
    return out[0] + call_python(handle)

def ten():
    return 10.0

def report():
    found = drive(FILL.address(fill), id(ten), np.array([3.0]), np.zeros(1))
    print(found, type(drive).__name__, len(drive.stats.cache_hits))
"""
EXPECTED = special.psi(4) + special.psi(5) + 2 * math.log(3) + 10

# Numba itself still needs its names, so one is renamed only as our package sees it.
HIDE = """
import pkgutil
resolve = pkgutil.resolve_name
pkgutil.resolve_name = lambda name: resolve(name + "_gone" if name.endswith({!r}) else name)
"""
NO_SERIALISING = """
from numba.core.compiler import CompileResult
del CompileResult._reduce, CompileResult._rebuild
"""


@pytest.mark.parametrize(
    ("change", "dispatcher", "is_cached"),
    [
        ("import numba; numba.__version__ = '9.0.0'", "CPUDispatcher", True),
        (HIDE.format("._nrt"), "CPUDispatcher", True),
        (HIDE.format(".call_function"), "Kernel", False),
        (HIDE.format(("._nrt", ".call_function")), "CPUDispatcher", False),
        (NO_SERIALISING, "Kernel", False),
        ("import numba.core.ccallback; del numba.core.caching.FunctionCache", "Kernel", False),
        ("from scipy.special import cython_special as c; del c.__pyx_capi__", "Kernel", True),
    ],
    ids=["untested", "options", "calls", "both", "serialising", "folders", "scipy"],
)
def test_a_changed_private_name_costs_only_speed(copy, change, dispatcher, is_cached):
    (copy / "trial.py").write_text(TRIAL)
    code = f"{change}\nfrom heavytails_kernels.trial import report; report()"
    found, kind, _ = run(code, copy.parent)
    assert float(found) == pytest.approx(EXPECTED, rel=1e-14)
    assert kind == dispatcher or not internals.IS_TESTED
    assert any(copy.rglob("*.kernel")) == is_cached
    if is_cached:
        assert run(code, copy.parent) == [found, kind, "1"]


def test_this_numba_needs_no_fallback():
    assert internals.CAN_CALL_NATIVELY
    assert internals.CAN_COMPILE_LEAN == internals.IS_TESTED


def test_only_jit_touches_the_internals_of_numba():
    kernels = Path(heavytails_kernels.__file__).parent
    for path in [*kernels.rglob("*.py"), *Path(ht.__file__).parent.rglob("*.py")]:
        if path.parent == kernels / "jit":
            continue
        for node in ast.walk(ast.parse(path.read_text())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module or ""] if isinstance(node, ast.ImportFrom) else []
            assert not any(name.startswith(("numba.", "llvmlite")) for name in names), path


def uncompiled(code, sample):
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        input=json.dumps(sample),
        env={**os.environ, "NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_the_default_families_run_uncompiled():
    code = """
import json, sys, heavytails as ht
table = ht.fit_many([json.load(sys.stdin)], n_jobs=1)
print(json.dumps([list(table.to_frame()["loglik"]), list(table.risk(0.99)["expected_shortfall"])]))
"""
    sample = np.random.default_rng(0).standard_t(4, 150).tolist()
    logliks, shortfalls = uncompiled(code, sample)
    table = ht.fit_many([sample], n_jobs=1)
    assert len(logliks) == len(DEFAULT_FAMILIES)
    np.testing.assert_allclose(logliks, table.to_frame()["loglik"], rtol=0, atol=1e-6)
    with pytest.warns(ht.DataWarning, match="utp"):  # Its support is bounded.
        risk = table.risk(0.99)
    np.testing.assert_allclose(shortfalls, risk["expected_shortfall"], rtol=1e-4)


def test_uncompiled_kernels_give_inf_where_python_would_raise():
    """`tsp` divides by the length of an empty side, and the general search takes logs of 0."""
    code = """
import json, sys, heavytails as ht
x = json.load(sys.stdin)
print(json.dumps([ht.fit(x, "tsp").loglik, ht.fit(x, "al", truncate=(-9, None)).loglik]))
"""
    sample = np.random.default_rng(2).standard_t(5, 20).tolist()
    found = [ht.fit(sample, "tsp").loglik, ht.fit(sample, "al", truncate=(-9, None)).loglik]
    np.testing.assert_allclose(uncompiled(code, sample), found, rtol=0, atol=1e-6)
