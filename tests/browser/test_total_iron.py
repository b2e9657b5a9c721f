from playwright.sync_api import expect

from ..lab import DISAGREEING, SAMPLE, TITRE
from .steps import approve_all, certify_all, press, register, sees, type_readings


def test_from_the_shifts_titre_to_an_approved_certificate(live_lab, sign_in):
    analyst = sign_in("analyst")
    press(analyst, "Determine the titre")
    type_readings(analyst, *TITRE)
    sees(analyst, "(0.010321 ± 0.000020) g/cm³")
    press(analyst, "Save the titre")
    sees(analyst, "Uncertainty budget")

    register(analyst, "FE-1")
    type_readings(analyst, *SAMPLE)
    sees(analyst, "(64.77 ± 0.32) %")
    expect(analyst.locator("#value-1")).to_have_text("64.8810")
    analyst.keyboard.press("Enter")
    sees(analyst, "Awaiting approval")

    manager = sign_in("manager")
    approve_all(manager)
    assert "64.77 ± 0.32" in certify_all(manager)


def test_a_pair_that_disagrees_is_led_to_a_median(live_lab, sign_in):
    live_lab.titre()
    page = sign_in("analyst")
    register(page, "FE-2")
    type_readings(page, *DISAGREEING)
    sees(page, "run 2 more portions")
    expect(page.locator("[name=p4-M]")).to_be_visible()
    press(page, "Save and submit")
    press(page, "Enter more portions")
    type_readings(page, "0,5000 28,20", "0,5000 28,30")
    sees(page, "median of 4 portions")
    press(page, "Save and submit")
    # (58.212 + 58.418)/2, and 2·√(0.1444² + 0.0562² + 0.0268² + 0.0099²) = 0.315
    sees(page, "(58.31 ± 0.32) %")


def test_no_stale_result_stays_on_screen_without_the_server(live_lab, sign_in):
    live_lab.titre()
    page = sign_in("analyst")
    register(page, "FE-3")
    type_readings(page, *SAMPLE)
    sees(page, "64.77")
    page.context.set_offline(True)
    page.keyboard.type("5")
    sees(page, "cannot be reached")
    expect(page.locator("main")).not_to_contain_text("64.77")
