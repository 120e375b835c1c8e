"""Finding a series, coming back, and taking the table away."""

import csv
import io
import re
from urllib.parse import quote

import numpy as np
import pandas as pd
import pytest

import heavytails as ht

from .reading import names

LONG = "The " + "very " * 12 + "long name of a fund, accumulating class B"
NAMED = [
    "A",
    "T",
    "AT",
    "CFC+A",
    "Société Générale",
    "Ørsted Nuclear",
    "=1+1",
    '007 "x"',
    "a&b=#%",
    LONG,
]
PHONE = {"viewport": {"width": 390, "height": 800}}


@pytest.fixture(scope="module")
def market():
    labels = NAMED + [f"S{number}" for number in range(40)]
    values = 0.01 * np.random.default_rng(2).standard_t(4, (200, len(labels)))
    values[:, 5] = ht.Normal(0, 0.01).ppf((np.arange(200) + 0.5) / 200)  # A tied win.
    return ht.fit_many(pd.DataFrame(values, columns=labels), ["normal", "t"])


@pytest.fixture(scope="module")
def path(market, tmp_path_factory):
    path = tmp_path_factory.mktemp("market") / "market.html"
    ht.write_report(market, path, percent=True)
    return path


def focused(page):
    return page.evaluate("document.activeElement.textContent")


def is_in_view(page, selector):
    box, size = page.locator(selector).first.bounding_box(), page.viewport_size
    return -1 <= box["y"] < size["height"] and 0 <= box["x"] <= size["width"] - box["width"]


@pytest.mark.parametrize("reload", [False, True])
def test_back_returns_to_the_list_with_its_search_and_sort(visit, path, reload):
    page = visit(path)
    page.fill("#search", "s1")
    page.click('#listing button:text-is("99% VaR")')
    listed = names(page)
    page.click(f'#listing a:text-is("{listed[2]}")')
    page.click("#next")
    assert page.url.endswith(f"#series={listed[3]}")
    if reload:
        page.reload()
    page.go_back()
    page.wait_for_function("() => document.activeElement.matches('#listing a')")
    assert (page.input_value("#search"), names(page), focused(page)) == ("s1", listed, listed[3])
    assert is_in_view(page, "#search")


def test_links_go_by_name(visit, path, tmp_path):
    page = visit(path)
    for name in NAMED:
        page.goto(f"{path.as_uri()}#series={quote(name, safe='+')}")
        page.wait_for_function("name => document.activeElement.textContent === name", arg=name)
        assert page.locator(".ranking").count() == 1
    for fragment, name in [("#series=gone", "gone"), ("#series-3", "series-3")]:
        page = visit(path, fragment)
        assert page.inner_text("#detail h3") == f"No series is named \u201c{name}\u201d"
        assert page.locator(".ranking, [aria-current]").count() == 0

    x = ht.Normal(0, 1).rvs(150, 0)
    ht.write_report(ht.fit_many({1: x, "1": x[:120], "": x}, "normal"), tmp_path / "r.html")
    page = visit(tmp_path / "r.html", "#series='1'")
    assert (names(page), page.inner_text(".statistics dd")) == (["1", "'1'", "''"], "120")


def test_sorting_scrolls_to_the_top(visit, path):
    page = visit(path)
    page.locator("#listing tbody tr").last.scroll_into_view_if_needed()
    assert page.evaluate("document.getElementById('listing').scrollTop") > 0
    page.locator('#listing button:text-is("Kurtosis")').dispatch_event("click")
    assert page.evaluate("document.getElementById('listing').scrollTop") == 0


