"""What needs a manager's reason, what contradicts a sample's record, and who is an author."""

import pytest
from django.db import connection
from django.utils import timezone

from labuncert.bench.models import QueryAnswer, Result, Sample
from labuncert.bench.services.results import withdraw_result
from labuncert.bench.services.titres import determine_titre
from labuncert.bench.standing import examine
from labuncert.methods.models import Method
from labuncert.quality.issuing.services import issue_protocol
from labuncert.quality.proof.integrity import Fault, verify

from ..lab import expanded, fresh
from ..reading import document_text
from .shift import GOOD, doubts, notes, refused, today

JUMP = "query titre-jump"


def test_an_exclusion_is_queried_and_noted_on_the_certificate(shift):
    result = shift.measure("09:00", "30.00 30.45 31.12 31.16")
    assert (result.statement[:7], doubts(result), notes(result)) == ("(63.62 ", "", {"median"})
    result = shift.correct(result, exclude=(0, 1))
    assert (result.statement[:7], doubts(result)) == ("(64.36 ", "query excluded-portion")
    sound = shift.measure("10:00")
    with refused("needs a reason of its own"):
        shift.approve(sound, result)
    with refused("needs a reason of its own"):
        shift.approve_because(result, " ")
    assert fresh(sound).status == "submitted"

    result = shift.approve_because(result, "The flask boiled over")
    answer = QueryAnswer.objects.get()
    assert (answer.reason, answer.given_by) == ("The flask boiled over", shift.manager)
    assert "Portions excluded from the result: 2 of 4." in document_text(shift.certificate(result))
    protocol = issue_protocol(results=[result], by=shift.manager)
    assert "The flask boiled over" in document_text(protocol)


def test_a_titre_that_jumps_is_queried_until_a_control_on_it_is_good(shift):
    # 62 · (30/30.19 − 1) = −0.390 is within r, and 62 · (30.19/30.39 − 1) = −0.408 is not.
    shift.standardise("07:00", "30.19 30.19 30.19")
    within = shift.measure("07:30")
    jumped = shift.standardise("08:00", "30.39 30.39 30.39")
    result = shift.measure("09:00")
    assert doubts(within, result) == ["", JUMP]
    assert "Queried" in shift.client("analyst").get(jumped.get_absolute_url()).text
    shift.control("09:30", GOOD, titre=shift.shift_titre)
    assert doubts(result) == JUMP
    control = shift.control("10:00", "30.39 30.40")
    assert doubts(result, control) == ["", ""]
    shift.withdraw(control)
    assert doubts(result) == JUMP


def test_another_batch_of_titrant_is_no_jump(shift):
    shift.standardise("08:00", "32.00 32.00 32.01", titrant=shift.add_titrant("NEW"))
    assert doubts(shift.measure("09:00")) == ""


def test_a_titre_that_passes_only_without_a_portion_is_queried(shift):
    failed = shift.standardise("07:00", "30.00 30.01 29.99 31.00")
    shift.correct(failed, exclude=[3])
    assert doubts(shift.measure("09:00")) == "query titre-excluded-portion"


def test_a_result_cannot_precede_its_sample(shift):
    received = shift.measure("09:00", sample=shift.sample(like=Sample(received_at=timezone.now())))
    taken = shift.measure("09:00", sample=shift.sample(like=Sample(sampled_at=today("09:01"))))
    same_minute = Sample(sampled_at=today("09:00:30"), received_at=today("09:00:40"))
    sound = shift.measure("09:00", sample=shift.sample(like=same_minute))
    assert doubts(received, taken, sound) == [
        "stop tested-before-received",
        "stop tested-before-sampled",
        "",
    ]
    shift.change_sample(received.sample, received_at=today("08:00"))
    assert doubts(received) == ""


def test_a_receipt_that_nobody_typed_accuses_no_result_and_is_not_printed_after_it(shift):
    result, document = shift.certified("09:00")
    assert document.content["body"]["samples"][0]["received_at"] is None
    shift.change_sample(result.sample, description="Damp")
    assert doubts(result) == ""
    shift.change_sample(result.sample, received_at=today("10:00"))
    assert (doubts(result), shift.is_under_review(document)) == (
        "stop tested-before-received",
        True,
    )


