"""A Parquet panel of 2 GB, fitted in pieces; and the time to read the stock panel."""

import json
import subprocess
import sys
import time
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import heavytails as ht
from tests.shared_data import data_path

from .harness import cpu_seconds, record, record_ratio

SERIES, LENGTH, DF = 100_000, 2_500, 4.0
FAMILIES = ["normal", "t"]


def peak_megabytes() -> float:
    """The most memory that this process has held. `getrusage` would count its parent's too."""
    status = Path("/proc/self/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) * 1024 / 1e6


def write_panel(path: Path) -> None:
    """Each series is another stretch of one long sample, so that writing needs little memory."""
    step = 101
    draws = pa.array(0.01 * np.random.default_rng(0).standard_t(DF, SERIES * step + LENGTH))
    columns = {f"S{i}": draws.slice(i * step, LENGTH) for i in range(SERIES)}
    table = pa.table({"date": pd.bdate_range("2010-01-01", periods=LENGTH), **columns})
    pq.write_table(table, path, use_dictionary=False)


def fit_and_measure(path: Path, workers: int) -> dict[str, Any]:
    start, checkpoint = time.perf_counter(), path.with_name(f"checkpoint-{workers}")
    if workers:
        from distributed import Client, LocalCluster

        cluster = LocalCluster(
            n_workers=workers,
            threads_per_worker=1,
            memory_limit="1.5GB",
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
        )
        with cluster, Client(cluster) as client:
            table = ht.fit_parquet(path, FAMILIES, checkpoint=checkpoint, executor=client)
            peaks = list(client.run(peak_megabytes).values())
    else:
        table, peaks = ht.fit_parquet(path, FAMILIES, checkpoint=checkpoint), []
    seconds = time.perf_counter() - start
    frame = table.to_frame()
    return {
        "seconds": seconds,
        "caller": peak_megabytes(),
        "workers": peaks,
        "fitted": int(frame["loglik"].notna().sum()),
        "df": frame["t_df"].median(),
    }


@pytest.fixture(scope="module")
def panel(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Path]:
    path = tmp_path_factory.mktemp("scale") / "panel.parquet"
    try:
        write_panel(path)
        yield path
    finally:
        path.unlink(missing_ok=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("workers", [0, 2])
def test_a_panel_of_two_gigabytes(panel: Path, workers: int) -> None:
    command = [sys.executable, "-m", __name__, str(panel), str(workers)]
    run = json.loads(subprocess.check_output(command, cwd=Path(__file__).parents[1]))
    assert run["fitted"] == SERIES * len(FAMILIES)
    assert run["df"] == pytest.approx(DF, abs=0.1)
    where = f"{workers} Dask workers" if workers else "one process"
    each = ", ".join(f"{peak:.0f}" for peak in run["workers"])
    detail = f"{panel.stat().st_size / 1e9:.1f} GB in {run['seconds']:.0f} s"
    detail += f"; caller {run['caller']:.0f} MB, workers {each} MB" if workers else ""
    peak = max([run["caller"], *run["workers"]])
    record(f"100,000 series, {where}: peak MB", peak, 1000, at_most=True, detail=detail)


def test_reading_the_stock_panel() -> None:
    path = data_path("panels/sp500_adjusted_close_2000_2012.csv.gz")
    with warnings.catch_warnings(action="ignore", category=ht.DataWarning):
        ours = cpu_seconds(lambda: ht.read_returns(path))
    plain = cpu_seconds(lambda: np.log(pd.read_csv(path, index_col=0, parse_dates=True)).diff())
    record_ratio("read_returns against read_csv with no checks", ours, plain)


if __name__ == "__main__":  # A process of its own, so that its memory is the fit's alone.
    print(json.dumps(fit_and_measure(Path(sys.argv[1]), int(sys.argv[2]))))
