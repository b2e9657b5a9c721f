"""Entering, continuing, correcting, submitting and withdrawing results.

A test with several outputs has a result for each. These services act on all that belong together,
and return the first. What is built on them follows, in the same transaction.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.methods.models import Method
from labuncert.methods.selectors import version_in_force

from .. import selectors
from ..assessment import Assessment, assess_test, require_calculations
from ..entry import Entry
from ..handover import open_row, require_repeated, with_kept
from ..models import Result, Sample
from ..retests import result_in_hand, retest_of
from ..rounds import too_early_text
from ..standing import examine_all
from .derived import follow
from .handover import take_readings
from .holds import keep_held
from .orders import mark_done, order_again
from .reentry import assess_continuation, assess_test_correction
from .storing import review_if_control, set_status, store

ENTERED = gettext_noop("entered")
CONTINUED = gettext_noop("portions added")
CORRECTED = gettext_noop("corrected")


class Planned(NamedTuple):
    """An unsaved result, with what is to be stored in it."""

    result: Result
    assessment: Assessment
    status: Result.Status


@audit.writing()
def enter_result(
    *, sample: Sample, method: Method, entry: Entry, by: User, submit: bool = True
) -> Result:
    """Record a sample's portions. With `submit`, a finished result goes for approval."""
    test = plan_test(sample=sample, method=method, entry=entry, by=by, submit=submit)
    mark_done(sample, method, by=by)
    return store_test(test, by=by)


def plan_test(
    *,
    sample: Sample,
    method: Method,
    entry: Entry,
    by: User,
    submit: bool = True,
    is_first: bool = False,
) -> list[Planned]:
    """Check and calculate a new test, and save nothing.

    `is_first` says that the sample is known to have no result or row by this method.
    """
    require_role(by, Role.ANALYST)
    version, row = version_in_force(method), None if is_first else open_row(sample, method.pk)
    entry = with_kept(entry, row, version.definition.determination, by)
    assessments = assess_test(version, replace(entry, sample=sample), control=sample.crm)
    if version.definition.determination.is_derived:
        known = sample.results.filter(method=method, status__in=Result.CURRENT).values("variant")
        lacking = [item for item in assessments if {"variant": item.variant} not in known]
        assessments = lacking or assessments
    now = timezone.now()
    results = [_new_result(sample, item, now, is_first=is_first) for item in assessments]
    require_calculations(assessments)
    if sample.is_too_early(assessments[0].measured_at):
        raise Refused(too_early_text(sample))
    require_repeated(row, entry, [item.stage for item in assessments])
    return [
        Planned(result, assessment, _status(assessment, assessments, submit))
        for result, assessment in zip(results, assessments, strict=True)
    ]


def store_test(test: Sequence[Planned], *, by: User) -> Result:
    """Save what `plan_test` gave, and return the first result."""
    results = [store(*planned, ENTERED, by=by) for planned in test]
    take_readings(results, by=by)
    follow(results)
    return results[0]


def already_tested(sample: Sample, result: Result) -> Refused:
    """The refusal of new readings for a quantity that has a current result."""
    return Refused(
        _("%(sample)s already has result %(result)s. Correct that, or ask for a retest."),
        sample=sample,
        result=result,
    )


def _new_result(
    sample: Sample, assessment: Assessment, entered_at: datetime, *, is_first: bool = False
) -> Result:
    """An unsaved result, which is a retest if the sample has had one for that quantity."""
    result = Result(sample=sample, method=assessment.version.method, variant=assessment.variant)
    result.entered_at = entered_at
    if is_first:
        return result
    if current := result_in_hand(sample, result.method_id, result.variant):
        raise already_tested(sample, current)
    # A retest that was asked for takes the first result's place only if a manager chooses it.
    retest = retest_of(result)
    earlier = retest.second.filter(variant=result.variant) if retest else result.siblings
    result.replaces = earlier.first()
    return result


@audit.writing()
def add_portions(*, result: Result, entry: Entry, by: User, submit: bool = True) -> Result:
    """Continue a draft. The entry repeats its readings, adds more, and gives their time.

    If the titre or a certificate has changed by then, the new portions start a new result.
    """
    results = []
    for draft, planned in plan_portions(result=result, entry=entry, by=by, submit=submit):
        if planned.result is not draft:
            reason = _("Further portions were run under another titre or certificate.")
            ended = Result.Status.SUPERSEDED
            set_status(draft, ended, gettext_noop("superseded"), by=by, reason=reason)
        elif draft.calculation.portions_used:
            keep_held(draft, by=by)
        results.append(store(*planned, CONTINUED if planned.result is draft else ENTERED, by=by))
    take_readings(results, by=by)
    follow(results)
    return results[0]


def plan_portions(
    *, result: Result, entry: Entry, by: User, submit: bool = True
) -> list[tuple[Result, Planned]]:
    """Check and calculate further portions: each draft, with itself or the result to follow it."""
    require_role(by, Role.ANALYST)
    drafts = _lock_linked(result)
    if not all(draft.is_draft for draft in drafts):
        raise Refused(_("Only a draft can be continued. Correct the result instead."))
    whole, row = result.version.definition.determination, open_row(result.sample, result.method_id)
    entry = with_kept(entry, row, whole, by, drafts)
    continued = [assess_continuation(d, entry.narrowed(whole, d.stage)) for d in drafts]
    assessments = [assessment for assessment, _fresh_start in continued]
    require_calculations(assessments)
    require_repeated(row, entry, [item.stage for item in assessments])
    plans, now = [], timezone.now()
    for draft, (assessment, anew) in zip(drafts, continued, strict=True):
        target = Result(sample=draft.sample, replaces=draft, entered_at=now) if anew else draft
        plans.append((draft, Planned(target, assessment, _status(assessment, assessments, submit))))
    return plans


