"""Who may approve, what may be approved, and what is compared with the audit trail first."""

import pytest
from django.core.exceptions import PermissionDenied
from django.test import Client, RequestFactory

from labuncert.bench.corrections import authors_of, corrections_of
from labuncert.bench.models import QueryAnswer, Sample
from labuncert.core.accounts.access import may_open
from labuncert.core.accounts.approval import sign
from labuncert.core.errors import MAX_REASON, Stale
from labuncert.core.records import audit
from labuncert.quality.review.services import approve_results, return_results

from ..lab import PASSWORD, expanded, fresh
from .shift import refused
from .test_documents import ore, specify

EXCLUDED = "30.00 30.45 31.12 31.16"


def test_only_what_awaits_approval_is_approved_or_returned(shift):
    results = [shift.measure("09:00", submit=False), shift.withdraw(shift.measure("09:00"))]
    results += shift.approve(shift.measure("09:00"))
    for result in results:
        with refused("not awaiting"):
            shift.approve(result)
        with refused("not awaiting"):
            return_results(results=[result], by=shift.manager, reason="x")
    with refused("at least one"):
        shift.approve()
    with pytest.raises(PermissionDenied):
        return_results(results=[shift.measure("09:00")], by=shift.analyst, reason="x")


def test_a_refused_approval_keeps_neither_approvals_nor_answers(shift):
    both = shift.add_user("both", "analyst", "manager")
    queried = shift.correct(shift.measure("09:00", EXCLUDED), exclude=(0, 1))
    results = [queried, shift.measure("09:00", by=both)]
    with refused("another person"):
        approve_results(
            results=results, signature=sign(both, PASSWORD), reasons={str(queried.pk): "Spilt"}
        )
    with refused(str(MAX_REASON)):
        shift.approve_because(queried, "x" * (MAX_REASON + 1))
    assert (fresh(queried).status, QueryAnswer.objects.count()) == ("submitted", 0)


def test_a_password_signs_for_its_own_user_only(lab):
    for request in (None, RequestFactory().post("/")):
        assert sign(lab.manager, PASSWORD, request).user == lab.manager
        with refused("password is wrong"):
            sign(lab.manager, "another", request)


def test_a_copy_with_any_other_revision_is_stale(lab):
    sample = lab.sample()
    for revision in (sample.revision - 1, sample.revision + 1):
        with pytest.raises(Stale):
            audit.lock(Sample(pk=sample.pk, revision=revision))


def test_a_row_that_the_trail_does_not_know_is_refused(lab):
    row = fresh(lab.sample())
    row.pk, row.number, row.code = None, "S-X", "X"
    row.save()
    with refused("altered outside labuncert, in: id"):
        audit.lock(row)


def test_nothing_is_approved_on_an_altered_source(shift):
    specify(shift, "Concentrate", "64")
    result = shift.measure("09:00", sample=ore(shift))
    for record, field, value in (
        (shift.titrant, "name", "x"),
        (shift.crm, "name", "x"),
        (shift.balance.calibrations.get(), "issuer", "x"),
        (result.sample.material.specifications.get(), "lower", "60"),
    ):
        row = type(record).objects.filter(pk=record.pk)
        stored = row.values(field).get()
        row.update(**{field: value})
        with refused(f"altered outside labuncert, in: {field}"):
            shift.approve(result)
        row.update(**stored)
    assert shift.approve(result)[0].status == "approved"


def test_a_source_makes_an_author_only_if_its_change_reached_the_result(shift):
    first, second, third = (shift.add_user(name, "metrologist") for name in "abc")
    shift.mend(shift.burette, expanded("0.03", "cm³"), by=first)
    shift.standardise("07:00")
    result = shift.measure("09:00")
    assert authors_of(result) == {shift.analyst}
    shift.mend(shift.burette, expanded("0.1", "cm³"), by=second)
    result = shift.correct(result)
    shift.mend(shift.burette, expanded("0.2", "cm³"), by=third)
    assert authors_of(result) == {shift.analyst, second}


def test_whoever_changed_a_source_of_the_titre_alone_is_an_author(shift):
    spare = shift.instrument("BUR-02", "burette", "50", "cm³", expanded("0.026", "cm³"))
    result = shift.measure("09:00", instruments={"balance": shift.balance, "burette": spare})
    mender, corrector = shift.add_user("a", "metrologist"), shift.add_user("b", "analyst")
    shift.mend(shift.burette, expanded("0.1", "cm³"), by=mender)
    result = shift.correct(result, titre=shift.correct(shift.shift_titre, by=corrector))
    assert authors_of(result) == {shift.analyst, mender, corrector}


def test_each_correction_shows_the_value_that_it_replaced(shift):
    [result] = shift.approve(shift.correct(shift.measure("09:00"), "31.51 31.52"))
    events = corrections_of(shift.correct(result, "31.53 31.52"))
    readings = [(event.changes[0].old, event.changes[0].new) for event in events]
    assert readings == [("31.50", "31.51"), ("31.51", "31.53")]
    assert not any(event.first for event in events)


def test_a_page_opens_only_to_its_roles_and_only_after_signing_in(lab):
    assert [may_open(user, "/review/") for user in (lab.manager, lab.analyst, None)] == [
        True,
        False,
        False,
    ]
    assert lab.client("analyst").get("/review/").status_code == 403
    assert Client().get("/review/").url == "/accounts/login/?next=/review/"
    assert Client().get("/accounts/login/").status_code == 200
    part = Client().get("/review/", headers={"HX-Request": "true"})
    assert part.templates[0].name == "accounts/expired.html"
