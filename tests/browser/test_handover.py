"""Two analysts at two computers."""

from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from labuncert.bench.models import Result, Sample, WorksheetRow
from labuncert.bench.services.samples import register_samples
from labuncert.methods.models import Method

from .steps import sees
from .test_worksheet import SAVED, URL, cell, enter, register, stored_rows

pytestmark = pytest.mark.standalone


@pytest.fixture
def bench(live_lab):
    live_lab.titre(when=timezone.now() - timedelta(minutes=5))
    live_lab.add_user("night", "analyst")
    return live_lab


def worksheet(sign_in, name, **options):
    page = sign_in(name, **options)
    page.goto(URL)
    return page


def kept():
    return [(r.text, r.taken.name) for r in WorksheetRow.objects.get(status="open").kept]


def choose(page, name):
    page.get_by_role("button", name=name).press("Enter")


def come_back_to(page):
    page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")


def test_two_analysts_in_one_row_are_asked_before_either_overwrites(bench, sign_in):
    register(bench, 2)
    day, night = worksheet(sign_in, "analyst"), worksheet(sign_in, "night")
    # With no Enter: a pause is enough.
    day.keyboard.type("0.5011")
    sees(day, "On record: Test analyst")
    assert stored_rows(day) == {}

    enter(night, "0.5020", "31.50", "0.5012", "31.40")
    sees(night, "Test analyst entered M = 0.5011")
    assert not Result.objects.exists()
    choose(night, "Keep the reading on record")
    sees(night, "(64.77 ± 0.32) %")
    expect(night.locator(SAVED)).to_have_count(1)
    come_back_to(day)
    expect(day.locator(SAVED)).to_have_count(1)

    cell(day, "П-02", "p1-M").fill("0.5011")
    sees(day, "On record")
    come_back_to(night)
    expect(cell(night, "П-02", "p1-M")).to_have_value("0.5011")
    cell(night, "П-02", "p1-M").fill("0.5013")
    sees(night, "Test analyst entered M = 0.5011")
    choose(night, "Replace it with mine")
    sees(night, "On record: Test night")
    assert kept() == [("0.5013", "Test night")]

    # The first analyst's page still shows the old mass.
    cell(day, "П-02", "p1-Vs").focus()
    enter(day, "31.50", "0.5012", "31.40")
    sees(day, "Test night entered M = 0.5013")
    expect(cell(day, "П-02", "p1-M")).to_have_value("0.5013")
    assert Result.objects.count() == 1


def test_masses_typed_offline_wait_and_signing_out_warns_of_them(bench, sign_in):
    register(bench, 1)
    page = worksheet(sign_in, "analyst")
    page.context.set_offline(True)
    enter(page, "0.5011", "", "0.5012", "")
    sees(page, "The server cannot be reached")
    choose(page, "Sign out")
    expect(page.get_by_role("dialog")).to_contain_text("П-01")
    choose(page, "Stay signed in")
    page.context.set_offline(False)
    sees(page, "On record")
    assert kept() == [("0.5011", "Test analyst"), ("0.5012", "Test analyst")]

    # What was typed a moment ago is sent first, and needs no warning.
    cell(page, "П-01", "p1-Vs").fill("31.50")
    cell(page, "П-01", "p2-M").fill("")
    with page.expect_navigation():
        choose(page, "Sign out")
    assert [text for text, _name in kept()] == ["0.5011", "31.50"]


def test_a_full_row_that_was_never_left_is_finished_only_on_purpose(bench, sign_in):
    register(bench, 1)
    day = worksheet(sign_in, "analyst")
    enter(day, "0.5011", "31.50", "0.5012")
    day.keyboard.type("31.40")
    expect(cell(day, "П-01", "p2-Vs")).to_have_attribute("data-kept", "31.40")
    day.close()
    night = worksheet(sign_in, "night")
    night.keyboard.press("Shift+Enter")
    night.keyboard.press("ArrowDown")
    expect(night.get_by_text("No result is saved yet")).to_have_count(0)
    choose(night, "Save and submit")
    expect(night.locator(SAVED)).to_have_count(1)
    assert Result.objects.get().measured_at == max(
        r.taken.at for r in WorksheetRow.objects.get().kept
    )


def test_a_refused_row_is_warned_of_on_any_page_and_can_be_discarded(bench, sign_in):
    page = worksheet(sign_in, "analyst")
    enter(page, "NEW", "501", "31.50", "0.5012", "31.40")
    sees(page, "Outside the range")
    with page.expect_navigation():
        page.get_by_role("link", name="Results").press("Enter")
    choose(page, "Sign out")
    with page.expect_navigation():
        page.get_by_role("dialog").get_by_role("link", name="NEW").press("Enter")
    page.on("dialog", lambda question: question.accept())
    choose(page, "Discard the row")
    expect(page.locator("[name=p1-M]").first).to_have_value("")
    assert (stored_rows(page), Sample.objects.count()) == ({}, 0)


def test_the_table_has_the_screen_and_the_next_test_is_one_key_away(bench, sign_in):
    methods = [bench.method, Method.objects.get(code="moisture-lot")]
    register_samples(codes=[f"K-{n:02}" for n in range(30)], methods=methods, by=bench.analyst)
    page = worksheet(sign_in, "analyst", viewport={"width": 1366, "height": 768})
    expect(page.locator(".toolbar summary")).to_contain_text("0.01032")
    assert page.locator(".sheet").bounding_box()["height"] > 768 * 0.6
    page.keyboard.press("F2")
    enter(page, "K-28")
    expect(page.get_by_role("columnheader", name="Portion 2")).to_be_in_viewport(ratio=1)
    page.keyboard.type("0.5011")
    with page.expect_navigation():
        page.keyboard.press("F4")
    expect(cell(page, "K-28", "p1-m0")).to_be_focused()
    assert kept() == [("0.5011", "Test analyst")]
