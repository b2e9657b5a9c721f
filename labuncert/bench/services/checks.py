"""Schedules of intermediate checks, and entering, correcting and withdrawing the checks."""

import json
from datetime import datetime
from decimal import Decimal

from django.core.exceptions import ValidationError
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, refusing, require_reason
from labuncert.core.fields import decimal_text
from labuncert.core.models import Role, User
from labuncert.core.moments import past_moment
from labuncert.core.records import audit
from labuncert.core.records.saving import save_record
from labuncert.metrology import units
from labuncert.metrology.decimals import plain

from ..models import CheckSchedule, IntermediateCheck
from .holds import keep_held_around, review_checks

CHECKERS = (Role.ANALYST, Role.METROLOGIST)
# A failing instrument can read a little beyond its range. Further out, the figure is mistyped.
_BEYOND_RANGE = Decimal("0.1")


@audit.writing()
def save_schedule(*, schedule: CheckSchedule, by: User, reason: str = "") -> CheckSchedule:
    """Add, change or retire a schedule. New figures judge only the checks that are made later."""
    require_role(by, Role.METROLOGIST)
    instrument = schedule.instrument
    schedule.unit = schedule.unit or instrument.unit
    schedule.tolerance_unit = schedule.tolerance_unit or schedule.unit
    if schedule.revision:
        stored = audit.lock(schedule)
        if (stored.instrument, stored.unit) != (instrument, schedule.unit):
            raise Refused(_("A schedule keeps its instrument and unit. Add another one instead."))
    else:
        schedule.started_at = timezone.now()
    schedule.clean_fields()
    _require_in_range(schedule, schedule.nominal, "nominal", margin=Decimal(0))
    _in_unit(schedule.tolerance, schedule.tolerance_unit, schedule.unit)
    save_record(schedule, by=by, reason=reason)
    review_checks(schedule)
    return schedule


@audit.writing()
def enter_check(
    *,
    schedule: CheckSchedule,
    reading: str,
    by: User,
    checked_at: datetime | None = None,
    remarks: str = "",
) -> IntermediateCheck:
    """Record a reading of the check standard. One beyond the tolerance places a hold."""
    require_role(by, *CHECKERS)
    schedule = CheckSchedule.objects.get(pk=schedule.pk)
    audit.require_unaltered([schedule])
    if not schedule.in_use:
        raise Refused(_("%(code)s is no longer in use. Choose another."), code=schedule)
    check = IntermediateCheck(schedule=schedule, reading=reading, remarks=remarks, analyst=by)
    check.checked_at, check.entered_at = past_moment(checked_at, "checked_at"), timezone.now()
    _judge(check)
    audit.save(check, gettext_noop("entered"), by=by)
    review_checks(schedule, entered=check)
    return check


@audit.writing()
def correct_check(*, check: IntermediateCheck, by: User, reason: str) -> IntermediateCheck:
    """Save a changed reading, time or remark. A hold that it caused still waits for a manager."""
    require_role(by, *CHECKERS)
    require_reason(reason)
    stored = _valid(check)
    check.checked_at = past_moment(check.checked_at, "checked_at")
    if check.checked_at > check.entered_at:
        raise Refused(_("A check cannot follow its own entry. Enter a new one."), "checked_at")
    _judge(check)
    if check.is_good and check.checked_at != stored.checked_at:
        keep_held_around(check, by=by)
    audit.save(check, gettext_noop("corrected"), by=by, reason=reason)
    review_checks(check.schedule, new_failure=check if stored.is_good else None)
    return check


@audit.writing()
def withdraw_check(*, check: IntermediateCheck, by: User, reason: str) -> IntermediateCheck:
    """A good check then vouches for nothing. A failed one still holds results."""
    require_role(by, *CHECKERS, Role.MANAGER)
    require_reason(reason)
    check = _valid(check)
    check.status, check.status_reason = IntermediateCheck.Status.WITHDRAWN, reason
    audit.save(check, gettext_noop("withdrawn"), by=by, reason=reason)
    review_checks(check.schedule)
    return check


def _valid(check: IntermediateCheck) -> IntermediateCheck:
    stored = audit.lock(check)
    if stored.status != IntermediateCheck.Status.VALID:
        raise Refused(_("%(result)s is already superseded or withdrawn."), result=stored)
    return stored


def _judge(check: IntermediateCheck) -> None:
    """By the figures that its schedule had then. Before its first ones, those apply."""
    schedule, entries = check.schedule, audit.entries(check.schedule)
    check.clean_fields(exclude=[f.name for f in check._meta.fields if not f.editable])
    _require_in_range(schedule, check.reading, "reading", margin=_BEYOND_RANGE)
    then = json.loads((entries.filter(at__lte=check.moment).last() or entries[0]).content)
    check.nominal = then["nominal"]
    check.tolerance = _in_unit(then["tolerance"], then["tolerance_unit"], schedule.unit)
    check.is_good = abs(check.deviation) <= Decimal(check.tolerance)
    check.has_failed |= not check.is_good


def _in_unit(tolerance: str, source: str, target: str) -> str:
    with refusing("tolerance_unit"):
        converted = units.convert_difference(Decimal(tolerance), source, target)
    try:
        return decimal_text(plain(converted.normalize()))
    except ValidationError as error:
        raise Refused(error.messages[0], "tolerance") from None


def _require_in_range(schedule: CheckSchedule, figure: str, field: str, *, margin: Decimal) -> None:
    instrument = schedule.instrument
    low, high = Decimal(instrument.range_min), Decimal(instrument.range_max)
    with refusing("unit"):
        value = units.convert(Decimal(figure), schedule.unit, instrument.unit)
    if not low - margin * (high - low) <= value <= high + margin * (high - low):
        raise Refused(
            _("%(code)s reads from %(low)s to %(high)s %(unit)s. Check the figure and its unit."),
            field,
            code=instrument,
            low=low,
            high=high,
            unit=instrument.unit,
        )
