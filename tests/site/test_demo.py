from datetime import timedelta

from django.utils import timezone

from labuncert.bench.models import Result, Titre
from labuncert.bench.selectors import titres_in_force
from labuncert.documents.models import Document
from labuncert.site import demo

from ..lab import PASSWORD, at
from ..reading import document_text, page_text
from .walk import signed_in


def test_the_published_example(demo_lab):
    result = Result.objects.get(sample__code="EXAMPLE-FE")
    assert (result.statement, result.titre.measured_at) == (
        "(64.77 ± 0.32) %",
        at("2025-03-18 08:00"),
    )
    text = document_text(Document.objects.get(subject="EXAMPLE-FE", kind="test-certificate"))
    assert "64.77 ± 0.32" in text
    assert "DEMO" in text
    assert "EXAMPLE-FE" in page_text(signed_in("auditor").get("/"))


def test_a_titration_can_be_entered_at_once_even_years_later(demo_lab, time_machine):
    assert titres_in_force(timezone.now()).filter(method__code="total-iron")
    count = Titre.objects.count()
    demo.build(PASSWORD)
    assert Titre.objects.count() == count
    time_machine.move_to(timezone.now() + timedelta(days=3 * 365))
    demo.build(PASSWORD)
    assert titres_in_force(timezone.now()).filter(method__code="total-iron")
