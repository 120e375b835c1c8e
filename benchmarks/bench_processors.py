"""Whether the fits are the same without AVX-512, which most laptops lack."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import pytest

import heavytails as ht
from tests.shared_data import sp500_returns

from .harness import record


def fit_panel():
    return ht.fit_many(sp500_returns(), progress=False)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="compiles for an x86 processor")
def test_results_agree(tmp_path):
    folder, saved = Path(__file__).parent, tmp_path / "avx2.fits"
    avx2 = dict(line.split("=") for line in (folder / "avx2.env").read_text().split())
    command = [sys.executable, "-m", __name__, saved]
    subprocess.run(command, cwd=folder.parent, env=os.environ | avx2, check=True)
    ours, theirs = fit_panel().to_frame(), ht.load(saved).to_frame()
    differing = (ours[["status", "flags"]] != theirs[["status", "flags"]]).any(axis=1)
    name = "fits whose status or flags differ without AVX-512"
    record(name, differing.sum(), 0, at_most=True, detail=f"of {len(ours):,}")
    gap = (ours["loglik"] - theirs["loglik"]).abs().max()
    record("greatest change of a log-likelihood without AVX-512", gap, 1e-6, at_most=True)


if __name__ == "__main__":
    fit_panel().save(sys.argv[1])
