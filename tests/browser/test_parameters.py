"""A parameter with a default, such as a dilution, is a cell of its own row."""

import pytest
from playwright.sync_api import expect

from labuncert.bench.models import Result, WorksheetRow
from labuncert.bench.services.samples import register_samples

from ..chains.plant import Plant, method
from .steps import sees
from .test_worksheet import SAVED, enter, stored_rows

pytestmark = pytest.mark.standalone
URL = "/worksheet/phosphorus/"
READINGS = ["0.5000", "100", "10", "0.250", "0.5000", "100", "10", "0.252"]


def test_a_dilution_stays_with_its_row_through_a_reload_and_a_handover(live_lab, sign_in):
    plant = Plant(live_lab)
    plant.curve()
    # The worksheet starts with the instruments of the last result.
    plant.phosphorus(live_lab.sample(), "0.250", "0.252")
    live_lab.add_user("night", "analyst")
    register_samples(codes=["A", "B", "C"], methods=[method("phosphorus")], by=live_lab.analyst)
    day = sign_in("analyst", viewport={"width": 1024, "height": 768})
    day.goto(URL)
    expect(day.locator("#settings [name=parameter-D]")).to_have_count(0)
    enter(day, *READINGS[:-1])
    day.keyboard.type(READINGS[-1])
    day.keyboard.press("Tab")
    enter(day, "5", *READINGS)
    expect(day.locator(SAVED)).to_have_count(3)
    diluted, plain = (Result.objects.get(sample__code=code) for code in "AB")
    assert (diluted.parameters, plain.parameters) == ({"D": "5"}, {"D": "1"})
    assert diluted.calculation.value == pytest.approx(5 * plain.calculation.value)

    # Typed before any reading, it waits in the browser, and outlasts the clearing of a mass.
    dilution, mass = day.get_by_label("C, Further dilution"), day.locator("[name=p1-m]").nth(3)
    dilution.fill("3")
    day.reload()
    expect(dilution).to_have_value("3")
    for text in ("0.4", "", "0.5000"):
        mass.fill(text)
        expect(mass).to_have_attribute("data-kept", text)
    assert WorksheetRow.objects.get(status="open").parameters == {"D": "3"}
    dilution.fill("2")
    expect(dilution).to_have_attribute("data-kept", "2")
    assert stored_rows(day) == {}

    night = sign_in("night")
    night.goto(URL)
    for kind, instrument in plant.instruments.items():
        if (choice := night.locator(f"[name=instrument-{kind}]")).count():
            choice.select_option(str(instrument.pk), force=True)
    night.get_by_label("C, Further dilution").press("Enter")
    enter(night, *READINGS[1:])
    sees(night, "D = 2")
    assert Result.objects.get(sample__code="C").parameters == {"D": "2"}
