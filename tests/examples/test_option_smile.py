"""The option example, run as its user would."""

import re
import runpy
from pathlib import Path

import numpy as np
from numpy.testing import assert_allclose

SCRIPT = Path(__file__).parents[2] / "examples" / "option_smile.py"


def test_prices_match_the_simulation_and_smile(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", [SCRIPT.name, "--plot", str(tmp_path / "smile.png")])
    runpy.run_path(str(SCRIPT), run_name="__main__")
    rows = re.findall(r"^[ \d.]+(?=%$)", capsys.readouterr().out, re.MULTILINE)
    table = np.array([row.split() for row in rows], dtype=float).reshape(3, 7, 5)
    assert_allclose(table[..., 1], table[..., 2], rtol=0.01, atol=0.003)
    depth = table[:, -1, 4] - table[:, 3, 4]
    assert depth[0] > depth[1] > depth[2] > 0
    assert (tmp_path / "smile.png").stat().st_size > 10_000
