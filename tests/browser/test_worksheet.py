import json
import time
from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from labuncert.bench.models import Result
from labuncert.bench.services.samples import register_samples

from .steps import sees

pytestmark = pytest.mark.standalone
URL = "/worksheet/total-iron/"
SAVED = "#sheet tbody:has(input[readonly])"


@pytest.fixture
def bench(live_lab):
    live_lab.titre(when=timezone.now() - timedelta(minutes=5))
    return live_lab


def register(lab, count):
    codes = [f"П-{n:02}" for n in range(1, count + 1)]
    register_samples(codes=codes, methods=[lab.method], by=lab.analyst)


def enter(page, *texts):
    for text in texts:
        page.keyboard.type(text)
        page.keyboard.press("Enter")


def tab_to(page, name):
    for _press in range(80):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent.trim()") == name:
            with page.expect_navigation():
                return page.keyboard.press("Enter")
    raise AssertionError(f"Tab never reached {name}")


def paste(page, text):
    page.evaluate(
        """text => {
            const clipboardData = new DataTransfer();
            clipboardData.setData("text/plain", text);
            const options = {clipboardData, bubbles: true, cancelable: true};
            document.activeElement.dispatchEvent(new ClipboardEvent("paste", options));
        }""",
        text,
    )


def test_forty_samples_by_keyboard_alone_in_ukrainian(bench, sign_in):
    register(bench, 40)
    page = sign_in("analyst")
    tab_to(page, "Українська")
    tab_to(page, "Робочий лист")
    enter(page, "N + 0.5011 g", "31,50", "0,5012", "31,40")
    for n in range(1, 39):
        enter(page, "0,5000", f"30,{n:02}", "0,5000", f"30,{n:02}")
    enter(page, "0,5020", "28,10", "0,5016", "28,45")
    expect(page.locator(SAVED)).to_have_count(40)
    sees(page, "(64,77 ± 0,32) %")

    # The last pair disagreed, and its row has grown.
    for _press in range(4):
        page.keyboard.press("Shift+Enter")
    enter(page, "0,5020", "28,25", "0,5016", "28,30")
    expect(page.locator("[name=p4-Vs][readonly]")).to_have_count(1)

    results = list(Result.objects.filter(status="submitted").order_by("sample__code"))
    assert len(results) == 40
    assert results[0].portions[0]["readings"] == {"M": "0.5011", "Vs": "31.50"}
    for n, result in enumerate(results[1:39], 1):
        # 100 · T · Vs / M, with the published titre.
        assert result.calculation.value == pytest.approx(200 * 0.0103212356 * (30 + n / 100))


def test_a_dropped_connection_and_a_closed_tab_lose_nothing(bench, sign_in):
    register(bench, 3)
    page = sign_in("analyst")
    page.goto(URL)
    page.context.set_offline(True)
    enter(page, "0.5011", "31.50", "0.5012", "31.40")
    sees(page, "The server cannot be reached")
    page.context.set_offline(False)
    expect(page.locator(SAVED)).to_have_count(1)

    # This row is saved, but its answer is lost.
    page.route(f"**{URL}", lambda route: (route.fetch(), route.abort()))
    enter(page, "0.5006", "30.35", "0.4997", "30.25", "0.5015")
    sees(page, "The server cannot be reached")
    again = page.context.new_page()
    page.unroute_all(behavior="ignoreErrors")
    page.close()
    again.goto(URL)
    expect(again.locator("tbody", has_text="П-03").locator("[name=p1-M]")).to_have_value("0.5015")
    expect(again.get_by_text("On record", exact=True)).to_have_count(1)
    expect(again.locator(SAVED)).to_have_count(2)
    assert Result.objects.count() == 2


def test_a_pasted_block_and_a_scanned_label(bench, sign_in):
    register(bench, 3)
    page = sign_in("analyst")
    page.goto(URL)
    paste(page, "1\t2\t3\t4\t5\t6\n")
    sees(page, "Nothing was pasted")
    paste(page, "Code\tM\tV\tM\tV\nП-02\t0,5011\t31,50\t0,5012\t31,40\nNEW\t501\t30\t0,5\t30\n")
    sees(page, "Outside the range of BAL-01")
    assert [(r.sample.code, r.statement) for r in Result.objects.all()] == [
        ("П-02", "(64.77 ± 0.32) %")
    ]
    third = page.locator("tbody", has_text="П-03")
    enter(page, f"https://lab.example.org{third.get_attribute('data-page')}")
    expect(third.locator("[name=p1-M]")).to_be_focused()
    expect(page.locator("[name=p1-M]").first).to_have_value("")
    paste(page, "0.5011\t31.50\t0.5012\t31.40\r\n")
    expect(page.locator(SAVED)).to_have_count(2)


def cell(page, code, name):
    return page.locator("#sheet tbody", has_text=code).locator(f"[name={name}]")


def volumes():
    return {r.sample.code: [p["readings"]["Vs"] for p in r.portions] for r in Result.objects.all()}


