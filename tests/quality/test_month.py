from datetime import date

from pytest import approx

from labuncert.bench.models import Sample, Specification
from labuncert.bench.services.materials import get_or_add_material, save_specification
from labuncert.documents.models import Document
from labuncert.quality.month.report import summary

from ..lab import DISAGREEING, SAMPLE, at
from ..reading import document_text, page_text


def test_the_month_by_hand(lab, time_machine):
    time_machine.move_to(at("2025-04-01 06:00"), tick=False)
    ore = get_or_add_material("Ore", by=lab.manager)
    limits = Specification(material=ore, method=lab.method, lower="64")
    save_specification(specification=limits, by=lab.manager)
    lab.titre(when="2025-03-31 20:00")

    def measure(rows, when):
        sample = lab.sample(material="Ore", like=Sample(received_at=at("2025-03-31 18:00")))
        return lab.result(*rows, sample=sample, when=when)

    # 100 · 0.0103212356 · 30/0.5 = 61.9274, and the published 64.7716.
    lab.approve(measure(SAMPLE, "2025-03-31 21:00"), measure(["0.5 30"] * 2, "2025-03-31 23:59"))
    measure(DISAGREEING, "2025-03-31 22:00")
    # Still March in UTC.
    lab.approve(measure(SAMPLE, "2025-04-01 00:30"))

    report = summary(date(2025, 3, 5))
    (method,), (material,) = report["methods"], report["materials"]
    assert (method["count"], method["disagreed"], method["checked"]) == (3, 1, 3)
    assert method["median_hours"] == 12
    # (0.1444 / 0.1600)² = 0.81 in the published budget.
    assert method["sources"][0] == {"name": "Repeatability", "share": approx(0.82, abs=0.01)}
    assert (material["count"], material["passed"], material["failed"]) == (2, 1, 1)
    assert material["mean"] == approx((61.9274 + 64.7716) / 2, abs=1e-4)

    client = lab.client("manager")
    assert "63.35 %" in page_text(client.get("/month/?day=2025-03-05"))
    client.post("/month/issue/?day=2025-03-05", {"language": "uk"})
    assert "63,35 %" in document_text(Document.objects.get())
