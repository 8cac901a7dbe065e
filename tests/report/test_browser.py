import re
import shutil

import pytest

import bayes_sr as bsr

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("chromium is not on PATH")
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=chromium, args=QUIET)
        yield launched
        launched.close()


@pytest.mark.parametrize("width", [1280, 360], ids=["desktop", "phone"])
def test_the_page_in_a_browser(browser, page, odd_name, width):
    tab = browser.new_page(viewport={"width": width, "height": 800}, offline=True)
    requests, messages = [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: messages.append(message.text))
    tab.goto(page[0].as_uri())

    assert [url for url in requests if not url.startswith("data:")] == [page[0].as_uri()]
    assert not messages
    assert tab.title() == tab.inner_text("h1") == odd_name
    assert tab.locator("script").count() == 0
    answer = tab.locator("#answer p").first
    assert "F_MSY is" in answer.inner_text() and answer.bounding_box()["y"] < 400
    assert tab.locator("figure").first.bounding_box()["y"] < 800 and tab.locator("#cautions li").count() <= 3
    loaded = tab.evaluate("[...document.images].map(image => image.naturalWidth > 0 && image.alt !== '')")
    assert len(loaded) == page[0].read_text(encoding="utf-8").count("<figure") > 5 and all(loaded)

    for summary in tab.locator("summary").all():
        summary.click()
    assert tab.locator("details:not([open])").count() == 0
    assert tab.evaluate("document.documentElement.scrollWidth") <= width


def test_two_printed_pages_come_before_the_appendix(browser, tmp_path):
    result = bsr.assess(bsr.example_file("groundfish_summary"), bsr.example_file("groundfish_ages"), seed=1)
    advised = bsr.advice(result, seed=1, replicates=100)
    for name, shown in (("fit", result), ("advice", bsr.catch_options(advised, seed=1, replicates=100))):
        tab = browser.new_page(offline=True)
        tab.goto(shown.report(tmp_path / f"{name}.html").as_uri())
        tab.add_style_tag(content="#appendix, #appendix ~ * { display: none; }")
        assert len(re.findall(rb"/Type /Page\b", tab.pdf(prefer_css_page_size=True))) == 2
        assert tab.get_by_role("heading", name="Reference points", exact=True).is_visible()
