import pytest

from labuncert.core.accounts.services import setup_code

from ..lab import PASSWORD, SAMPLE, TITRE
from .steps import approve_all, download, fill, press, sees, type_readings

pytestmark = pytest.mark.standalone


def test_the_checklist_leads_one_person_to_the_first_certificate(window):
    page = window()
    page.goto(f"/setup/?code={setup_code()}")
    fill(page, {"laboratory": "Plant", "time_zone": "UTC", "allow_self_approval": True})
    fill(page, {"username": "head", "full_name": "Head of laboratory"})
    fill(page, {"password1": PASSWORD, "password2": PASSWORD})
    press(page, "Set up")
    for kind, unit, high, U in (("Balance", "g", 61, "0.00017"), ("Burette", "cm³", 50, "0.026")):
        press(page, f"{kind}: add it and its certificate")
        fill(page, {"code": kind, "name": kind, "serial_number": 1, "unit": unit})
        fill(page, {"range_max": high})
        press(page, "Save")
        press(page, f"{kind}: add its certificate")
        fill(
            page, {"number": 1, "calibrated_on": "2025-01-23", "valid_until": "2099-01-22", "a": U}
        )
        press(page, "Save")
    press(page, "Add a CRM that certifies “Total iron”")
    fill(page, {"code": "CRM", "name": "Ore", "lot": 1, "expires_on": "2099-01-01"})
    fill(page, {"values-0-value": 62, "values-0-uncertainty": "0.1"})
    press(page, "Save")
    press(page, "Add a titrant batch")
    fill(page, {"code": "T", "name": "Dichromate", "expires_on": "2099-01-01"})
    press(page, "Save")
    press(page, "Determine the titre")
    type_readings(page, *TITRE)
    press(page, "Save the titre")
    press(page, "Enter a sample's readings")
    type_readings(page, "ORE-1", *SAMPLE)
    page.keyboard.press("Enter")
    sees(page, "Awaiting approval")
    approve_all(page)
    press(page, "Issue the certificate")
    fill(page, {"address": "1 Mine Road"})
    press(page, "Issue")
    assert "64.77 ± 0.32" in download(page)
    page.goto("/")
    assert "first certificate" not in page.inner_text("main")
