import numpy as np
import pytest
from click.testing import CliRunner

from heavytails.cli.main import main
from tests.portfolios.markets import t_market

NAME = "<img src=x onerror=alert(1)>"


def test_the_page_shows_the_models_contributions_losses_and_backtest(visit, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = 100 * np.exp(t_market(3, 620).cumsum()).rename(columns={"A": NAME})
    prices.iloc[-30:, 2] = np.nan
    prices.rename_axis("Date").to_csv("prices.csv")
    (tmp_path / "book.csv").write_text(f"{NAME},2000000\nB,-500000\nC,1000\n")
    line = "portfolio prices.csv --positions book.csv --paths 5000 --backtest --report page.html"
    result = CliRunner().invoke(main, line.split())
    assert result.exit_code == 0, result.output

    page = visit(tmp_path / "page.html")
    assert "series_ended" in page.locator("#models .caution").inner_text()
    assert (
        page.locator("#models tbody th").all_inner_texts() == ["copula", "historical", "book"] * 2
    )
    assert page.locator("#models tbody td").nth(1).inner_text() in result.stdout
    assert page.locator("#contributions tbody th").all_inner_texts() == [NAME, "C", "B"]
    adds, _, hedges = (bar.bounding_box() for bar in page.locator(".lean span").all())
    assert abs(hedges["x"] + hedges["width"] - adds["x"]) < 1 < hedges["width"] < adds["width"]
    assert page.locator("[data-figure] .canvas > svg").count() == 3
    line = page.locator("#backtest .curve")
    before = line.get_attribute("d")
    page.select_option("#backtest select", "book")
    assert line.get_attribute("d") != before


@pytest.mark.parametrize("book", [["--positions", "book.csv"], []], ids=["positions", "example"])
def test_the_page_carries_every_warning_that_the_command_prints(visit, tmp_path, monkeypatch, book):
    monkeypatch.chdir(tmp_path)
    prices = 100 * np.exp(t_market(3, 620).cumsum()).set_axis(["USD", "JPY", "GBP"], axis=1)
    prices.iloc[400:, 0] /= 2.0
    prices.iloc[-30:, 2] = np.nan
    prices.rename_axis("Date").to_csv("prices.csv")
    (tmp_path / "book.csv").write_text("USD,2000000\nJPY,-500000\nGBP,1000\n")
    monkeypatch.setattr("heavytails.cli.reading.example_path", lambda: tmp_path / "prices.csv")
    line = "portfolio --example --paths 5000 --given JPY=-40% --backtest --report page.html"
    result = CliRunner().invoke(main, [*line.split(), *book])
    assert result.exit_code == 0, result.output

    printed = [line for line in result.stderr.splitlines() if line.startswith("Warning: ")]
    for word in ("split", "series_ended"):
        assert any(word in warning for warning in printed)
    page = visit(tmp_path / "page.html")
    assert [
        f"Warning: {text}" for text in page.locator("#models .caution p").all_text_contents()
    ] == printed