def test_no_key_carries_a_reading_to_another_sample(bench, sign_in):
    register(bench, 4)
    page = sign_in("analyst")
    page.goto(URL)
    cell(page, "П-02", "p1-M").focus()
    enter(page, "0.5020", "28.10", "0.5016", "28.45")
    expect(cell(page, "П-02", "p3-M")).to_be_visible()
    # Masses first: Enter skips them, and then the draft's further portions.
    for name in ("p1-M", "p2-M"):
        cell(page, "П-01", name).fill("0.5011")
    cell(page, "П-01", "p1-Vs").focus()
    enter(page, "31.50", "31.40", "0.5011", "30.00", "0.5012")
    # A label scanned with no Enter before it leaves the volume in its cell.
    label = page.locator("tbody", has_text="П-04").get_attribute("data-page")
    enter(page, f"30.02https://lab.example.org{label}")
    expect(page.locator(SAVED)).to_have_count(3)
    page.keyboard.press("Shift+Enter")
    enter(page, "31.45", "31.46")
    sees(page, "That row is saved")
    # The code of a saved row keeps what is typed after it.
    page.locator("input[name=code]:not([type=hidden])").first.focus()
    enter(page, "п-01", "0.5", "30", "0.5", "30")
    sees(page, "already has result")
    assert volumes() == {
        "П-01": ["31.50", "31.40"],
        "П-02": ["28.10", "28.45"],
        "П-03": ["30.00", "30.02"],
    }


def test_a_paste_never_shifts_or_mixes_readings(bench, sign_in):
    register_samples(codes=["2001", "2002", "2003"], methods=[bench.method], by=bench.analyst)
    page = sign_in("analyst")
    page.goto(URL)
    paste(page, "2003\t0.5011\t31.50\n2003\t0.5012\t31.40")
    sees(page, "a code is missing or repeated")
    paste(page, "Sample\t1\t2\t3\n2002\t0.5011 g\t31.50\t0.5012\n2001\t0.5011\t31.50\t0.5012")
    sees(page, "Left out as a heading: Sample 1 2 3")
    paste(page, "0.5013\n0.5014")
    sees(page, "already hold other readings")
    cell(page, "2001", "p2-Vs").focus()
    paste(page, "V2\n31.51\n31.46\n")
    expect(page.locator(SAVED)).to_have_count(2)
    assert volumes() == {"2001": ["31.50", "31.51"], "2002": ["31.50", "31.46"]}


def test_rows_keep_their_settings_through_a_change_a_reload_and_a_second_tab(bench, sign_in):
    page = sign_in("analyst")
    page.goto(URL)
    page.click(".toolbar summary")
    page.fill("[name=measured_at]", "2025-03-18 09:00")
    page.locator("#sheet [name=code]").first.focus()
    enter(page, "OLD", "0.5011", "31.50", "0.5012", "31.40")
    sees(page, "No titre is in force")
    page.fill("[name=measured_at]", "")
    page.fill("[name=material]", "Ore")
    page.locator("#sheet [name=code]:not([type=hidden])").last.focus()
    enter(page, "HALF", "0.5011", "31.50", "0.5012")
    page.keyboard.type("31")

    second = page.context.new_page()
    second.goto(URL)
    sees(page, "open in another tab")
    sees(second, "No titre is in force")
    assert not Result.objects.exists()
    second.locator("#sheet tbody:has([value=HALF]) [name=p2-Vs]").fill("31.40")
    second.keyboard.press("Enter")
    expect(second.locator(SAVED)).to_have_count(1)
    assert [(r.sample.code, str(r.sample.material)) for r in Result.objects.all()] == [
        ("HALF", "Ore")
    ]
    second.get_by_role("button", name="Use the present time and settings").click()
    expect(second.locator(SAVED)).to_have_count(2)


def stored_rows(page):
    stored = page.evaluate("({...localStorage})")
    return {key: json.loads(text) for key, text in stored.items() if " row " in key}


def test_rows_that_the_first_release_stored_are_restored_and_put_on_record(bench, sign_in):
    page = sign_in("analyst")
    page.goto(URL)
    store = f"worksheet {bench.analyst.pk} total-iron"
    settings = json.loads(page.evaluate("key => localStorage[key]", f"{store} settings"))
    finished = {"at": int(time.time() * 1000), "settings": settings | {"material": "Ore"}}
    full = {"p1-M": "0.5011", "p1-Vs": "31.50", "p2-M": "0.5012", "p2-Vs": "31.40"}
    queued = {"values": {"code": "A"} | full, "finished": finished, "ready": True, "begun": 1}
    reopened = {"values": {"code": "B"} | full, "finished": finished, "ready": False, "begun": 2}
    typing = {"values": {"code": "C"} | full | {"p2-Vs": ""}, "ready": False, "begun": 3}
    unsaved = {f"{store} row 2-2": reopened, f"{store} row 3-3": typing}
    for key, row in (unsaved | {f"{store} row 1-1": queued}).items():
        page.evaluate("([key, text]) => localStorage.setItem(key, text)", [key, json.dumps(row)])

    page.reload()
    expect(page.locator(SAVED)).to_have_count(1)
    expect(page.get_by_text("On record", exact=True)).to_have_count(2)
    expect(page.get_by_role("button", name="Use the present time and settings")).to_have_count(1)
    assert [(r.sample.code, str(r.sample.material)) for r in Result.objects.all()] == [("A", "Ore")]
    assert [row["finished"] for row in stored_rows(page).values()] == [finished]


def test_a_row_refused_for_a_setting_is_saved_once_that_is_mended(bench, sign_in):
    page = sign_in("analyst")
    page.goto(URL)
    page.click(".toolbar summary")
    page.fill("[name=measured_at]", "yesterday")
    page.locator("#sheet [name=code]").first.focus()
    enter(page, "A", "0.5011", "31.50", "0.5012", "31.40")
    expect(page.get_by_role("button", name="Use the present time and settings")).to_be_visible()
    page.fill("[name=measured_at]", "")
    page.keyboard.press("Tab")
    expect(page.locator(SAVED)).to_have_count(1)
    assert stored_rows(page) == {}
