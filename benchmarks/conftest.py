"""Provides the data, and prints every recorded figure beside its target when the run ends."""

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pytest

from tests.shared_data import VARIABLE

from . import stand_in
from .harness import PANEL, RESULTS

HAS_REAL_DATA = bool(os.environ.get(VARIABLE))


@pytest.fixture(scope="session")
def stand_in_folder(tmp_path_factory: pytest.TempPathFactory) -> Path:
    folder = tmp_path_factory.mktemp("stand-in")
    stand_in.write(folder / PANEL)
    return folder


@pytest.fixture(scope="module", autouse=True)
def _data(request: pytest.FixtureRequest) -> Iterator[None]:
    """Timings can do with a stand-in for the stock panel. Studies cannot, and skip."""
    with pytest.MonkeyPatch.context() as patch:
        if not HAS_REAL_DATA and request.path.name.startswith("bench_"):
            patch.setenv(VARIABLE, str(request.getfixturevalue("stand_in_folder")))
        yield


def pytest_terminal_summary(terminalreporter: Any) -> None:
    if not RESULTS:
        return
    terminalreporter.section("results and targets")
    terminalreporter.line(
        f"Data: the real S&P 500 panel, from {os.environ[VARIABLE]}."
        if HAS_REAL_DATA
        else f"Data: a seeded, simulated stand-in for the S&P 500 panel, as {VARIABLE} is not set."
    )
    width = max(len(result.name) for result in RESULTS)
    for result in RESULTS:
        sign = "<=" if result.at_most else ">="
        target = "" if result.target is None else f"{sign} {result.target:g}"
        terminalreporter.line(
            f"{result.name:<{width}} {float(f'{result.value:.3g}'):>8g} {target:<8} "
            f"{result.verdict:<6} {result.detail}"
        )
