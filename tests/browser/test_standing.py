"""The main job on the demo, and a bad control afterwards."""

from playwright.sync_api import expect

from labuncert.bench.models import Hold
from labuncert.documents.models import Document
from labuncert.site import demo

from ..lab import PASSWORD, SAMPLE, TITRE
from .steps import download, press, sees, type_readings


def test_a_bad_control_cannot_be_missed_and_puts_the_certificate_under_review(sign_in, window):
    demo.build(PASSWORD)
    analyst = sign_in("analyst")
    analyst.goto("/titres/new/total-iron/")
    type_readings(analyst, *TITRE)
    press(analyst, "Save the titre")
    sees(analyst, "In force")
    analyst.goto("/worksheet/total-iron/")
    analyst.fill("#find", "FE-1")
    analyst.keyboard.press("Enter")
    type_readings(analyst, *SAMPLE)
    analyst.keyboard.press("Enter")
    row = analyst.locator("tbody[data-result]", has=analyst.locator("[value='FE-1']"))
    expect(row).to_contain_text("(64.77 ± 0.32) %")

    manager = sign_in("manager")
    manager.goto("/review/")
    manager.get_by_label("Tick all").check()
    manager.fill("[name=password]", PASSWORD)
    press(manager, "Approve the ticked results")
    manager.goto("/documents/issue/?q=FE-1")
    press(manager, "Issue")
    assert "64.77 ± 0.32" in download(manager)
    customer = window()
    customer.goto(f"/check/{Document.objects.first().token}/")
    sees(customer, "it is valid")

    analyst.goto("/charts/control/")
    analyst.select_option("[name=crm]", label="CRM-FE-62")
    press(analyst, "Enter readings")
    analyst.goto("/worksheet/total-iron/")
    # The demo's earlier controls are listed too.
    control = analyst.locator("tbody[data-control]").last
    expect(control).to_contain_text("Control sample, 62 %")
    control.locator("input.number").first.focus()
    type_readings(analyst, "0.5000 30.50", "0.5000 30.51")
    expect(control).to_contain_text("Control failed")
    analyst.keyboard.press("Enter")
    expect(control).to_contain_text("Results that it holds")
    # Without a reload.
    expect(row).to_contain_text("On hold")
    expect(analyst.locator("#holds")).to_contain_text("New results are held")
    expect(row.or_(control).locator(".badge.good")).to_have_count(0)

    customer.reload()
    sees(customer, "under review")
    manager.goto("/")
    sees(manager, "Documents under review")
    manager.goto(Hold.objects.get(status="open").get_absolute_url())
    sees(manager, "FE-1")
    expect(manager.locator("main")).not_to_contain_text("EXAMPLE-FE")


def test_tick_all_leaves_a_query_out_and_its_reason_ticks_it(live_lab, sign_in):
    live_lab.titre(*TITRE, when="2025-03-18 07:00")
    live_lab.result(when="2025-03-18 07:30")
    live_lab.titre("0.5 32", "0.5 32", "0.5 32.01", when="2025-03-18 08:00")
    live_lab.result(when="2025-03-18 09:00")
    page = sign_in("manager")
    page.goto("/review/")
    page.get_by_label("Tick all").check()
    expect(page.locator("[name=results]:checked")).to_have_count(1)
    page.get_by_label("Why it can be reported").fill("A new bottle of the same batch")
    page.fill("[name=password]", PASSWORD)
    press(page, "Approve the ticked results")
    sees(page, "2 results approved")
