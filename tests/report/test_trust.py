"""The page never shows a winner or a risk figure without its warnings."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import heavytails as ht
from heavytails.fitting.views.table_summary import TableSummary

from .conftest import FAMILIES
from .reading import figure, names, plotted, table_of

pytestmark = pytest.mark.filterwarnings("ignore::heavytails.DataWarning")
DAYS = pd.bdate_range("2020-01-01", periods=800)


def draw(df=4.0, seed=0):
    return pd.Series(0.01 * np.random.default_rng(seed).standard_t(df, len(DAYS)), DAYS)


@pytest.fixture(scope="module")
def troubled():
    chances = np.random.default_rng(9).random(len(DAYS))
    series = {
        "sound": draw(),
        "stale": draw(seed=1).mask(chances < 0.3, 0.0),
        "wild": draw(0.7, 2),
        "ended": draw(seed=3)[:500],
        "repeated": draw(seed=4).mask(chances < 0.12, 0.004),
        "spike": draw(0.9, 5).mask(chances < 0.45, 0.001),
        "flat": 0.0 * draw(),
    }
    return pd.DataFrame(series)


@pytest.fixture
def show(visit, tmp_path):
    def write_and_visit(table, fragment="", **keywords):
        ht.write_report(table, tmp_path / "r.html", percent=True, **keywords)
        return visit(tmp_path / "r.html", fragment)

    return write_and_visit


def test_the_next_periods_figures_stand_beside_the_whole_samples(show, tmp_path):
    storm = draw(seed=1) * np.where(np.arange(len(DAYS)) < 780, 1, 8)
    frame = pd.DataFrame({"wide": 3 * draw(), "storm": storm, "ended": 20 * draw(seed=2)[:500]})
    table = ht.fit_many(frame, "normal")
    ahead = ht.fit_many(frame, "t", filter="robust").risk(0.99)["value_at_risk"].to_numpy()
    page = show(table)
    listed = table_of(page, "#listing table")
    assert listed["99% VaR"].map(figure).nlargest(2).index.tolist() == ["ended", "wide"]
    *shown, ended = listed["Next day's 99% VaR"]
    assert (list(map(figure, shown)), ended) == (pytest.approx(ahead[:2], abs=1e-4), "\u2013")
    assert page.locator("#found-riskiest a").all_text_contents() == ["storm", "wide"]
    assert page.locator("#found-next-missing a").all_text_contents() == ["ended"]
    with page.expect_download() as download:
        page.click("#download")
    written = pd.read_csv(download.value.path())
    assert written.columns[-1] == "next_expected_shortfall_0.99"
    np.testing.assert_allclose(written["next_value_at_risk_0.99"], ahead * [1, 1, np.nan])

    table.save(tmp_path / "saved")
    loaded = show(ht.load(tmp_path / "saved"), data=frame.iloc[:, ::-1])
    pd.testing.assert_frame_equal(table_of(loaded, "#listing table"), listed)


@pytest.mark.parametrize("data", [draw()[::-1], 170.0 + draw()], ids=["newest first", "heights"])
def test_no_forecast_is_made_from_what_is_no_history_of_returns(tmp_path, data):
    ht.write_report(ht.fit_many({"x": data}, "normal"), tmp_path / "r.html")
    assert "next_value_at_risk" not in (tmp_path / "r.html").read_text()


def test_the_findings_name_the_doubtful_series_and_the_fits_left_out(show, troubled):
    table = ht.fit_many(troubled, FAMILIES, zeros="auto")
    page, best = show(table), table.best()
    doubtful = best.index[best["doubtful"]].tolist()
    assert {"wild", "repeated", "flat"} <= set(doubtful) <= set(troubled) - {"sound", "stale"}
    assert page.locator("main section").first.get_attribute("id") == "findings"
    listed = table_of(page, "#listing table")
    assert listed.index[listed["Doubtful"] != ""].tolist() == doubtful
    page.click(f'#found-doubtful a:text-is("{len(doubtful)} of the 7 series")')
    assert names(page) == doubtful
    page.click('#found-doubtful li:has-text("no mean") a:text-is("wild")')
    assert re.match("Doubtful.*no mean", page.inner_text("#about > :first-child"))
    assert listed.loc["wild", "97.5% ES"] == "\u221e"
    for place in ("#listing ~", "#about"):
        assert "losses have no mean" in page.inner_text(f"{place} .infinite")

    fits = table.to_frame()
    spikes = fits[fits["flags"].map(lambda flags: "degenerate" in flags)]
    for word, own in [("failed", fits[fits["status"] == "failed"]), ("degenerate", spikes)]:
        page.click(f'#found-left-out a:text-is("{len(own)} {word}")')
        assert names(page) == own["series"].unique().tolist()


def test_a_repeated_value_is_never_called_a_tie(show, troubled):
    table = ht.fit_many(troubled[["sound", "repeated"]], FAMILIES)
    assert "ties" in table.best().loc["repeated", "flags"]
    page = show(table, "#series=repeated")
    assert "one value repeated" in page.inner_text("#about .grave")
    assert not re.search(r"\bties\b", page.inner_text("main"))
    page.fill("#search", "ties")
    assert names(page) == ["repeated"]


@pytest.mark.parametrize("criterion", ["bic", "loglik"])
@pytest.mark.parametrize("families", [FAMILIES, ["normal", "t"]])
def test_wins_are_clear_or_tied_as_everywhere_else(show, families, criterion):
    data = {f"df {df}": draw(df, seed) for seed, df in enumerate([2, 3, 5, 12, 16, 20, 30, 1e3])}
    table = ht.fit_many(data, families)
    page, summary = show(table, criterion=criterion), TableSummary(table, criterion)
    summary.add_wins()
    ties, printed = summary.tied.tolist(), summary.parts[0].rows
    assert any(ties)
    assert (table_of(page, "#listing table")["Win"] == "tied").tolist() == ties
    shown = table_of(page, "#families")
    for family, *_, clear, tied in printed:
        assert shown.loc[family, ["Clear", "Tied"]].tolist() == [clear, tied]
    _, count, *_, clear, tied = printed[0]
    for words in (f"{count} of 8", f"{clear} clear", f"{tied} tied"):
        assert words in page.inner_text("#found-wins")
    page.click(f'#found-wins a:text-is("{sum(ties)} of the 8")')
    assert names(page) == [name for name, tied in zip(data, ties, strict=True) if tied]


@pytest.mark.parametrize("filter", [None, "garch"])
def test_risk_is_that_of_the_observed_return(show, troubled, filter):
    table = ht.fit_many(troubled[["sound", "stale", "ended"]], "t", zeros="auto", filter=filter)
    page, fit = show(table, "#series=stale"), table["stale", "t"]
    share, row = fit.stale_zeros / len(DAYS), table_of(page, ".ranking").loc["t"]
    var = -stats.t(*fit.params.values()).ppf(0.01 / (1 - share))
    assert share > 0.25
    assert figure(row["99% VaR"]) == pytest.approx(var, abs=5e-5)
    beyond = fit.residuals() < fit.residual_dist.ppf(0.01 / (1 - share))
    assert int(row["Beyond 99% VaR (8.0 expected)"]) == beyond.sum()
    assert f"{fit.stale_zeros} zeros, in stale" in page.inner_text("#found-zeros")
    assert f"{fit.stale_zeros} ({share:.1%})" in page.inner_text(".statistics")

    last = f"{DAYS[499]:%Y-%m-%d}"
    assert table_of(page, "#listing table").loc["ended", "Notes"] == f"ended {last}"
    page.click("#next")
    assert f"as of {last}" in page.inner_text(".conclusion")
    assert page.is_visible("#about .grave") == bool(filter)


def test_flags_are_judged_at_the_pages_levels(show):
    table = ht.fit_many({"short": draw()[:60], "long": draw()}, "t")
    assert table.best()["doubtful"].tolist() == [True, False]
    page = show(table, levels=0.95)
    assert not page.locator(".grave, .unsure").count()
    assert "too few" not in page.inner_text("#about")
    page = show(table, "#series=long", levels=(0.95, 0.999))
    assert page.locator("#listing .unsure").count() == 2
    assert re.search(r"800 values.*too few.*99\.9%", page.inner_text("#about .grave"))


def test_a_loaded_tables_stored_message_is_not_repeated(show, tmp_path):
    data = {"short": draw()[:60]}
    ht.fit_many(data, "t").save(tmp_path / "fits")
    for levels, count in [((0.95, 0.99), 1), ((0.99, 0.999), 2)]:
        said = show(ht.load(tmp_path / "fits"), data=data, levels=levels).inner_text(
            "#about .grave"
        )
        assert (said.count("a 99%"), said.count("60 values")) == (1, count)


def test_the_findings_say_which_model_forecasts_best_and_how_surely(show):
    data = pd.DataFrame({name: draw(3, name) for name in range(3)})
    table = ht.fit_many(data, "t")
    tested = ht.backtest(data, ["t", "utp", "historical"], window=200, refit_every=300)
    page, ranking = show(table, backtest=tested), tested.ranking().loc[0.99]
    tied = " or ".join(ranking.index[1:][~ranking["significant"].iloc[1:]])
    said = page.locator(".found-forecasts").first.inner_text()
    assert f"99% VaR, {ranking.index[0]} " in said
    assert re.search(f"not significantly.* {tied}", said)
    assert table_of(page, ".model-ranking").loc["utp", "Doubtful"] == "100%"
    for place in ("#backtest", ".tests"):
        assert "(utp)" in page.locator(f"{place} .caution").first.inner_text()


def test_a_jump_is_a_possible_split_or_a_real_move(show, tmp_path):
    prices = 50 * np.exp(draw().cumsum()) * np.where(np.arange(len(DAYS)) < 400, 1.0, 0.5)
    prices.rename("X").rename_axis("Date").to_csv(tmp_path / "p.csv")
    returns = ht.read_returns(tmp_path / "p.csv")
    page = show(ht.fit_many(returns, "t"), data=returns)
    assert re.search(f"split.*{DAYS[400]:%Y-%m-%d}", page.inner_text(".check"))
    assert "Check the data of X" in page.inner_text("#findings")


def test_weights_count_in_the_moments_and_the_plots(show):
    x, weights = draw() * np.repeat([5.0, 1.0], 400), np.repeat([0.001, 1.5], 400)
    page = show(ht.fit_many({"x": x}, "t", weights=weights))
    deviation = np.sqrt(np.cov(x, aweights=weights, ddof=0))
    shown = table_of(page, "#listing table").loc["x", "Standard deviation"]
    assert figure(shown) == pytest.approx(deviation, abs=1e-4)
    quantiles, observed = plotted(page, "qq", ".dots")
    np.testing.assert_allclose(observed[15:-15], quantiles[15:-15], atol=0.005)
    assert "Beyond" not in page.inner_text(".ranking")


@pytest.mark.parametrize("kind", ["truncated", "rounded", "censored", "all in intervals"])
def test_observed_data_are_drawn_as_they_were_seen(show, tmp_path, kind):
    x, keywords = ht.Normal(0, 1).rvs(1500, 0), {}
    if kind == "truncated":
        x, keywords = x[x > 0.0], {"truncate": (0, None)}
    elif kind == "rounded":
        x, keywords = x.round(), {"resolution": 1.0}
    elif kind == "censored":
        x = stats.CensoredData.right_censored(x.clip(max=0.3), x > 0.3)
    else:
        x = stats.CensoredData.interval_censored(np.floor(x), np.floor(x) + 1)
    table = ht.fit_many({"x": x, "y": x}, "normal", **keywords)
    page = show(table)
    quantiles, observed = plotted(page, "qq", ".dots")
    np.testing.assert_allclose(observed[15:-15], quantiles[15:-15], atol=0.2)
    assert page.is_visible("#found-observed")
    assert page.is_visible('[data-figure="history"]') == bool(keywords)
    fresh = (tmp_path / "r.html").read_bytes()
    table.save(tmp_path / "fits")
    ht.write_report(
        ht.load(tmp_path / "fits"), tmp_path / "r.html", data={"y": x, "x": x}, percent=True
    )
    assert (tmp_path / "r.html").read_bytes() == fresh


def test_a_scipy_family_on_given_volatilities(show):
    sigma = np.linspace(0.5, 2.0, len(DAYS) + 1)
    data = pd.DataFrame({"a": draw() * sigma[:-1], "b": draw(seed=1) * sigma[:-1]})
    given = ht.Volatility({"a": sigma, "b": 3 * sigma})
    table = ht.fit_many(data, ["normal", stats.hypsecant], filter=given)
    page, fit = show(table, "#series=b"), table["b", "hypsecant"]
    assert "residuals of the given volatilities" in page.inner_text(".masthead")
    shown = table_of(page, ".ranking").loc["hypsecant", "99% VaR"]
    assert figure(shown) == pytest.approx(-stats.hypsecant.ppf(0.01, **fit.params), abs=5e-5)
    assert plotted(page, "qq", ".dots")[1][0] == pytest.approx(fit.residuals().min(), abs=2e-4)


def test_series_with_their_own_dates_keep_them_and_a_short_backtest_says_little(show):
    hours = pd.date_range("2024-03-01 09:30", periods=300, freq="h")
    data = {"daily": draw()[:250], "hourly": draw(seed=1)[:300].set_axis(hours)}
    tested = ht.backtest(data, ["normal", "t"], window=100, refit_every=300, levels=(0.9, 0.99))
    page = show(ht.fit_many(data, "t"), backtest=tested)
    said = page.locator(".found-forecasts").all_inner_texts()
    assert ["says little" in text for text in said] == [True, False]
    for name, series in data.items():
        page.select_option('[aria-label="Level"]', "90%")
        breached = tested.forecasts(name, "t", 0.9)["breach"].to_numpy()
        shown = pd.to_datetime(table_of(page, ".breaches table").index)
        assert list(shown) == list(series.index[100:][breached]) != []
        page.click("#next")
