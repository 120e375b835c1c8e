import runpy
from pathlib import Path

from numpy.testing import assert_allclose

import heavytails as ht

SCRIPT = Path(__file__).parents[2] / "examples" / "backtest_study.py"


def test_the_study_prints_the_librarys_losses(capsys):
    script = runpy.run_path(str(SCRIPT))
    results = script["study"](ht.example_returns().iloc[:700, :2], 500, 100)
    printed = capsys.readouterr().out
    for result in results.values():
        loss = result.ranking().loc[(0.99, "evt"), "loss"]
        assert f"{1e4 * loss:.4f}" in printed
        assert_allclose(script["quantile_losses"](result, "evt", 0.99).mean(axis=None), loss)
        assert len(result.families) == 8
