"""The page as its reader sees it, in headless Chromium."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import heavytails as ht
from tests.shared_data import data_path

from .conftest import FAMILIES, MARKUP
from .reading import figure, names, plotted, table_of


def test_a_series_shows_both_tail_indices(visit, report, returns):
    shown = visit(report, "#series=B10").locator(".tail:visible dd").all_text_contents()
    for text, side in zip(shown, ("left", "right"), strict=True):
        tail = ht.tail_index(returns["B10"], side)
        ends = (f"{end:.1f}".replace("inf", "\u221e") for end in tail.confint())
        assert text.startswith(f"{tail.index:.1f} ({' to '.join(ends)})")


def test_the_tables_hold_the_fits_figures(visit, report, table, returns):
    page = visit(report, "#series=B9")
    x, best = returns["B9"].dropna(), table.best()
    listed = table_of(page, "#listing table")
    assert listed["Best"].tolist() == best["family"].fillna("").tolist()
    shown = listed.loc["B9", ["Values", "Standard deviation", "Skewness", "Kurtosis"]]
    expected = [x.size, x.std(), stats.skew(x), stats.kurtosis(x, fisher=False)]
    assert list(map(figure, shown)) == pytest.approx(expected, rel=0.02)

    ranking = table_of(page, ".ranking")
    assert list(ranking.index) == sorted(FAMILIES, key=lambda family: table["B9", family].bic)
    assert listed.loc["B9", "99% VaR"] == ranking["99% VaR"].iloc[0]
    for family, row in ranking.iterrows():
        fit, risk = table["B9", family], table.risk().loc["B9"].loc[family]
        assert figure(row["Log-likelihood"]) == pytest.approx(fit.loglik, abs=0.005)
        losses = risk[["value_at_risk", "expected_shortfall"]].to_numpy().ravel()
        assert list(map(figure, row["97.5% VaR":"99% ES"])) == pytest.approx(losses, abs=5e-5)
        assert int(row["Beyond 99% VaR (4.8 expected)"]) == (x < fit.dist.ppf(0.01)).sum()
    assert f"df {table['B9', 't'].params['df']:.5g}" in page.inner_text(".parameters")


def test_the_plots_show_the_fitted_distribution_and_the_data(visit, report, table, returns):
    page = visit(report)
    page.uncheck('input[value="dpu"]')
    page.uncheck('input[value="normal"]')
    assert page.locator('[data-figure="density"] .curve').count() == 1
    law, x = stats.t(*table["B10", "t"].params.values()), np.sort(returns["B10"])
    grid, curve = plotted(page, "density", ".curve")
    np.testing.assert_allclose(curve, law.pdf(grid), atol=0.01 * curve.max())
    quantiles, observed = plotted(page, "qq", ".dots")
    np.testing.assert_allclose(observed[[0, 1, -1]], x[[0, 1, -1]], atol=2e-4)
    np.testing.assert_allclose(quantiles[:2], law.ppf([0.5 / 600, 1.5 / 600]), atol=2e-4)
    for kind, sign, beyond in [("left-tail", -1, law.cdf), ("right-tail", 1, law.sf)]:
        distances, curve = plotted(page, kind, ".curve", log=True)
        np.testing.assert_allclose(curve, beyond(np.median(x) + sign * distances), rtol=0.02)
        distances, shares = plotted(page, kind, ".data", log=True)
        assert distances.max() == pytest.approx(max(sign * (x - np.median(x))), rel=0.01)
        assert shares.min() == pytest.approx(0.5 / 600, rel=0.01)


@pytest.mark.parametrize(("level", "label"), [(0.99, "99%"), (0.975, "97.5%")])
def test_each_breach_is_marked_and_listed_on_its_day(visit, report, tested, level, label):
    page = visit(report, "#series=B9")
    page.select_option('[aria-label="Level"]', label)
    for model in tested.families:
        page.select_option('[aria-label="Model"]', model)
        days = tested.forecasts("B9", model, level).query("breach")
        times, values = plotted(page, "forecasts", ".breach")
        assert len(days) > 0
        np.testing.assert_allclose(values, days["return"], atol=4e-4)
        assert list(pd.to_datetime(times, unit="s").round("D")) == list(days.index)
        listed = table_of(page, ".breaches table")
        assert list(listed.index) == list(days.index.strftime("%Y-%m-%d"))
        assert list(listed["Loss"]) == [f"{-value:.2%}" for value in days["return"]]
        assert list(listed["VaR"]) == [f"{value:.2%}" for value in days["value_at_risk"]]


def test_the_backtest_shows_its_ranking_wins_and_worst_years(visit, report, tested):
    page, summary = visit(report, "#series=B9"), tested.summary()
    models, ranking = table_of(page, ".model-ranking"), tested.ranking().loc[0.99]
    assert list(models.index) == list(ranking.index)
    rate, own = tested.overview().loc[(0.99, "t"), "breach_rate"], ranking.loc["t"]
    assert figure(models.loc["t", "Breach rate"]) == pytest.approx(rate, abs=5e-5)
    assert models.loc["t", "Wins, clear + tied"] == f"{own.clear_wins} + {own.tied_wins}"
    assert set(tested.warnings) <= set(page.locator("#backtest .caution").all_text_contents())
    worst = summary.loc["B9"].sort_index(level="level", ascending=False, sort_remaining=False)
    shown = table_of(page, ".tests table")["In the worst year"]
    assert sorted(shown.items()) == sorted(worst["worst_traffic_light"].droplevel("level").items())


def test_sorting_and_searching(visit, report, returns):
    page = visit(report)
    by_kurtosis = returns.iloc[:, :-2].kurt().sort_values().index.tolist()
    for expected in (by_kurtosis[::-1], by_kurtosis):
        page.click('#listing button:text-is("Kurtosis")')
        assert names(page) == [*expected, "flat", "empty"]
    page.click('#listing button:text-is("Series")')
    assert names(page).index("B9") == names(page).index("B10") - 1
    searches = {"b1": ["B10"], "failed": ["empty", "flat"], "[bold": ["[bold]"], "zzz": []}
    for typed, expected in searches.items():
        page.fill("#search", typed)
        assert names(page) == expected
    assert page.is_visible("#no-match")
    page.fill("#search", "")
    page.select_option("#family", "normal")
    assert (names(page), page.inner_text("#count")) == (["thin"], "1 of 9 series")


def test_every_series_opens_and_names_stay_text(visit, report, returns):
    page = visit(report)
    assert page.title() == page.inner_text("h1") == f"</title>{MARKUP[0]}"
    assert names(page) == list(returns)
    for name in returns:
        assert page.inner_text("#detail h3") == name
        assert page.locator("#detail .canvas > svg").count() == 7 * (name not in ("flat", "empty"))
        page.click("#next")
    assert page.locator("img").count() == 0
    page.click("#listing tr[data-position='7']")
    assert "no spread to fit" in page.inner_text("#detail .grave")
    page.locator('[data-figure="risk"] .marker').nth(3).dispatch_event("click")
    assert page.inner_text("#detail h3") == MARKUP[0]


def test_the_page_fits_a_phone_and_reads_without_scripts(visit, report, returns):
    page = visit(report, viewport={"width": 390, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    page = visit(report, java_script_enabled=False)
    assert names(page) == list(returns)
    assert page.is_visible("#families")


def test_residuals_are_not_shown_as_percentages(visit, returns, tmp_path):
    table = ht.fit_many(returns["B10"], "t", filter="garch")
    ht.write_report(table, tmp_path / "r.html", percent=True)
    page, fit = visit(tmp_path / "r.html"), table["B10", "t"]
    assert "%" not in page.inner_text('[data-figure="qq"]')
    assert plotted(page, "qq", ".dots")[1][0] == pytest.approx(fit.residuals().min(), abs=0.02)
    row = table_of(page, ".ranking").loc["t"]
    assert figure(row["99% VaR"]) == pytest.approx(fit.dist.value_at_risk(), abs=5e-5)
    assert (
        int(row["Beyond 99% VaR (6.0 expected)"])
        == (fit.residuals() < fit.residual_dist.ppf(0.01)).sum()
    )


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_awkward_series_and_labels(visit, tmp_path):
    x = ht.StudentT(1.2).rvs(300, 1)
    stale = np.where(np.arange(300) % 5, 0.0, x)
    data = {0: x * 1e-30, ("a", 1): x + 1e9, "stale": stale, "two": [1.0, 2.0], "huge": x * 1e300}
    data |= {"infinite": [*x, np.inf], "text": ["a", "b"], "outlier": [*x, 1e12], "\udcff": -x}
    ht.write_report(ht.fit_many(data, [*FAMILIES, "utp"]), tmp_path / "r.html", criterion="loglik")
    page = visit(tmp_path / "r.html")
    for _ in data:
        assert not re.search(
            r"(?<!make it )NaN|undefined|\bnull\b|\bnan\b", page.inner_html("#detail")
        )
        page.click("#next")
    assert page.url.endswith("#series=0")


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-01", periods=99, freq="min", tz="Asia/Tokyo"),
        pd.period_range("1926-07", periods=99, freq="M"),
        pd.date_range("2024-03-01", periods=99)[::-1],
        [f"day {number}" for number in range(99)],
    ],
)
def test_any_row_labels_give_a_time_axis(visit, index, tmp_path):
    table = ht.fit_many(pd.Series(ht.Normal(0, 1).rvs(99, 1), index), "normal")
    ht.write_report(table, tmp_path / "r.html")
    ticks = visit(tmp_path / "r.html").locator('[data-figure="history"] text[text-anchor="middle"]')
    assert ticks.count() >= 4  # Two ticks beside the axes' labels.


def test_series_beyond_the_details_keep_their_row(visit, table, tmp_path):
    ht.write_report(table, tmp_path / "r.html", details=1, levels=())
    page = visit(tmp_path / "r.html", "#series=thin")
    assert "first 1 series only" in page.inner_text("#detail")
    assert len(names(page)) == len(table.series)
    assert "VaR" not in page.inner_text("body")


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_the_sp_panel_stays_under_20_mb(visit, tmp_path):
    returns = ht.read_returns(data_path("panels/sp500_adjusted_close_2000_2012.csv.gz"))
    path = tmp_path / "sp.html"
    ht.write_report(ht.fit_many(returns), path, data=returns, percent=True)
    assert path.stat().st_size < 20e6
    page = visit(path)
    assert page.inner_text("#count") == "589 series"
    page.fill("#search", "java")
    page.press("#search", "Enter")
    assert page.locator("#detail .canvas > svg").count() == 6
    assert "2007-11-12" in page.inner_text("#detail .check")


def test_every_default_family_fits_a_phone(visit, returns, tmp_path):
    ht.write_report(ht.fit_many(returns["B10"], filter="garch"), tmp_path / "r.html")
    page = visit(tmp_path / "r.html", viewport={"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    wins = page.locator("#families tbody td.number").nth(1).bounding_box()
    assert wins["x"] + wins["width"] < 360


def test_a_filters_risk_is_set_against_the_same_days_volatility(visit, returns, tmp_path):
    table = ht.fit_many(returns[["B10", "B9"]], "t", filter="ewma")
    ht.write_report(table, tmp_path / "r.html")
    page = visit(tmp_path / "r.html")
    assert "Next day's volatility" in page.inner_text('[data-figure="risk"]')
    shown = [point["volatility"] for point in page.evaluate("PANEL.points")]
    np.testing.assert_allclose(shown, table.filter_params()["volatility"], rtol=1e-4)


@pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
def test_stale_prices_are_explained_once_and_spoil_no_plot(visit, tmp_path):
    stale = np.append(stats.cauchy.ppf((np.arange(300) + 0.5) / 300, 0, 0.01), np.zeros(80))
    table = ht.fit_many({"stale": stale}, FAMILIES, zeros="keep")
    assert table["stale", "t"].dist.isf(0.5 / 380) > 3 * stale.max()
    ht.write_report(table, tmp_path / "r.html", percent=True)
    page = visit(tmp_path / "r.html")
    notes = page.inner_text("#about")
    assert (notes.count("80 of the 380"), notes.count("do not use this fit")) == (1, 1)
    assert np.abs(plotted(page, "qq", ".dots")[0]).max() < 3.01 * np.abs(stale).max()
    assert plotted(page, "qq", ".heads")[1].max() == pytest.approx(stale.max(), rel=0.02)
    assert "Log returns can fall below" in page.inner_text("#method")


@pytest.mark.parametrize("width", [390, 1300])
def test_names_in_the_scatter_plots_hide_no_point(visit, width, tmp_path):
    ht.write_report(ht.fit_many(ht.example_returns(), "t"), tmp_path / "r.html")
    page = visit(tmp_path / "r.html", viewport={"width": width, "height": 800})
    read = (
        "all => all.map(one => one.getBBox()).map(b => [b.x, b.y, b.x + b.width, b.y + b.height])"
    )
    for kind in ("moments", "risk"):
        plot = page.locator(f'[data-figure="{kind}"]')
        notes = plot.locator(".note", has_text=re.compile("^[A-Z]{3}$")).evaluate_all(read)
        markers = np.array(plot.locator(".marker").evaluate_all(read))
        x, y = ((markers[:, :2] + markers[:, 2:]) / 2).T
        ((_, _, edge, _),) = plot.locator(".frame").evaluate_all(read)
        assert len(notes) >= 6
        for left, top, right, bottom in notes:
            assert right <= edge
            assert not ((left < x) & (x < right) & (top < y) & (y < bottom)).any()
