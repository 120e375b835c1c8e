import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import heavytails as ht
from heavytails.cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")


def run(*arguments):
    return CliRunner().invoke(main, ["tails", *map(str, arguments)], catch_exceptions=False)


@pytest.fixture
def prices(tmp_path):
    steps = 0.01 * np.random.default_rng(0).standard_t(4, (900, 3)) * [1, 1, 0]
    steps[400, 1] = -3.0
    dates = pd.bdate_range("2020-01-01", periods=900, name="Date")
    table = pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), dates, ["AAA", "SPLIT", "DEAD"])
    table.to_csv(tmp_path / "prices.csv")
    return tmp_path / "prices.csv"


def test_doubtful_series_come_first_and_then_both_tails_and_the_panel(prices):
    called, tails = run(prices), ht.tail_index_many(ht.read_returns(prices))
    text = called.stdout
    assert called.exit_code == 0
    assert text.index("SPLIT") < text.index("DEAD") < text.index("AAA") < text.index("The panel")
    line = next(line for line in text.splitlines() if line.startswith("AAA"))
    for _, tail in tails.loc["AAA"].iterrows():
        assert f"{tail['index']:.2f}" in line
        assert f"{tail['lower']:.1f} to {tail['upper']:.1f}" in line


def test_a_pipe_gets_the_librarys_table(prices):
    piped = run(
        prices, "--method", "hill", "--k", 30, "--level", 0.8, "--filter", "ewma", "-o", "-"
    )
    table = pd.read_csv(io.StringIO(piped.stdout))
    tails = ht.tail_index_many(ht.read_returns(prices), "hill", 30, level=0.8, filter="ewma")
    assert table.columns[:7].tolist() == ["series", "side", "index", "lower", "upper", "xi", "k"]
    assert_allclose(table[["index", "lower", "upper"]], tails[["index", "lower", "upper"]])


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (["--k", 2], 2, "5 or more"),
        (["--k", 600, "--columns", "AAA"], 1, "under half"),
        (["--columns", "DEAD"], 1, "peg"),
    ],
)
def test_mistakes(prices, flags, code, words):
    called = run(prices, *flags)
    assert called.exit_code == code
    assert words in called.stderr
