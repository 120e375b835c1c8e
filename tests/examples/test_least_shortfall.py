"""The skfolio example, run as its user would."""

import runpy
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "examples" / "least_shortfall.py"


def test_the_optimised_book_is_safer_than_equal_weights(monkeypatch):
    pytest.importorskip("skfolio")
    monkeypatch.setattr("sys.argv", [SCRIPT.name, "--columns", "USD,JPY,ZAR,GBP"])
    found = runpy.run_path(str(SCRIPT), run_name="__main__")
    assert found["weights"].sum() == pytest.approx(1.0, abs=1e-3)
    equal, least = found["rows"].values()
    for figure in ("shortfall when chosen, %", "shortfall afterwards, %"):
        assert 0.0 < least[figure] < equal[figure]
