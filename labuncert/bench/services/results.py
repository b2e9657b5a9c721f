from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core import audit
from labuncert.core.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.fields import decimal_text
from labuncert.core.models import Laboratory, Role, User
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force
from labuncert.registry.selectors import require_in_date

from .. import selectors, sources
from ..assessment import Assessment, assess
from ..entry import Entry, cell_field
from ..models import Result, Sample, Task
from .storing import move, require_portions_kept, store

ENTERED = gettext_noop("entered")
CONTINUED = gettext_noop("portions added")
CORRECTED = gettext_noop("corrected")
# Whoever did any of these may not approve the result.
AUTHORING = (ENTERED, CONTINUED, CORRECTED)


@audit.writing()
def enter_result(
    *, sample: Sample, method: Method, entry: Entry, by: User, submit: bool = True
) -> Result:
    """Record a sample's portions. With `submit`, a finished result goes for approval."""
    require_role(by, Role.ANALYST)
    version = version_in_force(method)
    result = Result(
        sample=sample,
        method=method,
        variant=version.definition.determination.variant(entry.answers),
    )
    earlier = result.siblings
    if standing := earlier.filter(status__in=Result.STANDING).first():
        raise Refused(
            _("%(sample)s already has result %(result)s. Correct that, or withdraw it to retest."),
            sample=sample,
            result=standing,
        )
    found = assess(version, "determination", entry)
    if sample.crm:
        require_in_date(sample.crm, found.day)
    Task.objects.filter(sample=sample, method=method).delete()
    result.replaces = earlier.first()
    return store(result, found, _status(found, submit), ENTERED, by=by)


@audit.writing()
def add_portions(*, result: Result, entry: Entry, by: User, submit: bool = True) -> Result:
    """Continue a draft. The entry repeats its readings, adds more, and gives their time.

    If the titre or a certificate has changed by then, the new portions start a new result.
    """
    require_role(by, Role.ANALYST)
    result = audit.lock(result)
    if not result.is_draft:
        raise Refused(_("Only a draft can be continued. Correct the result instead."))
    found, fresh_start = assess_continuation(result, entry)
    status = _status(found, submit)
    if not fresh_start:
        return store(result, found, status, CONTINUED, by=by)
    reason = _("Further portions were run under another titre or certificate.")
    move(result, Result.Status.SUPERSEDED, gettext_noop("superseded"), by=by, reason=reason)
    return store(Result(sample=result.sample, replaces=result), found, status, ENTERED, by=by)


def assess_continuation(result: Result, entry: Entry) -> tuple[Assessment, bool]:
    """The assessment of a continued draft, and whether it must start a new result."""
    _require_readings_unchanged(result, entry)
    stored = result.typed_portions
    done = [row.value is not None for row in result.calculation.rows]
    done += [False] * (len(entry.portions) - len(done))
    later = [
        Portion(readings={}) if was else p for p, was in zip(entry.portions, done, strict=True)
    ]
    if not any(done):
        # Only weighed so far, so the measurement takes place now.
        return assess(result.version, result.stage_name, entry, earlier=result), False
    if not any(portion.readings for portion in later):
        same = replace(Entry.of(result), remarks=entry.remarks, answers=entry.answers)
        return assess(result.version, result.stage_name, same, earlier=result), False

    now = assess(result.version, result.stage_name, replace(entry, portions=later))
    if entry.titre is None and result.titre in selectors.titres_for(
        result.version, now.measured_at
    ):
        entry = replace(entry, titre=result.titre)
        now = assess(result.version, result.stage_name, replace(entry, portions=later))
    if now.measured_at < result.measured_at:
        now.errors["measured_at"] = [_("These portions cannot precede the first ones.")]
    rests_on = {symbol: source.record for symbol, source in result.calculation.sources.items()}
    if any(source.record != rests_on[symbol] for symbol, source in now.sources.items()):
        return now, True
    if now.calculation is None:
        return now, False

    portions = [
        stored[index] if was else portion.model_copy(update={"measured_at": now.measured_at})
        for index, (portion, was) in enumerate(zip(entry.portions, done, strict=True))
    ]
    whole = replace(entry, portions=portions, measured_at=result.measured_at, titre=result.titre)
    found = assess(result.version, result.stage_name, whole, earlier=result)
    found.errors |= now.errors
    return found, False


