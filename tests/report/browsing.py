"""The report in Chromium, with the network off."""

import os
from contextlib import contextmanager
from urllib.parse import quote

from playwright.sync_api import sync_playwright

from tests.commands import required_program

LAPTOP, PHONE = {"width": 1366, "height": 768}, {"width": 390, "height": 844}
VIEWS = ("overview", "bank", "system", "evidence", "health")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--no-pings"]
_FRUGAL = ["--disable-gpu", "--disable-software-rasterizer"]


@contextmanager
def chromium_tab():
    """One tab serves all tests, since a new window costs seconds."""
    program = os.environ.get("SYSRISK_CHROMIUM") or required_program("chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=[*_QUIET, *_FRUGAL])
        page = browser.new_context(offline=True).new_page()
        page.set_default_timeout(120_000)
        yield page
        browser.close()


class Reader:
    """Reads reports in a tab. `complaints` gathers console messages, errors and requests."""

    def __init__(self, page):
        self.page, self.address, self.complaints = page, None, []
        page.on("console", lambda message: self.complaints.append(message.text))
        page.on("pageerror", lambda error: self.complaints.append(error.stack))
        page.on("request", self._note_request)

    def open(self, path, viewport=LAPTOP):
        self.address = path.as_uri()
        self.page.set_viewport_size(viewport)
        self.page.goto(self.address)
        return self.settle("overview")

    def _note_request(self, request):
        if request.url != self.address and not request.url.startswith("data:"):
            self.complaints.append(f"request for {request.url}")

    def settle(self, view):
        self.page.wait_for_selector(f"body[data-view={view}][aria-busy=false]")
        return self

    def show(self, view, bank=None):
        fragment = f"#{view}" + (f"/{quote(bank, safe='')}" if bank else "")
        self.page.evaluate(
            """(fragment) => location.hash === fragment || new Promise((shown) => {
                addEventListener("hashchange", () => shown(), {once: true});
                location.hash = fragment;
            })""",
            fragment,
        )
        return self.settle(view)

    def text(self, selector="body"):
        return self.page.inner_text(selector)

    def column(self, name, card="ranking"):
        """A table's unrounded values, top to bottom."""
        cells = self.page.locator(f"#{card} td[data-column={name}]")
        values = cells.evaluate_all("(cells) => cells.map((cell) => cell.dataset.value ?? null)")
        return values if name == "bank" else [value and float(value) for value in values]

    def by_bank(self, name):
        pairs = zip(self.column("bank"), self.column(name), strict=True)
        return {bank: value for bank, value in pairs if value is not None}

    def number(self, selector):
        return float(self.page.get_attribute(selector, "data-value"))

    def traces(self, card):
        return self.page.eval_on_selector(f"#{card} .js-plotly-plot", "(chart) => chart.data")
