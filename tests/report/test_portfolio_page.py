import numpy as np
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
