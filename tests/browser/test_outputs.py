"""A row of XRF elements on the worksheet. Readings are simulated."""

import pytest
from playwright.sync_api import expect

from labuncert.bench.models import Result
from tests.chains.plant import Plant

from .steps import sees
from .test_worksheet import SAVED, enter, paste

pytestmark = pytest.mark.standalone


def entered(code):
    results = Result.objects.filter(sample__code=code)
    return {result.calculation.measurand.symbol for result in results}


def test_empty_cells_are_saved_only_on_purpose_and_filled_in_later(live_lab, sign_in):
    Plant(live_lab).validate_xrf()
    page = sign_in("analyst")
    page.goto("/worksheet/xrf/")
    enter(page, "A-1", "64.8", "5.20")
    # Leaving a half-typed row gives no result, and loses nothing.
    page.keyboard.press("ArrowDown")
    sees(page, "On record")
    page.reload()
    expect(page.locator("[name=p1-SiO2]").first).to_have_value("5.20")
    assert entered("A-1") == set()

    page.locator("[name=p1-Al2O3]").first.focus()
    enter(page, "0.40", "", "0.30", "", "<0.01")
    expect(page.locator(SAVED)).to_have_count(1)
    assert entered("A-1") == {"Fe", "SiO2", "Al2O3", "MgO", "S"}

    paste(page, "A-2\t63.1\t6.00\t1.00\t2.00\t1.50\t\t<0,01")
    expect(page.locator(SAVED)).to_have_count(2)
    sees(page, "Basicity: 0.500")  # 3.50 / 7.00

    page.locator("[name=p1-CaO]").first.fill("1.10")
    sees(page, "(1.100 ± 0.044) %")
    page.get_by_role("button", name="Save without the empty cells").click()
    sees(page, "Basicity: 0.250")  # 1.40 / 5.60
    assert entered("A-1") == {"Fe", "SiO2", "Al2O3", "CaO", "MgO", "S", "B"}
