import pytest
from django.db import connections
from playwright.sync_api import sync_playwright

from ..conftest import program
from ..lab import PASSWORD

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


@pytest.fixture
def sign_in(committed, live_server, monkeypatch):
    """Opens a window as a user. A script error on any page fails the test."""
    chromium = program("chromium", "chromium-browser", "google-chrome")
    # Playwright runs an event loop in this thread, but calls nothing of ours from it.
    monkeypatch.setenv("DJANGO_ALLOW_ASYNC_UNSAFE", "1")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)

        def open_as(name, **options):
            page = browser.new_context(base_url=live_server.url, **options).new_page()
            page.set_default_timeout(20_000)
            page.on("pageerror", lambda error: faults.append(error.message))
            page.goto("/accounts/login/")
            page.fill("[name=username]", name)
            page.fill("[name=password]", PASSWORD)
            page.keyboard.press("Enter")
            page.wait_for_url(f"{live_server.url}/")
            return page

        yield open_as
        browser.close()
        connections.close_all()
    assert faults == []
