from datetime import date, timedelta

import pytest
from django.core import mail
from django.core.exceptions import PermissionDenied
from django.core.management import call_command
from django.db import IntegrityError, transaction
from django.utils import timezone

from labuncert.core.accounts.approval import sign
from labuncert.core.accounts.services import save_user
from labuncert.documents.models import Document
from labuncert.quality.corrective import services
from labuncert.quality.impact.services import close
from labuncert.quality.models import CorrectiveAction
from labuncert.quality.month.report import summary

from ..lab import PASSWORD, at, fresh
from ..reading import page_text
from ..standing.shift import Shift, refused


def in_days(days):
    return timezone.localdate() + timedelta(days=days)


def plan(lab, owner=None, days=7, **fields):
    fields = {"problem": "A damp CRM", "plan": "Buy a desiccator"} | fields
    action = CorrectiveAction(owner=owner or lab.analyst, due_on=in_days(days), **fields)
    return services.save_action(action=action, by=lab.manager)


def complete(action, by=None, days=0):
    return services.complete_action(
        action=fresh(action), work_done="Bought", check_on=in_days(days), by=by or action.owner
    )


def check(action, by, effective=True, **more):
    return services.check_action(
        action=fresh(action),
        effective=effective,
        evidence="Ten controls",
        signature=sign(by, PASSWORD),
        **more,
    )


def test_from_nonconforming_work_to_a_second_action_by_the_pages(db):
    lab = Shift()
    record = lab.open_work(lab.add_titrant("OTHER"), by=lab.manager)
    manager, analyst = lab.client("manager"), lab.client("analyst")
    address = f"/holds/{record.hold_id}/action/"
    assert address in manager.get(record.get_absolute_url()).text
    assert "Found wrong" in manager.get(address).text
    typed = {"problem": "Open", "plan": "<b>Cap</b> it", "owner": lab.analyst.pk}
    page = manager.post(address, typed | {"due_on": in_days(3)}).url
    assert "<b>Cap</b> it" in page_text(analyst.get("/"))
    close(record=record, by=lab.manager, cause="x", action="y")
    [printed] = Document.objects.get().content["body"]["corrective_actions"]
    assert (printed["origin"], printed["owner"]) == (record.number, "Test analyst")

    analyst.post(f"{page}done/", {"revision": 1, "work_done": "Capped", "check_on": in_days(9)})
    assert "Cap</b> it" not in page_text(analyst.get("/"))
    assert "too soon" in page_text(manager.get(f"{page}check/"))
    failed = {"revision": 2, "effective": "no", "evidence": "It drifted", "password": PASSWORD}
    assert "leads to another" in page_text(manager.post(f"{page}check/", failed))
    assert CorrectiveAction.objects.get().status == "done"
    manager.post(f"{page}check/", failed | {"plan": "New bottles", "due_on": in_days(5)})
    second, first = CorrectiveAction.objects.all()
    assert (first.status, second.status) == ("ineffective", "open")
    assert (second.follows, second.origin, second.owner) == (first, record, lab.analyst)
    assert "New bottles" in page_text(analyst.get("/"))


def test_nobody_checks_their_own_unless_self_approval_is_allowed(lab):
    owned = complete(plan(lab, lab.metrologist), by=lab.manager)
    for user in (lab.metrologist, lab.manager):
        with refused("another person must check it"):
            check(owned, user)
    assert not check(complete(plan(lab)), lab.manager).self_checked
    lab.configure(allow_self_approval=True)
    assert check(owned, lab.metrologist).self_checked
    assert "the one who did it" in page_text(lab.client("auditor").get(owned.get_absolute_url()))


def test_steps_out_of_order_or_by_the_wrong_person(lab):
    with refused("can sign in and change records"):
        plan(lab, lab.auditor)
    with refused("or a later one"):
        plan(lab, days=-1)
    action = plan(lab)
    with refused("not done yet"):
        check(action, lab.manager)
    with pytest.raises(PermissionDenied):
        complete(action, by=lab.metrologist)
    action = complete(action)
    # Or its owner could hand it to another, and then check it.
    action.owner = lab.manager
    with refused("only its check is left"):
        services.save_action(action=action, by=lab.manager, reason="x")
    with refused("only its check is left"):
        services.cancel_action(action=action, by=lab.manager, reason="x")
    check(action, lab.manager)
    with refused("is closed"):
        check(action, lab.manager)
    with pytest.raises(IntegrityError), transaction.atomic():
        CorrectiveAction.objects.update(evidence="Other")


def test_the_daily_letter_tells_an_owner_only_of_their_own(lab, settings, time_machine):
    settings.EMAIL_HOST = "mail.example.org"
    for user in (fresh(lab.analyst), fresh(lab.manager), fresh(lab.auditor)):
        user.email = f"{user.username}@example.org"
        save_user(user=user, by=lab.administrator, reason="x")
    late, distant = plan(lab, days=1), plan(lab, lab.metrologist, days=90)
    to_check, not_yet = (complete(plan(lab, lab.metrologist), days=days) for days in (2, 9))
    time_machine.move_to(timezone.now() + timedelta(days=3))
    call_command("remind")
    letters = {letter.to[0].partition("@")[0]: letter.body for letter in mail.outbox}
    named = {
        reader: [item for item in (late, distant, to_check, not_yet) if item.number in body]
        for reader, body in letters.items()
    }
    assert named == {"analyst": [late], "manager": [late, to_check]}
    assert "Overdue" in letters["analyst"]


def test_a_month_lists_those_that_were_unfinished_in_it(lab, time_machine):
    time_machine.move_to(at("2025-04-30 23:30"), tick=False)
    closed, lasting = check(complete(plan(lab)), lab.manager), plan(lab)
    time_machine.move_to(at("2025-06-01 00:30"), tick=False)
    plan(lab)
    listed = {
        month: [(row["number"], row["status"]) for row in summary(date(2025, month, 1))["actions"]]
        for month in (3, 4, 5)
    }
    overdue = lasting.number, "Overdue"
    assert listed == {3: [], 4: [(closed.number, "It worked"), overdue], 5: [overdue]}
