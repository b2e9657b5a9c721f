import pytest

from ..lab import PASSWORD, expanded
from .steps import approve_all, download, fill, press, sees

pytestmark = pytest.mark.standalone


def test_from_a_bad_calibration_to_an_amended_certificate(live_lab, sign_in):
    balance = live_lab.instrument("BAL-02", "balance", "61", "g", expanded("0.17", "mg"))
    live_lab.titre()
    result = live_lab.approved(instruments={"balance": balance, "burette": live_lab.burette})
    old = live_lab.certificate(result)

    page = sign_in("metrologist")
    page.goto(balance.certificate.get_absolute_url())
    press(page, "What rests on it")
    fill(page, {"error": "2"})
    press(page, "Show")
    # 64.7716 · 0.50115/0.49915
    sees(page, "(65.03 ± 0.32) %")
    sees(page, old.number)
    press(page, "Hold these results")
    fill(page, {"reason": "Reads 2 mg high", "password": PASSWORD})
    press(page, "Place the hold")
    record = page.url

    page = sign_in("manager")
    approve_all(page)
    page.goto(record)
    press(page, "Amend")
    fill(page, {"reason": "The balance was out of tolerance"})
    press(page, "Issue")
    assert "(64.77 ± 0.32) % (65.03 ± 0.32) %" in download(page)
    page.goto(record)
    press(page, "Close")
    fill(page, {"cause": "A worn weight", "action": "Repaired and calibrated"})
    press(page, "Close and issue")
    page.get_by_role("link", name="NR-").first.click()
    text = download(page)
    assert all(part in text for part in ("Reads 2 mg high", "A worn weight", old.number, "65.03"))
