"""The example on stability, run as its user would."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import heavytails as ht

SCRIPT = Path(__file__).parents[2] / "examples" / "stability.py"


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
@pytest.mark.parametrize(
    ("law", "rise"), [(ht.Stable(1.7, 0, 1e-3), 0), (ht.StudentT(4, 0, 1e-3), 0.2)]
)
def test_only_stable_returns_keep_their_alpha(law, rise, tmp_path, monkeypatch, capsys):
    prices = 100 * np.exp(law.rvs((4000, 6), random_state=0).cumsum(axis=0))
    dates = pd.bdate_range("2000-01-01", periods=len(prices), name="Date")
    pd.DataFrame(prices, dates, list("ABCDEF")).to_csv(tmp_path / "prices.csv")
    monkeypatch.setattr("sys.argv", [SCRIPT.name, str(tmp_path / "prices.csv")])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    rows = re.findall(r"^\w+ly +([\d.]+) +([\d.]+)$", capsys.readouterr().out, re.MULTILINE)
    daily, _, monthly = np.array(rows, dtype=float)
    assert monthly - daily == pytest.approx([rise, 0], abs=0.1)
