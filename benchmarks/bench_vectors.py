"""Whether the hot loops vectorise, read from the machine code that this processor is given."""

import importlib
import json
import os
import platform
import re
import subprocess
import sys
from pathlib import Path

import numba
import pytest

import heavytails as ht

from .harness import record

HOT_KERNELS = [
    "families.student_t.objective",
    "families.pareto_uniform.boxes._product",
    "families.pareto_uniform.likelihood.tail_sum",
    "families.two_sided_power.profile._sum_sides",
    "families.two_sided_power.scan._may_beat",
    "families.two_sided_power.scan._best_in_block",
    "families.normal_laplace.likelihood._add_points",
    "families.laplace_weibull.likelihood.objective",
    "volatility.likelihood._direct_terms",
]
_PACKED_PRODUCT = re.compile(r"\bv(?:mul|fn?m(?:add|sub)\d+)pd\b.*%([xyz])mm")
_LANES = {"x": 2, "y": 4, "z": 8}


def lanes_of(name):
    """The most doubles that one multiplication takes, in a kernel that a fit has just used."""
    module, function = name.rsplit(".", 1)
    kernel = getattr(importlib.import_module(f"heavytails_kernels.{module}"), function)
    # As a callee it has no machine code of its own, so it is compiled again alone.
    signature = [*kernel._callee.signatures, *kernel.signatures][0]
    alone = numba.jit(signature, **kernel._options)(kernel.py_func)
    found = _PACKED_PRODUCT.findall(alone.inspect_asm(signature))
    return max((_LANES[register] for register in found), default=1)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 instructions")
def test_hot_loops(tmp_path):
    command, root = [sys.executable, "-m", __name__], Path(__file__).parents[1]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    for name, lanes in json.loads(
        subprocess.check_output(command, cwd=root, env=environment)
    ).items():
        record(f"doubles at a time in {name}", lanes, 4)


if __name__ == "__main__":
    # With no cache and no helper process, so that every callee's signature is on record here.
    ht.fit_many(ht.example_returns()["USD"], filter="garch", n_jobs=1, progress=False)
    print(json.dumps({name: lanes_of(name) for name in HOT_KERNELS}))
