"""The scripts for Rachev and SenGupta (1993), which need no data."""

import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import heavytails as ht

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    plt.switch_backend("Agg")
    yield lambda name: runpy.run_path(str(EXAMPLES / name))
    plt.close("all")


def test_table_1_is_recovered(script):
    tables = script("rachev_sengupta_1993.py")["study"]()
    held = [row for rows in tables.values() for row in rows if row.tolerance is not None]
    assert [row.agrees for row in held] == [True] * 8


def test_sums_approach_the_laplace_distribution_under_their_bound(script):
    names = script("geometric_sums.py")
    (rows,) = names["study"]().values()
    for p, row in zip(names["STOPPING"], rows, strict=True):
        assert row.ours < ht.laplace_sum_bound(names["TERM"], p)
    assert rows[-1].ours < 0.1 * rows[0].ours
