from datetime import UTC, date, timedelta
from io import StringIO

import pytest
from django.core.management import call_command
from django.utils import timezone
from pytest import approx

from labuncert.bench.models import Result, Retest, Titre
from labuncert.bench.rounds import rounds_between
from labuncert.bench.selectors import titres_in_force
from labuncert.bench.standing import examine_all
from labuncert.core.models import AuditEntry, Laboratory, Role, User
from labuncert.core.shifts import shift_at
from labuncert.documents.models import Document
from labuncert.methods.services import builtin_definitions
from labuncert.quality.board.layout import counts
from labuncert.quality.board.selectors import shift_board
from labuncert.quality.models import BuyerResult
from labuncert.quality.proof.integrity import Fault, verify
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


def assert_a_living_plant():
    shift = shift_at(timezone.now(), Laboratory.load())
    previous, current = (counts(shift_board(one)) for one in (shift.previous, shift))
    assert [previous[name] + current[name] for name in ("out", "overdue", "missed")] == [1, 1, 1]
    rounds = rounds_between(shift.previous.start, shift.end)
    assert Retest.objects.filter(sample__in=rounds, status="second").count() == 1
    results = Result.objects.filter(sample__in=rounds, status__in=Result.CURRENT)
    assert {result.status for result in results} == {"approved", "submitted"}
    assert [finding.text for item in examine_all(results) for finding in item.doubts] == []
    assert Result.objects.filter(late=True).count() <= 4
    in_force = titres_in_force(timezone.now() + timedelta(hours=3))
    assert {titre.kind for titre in in_force} == {"titre", "blank", "curve"}


def test_the_plant_is_alive_and_its_history_is_in_order(demo_lab):
    assert_a_living_plant()
    assert BuyerResult.objects.get().lot.code == "EXAMPLE-CARGO"
    times = [*AuditEntry.objects.exclude(user=None).order_by("sequence").values_list("at")]
    assert times == sorted(times)
    assert not [item for item in verify() if isinstance(item, Fault)]


# Just after a shift's start, which the clocks' going back lengthened, and just after midnight.
@pytest.mark.parametrize("later", ["10-{sunday} 08:05", "02-10 00:10"])
def test_run_again_it_lives_up_to_that_hour_and_keeps_passwords(demo_lab, time_machine, later):
    year = timezone.now().year + 2
    sunday = 31 - date(year, 10, 31).isoweekday() % 7
    time_machine.move_to(at(f"{year}-{later.format(sunday=sunday)}").astimezone(UTC))
    assert demo.build("another password") == []
    assert all(user.check_password(PASSWORD) for user in User.objects.all())
    assert_a_living_plant()


def test_a_trainees_result_was_queried_and_held_by_a_check(demo_lab):
    [item] = examine_all(Result.objects.filter(sample__code="SIM-TRAINEE", status="approved"))
    assert item.is_sound
    assert {"not-authorised", "released"} <= {finding.code for finding in item.findings}
    assert "Check weight (simulated)" in page_text(signed_in("analyst").get("/"))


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
    assert len(demo.examples()) == 10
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
    assert exported == 23
