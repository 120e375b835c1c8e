import shutil

import numpy as np
import pandas as pd
import pytest

import heavytails as ht

MARKUP = ["<script>alert(1)</script>", "[bold]", '"><img src=x onerror=alert(2)><!--', "{{ 7*7 }}"]
FAMILIES = ["normal", "t", "dpu"]
_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]


@pytest.fixture(scope="package")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("the page is tested in Chromium, and there is none on PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=program, args=_QUIET)
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Open a file offline. The test fails if the page logs an error, alerts or fetches anything."""
    contexts, troubles = [], []

    def open_page(path, fragment="", **settings):
        contexts.append(browser.new_context(offline=True, **settings))
        page = contexts[-1].new_page()
        for event in ("pageerror", "console", "dialog"):
            page.on(event, lambda trouble: troubles.append(str(trouble)))
        own = path.as_uri()
        page.on("request", lambda sent: sent.url.startswith(own) or troubles.append(sent.url))
        page.goto(own + fragment, timeout=120_000)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not troubles


@pytest.fixture(scope="package")
def returns():
    names = ["B10", "B9", "thin", *MARKUP, "flat", "empty"]
    generator = np.random.default_rng(0)
    values = 0.01 * generator.standard_t([3, 4, 1e9, 5, 5, 5, 5, 5, 5], (600, len(names)))
    frame = pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=600), names)
    frame.iloc[:100, 1] = frame.iloc[400:420, 1] = np.nan
    return frame.assign(flat=0.0, empty=np.nan)


@pytest.fixture(scope="package")
def table(returns):
    return ht.fit_many(returns, FAMILIES)


@pytest.fixture(scope="package")
def tested(returns):
    with pytest.warns(ht.DataWarning):
        return ht.backtest(returns, ["t", "historical"], window=200, refit_every=50)


@pytest.fixture(scope="package")
def report(table, tested, tmp_path_factory):
    path = tmp_path_factory.mktemp("report") / "report.html"
    ht.write_report(table, path, backtest=tested, title=f"</title>{MARKUP[0]}", percent=True)
    return path
