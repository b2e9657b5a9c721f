import pytest
from playwright.sync_api import expect

from ..lab import fresh
from ..reading import pdf_text
from ..verification.verifying import BIASED, BLANK, GOOD, Bench
from .steps import approve_work, fill, press, register, sees, type_readings

pytestmark = pytest.mark.standalone


@pytest.fixture
def bench(live_lab):
    return Bench(live_lab)


def begin(page, reduced=False):
    page.goto("/verifications/new/")
    if reduced:
        page.get_by_label("± 6 % of the reading").uncheck()
        fill(page, {"request": "Letter 7 of 2 March"})
    press(page, "Start")
    fill(page, {"temperature": "21,5", "humidity": "48"})
    press(page, "Save and go on")
    page.get_by_label("P20").check()
    press(page, "Save and go on")
    for _operation in range(3):
        for answer in page.get_by_label("yes", exact=True).all():
            answer.check()
        press(page, "Save and go on")


def read(page, bench, readings):
    for n, (sample, typed) in enumerate(zip(bench.samples, readings, strict=False)):
        fill(page, {f"series-{n}-sample": sample.reference, f"series-{n}-readings": typed})
    fill(page, {"blank": BLANK.replace(" ", "\n"), "fresh_cuvettes": True})


def fail_and_adjust(page, bench):
    read(page, bench, BIASED)
    press(page, "Conclude")
    sees(page, "On P20 the error is 0.7919")
    fill(page, {"reason": "Gain set again"})
    press(page, "Save and go on")


def documents(sign_in, url):
    """The outcome and the protocol, once approved."""
    page = sign_in("manager")
    approve_work(page, url)
    links = [link.get_attribute("href") for link in page.get_by_role("link", name="PDF").all()]
    return [pdf_text(page.request.get(link).body()) for link in links]


def test_a_pass_that_is_left_and_resumed(bench, sign_in):
    page = sign_in("metrologist")
    begin(page)
    read(page, bench, GOOD)
    sees(page, "0.2878")
    expect(page.locator("#live svg")).to_be_visible()
    press(page, "Save, and go on later")
    press(page, "Leave")
    press(page, "Resume")
    fill(page, {"fresh_cuvettes": True})
    press(page, "Conclude")
    certificate, protocol = documents(sign_in, page.url)
    assert "Certificate of verification" in certificate
    assert "ГЭТ 176-2019" in certificate
    assert "27.7; 27.5; 27.8" in protocol


def test_a_pass_after_adjustment_keeps_both_attempts(bench, sign_in):
    page = sign_in("metrologist")
    begin(page)
    fail_and_adjust(page, bench)
    read(page, bench, GOOD)
    press(page, "Conclude")
    certificate, protocol = documents(sign_in, page.url)
    assert "is fit for use" in certificate
    assert all(text in protocol for text in ("0.7919", "Gain set again", "0.2878"))


def test_readings_that_are_typed_again_stay_in_the_protocol(bench, sign_in):
    bench.verify()
    page = sign_in("metrologist")
    begin(page)
    read(page, bench, BIASED)
    sees(page, "The analyser is stopped")
    expect(page.get_by_role("link", name="Analyse the impact")).to_be_visible()
    field = page.locator("[name=series-1-readings]")
    field.clear()
    field.press_sequentially(GOOD[1], delay=40)
    press(page, "Conclude")
    assert fresh(bench.analyser).in_service
    _certificate, protocol = documents(sign_in, page.url)
    assert "28.2; 28.3; 28.1; 28.4; 28.2" in protocol
    # Half a number was never judged.
    assert protocol.count("failed") == 2, "once in its table, and once in the notice at the top"


def test_a_rejection(bench, sign_in):
    page = sign_in("metrologist")
    begin(page)
    fail_and_adjust(page, bench)
    read(page, bench, BIASED)
    press(page, "Conclude")
    notice, _protocol = documents(sign_in, page.url)
    assert "Notice of unfitness" in notice
    assert "On P20 the error is 0.7919" in notice
    assert not fresh(bench.analyser).in_service


def test_a_reduced_scope_refuses_routine_readings_beyond_it(bench, sign_in):
    page = sign_in("metrologist")
    begin(page, reduced=True)
    read(page, bench, GOOD[:2])
    press(page, "Conclude")
    certificate, _protocol = documents(sign_in, page.url)
    assert "written request: Letter 7 of 2 March" in certificate

    page = sign_in("analyst")
    register(page, "ROUTINE", bench.routine("20").method)
    type_readings(page, "45")
    press(page, "Save and submit")
    sees(page, "not verified at this level")
