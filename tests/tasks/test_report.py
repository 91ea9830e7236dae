"""The report, in a real browser."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.bench import RESERVING, TRIANGLE

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@pytest.fixture(autouse=True)
def _with_reports(workspace):
    workspace.writes_reports = True


def opened(browser, workspace):
    """The page, and every console message and outside request it made."""
    page, noise = browser.new_page(offline=True), []
    page.on("console", lambda message: noise.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or noise.append(request.url))
    page.goto((workspace.root / "reports/latest/report.html").as_uri())
    return page, noise


def test_the_demo_report_stands_alone_and_draws_every_chart(browser, workspace):
    workspace.command("init", "--demo")
    workspace.run()
    page, noise = opened(browser, workspace)
    assert noise == []
    assert "358,453" in page.inner_text("body")
    for section, name in (row.values() for row in workspace.query("SELECT section, analysis FROM latest.outcomes")):
        assert section == "datasets" or page.locator(f'[id="{section}.{name}"] svg').count(), name
    for chart in page.locator("svg:visible").all():
        assert chart.bounding_box()["height"] > 80
        assert chart.locator("path").count() > 3


def test_users_text_stays_text_and_a_blocked_segment_is_marked(browser, workspace, giro):
    head, *rows = giro.splitlines()
    name = "<img src=x onerror=alert(1)>$x^$"
    lines = [f"book,{head}", *(f"{name},{row}" for row in rows), f"b,{rows[0].replace('267', '<b>tbc</b>')}"]
    workspace.deliver("auto_bi.csv", "\n".join(lines))
    workspace.configure(TRIANGLE + 'segment_by = "book"', RESERVING)
    workspace.run(expect=3)
    page, noise = opened(browser, workspace)
    text = page.inner_text("body")
    assert noise == []
    assert name in text
    assert "<b>tbc</b>" in text
    assert "This close is incomplete" in text
    assert page.locator("img, b, .card").count() == 0
