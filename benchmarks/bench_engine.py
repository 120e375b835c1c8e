"""The whole job: the headline, threads, growth with size, memory, one call's cost, start-up."""

import itertools
import multiprocessing
import os
import subprocess
import sys
import time
import tracemalloc

import numpy as np
import pytest

import heavytails as ht
from heavytails.data.sorting import sort_rows
from heavytails.estimation.model import default_model
from heavytails.families.registry import DEFAULT_FAMILIES
from tests.shared_data import data_path, sp500_returns

from .harness import (
    PANEL,
    cpu_seconds,
    format_seconds,
    in_turns_with_scipy_t,
    peer_sample,
    real_returns,
    record,
)


def wall_seconds(work, repeats=5):
    """The least wall-clock time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def record_in_scipy_fits(name, work, target):
    seconds, unit = in_turns_with_scipy_t({name: work}, rounds=12, clock=time.perf_counter)
    detail = f"{format_seconds(seconds[name])}; scipy takes {format_seconds(unit)} a series"
    record(f"{name}, in scipy t fits", seconds[name] / unit, target, at_most=True, detail=detail)


def test_headline():
    panel = sp500_returns()
    record_in_scipy_fits(
        "six families on the panel, two threads, to the DataFrame",
        lambda: ht.fit_many(panel, n_jobs=2, progress=False).to_frame(),
        2.5,
    )


# Those that the first release had, so that the figure keeps its meaning as families are added.
FIRST_FAMILIES = """normal laplace al t dpu lpu rpu tp gtp utp tsp nl gl gnl dpln log_gnl
laplace_weibull double_weibull geometric_stable skew_t pearson_iv sgn nig gh gbt gb2 gb"""


def test_many_families_on_one_series():
    series, families = itertools.cycle(peer_sample(real_returns(), 12)), FIRST_FAMILIES.split()
    record_in_scipy_fits(
        f"{len(families)} families on one series, to the DataFrame",
        lambda: ht.fit_many([next(series)], families, n_jobs=1, progress=False).to_frame(),
        0.15,
    )


ROUNDS = 15


def fit_panel(jobs):
    return wall_seconds(lambda: ht.fit_many(real_returns(), n_jobs=jobs, progress=False), 1)


def fit_on_cue(barrier, times):
    fit_panel(1)
    for _ in range(ROUNDS):
        barrier.wait()
        times.put(fit_panel(1))


def test_two_threads():
    """The three ways take turns, because a machine's speed drifts by more than the margin."""
    context = multiprocessing.get_context("spawn")
    barrier, times = context.Barrier(3, timeout=300), context.Queue()
    pair = [context.Process(target=fit_on_cue, args=(barrier, times)) for _ in range(2)]
    for process in pair:
        process.start()
    fit_panel(2)
    rounds = []
    for _ in range(ROUNDS):
        barrier.wait()
        rate = sum(1 / times.get(timeout=300) for _ in pair)
        alone = fit_panel(1)
        rounds.append((alone / fit_panel(2), alone * rate))
    for process in pair:
        process.join()
    threads, processes = np.transpose(rounds)
    detail = f"speed-ups of {np.median(threads):.2f} and {np.median(processes):.2f}"
    record("two threads over two processes", np.median(threads / processes), 0.85, detail=detail)


@pytest.mark.parametrize("family", ["t", "dpu", "utp", "gnl", "laplace_weibull"])
def test_two_threads_for_one_family(family):
    data = np.tile(real_returns(), 4)
    one, two = (wall_seconds(lambda n=n: ht.fit_many(data, family, n_jobs=n)) for n in (1, 2))
    record(f"{family}, speed-up on two threads", one / two)


@pytest.mark.parametrize("families", [*DEFAULT_FAMILIES, None])
def test_growth(families):
    def seconds(data):
        return cpu_seconds(lambda: ht.fit_many(data, families, n_jobs=1), 2)

    base = real_returns()[:, :50]
    for name, data in (
        ("length", real_returns(25_000)[:, :50]),
        ("series", real_returns()[:, :500]),
    ):
        ratios = [seconds(data) / seconds(base) for _ in range(5)]  # In turns, against drift.
        label = f"{families or 'default families'}, cost of ten times the {name}"
        record(label, np.median(ratios), 12, at_most=True)


