"""Every page, in Ukrainian and 768 pixels wide. Its longer words are the harder case."""

import os
from urllib.parse import urlsplit

import pytest
from axe_playwright_python.sync_playwright import Axe
from django.contrib.staticfiles import finders
from django.test import Client

from labuncert.core.models import Role, User

from ..browser.conftest import browser  # noqa: F401
from .walk import signed_in, urls

pytestmark = pytest.mark.standalone
# Only the faults leave the browser: axe's whole report takes longer to send than to make.
SERIOUS = """async () => (await axe.run({
        runOnly: ["wcag2a", "wcag2aa", "wcag21a", "wcag21aa", "wcag22aa"],
        resultTypes: ["violations"],
    })).violations
    .filter((found) => ["serious", "critical"].includes(found.impact))
    .map((found) => [found.id, found.nodes[0].html.slice(0, 100)])"""
LANGUAGE, WIDTH = os.environ.get("AXE", "uk 768").split()
# A chart's points are for the mouse: the table beside it has the same links.
UNREACHABLE = """() => [...document.querySelectorAll("a[href], button, input, select, summary")]
    .filter((e) => e.tabIndex < 0 && !e.readOnly && !e.closest("svg")).length"""


@pytest.fixture
def pages(demo_lab):
    User.objects.filter(username="manager").update(roles=Role.values, language=LANGUAGE)
    client = signed_in("manager")
    addresses = {*urls().values(), "/samples/?labels=1", "/results/?q=nothing", "/nowhere/"}
    # The API's reference is Swagger UI's own page.
    addresses -= {"/api/docs/", "/accounts/language/", "/accounts/logout/"}
    answers = {url: client.get(url, follow=True) for url in sorted(addresses)}
    found = {url: r.content for url, r in answers.items() if "html" in r["Content-Type"]}
    return found | {"/accounts/login/": Client().get("/accounts/login/").content}


def test_no_serious_fault_and_no_sideways_scrolling(pages, browser):  # noqa: F811
    files, faults = {}, []

    # The demo lives in this test's transaction, so the browser is handed the pages.
    def serve(route):
        path = urlsplit(route.request.url).path
        if route.request.is_navigation_request():
            route.fulfill(body=pages[url], content_type="text/html")
        else:
            route.fulfill(**files.get(path, {"status": 204}))

    for finder in finders.get_finders():
        files |= {f"/static/{name}": {"path": store.path(name)} for name, store in finder.list([])}
    page = browser.new_page(viewport={"width": int(WIDTH), "height": 1000})
    page.route("**", serve)
    page.add_init_script(Axe().axe_script)
    for url in pages:
        page.goto(f"http://localhost{url}")
        faults += [(url, *found) for found in page.evaluate(SERIOUS)]
        if page.evaluate("document.documentElement.scrollWidth > innerWidth"):
            faults.append((url, "too wide"))
        if page.evaluate(UNREACHABLE):
            faults.append((url, "not reachable by Tab"))
    assert len(pages) > 120
    page.set_content("<button></button>")
    assert "button-name" in dict(page.evaluate(SERIOUS))
    assert not faults, "\n".join(map(str, faults))
