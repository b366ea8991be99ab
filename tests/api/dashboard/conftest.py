import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support.server import DEADLINE

OFFLINE = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    """Playwright keeps an event loop running, so it must end before other modules' tests start."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("there is no chromium on PATH")
    expect.set_options(timeout=1000 * DEADLINE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu", "--no-first-run", *OFFLINE])


class Tab:
    """A page that remembers its requests and its complaints. `expected` holds parts of the complaints to allow."""

    def __init__(self, context):
        self.page = context.new_page()
        self.page.set_default_timeout(1000 * DEADLINE)
        self.home = None
        self.requests, self.complaints, self.expected = [], [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.complaints.append(str(error)))
        self.page.on("console", lambda line: line.type in ("error", "warning") and self.complaints.append(line.text))

    def open(self, home, address=""):
        self.home = home
        self.page.goto(home + address)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def region(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def figure(self, name):
        """The large figure under a name."""
        return self.page.locator(f".tiles dt:text-is('{name}') + dd")

    def column(self, table, position):
        return self.region(table).locator(f"td:nth-child({position})")

    def chart(self, name):
        return self.page.get_by_role("img", name=name, exact=True)

    def traces(self, name):
        """Return a chart's traces once it is drawn."""
        expect(self.chart(name).locator(".trace").first).to_be_attached()
        return self.chart(name).locator(".js-plotly-plot").evaluate("plot => plot.data")

    def overflows(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")


@pytest.fixture
def tab(browser):
    """Every test ends by finding no console error and no request to anywhere else."""
    with browser.new_context() as context:
        tab = Tab(context)
        yield tab
    assert [line for line in tab.complaints if not any(part in line for part in tab.expected)] == []
    assert [url for url in tab.requests if not url.removeprefix("blob:").startswith(tab.home)] == []


@pytest.fixture
def markup():
    """A name that a page, a chart or a spreadsheet could take for more than text."""
    return '=<b>x</b><img src="y">&lt;</script>'
