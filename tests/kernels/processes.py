"""Trying kernels in new processes."""

import os
import subprocess
import sys


def run(code, folder, **environment):
    """Run `code` in a new process that finds the kernels in `folder` first."""
    environment = {**os.environ, "PYTHONPATH": str(folder), "NUMBA_CACHE_DIR": "", **environment}
    command = [sys.executable, "-B", "-c", code]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()
