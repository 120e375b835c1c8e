"""What `write_report` and its command do that needs no browser."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.main import main
from heavytails.report import curves, formats


@pytest.fixture
def prices(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    steps = 0.01 * np.random.default_rng(0).standard_t(4, (300, 2))
    dates = pd.bdate_range("2020-01-01", periods=300, name="Date")
    pd.DataFrame(50 * np.exp(steps.cumsum(axis=0)), dates, ["<script>", "[bold]"]).to_csv("p.csv")
    return tmp_path / "p.csv"


def run(*arguments):
    arguments = ["report", "--families", "normal,t", *map(str, arguments)]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def test_the_command_writes_the_page_that_the_library_does(prices, tmp_path):
    flags = "--filter", "ewma", "--backtest", "--window", 100, "--refit-every", 50, "--title", "Q4"
    result = run(prices, *flags)
    assert (result.exit_code, result.stdout) == (0, "")
    assert re.search(r"2 series.*report\.html", result.stderr.splitlines()[-1])
    returns, models = ht.read_returns(prices), ["normal", "t", "historical", "evt"]
    tested = ht.backtest(returns, models, filter="ewma", window=100, refit_every=50)
    table = ht.fit_many(returns, models[:2], filter="ewma")
    ht.write_report(table, "own.html", data=returns, backtest=tested, title="Q4", percent=True)
    assert (tmp_path / "report.html").read_bytes() == (tmp_path / "own.html").read_bytes()


def test_the_example_credits_its_source(tmp_path):
    assert run("--example", "--columns", "USD", "-o", tmp_path / "r.html").exit_code == 0
    assert "(source: ECB)</h1>" in (tmp_path / "r.html").read_text("utf-8")


def test_plain_values_get_no_risk_figures(prices, tmp_path):
    assert run(prices, "--kind", "values", "--quiet").stderr == ""
    assert "VaR" not in (tmp_path / "report.html").read_text("utf-8")


def test_the_remedy_for_coarse_ticks_works_on_this_command(prices, tmp_path):
    ht.read_returns(prices).round(2).to_csv("rounded.csv")
    for flags, is_doubtful in [((), True), (("--resolution", 0.01), False)]:
        assert run("rounded.csv", "--kind", "returns", *flags).exit_code == 0
        assert ("with --resolution" in (tmp_path / "report.html").read_text("utf-8")) == is_doubtful


def test_a_baseline_that_cannot_serve_a_level_is_left_out(prices, tmp_path):
    assert run(prices, "--backtest", "--window", 250, "--levels", 0.8).exit_code == 0
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "<option>historical<" in page
    assert "<option>evt<" not in page


@pytest.mark.parametrize(
    ("flags", "code", "words"),
    [
        (["-o", "fits.csv"], 2, "ends in .html"),
        (["-o", "missing/r.html"], 1, "folder does not exist"),
        (["--window", 100], 2, "only with --backtest"),
        (["--backtest", "--window", 3], 2, "too short"),
        (["--backtest"], 1, "shorter window"),
        (["--backtest", "--kind", "values"], 1, "prices or returns"),
        (["--backtest", "--resolution", 0.001], 2, "--resolution must be left out"),
        (["--filter", "ewma", "--truncate", "-1,"], 2, "cannot be combined"),
        (["--families", "gb2"], 1, "needs positive values"),
    ],
)
def test_a_mistake_is_explained_and_spoils_no_earlier_page(prices, tmp_path, flags, code, words):
    (tmp_path / "report.html").write_text("earlier")
    result = run(prices, *flags)
    assert result.exit_code == code
    assert words in result.stderr
    assert (tmp_path / "report.html").read_text() == "earlier"
    assert len(list(tmp_path.iterdir())) == 2


def test_without_jinja_the_command_stops_before_any_work(prices):
    code = "import sys; sys.modules['jinja2'] = None; from heavytails.cli.main import main; main()"
    command = [sys.executable, "-c", code, "report", str(prices)]
    ended = subprocess.run(command, capture_output=True, text=True)
    (line,) = ended.stderr.splitlines()
    assert line.endswith('pip install ".[plot]"')


def test_a_loaded_table_gives_the_same_page_once_it_has_its_data(prices, tmp_path):
    returns = ht.read_returns(prices).round(3)
    with pytest.warns(ht.DataWarning, match="gap_at_zero"):
        table = ht.fit_many(returns, ["normal", "t"], zeros="drop")
    table.save("fits")
    with pytest.raises(ht.DataError, match="data="):
        ht.write_report(ht.load("fits"), "r.html")
    with pytest.raises(ht.DataError, match="<script>"):
        ht.write_report(ht.load("fits"), "r.html", data=2 * returns)
    ht.write_report(ht.load("fits"), "loaded.html", data=returns.iloc[:, ::-1])
    ht.write_report(table, "fresh.html", data=returns)
    assert (tmp_path / "loaded.html").read_bytes() == (tmp_path / "fresh.html").read_bytes()


def test_a_backtest_of_other_returns_is_refused(prices):
    returns = ht.read_returns(prices)
    table = ht.fit_many(returns, "normal")
    for other, words in [(-returns, "different values"), (returns.add_suffix("!"), "table lacks")]:
        with pytest.raises(ht.DataError, match=words):
            ht.write_report(table, "r.html", backtest=ht.backtest(other, "normal", window=290))
    with pytest.raises(TypeError, match=r"ht\.backtest"):
        ht.write_report(table, "r.html", backtest=True)


def test_packing_loses_at_most_half_a_step():
    values = np.random.default_rng(1).standard_cauchy(5000)
    values[::7] = np.nan
    step, *differences = curves.pack(values, 0.01)
    changes = np.array(differences, float)
    unpacked = np.where(np.isnan(changes), np.nan, step * np.nancumsum(changes))
    np.testing.assert_allclose(unpacked, values, atol=0.005001, rtol=0)


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.05123, "5.12%"), (-1.234e-5, "\u22120.0012%"), (-1e-20, "0.000000%"), (np.inf, "\u221e")],
)
def test_percentages_keep_their_first_digits(value, text):
    assert formats.filters(percent=True)["amount"](value) == text
