import shutil

import pytest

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