def test_memory():
    data = np.tile(real_returns(), 10)
    ht.fit_many(data[:, :2])
    tracemalloc.start()  # It sees NumPy's and Numba's arrays too.
    ht.fit_many(data, n_jobs=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    record("peak memory beyond the input, over its size", peak / data.nbytes, 2, at_most=True)


@pytest.mark.parametrize("family", ["t", "dpu"])
def test_cost_of_one_call(family):
    rows = np.ascontiguousarray(real_returns().T)
    estimator, batch = default_model(family).estimator, sort_rows(rows)
    kernel = cpu_seconds(lambda: estimator.fit_rows(batch), 9)
    calls = cpu_seconds(lambda: [ht.fit(row, family) for row in rows], 9)
    extra = 1e6 * (calls - kernel) / len(rows)
    record(
        f"microseconds that ht.fit adds to the {family} kernel",
        extra,
        50,
        at_most=True,
        detail="sort included",
    )


FIRST_FIT = "import heavytails as ht; ht.fit([0.1, -0.3, 0.25, 0.4, -0.45, 0.05, 2], 'dpu')"
START_UPS = {
    "import heavytails": (["-c", "import heavytails"], True, 0.5),
    "heavytails --help": (["-m", "heavytails", "--help"], True, 0.5),
    "first DPU fit, warm cache": (["-c", FIRST_FIT], True, 1.5),
    "first DPU fit, no cache": (["-c", FIRST_FIT], False, 12),
    "heavytails fit --example, warm cache": (["-m", "heavytails", "fit", "--example"], True, None),
    "heavytails fit --example, no cache": (["-m", "heavytails", "fit", "--example"], False, 35),
    "heavytails fit on the panel": (
        ["-m", "heavytails", "fit", PANEL, "-o", "fits.csv"],
        True,
        2.3,
    ),
}


FIT_COMMAND = """
import heavytails.fitting.next_period as ahead
from heavytails.cli.main import main
if {without}:
    ahead.needs_next_period = lambda table: False
main()
"""


@pytest.mark.parametrize("jobs", [1, 2])
def test_cost_of_the_next_periods_figures(jobs, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "")  # An installed package has its bytecode.

    def seconds(without):
        command = [sys.executable, "-c", FIT_COMMAND.format(without=without), "fit"]
        command += [data_path(PANEL), "--jobs", str(jobs), "-o", tmp_path / "fits.csv"]
        return wall_seconds(lambda: subprocess.run(command, check=True, capture_output=True), 1)

    ours, plain = np.median([(seconds(False), seconds(True)) for _ in range(9)], axis=0)
    name = f"heavytails fit on the panel with --jobs {jobs}, over the same without next figures"
    detail = f"{format_seconds(ours)} against {format_seconds(plain)}"
    record(name, ours / plain, 1.2, at_most=True, detail=detail)


@pytest.mark.parametrize("name", START_UPS)
def test_start_up(name, tmp_path):
    """Medians of runs that take turns with the unit, because a machine's speed drifts."""
    arguments, is_warm, target = START_UPS[name]
    places = {PANEL: data_path(PANEL), "fits.csv": tmp_path / "fits.csv"}
    arguments = [places.get(argument, argument) for argument in arguments]

    def seconds(arguments, **variables):
        variables["PYTHONDONTWRITEBYTECODE"] = ""  # An installed package has its bytecode.
        command, environment = [sys.executable, *arguments], os.environ | variables
        return wall_seconds(
            lambda: subprocess.run(command, env=environment, check=True, capture_output=True), 1
        )

    turns = []
    for turn in range(9 if is_warm else 3):
        cache = {} if is_warm else {"NUMBA_CACHE_DIR": str(tmp_path / str(turn))}
        turns.append((seconds(arguments, **cache), seconds(["-c", "import scipy.stats"])))
    ours, unit = np.median(turns, axis=0)
    detail = f"{format_seconds(ours)} against {format_seconds(unit)}"
    record(f"{name}, in imports of scipy.stats", ours / unit, target, at_most=True, detail=detail)
