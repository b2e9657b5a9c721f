from playwright.sync_api import expect

from ..lab import PASSWORD
from ..quality.test_board import Day
from .steps import sees


def test_a_wall_screen_refreshes_and_says_when_it_cannot(window, time_machine):
    day = Day(time_machine)
    day.add_point("P1")
    page = window(viewport={"width": 1920, "height": 1080})
    page.clock.install()
    page.goto("/board/?wall=1")
    page.fill("[name=username]", "dispatcher")
    page.fill("[name=password]", PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_role("link", name="Menu").focus()

    day.test("P1", "08:00")
    page.clock.fast_forward(30_000)
    sees(page, "65.12")
    expect(page.get_by_role("link", name="Menu")).to_be_focused()

    page.route("**/board/*", lambda route: route.abort())
    page.clock.fast_forward(30_000)
    sees(page, "No answer from the server")
    page.unroute("**/board/*")
    page.clock.fast_forward(30_000)
    expect(page.locator(".is-stale")).to_have_count(0)

    page.locator("td.latest").click()
    sees(page, "only a bound")
    page.wait_for_load_state()
    page.context.clear_cookies()
    page.clock.fast_forward(30_000)
    sees(page, "Signed out")
