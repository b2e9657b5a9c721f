"""Authorisation by method, judged for everyone who made readings."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.core.exceptions import PermissionDenied
from django.core.files.base import ContentFile
from django.core.management import call_command
from django.db import connection
from django.test.utils import CaptureQueriesContext
from django.utils import timezone

from labuncert.bench.entry import Entry
from labuncert.bench.models import Authorisation, Result
from labuncert.bench.services.authorisations import authorise, revoke_authorisation
from labuncert.bench.services.results import add_portions
from labuncert.bench.services.titres import determine_titre
from labuncert.bench.services.worksheet import keep_readings
from labuncert.bench.standing import examine, examine_all
from labuncert.methods.models import Method
from labuncert.quality.month.due import everything_due

from ..chains.plant import Plant
from ..lab import FIRST_DAY, fresh, portions
from ..reading import page_text
from .shift import DAY, SAMPLE, TITRE, doubts, notes, refused, rows, today

QUERIED = "query not-authorised"
ONE_DAY = timedelta(days=1)


def grant(lab, user=None, first=FIRST_DAY, last=None, by=None, method=None, **more):
    like = Authorisation(
        user=user or lab.analyst, valid_from=first, valid_until=last, evidence="CRM results", **more
    )
    return authorise(like=like, methods=[method or lab.method], by=by or lab.manager)[0]


def revoke(lab, authorisation, since=None):
    return revoke_authorisation(
        authorisation=fresh(authorisation), since=since, by=lab.manager, reason="Errors"
    )


@pytest.fixture
def strict(shift):
    shift.authorisation = grant(shift)
    shift.trainee = shift.add_user("trainee", "analyst")
    shift.configure(require_authorisation=True)
    return shift


def test_a_trainees_result_needs_a_reason(strict):
    own, other = strict.measure("09:00"), strict.measure("09:00", by=strict.trainee)
    grant(strict, strict.trainee, method=Method.objects.get(code="magnetite-iron"))
    assert doubts(own, other) == ["", QUERIED]
    grant(strict, strict.trainee, is_trainee=True)
    assert [finding.label for finding in examine(other).doubts] == ["Trainee"]
    with refused("Test trainee made readings"):
        strict.approve(other)
    assert strict.certificate(strict.approve_because(other, "Supervised"))


@pytest.mark.parametrize(
    ("first", "last", "expected"),
    [(DAY, DAY, ""), (DAY + ONE_DAY, None, QUERIED), (FIRST_DAY, DAY - ONE_DAY, QUERIED)],
)
def test_the_local_day_of_measurement_counts(strict, first, last, expected):
    grant(strict, strict.trainee, first, last)
    strict.standardise("00:10")
    # In UTC it is still the day before.
    assert doubts(strict.measure("00:30", by=strict.trainee)) == expected


def test_switching_accuses_no_earlier_result_and_frees_none(shift):
    earlier = shift.measure("09:00")
    shift.configure(require_authorisation=True)
    back_dated = shift.measure("08:00")
    shift.configure(require_authorisation=False)
    later = shift.measure("10:00")
    assert doubts(earlier, back_dated, later) == ["", QUERIED, ""]
    shift.configure(require_authorisation=True)
    assert doubts(earlier, back_dated, later) == ["", QUERIED, ""]


def test_what_was_measured_under_the_policy_is_judged_whenever_it_is_entered(shift, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(timezone, "now", lambda: today("08:00"))
        shift.configure(require_authorisation=True)
    shift.configure(require_authorisation=False)
    shift.standardise("06:30")
    assert doubts(shift.measure("07:00"), shift.measure("09:00")) == ["", QUERIED]


def test_the_titres_analyst_counts(strict):
    entry = strict.titre_entry(*rows(TITRE), when=today("07:00"))
    titre = determine_titre(method=strict.method, entry=entry, by=strict.trainee)
    [query] = examine(strict.measure("09:00")).doubts
    assert (query.code, query.cause) == ("not-authorised", titre)
    strict.correct(titre, "30.00 30.01 30.00")
    assert doubts(strict.measure("09:30")) == QUERIED


@pytest.mark.parametrize("weighs", ["trainee", "analyst"])
def test_one_weighs_and_another_titrates(strict, weighs):
    titrates = strict.analyst if weighs == "trainee" else strict.trainee
    draft = strict.result("0.5000", "0.5000", when=today("08:00"), by=getattr(strict, weighs))
    whole = strict.entry(*rows(SAMPLE), when=today("10:00"))
    [query] = examine(add_portions(result=draft, entry=whole, by=titrates)).doubts
    assert "Test trainee" in query.text
    assert ("08:00" if weighs == "trainee" else "10:00") in query.text


def test_readings_kept_on_the_worksheet_are_their_own_analysts(strict):
    strict.titre()
    sample, version = strict.sample(), strict.method.current
    keep_readings(
        sample=sample, version=version, entry=strict.entry("0.5011", "0.5012"), by=strict.trainee
    )
    result = strict.result(sample=sample)
    [query] = examine(result).doubts
    assert result.analyst == strict.analyst
    assert "Test trainee" in query.text


def test_a_correction_frees_nothing_and_its_author_counts(strict):
    theirs, own = strict.measure("09:00", by=strict.trainee), strict.measure("09:00")
    assert doubts(strict.correct(theirs, "31.51 31.53")) == QUERIED
    entry = replace(Entry.of(own), portions=portions("M Vs", *rows(SAMPLE)))
    assert doubts(strict.correct(own, by=strict.trainee, portions=entry.portions)) == ""
    [own] = strict.approve(fresh(own))
    assert doubts(strict.correct(own, "31.60 31.62", by=strict.trainee)) == QUERIED


def test_revoking_reaches_back_only_when_it_says_so(strict):
    early, (late, document) = strict.measure("08:00"), strict.certified("10:00")
    strict.titre()
    before = strict.result()
    revoke(strict, strict.authorisation)
    assert doubts(early, late, before, strict.result()) == ["", "", "", QUERIED]
    revoke(strict, strict.authorisation, today("09:00"))
    assert doubts(early, late) == ["", QUERIED]
    assert not strict.is_under_review(document)
    with refused("already revoked"):
        revoke(strict, strict.authorisation, today("11:00"))


def test_an_answer_covers_one_person(strict):
    draft = strict.result("0.5000", "0.5000", when=today("08:00"), by=strict.trainee)
    whole = strict.entry(*rows(SAMPLE), when=today("10:00"))
    result = strict.approve_because(add_portions(result=draft, entry=whole, by=strict.analyst))
    assert doubts(result) == ""
    revoke(strict, strict.authorisation, today("09:00"))
    assert doubts(result) == QUERIED


def test_back_dating_is_noted_on_what_it_covers(strict):
    earlier = strict.measure("09:00", by=strict.trainee)
    grant(strict, strict.trainee)
    assert notes(earlier) == {"authorised-later"}
    assert notes(strict.measure("09:00", by=strict.trainee)) == set()


def test_who_may_grant_what(lab):
    both = lab.add_user("both", "analyst", "manager")
    with refused("Another manager"):
        grant(lab, both, by=both)
    with refused("not an analyst"):
        grant(lab, lab.auditor)
    with refused("before the first"):
        grant(lab, last=FIRST_DAY - ONE_DAY)
    with pytest.raises(PermissionDenied):
        grant(lab, by=lab.metrologist)
    lab.configure(allow_self_approval=True)
    page = lab.client("auditor").get(grant(lab, both, by=both).get_absolute_url())
    assert "Its holder granted it" in page_text(page)


def test_reminders_end_with_renewal_or_revocation(lab, capsys):
    def reminded():
        return [item.record for item in everything_due() if isinstance(item.record, Authorisation)]

    day = timezone.localdate()
    ending = grant(lab, last=day + 10 * ONE_DAY)
    grant(lab, first=day + 20 * ONE_DAY)
    assert reminded() == [ending]
    call_command("remind", "--dry-run")
    assert "Test analyst · total-iron, Authorisation" in capsys.readouterr().out
    renewal = grant(lab, first=day + 11 * ONE_DAY, last=day + 40 * ONE_DAY)
    assert reminded() == []
    revoke(lab, renewal)
    assert reminded() == [ending]
    revoke(lab, ending)
    assert reminded() == []


def test_the_pages_grant_several_and_warn_the_analyst(strict):
    def warned():
        page = strict.client(strict.trainee).get("/worksheet/total-iron/")
        return "You are not authorised" in page_text(page)

    assert warned()
    keys = [strict.method.pk, Method.objects.get(code="magnetite-iron").pk]
    form = {"user": strict.trainee.pk, "methods": keys, "valid_from": DAY, "evidence": "Passed"}
    form["upload"] = ContentFile(b"scan", "record.pdf")
    assert strict.client("manager").post("/authorisations/new/", form).status_code == 302
    granted = Authorisation.objects.filter(user=strict.trainee, file__name="record.pdf")
    assert {item.method_id for item in granted} == set(keys)
    assert not warned()


def test_a_longer_list_takes_no_more_queries(strict):
    strict.configure(control_each_shift=True, control_every=2)

    def count():
        for _n in range(3):
            strict.correct(strict.measure("09:00", by=strict.trainee), "31.51 31.53")
        results = list(Result.objects.select_related("sample"))
        with CaptureQueriesContext(connection) as queries:
            assert all(item.open_queries for item in examine_all(results))
        return len(queries)

    assert count() == count()


def test_retraining_needs_the_full_authorisation_revoked(strict):
    with refused("Revoke that first"):
        grant(strict, is_trainee=True)
    grant(strict, last=DAY, is_trainee=True)
    revoke(strict, strict.authorisation, today("08:00"))
    grant(strict, is_trainee=True)
    assert doubts(strict.measure("09:00")) == QUERIED


def test_whoever_corrects_a_parameter_counts(strict):
    plant = Plant(strict)
    grant(strict, method=Method.objects.get(code="phosphorus"))
    plant.curve()
    result = plant.phosphorus(strict.sample(), "0.300", "0.301")
    result = strict.correct(result, remarks="Turbid", by=strict.trainee)
    assert QUERIED not in doubts(result)
    assert QUERIED in doubts(strict.correct(result, parameters={"D": "2"}, by=strict.trainee))