@audit.writing()
def correct_result(
    *, result: Result, entry: Entry, by: User, reason: str, submit: bool = True
) -> Result:
    """Change readings or sources. An approved result stays until its correction is approved."""
    require_role(by, Role.ANALYST)
    require_reason(reason)
    result = audit.lock(result)
    _require_current(result)
    pairs = assess_test_correction(result, entry)
    assessments = [assessment for _old, assessment in pairs]
    require_calculations(assessments)
    # Outputs that stay as they are keep their approval.
    changed = [pair for pair in pairs if not _is_unchanged(*pair)]
    changed = changed or [pair for pair in pairs if pair[0] in selectors.linked_to(result)]
    results = []
    for old, assessment in changed:
        status = _status(assessment, assessments, submit)
        if old is None:
            added = _new_result(result.sample, assessment, result.entered_at)
            results.append(store(added, assessment, status, ENTERED, by=by))
            continue
        keep_held(audit.lock(old), by=by)
        results.append(store(_to_correct(old), assessment, status, CORRECTED, by=by, reason=reason))
    follow(results)
    return results[0]


def _is_unchanged(old: Result | None, assessment: Assessment) -> bool:
    entry = assessment.entry
    return (
        old is not None
        and not old.is_draft
        and (old.calculation, old.measured_at) == (assessment.calculation, assessment.measured_at)
        and (old.remarks, old.answers) == (entry.remarks, entry.answers)
    )


def _to_correct(result: Result) -> Result:
    """The record that takes a correction: the result itself, or a successor if it is approved."""
    if result.status != Result.Status.APPROVED:
        return result
    retest = retest_of(result)
    for pending in result.siblings.filter(status__in=Result.OPEN):
        if not (retest and retest.has_as_second(pending)):
            raise Refused(_("A correction, %(result)s, is already open."), result=pending)
    return result.successor()


@audit.writing()
def submit_result(*, result: Result, by: User) -> Result:
    """Send a finished draft for approval, unless something other than a hold stops it."""
    require_role(by, Role.ANALYST)
    result, *others = _lock_linked(result)
    if not result.is_draft:
        raise Refused(_("%(result)s is not a draft."), result=result)
    drafts = [result, *(other for other in others if other.is_draft)]
    for draft in drafts:
        if draft.calculation.value is None:
            raise Refused(_("%(result)s needs more portions first."), result=draft)
    for examination in examine_all(drafts):
        # A hold is the manager's to decide on, so the result may wait for that in the review.
        examination.require_stands(but=examination.holds)
    for draft in drafts:
        set_status(draft, Result.Status.SUBMITTED, gettext_noop("submitted"), by=by)
    follow(drafts)
    return result


@audit.writing()
def withdraw_result(*, result: Result, by: User, reason: str) -> Result:
    """Take a result out of use, and put its sample back on the worklist for a retest.

    A result that is only calculated from it is withdrawn too, and returns with the retest.
    """
    require_role(by, Role.ANALYST, Role.MANAGER)
    require_reason(reason)
    results = _lock_linked(result)
    _require_current(results[0])
    for item in results:
        if item.status == Result.Status.APPROVED and not by.has_role(Role.MANAGER):
            raise Refused(_("Only a manager can withdraw an approved result."))
        _withdraw_from_retest(item, by=by)
        set_status(item, Result.Status.WITHDRAWN, gettext_noop("withdrawn"), by=by, reason=reason)
        review_if_control(item)
    if not result.is_derived and not result_in_hand(
        result.sample, result.method_id, result.variant
    ):
        order_again(result.sample, result.method, by=by)
    follow(results)
    return results[0]


def _withdraw_from_retest(result: Result, *, by: User) -> None:
    """Withdrawing either result of an open retest would be a choice between them."""
    if (retest := retest_of(result)) is None:
        return
    if not retest.has_as_second(result):
        if result.is_open and result.siblings.filter(status=Result.Status.APPROVED):
            return  # Only a pending correction goes, and the first result stays.
        raise Refused(
            _("%(result)s is being retested. A manager must first decide or cancel %(retest)s."),
            result=result,
            retest=retest,
        )
    if not by.has_role(Role.MANAGER):
        raise Refused(_("Only a manager can withdraw a retest."))
    audit.save(audit.lock(retest), gettext_noop("result withdrawn"), by=by, reason=result.number)


def _lock_linked(result: Result) -> list[Result]:
    result, *others = selectors.linked_to(audit.lock(result))
    audit.require_unaltered(others)
    return [result, *others]


def _status(assessment: Assessment, test: Sequence[Assessment], submit: bool) -> Result.Status:
    """Outputs of the same readings wait for one another, since all take any further portions."""
    names = getattr(assessment.stage, "linked", ())
    linked = [assessment, *(other for other in test if other.variant in names)]
    finished = all(item.require_calculation().value is not None for item in linked)
    return Result.Status.SUBMITTED if submit and finished else Result.Status.DRAFT


def _require_current(result: Result) -> None:
    if not result.is_current:
        raise Refused(_("%(result)s is already superseded or withdrawn."), result=result)
