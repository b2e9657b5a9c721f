import pytest

from labuncert.methods.models import Method

from ..lab import SAMPLE
from .steps import (
    approve_all,
    approve_work,
    certify_all,
    fill,
    press,
    register,
    sees,
    type_readings,
)

pytestmark = pytest.mark.standalone


def test_from_pasted_data_to_a_new_limit_at_the_bench(live_lab, sign_in):
    live_lab.titre()
    page = sign_in("metrologist")
    page.goto("/studies/new/")
    fill(page, {"title": "Two analysts", "method": live_lab.method.pk, "levels-0-level": "62"})
    press(page, "Save")
    press(page, "Paste data")
    fill(page, {"text": "1\t2\n61,95\t61,97\n62,00\t62,02\n62,05\t62,07"})
    press(page, "Show what is understood")
    sees(page, "Line 1 is taken as headings, not as data: 1; 2")
    press(page, "Add")
    # Each group has s = 0.05.
    sees(page, "r = 2.77·s = 0.139")
    press(page, "Adopt figures")
    fill(page, {"limit-0": "0,15", "reason": "Rounded upwards"})
    press(page, "Submit")
    approve_work(sign_in("manager"), page.url)
    page.reload()
    press(page, "The method's new version")
    press(page, "Publish")
    fill(page, {"reason": "Validated"})
    press(page, "Publish")

    page = sign_in("analyst")
    register(page, "FE-1")
    type_readings(page, *SAMPLE)
    sees(page, "difference 0.219 % > limit r = 0.15 %")


def test_from_an_equation_to_a_certificate(live_lab, sign_in):
    meter = live_lab.instrument("ION-1", "ion meter", "14", "pX")
    page = sign_in("metrologist")
    page.goto("/characterisations/new/")
    press(page, "The electrode alone")
    fill(page, {"instrument": meter.pk, "valid_until": "2099-01-01"})
    fill(page, {"constants-1-value": "1", "constants-2-value": "400"})
    press(page, "Save")
    # −0.1984 · 298.15
    sees(page, "−59.153")
    press(page, "Submit")
    press(page, "Submit")
    manager = sign_in("manager")
    approve_work(manager, page.url)

    page = sign_in("analyst")
    register(page, "SOIL", Method.objects.get(code="ion-selective"))
    type_readings(page, "5.99", "6.00", "6.01")
    fill(page, {"parameter-t": "26", "answer-1": "potassium"})
    press(page, "Save and submit")
    sees(page, "Awaiting approval")
    approve_all(manager)
    # u_B = √((1.1904² + 2·0.01984²)/3)/59.153 = 0.01162, and u_A = 0.00577.
    certificate = certify_all(manager)
    assert "Ion activity: potassium, pX" in certificate
    assert "(6.000 ± 0.025) pX" in certificate
