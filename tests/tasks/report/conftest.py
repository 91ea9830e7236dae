import pytest

from tests.browser import chromium


@pytest.fixture(autouse=True)
def _with_reports(workspace):
    workspace.writes_reports = True


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def opened(browser, workspace):
    """Opens a report. At the end of the test, none has said anything on the console or asked for anything outside."""
    noise = []

    def open_report(folder="latest"):
        page = browser.new_page(offline=True, viewport={"width": 1280, "height": 800})
        page.on("console", lambda message: noise.append(message.text))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or noise.append(request.url))
        page.goto((workspace.root / "reports" / folder / "report.html").as_uri())
        return page

    yield open_report
    assert noise == []
