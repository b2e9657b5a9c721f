"""Entering, continuing, correcting, submitting and withdrawing results."""

from dataclasses import replace
from decimal import Decimal

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.fields import decimal_text
from labuncert.core.models import Role, User
from labuncert.core.moments import this_minute
from labuncert.core.records import audit
from labuncert.methods.calculation import Portion
from labuncert.methods.models import Method, MethodVersion
from labuncert.methods.selectors import version_in_force

from .. import selectors
from ..assessment import Assessment, assess, assess_new
from ..entry import Entry, cell_field
from ..models import Result, Sample, Task
from ..standing import examine
from ..standing.reassessment import version_for
from .holds import keep_held
from .storing import require_portions_kept, review_if_control, set_status, store

ENTERED = gettext_noop("entered")
CONTINUED = gettext_noop("portions added")
CORRECTED = gettext_noop("corrected")


@audit.writing()
def enter_result(
    *, sample: Sample, method: Method, entry: Entry, by: User, submit: bool = True
) -> Result:
    """Record a sample's portions. With `submit`, a finished result goes for approval."""
    require_role(by, Role.ANALYST)
    assessment = assess_new(version_in_force(method), "determination", entry, control=sample.crm)
    result = Result(sample=sample, method=method, variant=assessment.stage.variant(entry.answers))
    earlier = result.siblings
    if current := earlier.filter(status__in=Result.CURRENT).first():
        raise Refused(
            _("%(sample)s already has result %(result)s. Correct that, or withdraw it to retest."),
            sample=sample,
            result=current,
        )
    Task.objects.filter(sample=sample, method=method).delete()
    result.replaces = earlier.first()
    return store(result, assessment, _status(assessment, submit), ENTERED, by=by)


@audit.writing()
def add_portions(*, result: Result, entry: Entry, by: User, submit: bool = True) -> Result:
    """Continue a draft. The entry repeats its readings, adds more, and gives their time.

    If the titre or a certificate has changed by then, the new portions start a new result.
    """
    require_role(by, Role.ANALYST)
    result = audit.lock(result)
    if not result.is_draft:
        raise Refused(_("Only a draft can be continued. Correct the result instead."))
    assessment, fresh_start = assess_continuation(result, entry)
    status = _status(assessment, submit)
    if not fresh_start:
        if result.calculation.portions_used:
            keep_held(result, by=by)
        return store(result, assessment, status, CONTINUED, by=by)
    reason = _("Further portions were run under another titre or certificate.")
    set_status(result, Result.Status.SUPERSEDED, gettext_noop("superseded"), by=by, reason=reason)
    return store(Result(sample=result.sample, replaces=result), assessment, status, ENTERED, by=by)


def assess_continuation(result: Result, entry: Entry) -> tuple[Assessment, bool]:
    """The assessment of a continued draft, and whether it must start a new result."""
    _require_readings_unchanged(result, entry)
    stored = result.typed_portions
    done = [row.value is not None for row in result.calculation.rows]
    done += [False] * (len(entry.portions) - len(done))
    later = [
        Portion(readings={}) if is_done else portion
        for portion, is_done in zip(entry.portions, done, strict=True)
    ]
    if not any(done):
        # Only weighed so far, so the measurement takes place now.
        return _assess_again(
            result, replace(entry, measured_at=entry.measured_at or this_minute())
        ), False
    if not any(portion.readings for portion in later):
        same = replace(Entry.of(result), remarks=entry.remarks, answers=entry.answers)
        return _assess_again(result, same), False

    def assess_later(version: MethodVersion) -> Assessment:
        further = replace(entry, portions=later)
        return assess(version, result.stage_name, further, control=result.control)

    of_later = assess_later(result.version)
    if entry.titre is None and result.titre in selectors.titres_for(
        result.version, of_later.measured_at
    ):
        entry = replace(entry, titre=result.titre)
        of_later = assess_later(result.version)
    if of_later.measured_at < result.measured_at:
        of_later.errors["measured_at"] = [_("These portions cannot precede the first ones.")]
    rests_on = {symbol: source.record for symbol, source in result.calculation.sources.items()}
    if any(source.record != rests_on.get(symbol) for symbol, source in of_later.sources.items()):
        anew = assess_later(version_for(result, of_later.measured_at))
        anew.errors |= of_later.errors
        return anew, True
    if of_later.calculation is None:
        return of_later, False

    portions = [
        stored[index]
        if is_done
        else portion.model_copy(update={"measured_at": of_later.measured_at})
        for index, (portion, is_done) in enumerate(zip(entry.portions, done, strict=True))
    ]
    whole = replace(entry, portions=portions, measured_at=result.measured_at, titre=result.titre)
    assessment = _assess_again(result, whole)
    assessment.errors |= of_later.errors
    return assessment, False


@audit.writing()
def correct_result(
    *, result: Result, entry: Entry, by: User, reason: str, submit: bool = True
) -> Result:
    """Change readings or sources. An approved result stays until its correction is approved."""
    require_role(by, Role.ANALYST)
    require_reason(reason)
    result = audit.lock(result)
    _require_current(result)
    require_portions_kept(result, entry)
    assessment = assess_correction(result, entry)
    keep_held(result, by=by)
    if result.status == Result.Status.APPROVED:
        if pending := result.siblings.filter(status__in=Result.OPEN):
            raise Refused(_("A correction, %(result)s, is already open."), result=pending[0])
        result = Result(
            sample=result.sample,
            replaces=result,
            analyst=result.analyst,
            entered_at=result.entered_at,
        )
    return store(result, assessment, _status(assessment, submit), CORRECTED, by=by, reason=reason)


def assess_correction(result: Result, entry: Entry) -> Assessment:
    """Assess a corrected entry without saving it. With no time, it keeps the result's."""
    entry = replace(entry, measured_at=entry.measured_at or result.measured_at)
    return _assess_again(result, entry)


def _assess_again(result: Result, entry: Entry) -> Assessment:
    version = version_for(result, entry.measured_at or result.measured_at)
    return assess(version, result.stage_name, entry, earlier=result, control=result.control)


@audit.writing()
def submit_result(*, result: Result, by: User) -> Result:
    """Send a finished draft for approval, unless something other than a hold stops it."""
    require_role(by, Role.ANALYST)
    result = audit.lock(result)
    if not result.is_draft:
        raise Refused(_("%(result)s is not a draft."), result=result)
    if result.calculation.value is None:
        raise Refused(_("%(result)s needs more portions first."), result=result)
    examination = examine(result)
    # A hold is the manager's to decide on, so the result may wait for that in the review.
    examination.require_stands(but=examination.holds)
    return set_status(result, Result.Status.SUBMITTED, gettext_noop("submitted"), by=by)


@audit.writing()
def withdraw_result(*, result: Result, by: User, reason: str) -> Result:
    """Take a result out of use, and put its sample back on the worklist for a retest."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    require_reason(reason)
    result = audit.lock(result)
    _require_current(result)
    if result.status == Result.Status.APPROVED and not by.has_role(Role.MANAGER):
        raise Refused(_("Only a manager can withdraw an approved result."))
    set_status(result, Result.Status.WITHDRAWN, gettext_noop("withdrawn"), by=by, reason=reason)
    review_if_control(result)
    if not result.siblings.filter(status__in=Result.CURRENT):
        Task.objects.get_or_create(sample=result.sample, method=result.method)
    return result


def _status(assessment: Assessment, submit: bool) -> Result.Status:
    finished = assessment.require_calculation().value is not None
    return Result.Status.SUBMITTED if submit and finished else Result.Status.DRAFT


def _require_current(result: Result) -> None:
    if not result.is_current:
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
