"""A first use compiles side by side, wherever it is started from. The kernels here are tiny."""

import os
import subprocess
import sys

import pytest
from click.testing import CliRunner
from jupyter_client.manager import run_kernel

from heavytails.cli.main import main
from heavytails_kernels.jit import cache

JOBS = """
import os, time
from functools import partial
from pathlib import Path
from heavytails_kernels.jit.decorators import kernel

def triple(x):
    return 3 * x

triple.__module__ = "heavytails_kernels.jit.watch"  # Only the package's kernels are looked for.
triple = kernel(triple)
HERE = Path(__file__).parent

def job(value):
    before = sum(triple.stats.cache_misses.values())
    assert triple(value) == 3 * value
    if sum(triple.stats.cache_misses.values()) > before:
        (HERE / f"compiled-{os.getpid()}-{value}").touch()
        print("noise")

ALL = [partial(job, value) for value in (1, 2.5, 1j)]
"""
RUN = """
import jobs
from heavytails.engine.compiling import compile_ahead
compile_ahead(jobs.ALL, 2, {progress})
assert len(jobs.triple.signatures) == 3
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "jobs.py").write_text(JOBS)
    return tmp_path


def environment(folder):
    return {**os.environ, "NUMBA_CACHE_DIR": str(folder / "cache")}


def run_script(folder, text):
    (folder / "script.py").write_text(text)
    command = [sys.executable, folder / "script.py"]
    done = subprocess.run(command, env=environment(folder), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def compilers(folder):
    """How many kernels were compiled, and by how many processes."""
    marks = [path.name.split("-")[1] for path in folder.glob("compiled-*")]
    return len(marks), len(set(marks))


def test_a_script_without_a_main_guard_runs_once(folder):
    script = f"open({str(folder / 'runs')!r}, 'a').write('x')" + RUN.format(progress=True)
    assert "3/3" in run_script(folder, script).stderr
    assert compilers(folder) == (3, 2)
    assert (folder / "runs").read_text() == "x"
    assert run_script(folder, script).stderr == ""
    assert compilers(folder) == (3, 2)


@pytest.mark.parametrize(
    "mishap",
    [
        "import sys; sys.executable = '/absent/python'",
        "import jobs, sys; del sys.path[0]",
        "import jobs; jobs.ALL = [lambda job=job: job() for job in jobs.ALL]",
    ],
    ids=["cannot start", "dies", "does not pickle"],
)
def test_the_caller_does_what_a_helper_cannot(folder, mishap):
    assert run_script(folder, mishap + RUN.format(progress=None)).stderr == ""
    assert compilers(folder) == (3, 1)


def test_a_ctrl_c_that_lands_in_a_finaliser_is_not_lost(folder):
    script = """
import signal, jobs
from heavytails.engine.compiling import compile_ahead

class Pressing:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def first():
    jobs.job(1)
    Pressing()

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    compile_ahead([first, *jobs.ALL[1:]], 1, False)
except KeyboardInterrupt:
    print("stopped")
"""
    assert run_script(folder, script).stdout.endswith("stopped\n")
    assert compilers(folder) == (1, 1)


def test_a_dask_worker_compiles_by_itself(folder):
    script = f"""
import distributed
if __name__ == "__main__":
    local = dict(host="127.0.0.1", dashboard_address="127.0.0.1:0")
    with distributed.LocalCluster(n_workers=1, **local) as c, c.get_client() as client:
        client.submit(exec, {RUN.format(progress=None)!r}, {{}}).result()
"""
    run_script(folder, script)
    assert compilers(folder) == (3, 1)


def test_a_plain_notebook_shows_the_bar(folder):
    code = "import sys; sys.modules['ipywidgets'] = None" + RUN.format(progress=None)
    messages = []
    with run_kernel(cwd=folder, env=environment(folder)) as kernel:
        reply = kernel.execute_interactive(code, output_hook=messages.append, timeout=300)
    assert reply["content"]["status"] == "ok"
    shown = [message for message in messages if message["msg_type"].endswith("display_data")]
    assert [message["msg_type"] for message in shown].count("display_data") == 1
    assert shown[0]["content"]["data"]["text/plain"] == "Compiling 0/3"
    assert '<progress value="3" max="3">' in shown[-1]["content"]["data"]["text/html"]
    assert compilers(folder) == (3, 2)


def test_the_command_says_where_the_kernels_are():
    done = CliRunner().invoke(main, ["compile", "--families=normal", "--jobs=1"])
    assert done.exit_code == 0, done.output
    assert "The kernels of normal are ready, under" in done.stderr


def test_the_command_fails_if_nothing_can_be_kept(monkeypatch):
    def compile_on_a_full_disk(*request):
        cache.failures.append("No space left on device")
        return "somewhere"

    monkeypatch.setattr(cache, "failures", [])
    monkeypatch.setattr("heavytails.cli.warm_up.compile_everything", compile_on_a_full_disk)
    done = CliRunner().invoke(main, ["compile"])
    assert done.exit_code == 1
    assert "could not be kept (No space left on device). Set NUMBA_CACHE_DIR" in done.stderr
