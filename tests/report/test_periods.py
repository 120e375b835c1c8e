"""Summaries and pages name the period of the returns."""

import re

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import heavytails as ht
from heavytails.cli.main import main

DAILY_WORDS = re.compile(r"\b(days?|daily|tomorrow|today|year)\b", re.IGNORECASE)


def returns_at(freq):
    dates = pd.date_range("1970-01-02", periods=400, freq=freq, name="Date")
    values = 0.02 * np.random.default_rng(0).standard_t(5, (400, 2))
    return pd.DataFrame(values, dates, ["A", "B"])


def text_of(page):
    """Hidden terms too."""
    return page.locator(".masthead").text_content() + page.locator("main").text_content()


@pytest.mark.parametrize(("freq", "unit"), [("W-FRI", "week"), ("MS", "month")])
def test_commands_and_pages_name_the_period(freq, unit, tmp_path, visit):
    prices, held, book, report = (
        tmp_path / name for name in ("p.csv", "h.csv", "b.html", "r.html")
    )
    np.exp(returns_at(freq).cumsum()).to_csv(prices)
    held.write_text("name,value\nA,100\nB,50\n")
    rolling = ["--window", "300", "--refit-every", "50"]
    stressed = ["--positions", held, "--horizon", "10", "--paths", "4000", "--given", "A=-2%"]
    calls = [
        (["fit", "--families", "t", "--horizon", "10"], f"10 {unit}s"),
        (["tails"], f"one {unit}"),
        (["backtest", "--families", "t", *rolling], f"50 {unit}s"),
        (["portfolio", *stressed, "--backtest", *rolling, "--report", book], f"10 {unit}s"),
        (
            ["report", "--families", "t", "--filter", "ewma", "--backtest", *rolling, "-o", report],
            "",
        ),
    ]
    for arguments, expected in calls:
        called = CliRunner().invoke(main, [*map(str, arguments), str(prices)])
        assert called.exit_code == 0, called.output
        assert expected in called.stdout
        assert not DAILY_WORDS.findall(called.stdout)
    for page in (visit(book), visit(report, "#series=A")):
        text = text_of(page)
        assert f"one {unit}" in text
        assert f"worst 250 {unit}s" in text
        assert not DAILY_WORDS.findall(text)


def test_a_loaded_table_takes_its_period_from_the_data(tmp_path):
    returns, path = returns_at("W-FRI"), tmp_path / "report.html"
    ht.fit_many(returns, "t").save(tmp_path / "table.json")
    table = ht.load(tmp_path / "table.json")
    ht.write_report(table, path, data=returns)
    assert "over one week" in path.read_text()
    ht.write_report(table, path, data=returns.reset_index(drop=True))
    assert "over one period" in path.read_text()
