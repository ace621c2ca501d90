"""The console in Chromium. A test fails on any console error, dialog or request to another host."""

import shutil
import threading
from contextlib import ExitStack, contextmanager

import pytest
import uvicorn
from playwright.sync_api import expect, sync_playwright

from app.server.serving import address_of, listen
from app.workers.runner import running_jobs

PATIENCE_MS = 120_000  # The machine may be busy, and a kernel may have to be compiled.
# Playwright would type into a page that is not drawn yet, as its scripts have not run. No person can.
HIDE_UNTIL_DRAWN = """{
  const sheet = new CSSStyleSheet();
  sheet.replaceSync("body { visibility: hidden }");
  document.adoptedStyleSheets = [sheet];
  document.addEventListener("DOMContentLoaded", () => sheet.replaceSync(""));
}"""

expect.set_options(timeout=PATIENCE_MS)


@pytest.fixture
def markup():
    return "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="package")
def browser():
    """Not for the session: while Playwright runs, no other test can start an event loop in this thread."""
    chromium = shutil.which("chromium") or pytest.skip("no chromium on PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"]) as browser,
    ):
        yield browser


@pytest.fixture
def address(service):
    config = uvicorn.Config(service.app, log_config=None, ws="none", timeout_graceful_shutdown=5)
    server = uvicorn.Server(config)
    with listen("127.0.0.1", 0) as listener:
        thread = threading.Thread(target=server.run, args=([listener],))
        thread.start()
        yield address_of(listener)
        server.should_exit = True
        thread.join()


@pytest.fixture
def jobs(service):
    with running_jobs(service.store):
        yield


@pytest.fixture
def problems():
    found = []
    yield found
    assert found == []


@pytest.fixture
def visit(service, address, browser, problems):
    """A page of a new user's own, who has logged in. With no role, one of nobody's."""

    def new_page(role=None, name=None):
        context = stack.enter_context(browser.new_context(base_url=address, timezone_id="Asia/Kathmandu"))
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(HIDE_UNTIL_DRAWN)
        context.on("console", lambda message: message.type == "error" and problems.append(message.text))
        context.on("weberror", lambda error: problems.append(error.error.stack))
        context.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
        context.on("request", lambda sent: sent.url.startswith(f"{address}/") or problems.append(sent.url))
        if role:
            name = name or f"browsing-{role}"
            service.user(name, role)
            form = {"name": name, "password": service.PASSWORD}
            assert context.request.post("/login", form=form, max_redirects=0).status == 303
        return context.new_page()

    with ExitStack() as stack:
        yield new_page


@pytest.fixture
def refused(problems):
    """Within `with refused(page)`, failed requests are expected, which Chromium logs as errors."""

    @contextmanager
    def expecting(page):
        yield
        page.evaluate("0")  # Its messages so far have then arrived.
        problems[:] = [text for text in problems if not text.startswith("Failed to load resource")]

    return expecting
