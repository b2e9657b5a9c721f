from datetime import timedelta

import pytest
from django.utils import timezone
from playwright.sync_api import expect

from labuncert.bench.models import Material, Result, Sample
from labuncert.bench.services.materials import save_material

from .test_worksheet import SAVED, URL, enter

pytestmark = pytest.mark.standalone


def test_a_point_is_added_and_its_code_finds_the_round(live_lab, sign_in):
    lab, begun = live_lab, timezone.localtime() - timedelta(minutes=20)
    lab.titre(when=begun)
    ore = save_material(material=Material(name="Concentrate"), panel=[lab.method], by=lab.manager)
    page = sign_in("manager")
    page.goto(ore.get_absolute_url())
    page.click("text=Add a sampling point")
    page.fill("[name=code]", "P1")
    page.fill("[name=name]", "Belt 1")
    page.fill("[name=first_at]", f"{begun:%H:%M}")
    page.keyboard.press("Enter")
    expect(page.locator("main")).to_contain_text("Waiting for readings")
    current = Sample.objects.earliest("round_at")

    page = sign_in("analyst")
    page.goto(URL)
    page.locator("#sheet input[name=code]:not([type=hidden])").first.focus()
    enter(page, "p1", "0.5011")
    expect(page.locator("#sheet tbody:focus-within [name=code]")).to_have_value(current.code)
    enter(page, "31.50", "0.5012", "31.40")
    expect(page.locator(SAVED)).to_contain_text("64.77 ± 0.32")
    assert Result.objects.get().sample == current
    expect(page.locator(f"#sheet [data-number='{current.number}']")).to_have_count(1)
