"""Simulated checks of a balance, one of which fails, and a trainee who is then authorised."""

import random
from datetime import timedelta

from labuncert.bench.entry import Entry
from labuncert.bench.models import Authorisation, CheckSchedule, Hold, Result
from labuncert.bench.services.authorisations import authorise
from labuncert.bench.services.checks import enter_check, save_schedule
from labuncert.bench.services.holds import lift_hold
from labuncert.bench.services.results import enter_result
from labuncert.core.accounts.services import save_laboratory
from labuncert.core.models import Laboratory, User
from labuncert.methods.models import Method
from labuncert.quality.review.services import approve_results

from . import total_iron
from .laboratory import add_sample, days_ago, days_on, instruments, portions
from .people import Staff
from .timeline import Story

# Counted back from today. The simulated months have a titre and a control on the trainee's day.
_FIRST_DAY, _TRAINEES_DAY, _FAILS_ON = 13, 10, 9


def story(staff: Staff) -> Story:
    """Check the balance each morning up to yesterday, so that today's check is due."""
    yield days_ago(_FIRST_DAY, 6)
    draw, iron = random.Random(64), Method.objects.get(code="total-iron")  # noqa: S311
    schedule = CheckSchedule(
        instrument=instruments(*total_iron.INSTRUMENTS)["balance"],
        standard="Check weight (simulated)",
        nominal="20.0000",
        tolerance="0.5",
        tolerance_unit="mg",
    )
    save_schedule(schedule=schedule, by=staff.metrologist)
    _authorise(staff, staff.analyst, iron, "Ten results on a CRM", valid_until=days_on(20))
    _authorise(staff, staff.colleague, iron, "Training plan", is_trainee=True)

    for day in range(_FIRST_DAY, 0, -1):
        yield days_ago(day, 6)
        reading = "20.0008" if day == _FAILS_ON else f"{20 + draw.randint(-2, 2) / 10_000:.4f}"
        check = enter_check(schedule=schedule, reading=reading, by=staff.analyst)
        if day == _TRAINEES_DAY:
            yield days_ago(day, 11)
            result = _measure_under_policies(staff, iron)
            yield days_ago(day, 11) + timedelta(minutes=5)
            _set_policies(are_on=False)
        if day == _FAILS_ON:
            yield days_ago(day, 6) + timedelta(minutes=20)
            remarks = "Cleaned the pan (simulated)"
            enter_check(schedule=schedule, reading="20.0001", remarks=remarks, by=staff.analyst)
            yield days_ago(day, 9)
            cause = "Ore on the pan, spilt after the last weighing (simulated)"
            hold = Hold.objects.get(failed_check=check)
            lift_hold(hold=hold, by=staff.manager, cause=cause, action=remarks)
            reasons = {str(result.pk): "Supervised throughout (simulated)"}
            approve_results(results=[result], signature=staff.signature, reasons=reasons)
            _authorise(staff, staff.colleague, iron, "Supervised results agree")


def _authorise(staff: Staff, user: User, method: Method, evidence: str, **fields: object) -> None:
    like = Authorisation(
        user=user,
        valid_from=Laboratory.load().today(),
        evidence=f"{evidence} (simulated)",
        **fields,
    )
    authorise(like=like, methods=[method], by=staff.manager)


def _measure_under_policies(staff: Staff, iron: Method) -> Result:
    _set_policies(are_on=True)
    entry = Entry(
        portions("M Vs", "0.5008 31.28", "0.5014 31.35"),
        instruments=instruments(*total_iron.INSTRUMENTS),
    )
    sample = add_sample(staff, "SIM-TRAINEE", "Concentrate")
    return enter_result(sample=sample, method=iron, entry=entry, by=staff.colleague)


def _set_policies(*, are_on: bool) -> None:
    """They are left off, so that a visitor's own work is not queried unawares."""
    laboratory = Laboratory.load()
    laboratory.require_authorisation = laboratory.second_person_publishes = are_on
    laboratory.control_each_shift, laboratory.control_every = are_on, 1 if are_on else None
    by = User.objects.get(username="administrator")
    save_laboratory(laboratory=laboratory, by=by, reason="A trial of the policies (simulated)")
