import pytest
from django.db import connections
from playwright.sync_api import sync_playwright

from ..conftest import program
from ..lab import PASSWORD

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture
def browser(monkeypatch):
    # The headless shell is Chromium without its windows, and a third quicker.
    chromium = program("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    # Playwright runs an event loop in this thread, but calls nothing of ours from it.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        yield browser
        browser.close()
        connections.close_all()


@pytest.fixture
def window(committed, live_server, browser):
    """Opens a window. A script error, or a breach of the content policy, fails the test."""
    faults = []

    def open_window(**options):
        context = browser.new_context(base_url=live_server.url, **options)
        context.set_default_timeout(20_000)
        context.on("weberror", lambda error: faults.append(error.error.message))
        context.on("console", lambda m: "Security Policy" in m.text and faults.append(m.text))
        return context.new_page()

    yield open_window
    assert faults == []


@pytest.fixture
def sign_in(window, live_server):
    def open_as(name, **options):
        page = window(**options)
        page.goto("/accounts/login/")
        page.fill("[name=username]", name)
        page.fill("[name=password]", PASSWORD)
        page.keyboard.press("Enter")
        page.wait_for_url(f"{live_server.url}/")
        return page

    return open_as
