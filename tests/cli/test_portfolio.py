import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.main import main
from tests.portfolios.markets import t_market

POSITIONS = {"A": 2e6, "B": -1e6}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = 100 * np.exp(t_market(3, 560).cumsum())
    prices.iloc[100:140, 2] = prices.iloc[100, 2]
    prices.rename_axis("Date").to_csv("prices.csv")
    (tmp_path / "book.csv").write_text("Name;Value\na;2.000.000\nb;-1.000.000\n")
    return lambda line: CliRunner().invoke(main, ["portfolio", *line.split()])


def library():
    return ht.portfolio(ht.read_returns("prices.csv"), POSITIONS)


def test_it_writes_what_the_library_gives(run):
    files = "-o risk.csv --scenarios paths.csv --contributions parts.csv"
    result = run(f"prices.csv --positions book.csv --horizon 3 --paths 2000 --seed 4 {files}")
    assert result.exit_code == 0, result.output
    assert "Warning" not in result.stderr  # The stale prices are not a holding's.
    book, settings = library(), {"horizon": 3, "paths": 2000, "random_state": 4}
    risk = book.risk(**settings)
    assert np.allclose(pd.read_csv("risk.csv").iloc[:, 2:5], risk.iloc[:, :3])
    assert f"{risk['value_at_risk'].iloc[1]:,.0f}" in result.stdout
    assert np.allclose(pd.read_csv("paths.csv"), book.scenarios(**settings))
    parts = pd.read_csv("parts.csv", index_col="series")["contribution"]
    assert parts.to_dict() == pytest.approx(book.contributions(**settings).to_dict())


def test_simple_returns_are_converted(run):
    np.expm1(t_market(3, 560)).iloc[1:].rename_axis("Date").to_csv("returns.csv")
    result = run("returns.csv --returns simple --positions book.csv --paths 2000 -o -")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert np.allclose(table["value_at_risk"], library().risk(paths=2000)["value_at_risk"])


def test_a_stress_may_name_a_series_that_is_not_held(run):
    result = run("prices.csv --positions book.csv --paths 2000 --given c=-3%")
    assert "given C -3% tomorrow" in result.stdout


def test_the_amount_column_and_what_was_read(run, tmp_path):
    (tmp_path / "book.csv").write_text("Symbol,Shares,Worth\nA,1,300\nB,-1,100\nCash,,5\n")
    line = "prices.csv --positions book.csv --paths 2000"
    assert "--amount-column" in run(line).stderr
    result = run(f"{line} --amount-column worth")
    assert result.exit_code == 0, result.output
    assert "gross 400, net 200" in result.stderr
    assert "Cash" in result.stderr


@pytest.mark.parametrize("returns", ["log", "simple"])
def test_each_of_the_readers_warnings_is_printed_once(run, tmp_path, returns):
    prices = pd.read_csv("prices.csv")
    prices.loc[400:, ["A", "C"]] /= 2.0
    lines = prices.to_csv(index=False).splitlines()
    lines[300] = lines[300].rpartition(",")[0]
    (tmp_path / "prices.csv").write_text("\n".join(lines))
    result = run(f"prices.csv --positions book.csv --paths 2000 --returns {returns}")
    (split,) = (line for line in result.stderr.splitlines() if "or a real move" in line)
    assert ("A 2" in split, "C 2" in split) == (True, False)
    assert result.stderr.count("too few cells") == 1


def test_a_backtest_and_scenarios_without_a_book(run):
    assert "over 59 forecasts" in run("prices.csv --positions book.csv --backtest").stdout
    assert run("prices.csv --scenarios - --paths 5").stdout.splitlines()[0] == "A,B,C"


@pytest.mark.parametrize(
    ("line", "code", "message"),
    [
        ("prices.csv", 2, "--positions FILE"),
        ("prices.csv --positions nowhere.csv", 1, "nowhere.csv"),
        ("--example --positions book.csv", 1, "line 2: no series is named 'a'"),
        ("prices.csv --positions book.csv -o book.csv", 1, "book.csv"),
        ("--example --report page.csv", 2, "ends in .html"),
        ("--example -o a.csv --scenarios a.csv", 2, "a file of its own"),
        ("--example --given USD=-10", 2, "XOM=-10%"),
        ("--example --given UDS=-1%", 1, "did you mean 'USD'"),
        ("--example --paths 10", 2, "too few for the level"),
        ("--example --amount-column Value", 2, "only with --positions"),
        ("--example --refit-every 5", 2, "only with --backtest"),
    ],
)
def test_a_mistake_gets_one_message(run, line, code, message):
    result = run(line)
    assert (result.exit_code, message in result.stderr) == (code, True), result.output


def test_a_perfect_hedge_has_no_shares_of_its_shortfall(run, tmp_path):
    pd.read_csv("prices.csv").eval("B = A").to_csv("prices.csv", index=False)
    (tmp_path / "book.csv").write_text("A,100\nB,-100\n")
    result = run("prices.csv --positions book.csv --paths 2000 --contributions parts.csv")
    assert result.exit_code == 0, result.output
    assert pd.read_csv("parts.csv")["share"].isna().all()
