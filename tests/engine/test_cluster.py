"""Work on a Dask cluster of worker processes on loopback, and on a pool of processes."""

import multiprocessing
import os
import subprocess
import sys
import warnings
from concurrent.futures import Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import dask
import distributed
import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.main import main
from heavytails.engine import chunks
from tests.fitting.panels import FAMILIES, assert_equal_tables, ragged_prices, write_panel

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.errors.DataWarning")


@pytest.fixture(scope="module")
def client():
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False, "allowed_failures": 1},
        silence_logs="CRITICAL",
    )
    # On a busy machine the cluster would give up on a worker that is still restarting.
    patient = dask.config.set({"distributed.deploy.lost-worker-timeout": "10m"})
    with patient, cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture(autouse=True)
def small_chunks(monkeypatch):
    monkeypatch.setattr(chunks, "REMOTE_CHUNK_MICROSECONDS", 1.0)


@pytest.fixture(scope="module")
def panel(tmp_path_factory):
    return write_panel(tmp_path_factory.mktemp("panel"), ragged_prices(), "by series")


@pytest.fixture(scope="module")
def returns(panel):
    return ht.read_returns(panel)


class DieMidway(distributed.WorkerPlugin):
    """Ends the first worker to start its third task, as a crash would."""

    name = "die-midway"

    def __init__(self, marker):
        self.marker, self.started = str(marker), 0

    def transition(self, key, start, finish, **details):
        self.started += finish == "executing"
        if self.started == 3 and not os.path.exists(self.marker):
            Path(self.marker).touch(exist_ok=False)
            os._exit(1)


@pytest.fixture
def fragile_client(client, tmp_path):
    client.register_plugin(DieMidway(tmp_path / "died"))
    yield client
    assert (tmp_path / "died").exists()
    client.wait_for_workers(2, timeout=120)
    client.unregister_worker_plugin(DieMidway.name)


@pytest.mark.parametrize("filter", [None, "ewma"])
def test_fit_many_gives_the_local_result(client, returns, filter):
    with distributed.get_task_stream(client) as stream:
        table = ht.fit_many(returns, FAMILIES, filter=filter, executor=client)
    assert_equal_tables(table, ht.fit_many(returns, FAMILIES, filter=filter))
    assert len(stream.data) > 2


def test_backtest_gives_the_local_result(client, returns):
    with distributed.get_task_stream(client) as stream:
        found = ht.backtest(returns, FAMILIES, window=60, refit_every=10, executor=client)
    expected = ht.backtest(returns, FAMILIES, window=60, refit_every=10)
    assert stream.data
    assert expected.value_at_risk("t", 0.99).count().sum() > 500
    for view in (lambda run: run.value_at_risk("t", 0.99), lambda run: run.summary()):
        pd.testing.assert_frame_equal(view(found), view(expected), check_exact=True)


def test_workers_read_their_own_pieces(client, panel, returns, monkeypatch):
    monkeypatch.delattr("pyarrow.parquet.ParquetFile")  # In this process alone.
    table = ht.fit_parquet(panel, FAMILIES, piece_size=3, executor=client)
    assert_equal_tables(table, ht.fit_many(returns, FAMILIES))


def test_a_workers_error_arrives_as_itself(client, tmp_path):
    (tmp_path / "cut.parquet").write_bytes(ragged_prices().to_parquet()[:-100])
    with pytest.raises(ht.DataError, match=r"cut\.parquet is damaged"):
        ht.fit_parquet(tmp_path, FAMILIES, executor=client)


def test_the_command_takes_a_scheduler(client, panel, tmp_path):
    def command(*flags):
        return CliRunner().invoke(main, ["fit", str(panel), "--families=t", "-o-", *flags]).stdout

    remote = f"--scheduler={client.scheduler.address}"
    assert command(remote) == command(remote, f"--checkpoint={tmp_path}") == command() != ""


def test_tasks_are_small_enough_for_dask(client, monkeypatch):
    monkeypatch.setattr(chunks, "REMOTE_CHUNK_MICROSECONDS", 1e12)  # As if fits took no time.
    data = np.random.default_rng(0).normal(size=(2500, 1000))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "Sending large graph")
        assert len(ht.fit_many(data, "normal", executor=client).to_frame()) == 1000
        monkeypatch.setattr(chunks, "REMOTE_CHUNK_BYTES", 1e12)
        with pytest.raises(UserWarning, match="large graph"):
            ht.fit_many(data, "normal", executor=client)


