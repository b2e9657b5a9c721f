from datetime import timedelta
from io import StringIO

from django.core.management import call_command
from django.utils import timezone
from pytest import approx

from labuncert.bench.models import Result, Titre
from labuncert.bench.selectors import titres_in_force
from labuncert.bench.standing import examine_all
from labuncert.core.models import Role, User
from labuncert.documents.models import Document
from labuncert.methods.services import builtin_definitions
from labuncert.site import demo
from labuncert.studies.models import Study

from ..lab import PASSWORD, at
from ..reading import document_text, page_text
from .walk import signed_in, urls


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


def test_the_five_published_ions(demo_lab):
    results = Result.objects.filter(sample__code="EXAMPLE-ION").order_by("pk")
    assert [r.calculation.value for r in results] == approx([3.013, 1.905, 5.345, 3.15, 5.65])
    found = [r.calculation.uncertainty.U for r in results]
    assert found == approx([0.128, 0.101, 0.195, 0.131, 0.204], abs=6e-4)


def test_the_published_soda_study(demo_lab):
    studies = Study.objects.filter(title__startswith="EXAMPLE-GOST5100").order_by("pk")
    totals = [study.findings[0]["total"]["delta_relative"] for study in studies][1:]
    assert totals == approx([11, 25, 35, 45], rel=0.03)


def test_every_example_is_on_the_dashboard_and_has_its_documents(demo_lab):
    client = signed_in("auditor")
    assert len(demo.examples()) == 9
    for code, url, _about in demo.examples():
        assert code in client.get(url).text
        assert Document.objects.filter(subject__startswith=code).exists()


def test_every_method_of_format_2_has_an_approved_example_that_stands(demo_lab):
    codes = {item.code for item in builtin_definitions() if item.format_number == 2}
    results = Result.objects.filter(method__code__in=codes, status="approved")
    assert {result.method.code for result in results} == codes
    assert [finding.text for item in examine_all(results) for finding in item.doubts] == []
    assert "Dry mass" in document_text(Document.objects.get(subject="EXAMPLE-CARGO"))


def test_readings_of_the_published_day_import_though_their_titrant_is_put_away(demo_lab, tmp_path):
    file = tmp_path / "readings.csv"
    file.write_text(
        "sample,measured_at,M,Vs\nA,2025-03-18 10:15,0.5011,31.50\nA,2025-03-18 10:15,0.5012,31.40"
    )
    printed = StringIO()
    call_command("import", file, method="total-iron", user="analyst", dry_run=True, stdout=printed)
    assert "(64.77 ± 0.32) %" in printed.getvalue()


def test_every_page_opens(demo_lab):
    User.objects.filter(username="manager").update(roles=Role.values)
    client = signed_in("manager")
    answers = {name: client.get(url, follow=True).status_code for name, url in urls().items()}
    assert {name for name, status in answers.items() if status >= 500} == set()
    assert list(answers.values()).count(200) > 120


def test_every_list_exports(demo_lab):
    client, exported = signed_in("auditor"), 0
    for name, url in urls().items():
        if name.endswith(("s", "trail")) and b"export=csv" in client.get(url).content:
            assert b"".join(client.get(url, {"export": "csv"})).count(b"\n") > 1, name
            assert b"".join(client.get(url, {"export": "xlsx"})).startswith(b"PK"), name
            exported += 1
    assert exported == 20
