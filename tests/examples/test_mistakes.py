"""A mistake in calling an example gets one line, not a traceback."""

import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize(
    ("call", "code", "words"),
    [
        (["fit_a_market.py", "missing.csv"], 1, "missing.csv"),
        (["option_smile.py", "missing.csv"], 1, "missing.csv"),
        (["rachev_sengupta_1993.py", "--figure", "table.csv"], 2, "picture"),
    ],
)
def test_a_mistake_is_explained(call, code, words, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.setattr("sys.argv", call)
    with pytest.raises(SystemExit) as ended:
        runpy.run_path(str(EXAMPLES / call[0]), run_name="__main__")
    assert ended.value.code == code
    assert words in capsys.readouterr().err