@pytest.fixture
def old_worker(client):
    """One worker's package says that it is another version."""
    one = sorted(client.nthreads())[:1]
    code = "import heavytails.engine.cluster as c, heavytails as h; "
    code += "c.__version__ = h.__version__ = {!r}"
    client.run(exec, code.format("0.0.7"), {}, workers=one)
    yield one
    client.run(exec, code.format(ht.__version__), {}, workers=one)


def test_a_worker_of_another_version_is_refused(client, old_worker, returns, panel, tmp_path):
    with pytest.raises(OSError, match=rf"{old_worker[0]} has heavytails 0\.0\.7"):
        ht.fit_many(returns, FAMILIES, executor=client)
    with pytest.raises(OSError, match=r"has heavytails 0\.0\.7"):
        ht.fit_parquet(panel, FAMILIES, checkpoint=tmp_path / "run", executor=client)
    assert not list(tmp_path.rglob("piece-*"))


def test_each_task_checks_the_version_too(client, old_worker, returns):
    """For a worker that joins later, and for executors that cannot be asked."""
    with pytest.raises(OSError, match=r"A worker has heavytails 0\.0\.7"):
        ht.fit_many(returns, FAMILIES, executor=client.get_executor(workers=old_worker))


WITHOUT_THE_PACKAGE = """
import asyncio, sys, distributed
sys.modules["heavytails"] = None

async def serve():
    local = {"host": "127.0.0.1", "port": 0, "dashboard_address": "127.0.0.1:0"}
    async with distributed.Scheduler(**local) as scheduler:
        print(scheduler.address, flush=True)
        await asyncio.to_thread(sys.stdin.read)

asyncio.run(serve())
"""


def test_a_scheduler_without_the_package_is_named(panel):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", WITHOUT_THE_PACKAGE], text=True, **pipes) as apart:
        address = apart.stdout.readline().strip()
        assert address.startswith("tcp://127.0.0.1:")
        done = CliRunner().invoke(main, ["fit", str(panel), f"--scheduler={address}"])
    assert done.exit_code == 1
    assert "Error: The scheduler cannot import heavytails" in done.stderr


def test_fit_many_loses_nothing_when_a_worker_dies(fragile_client, returns):
    table = ht.fit_many(returns, FAMILIES, executor=fragile_client)
    assert_equal_tables(table, ht.fit_many(returns, FAMILIES))


def test_fit_parquet_loses_nothing_when_a_worker_dies(fragile_client, panel, returns, tmp_path):
    table = ht.fit_parquet(
        panel, FAMILIES, piece_size=1, checkpoint=tmp_path / "run", executor=fragile_client
    )
    assert_equal_tables(table, ht.fit_many(returns, FAMILIES))
    assert len(list((tmp_path / "run").glob("piece-*"))) == returns.shape[1]


def test_a_task_that_kills_every_worker_ends_in_a_clear_error(client):
    with pytest.raises(ChildProcessError, match="lack of memory"):
        list(chunks.run_tasks(os._exit, [1], executor=client))
    client.wait_for_workers(2, timeout=120)


def test_cancelled_work_ends_in_a_clear_error(returns):
    class Cancelling(ThreadPoolExecutor):
        def submit(self, work, task):
            future = Future()
            future.cancel()
            future.set_running_or_notify_cancel()
            return future

    with pytest.raises(ConnectionError, match="scheduler is running"):
        ht.fit_many(returns, FAMILIES, executor=Cancelling())


def test_a_pool_of_processes(panel, returns):
    expected = ht.fit_many(returns, FAMILIES)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert_equal_tables(ht.fit_many(returns, FAMILIES, executor=pool), expected)
        assert_equal_tables(ht.fit_parquet(panel, FAMILIES, piece_size=5, executor=pool), expected)


def test_what_is_no_executor_is_refused(returns):
    with pytest.raises(TypeError, match="or a Dask client"):
        ht.fit_many(returns, FAMILIES, executor=4)