def test_on_a_phone_names_stay_beside_the_figures_and_are_whole(visit, path):
    page = visit(path, **PHONE)
    for table in ("#listing", ".ranking"):
        page.locator(f"{table} tbody td").nth(7).scroll_into_view_if_needed()
        assert page.locator(f"{table} tbody td").first.bounding_box()["x"] < 0
        assert is_in_view(page, f"{table} tbody th")
    link = page.locator("#listing a", has_text="long name")
    assert link.evaluate("link => link.scrollWidth <= link.clientWidth && link.clientWidth < 150")
    link.click()
    assert page.inner_text("#detail h3") == LONG
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_the_keyboard_reaches_a_series_and_its_plots_in_a_few_keys(visit, path):
    page = visit(path)
    page.locator("#listing thead button").last.focus()
    for key in ("Tab", "ArrowDown", "ArrowDown", "Enter"):
        page.keyboard.press(key)
    assert page.evaluate("document.activeElement.tagName") == "H3"
    assert focused(page) == "AT"
    for _ in range(5):
        page.keyboard.press("Tab")
    assert page.evaluate("document.activeElement.matches('.legend input')")
    page.press("#to-list", "Enter")
    assert focused(page) == "AT"
    page.keyboard.press("Tab")
    assert not page.evaluate("document.activeElement.matches('#listing a')")


def test_search_ignores_accents_and_takes_several_names(visit, path):
    page = visit(path)
    searches = {
        "societe GENERALE": ["Société Générale"],
        "orsted": ["Ørsted Nuclear"],
        "a t": ["A", "T"],
        "S39, cfc+a; sociÉté": ["CFC+A", "Société Générale", "S39"],
        "s38 s39 zzz": ["S38", "S39"],
        LONG: [LONG],
        "s39 failed": [],
    }
    for typed, expected in searches.items():
        page.fill("#search", typed)
        assert names(page) == expected, typed
    page.fill("#search", "clear")
    assert set(page.locator("#listing tr:visible .tag").all_text_contents()) == {"clear"}


def test_the_csv_has_the_rows_in_view_at_full_precision(visit, path, market):
    page = visit(path)
    page.fill("#search", "=1+1, 007, societe")
    page.click('#listing button:text-is("Kurtosis")')
    with page.expect_download() as download:
        page.click("#download")
    text = download.value.path().read_text("utf-8-sig")
    rows = list(csv.DictReader(text.splitlines()))
    assert [row["series"] for row in rows] == [name.replace("=", "'=") for name in names(page)]
    assert '\n"007 ""x""",' in text
    for name, row in zip(names(page), rows, strict=True):
        risk = market.risk().loc[name].loc[market.best().loc[name, "family"]]
        assert float(row["value_at_risk_0.99"]) == risk.loc[0.99, "value_at_risk"]
        assert float(row["expected_shortfall_0.975"]) == risk.loc[0.975, "expected_shortfall"]


def test_a_print_repeats_the_headings_and_says_when_it_is_filtered(visit, path):
    pypdf = pytest.importorskip("pypdf")

    def sheets(page):
        printed = pypdf.PdfReader(io.BytesIO(page.pdf(width="8.5in", height="4in")))
        return [" ".join(sheet.extract_text().split()) for sheet in printed.pages]

    whole = sheets(visit(path))
    with_rows = [text for text in whole if re.search(r"\bS\d+ (t|normal) ", text)]
    assert len(with_rows) > 1
    assert "S39" in with_rows[-1]
    assert all("Skewness Kurtosis" in text for text in with_rows)
    assert "Filtered" not in "".join(whole)
    page = visit(path, "#search=s3")
    assert not page.is_visible("#filtered")
    assert "Filtered: 11 of 50 series, matching \u201cs3\u201d." in "".join(sheets(page))


def test_every_term_is_defined_under_its_table(visit, report):
    page = visit(report)
    read = "all => all.map(term => [term.textContent, term.title])"
    terms = page.locator("[data-term]").evaluate_all(read)
    assert len(terms) > 50
    assert [text for text, meaning in terms if not meaning] == []
    plain = page.locator("main thead th:not([data-term])").all_text_contents()
    assert set(plain) == {"", "Family", "Level", "Date", "Loss", "VaR"}
    page.click("#series .terms summary")
    assert re.search("Win.+chance could explain", page.inner_text("#series .terms"))
