"""A large import, through the page that follows it."""

from contextlib import closing

from playwright.sync_api import expect

from labuncert.bench.models import Result
from labuncert.core.jobs import presence, queue, running
from labuncert.exchange.views import imports

from ..exchange.files import CLEAN, LINES


def test_a_preview_and_an_import_in_the_background(live_lab, sign_in, monkeypatch):
    monkeypatch.setattr(imports, "_MOST_BYTES_AT_ONCE", 0)
    live_lab.titre(when="2025-03-18 08:00")
    page = sign_in("analyst")
    with closing(presence.Presence(queue.WORKER)) as worker:
        page.goto("/import/")
        file = {"name": "a.csv", "mimeType": "text/csv", "buffer": CLEAN.encode()}
        page.set_input_files("[name=upload]", file)
        page.locator("main button.primary").click()
        expect(page.get_by_role("progressbar")).to_have_accessible_name("Waiting for its turn")
        page.get_by_role("button", name="Stop this job").press("Enter")
        expect(page.get_by_text("Nothing was saved.")).to_be_visible()
        page.get_by_role("button", name="Run it again").press("Enter")
        page.get_by_role("progressbar").wait_for()
        # The page asks again after a request that was lost.
        with page.expect_event("requestfailed"):
            page.route("**/jobs/**", lambda route: route.abort(), times=1)
        running.run_next(worker.name)
        page.get_by_text(LINES[0][-1]).wait_for()
        page.get_by_role("button", name="Import new items: 3").click()
        page.get_by_role("progressbar").wait_for()
    # With the worker gone, the server takes the job itself.
    expect(page.get_by_text("Imported: 3.")).to_have_count(1, timeout=20_000)
    assert Result.objects.count() == 3