@audit.writing()
def correct_result(
    *, result: Result, entry: Entry, by: User, reason: str, submit: bool = True
) -> Result:
    """Change readings or sources. An approved result stays until its correction is approved."""
    require_role(by, Role.ANALYST)
    require_reason(reason)
    result = audit.lock(result)
    _require_standing(result)
    require_portions_kept(result, entry)
    found = assess_correction(result, entry)
    if result.status == Result.Status.APPROVED:
        if pending := result.siblings.filter(status__in=Result.OPEN):
            raise Refused(_("A correction, %(result)s, is already open."), result=pending[0])
        result = Result(
            sample=result.sample,
            replaces=result,
            analyst=result.analyst,
            entered_at=result.entered_at,
        )
    return store(result, found, _status(found, submit), CORRECTED, by=by, reason=reason)


def assess_correction(result: Result, entry: Entry) -> Assessment:
    entry = replace(entry, measured_at=entry.measured_at or result.measured_at)
    return assess(result.version, result.stage_name, entry, earlier=result)


@audit.writing()
def submit_result(*, result: Result, by: User) -> Result:
    require_role(by, Role.ANALYST)
    result = audit.lock(result)
    if not result.is_draft:
        raise Refused(_("%(result)s is not a draft."), result=result)
    if result.calculation.value is None:
        raise Refused(_("%(result)s needs more portions first."), result=result)
    require_no_concerns(result, Laboratory.load())
    return move(result, Result.Status.SUBMITTED, gettext_noop("submitted"), by=by)


@audit.writing()
def withdraw_result(*, result: Result, by: User, reason: str) -> Result:
    """Take a result out of use, and put its sample back on the worklist for a retest."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    require_reason(reason)
    result = audit.lock(result)
    _require_standing(result)
    if result.status == Result.Status.APPROVED and not by.has_role(Role.MANAGER):
        raise Refused(_("Only a manager can withdraw an approved result."))
    move(result, Result.Status.WITHDRAWN, gettext_noop("withdrawn"), by=by, reason=reason)
    if not result.siblings.filter(status__in=Result.STANDING):
        Task.objects.get_or_create(sample=result.sample, method=result.method)
    return result


def require_no_concerns(result: Result, laboratory: Laboratory) -> None:
    if found := sources.concerns(result, laboratory):
        raise Refused(
            _("%(result)s must be recalculated by an analyst's correction. %(why)s"),
            result=result,
            why=" ".join(found),
        )


def require_releasable(result: Result, laboratory: Laboratory) -> None:
    require_no_concerns(result, laboratory)
    for hold in selectors.holds_on(result, laboratory):
        raise Refused(
            _("%(result)s is on hold %(hold)s, which must be lifted first."),
            result=result,
            hold=hold,
        )


def _status(found: Assessment, submit: bool) -> Result.Status:
    finished = found.require_sound().value is not None
    return Result.Status.SUBMITTED if submit and finished else Result.Status.DRAFT


def _require_standing(result: Result) -> None:
    if not result.stands:
        raise Refused(_("%(result)s is already superseded or withdrawn."), result=result)


def _require_readings_unchanged(result: Result, entry: Entry) -> None:
    require_portions_kept(result, entry)
    for number, (old, new) in enumerate(
        zip(result.typed_portions, entry.portions, strict=False), 1
    ):
        for symbol, typed in old.readings.items():
            again = new.readings.get(symbol)
            if again is None or Decimal(decimal_text(again)) != Decimal(typed):
                raise Refused(
                    _("A saved reading changes only by a correction, with a reason."),
                    cell_field(number, symbol),
                )