def test_a_query_after_approval_is_answered_at_issue_and_leaves_documents_alone(shift):
    result, document = shift.certified("09:00")
    correction = shift.correct(result, "31.60 31.62")
    assert (doubts(result), shift.is_under_review(document)) == ("query correction-pending", False)
    with refused(f"Its correction, {correction}, gives"):
        shift.certificate(result)
    second = shift.certificate(result, reasons={str(result.pk): "The ship is leaving"})
    assert "A correction to this result was under review" in document_text(second)
    withdraw_result(result=correction, by=shift.analyst, reason="x")
    shift.correct(result, "31.70 31.72")
    assert doubts(result) == "query correction-pending"


@pytest.mark.parametrize(("volume", "queried"), [("21.70", False), ("21.90", True)])
def test_magnetite_iron_above_total_iron_is_queried_beyond_the_u_of_the_difference(
    shift, volume, queried
):
    flask = shift.instrument("FLASK", "flask", "1000", "cm³", expanded("0.4", "cm³"))
    solution = shift.entry(
        "4.3898 1000",
        symbols="m V",
        when=today("06:00"),
        instruments={"balance": shift.balance, "flask": flask},
        crms={"P": shift.add_crm("K2Cr2O7", "Potassium dichromate", "100", "0.03")},
        titrant=shift.add_titrant("A"),
    )
    method = Method.objects.get(code="magnetite-iron")
    determine_titre(method=method, entry=solution, by=shift.analyst)
    total = shift.measure("09:00", "31.30 31.32")
    # 3 · 0.005 · V · 100/0.5 = 65.10 or 65.70, against 64.71. U = √(0.32² + 0.39²) = 0.50.
    magnetite = shift.result(
        *[f"0.5000 {volume} 0"] * 2,
        symbols="m V1 V2",
        method=method.code,
        sample=total.sample,
        when=today("10:00"),
        answers={"Pyrrhotite": "1 % or less, not treated"},
    )
    assert doubts(total, magnetite) == ["query inconsistent" * queried] * 2
    shift.withdraw(magnetite)
    assert doubts(total) == ""


def test_a_retest_shows_what_it_replaces(shift):
    first = shift.withdraw(shift.measure("09:00"))
    [note] = [
        f for f in examine(shift.measure("10:00", sample=first.sample)).findings if f.cause == first
    ]
    assert "(65.12 ± 0.32) %" in note.text


def test_whoever_changed_the_figure_by_any_route_is_an_author(shift):
    both = shift.add_user("both", "analyst", "manager", "metrologist")
    draft, later = shift.measure("09:00", submit=False), shift.measure("09:00")
    titre = shift.correct(shift.shift_titre, "30.05 30.06 30.04", by=both)
    by_titre = [shift.correct(result, titre=titre) for result in (draft, later)]
    untouched, on_burette = shift.measure("10:00"), shift.measure("10:00")
    assert not shift.approve_because(untouched, by=both).self_approved
    [approved] = shift.approve(shift.correct(shift.measure("11:00"), "31.40 31.42", by=both))
    for result in (*by_titre, shift.correct(approved)):
        with refused("another person"):
            shift.approve_because(result, by=both)

    shift.mend(shift.burette, expanded("0.1", "cm³"), by=both)
    on_burette = shift.correct(on_burette, titre=shift.correct(titre))
    shift.configure(allow_self_approval=True)
    assert shift.approve_because(on_burette, by=both).self_approved


@pytest.mark.parametrize("table", ["result", "sample"])
def test_a_row_altered_by_sql_is_not_signed_into_the_chain(shift, table):
    result = shift.measure("09:00")
    column = {"result": "remarks", "sample": "customer"}[table]
    with connection.cursor() as cursor:
        cursor.execute(f"UPDATE bench_{table} SET {column} = 'forged'")
    acts = [shift.approve, shift.withdraw, shift.correct]
    for act in acts if table == "result" else (acts[0], lambda r: shift.change_sample(r.sample)):
        with refused(f"altered outside labuncert, in: {column}"):
            act(fresh(result))
    [fault] = [step for step in verify() if isinstance(step, Fault)]
    assert column in fault.text
    assert Result.objects.get().status == "submitted"
