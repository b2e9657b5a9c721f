"""Planning a corrective action, reporting it done, and checking that it worked."""

from datetime import date

from django.core.exceptions import PermissionDenied
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.accounts.approval import Signature
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Laboratory, Role, User
from labuncert.core.records import audit
from labuncert.core.records.numbering import next_number
from labuncert.core.records.saving import save_record

from ..models import CorrectiveAction

# Who plans and checks an action, and who can own one. An auditor changes no record.
SUPERVISORS = (Role.METROLOGIST, Role.MANAGER)
OWNERS = (Role.ANALYST, *SUPERVISORS, Role.ADMINISTRATOR)

_Status = CorrectiveAction.Status


@audit.writing()
def save_action(*, action: CorrectiveAction, by: User, reason: str = "") -> CorrectiveAction:
    """Plan an action, or change one that is still to be done, with a reason."""
    require_role(by, *SUPERVISORS)
    stored = _lock(action, _Status.OPEN) if action.revision else None
    action.clean_fields(exclude=[f.name for f in action._meta.fields if not f.editable])
    if not action.owner.has_role(*OWNERS):
        raise Refused(_("The owner must be someone who can sign in and change records."), "owner")
    if not stored or stored.due_on != action.due_on:
        _require_not_past(action.due_on, "due_on")
    if not stored:
        action.number, action.opened_at = next_number("CA"), timezone.now()
    return save_record(action, by=by, reason=reason)


@audit.writing()
def complete_action(
    *, action: CorrectiveAction, work_done: str, check_on: date, by: User
) -> CorrectiveAction:
    """Say what was done, and when its effect can be seen. The owner or a manager does this."""
    require_role(by, *OWNERS)
    action = _lock(action, _Status.OPEN)
    if not may_complete(action, by):
        raise PermissionDenied(_("Only its owner or a manager can report it done."))
    _require_words(work_done, "work_done")
    _require_not_past(check_on, "check_on")
    action.work_done, action.done_by, action.done_at = work_done, by, timezone.now()
    action.check_on, action.status = check_on, _Status.DONE
    return audit.save(action, gettext_noop("done"), by=by)


def may_complete(action: CorrectiveAction, user: User) -> bool:
    """Whether this user may report it done."""
    return action.owner_id == user.pk or user.has_role(Role.MANAGER)


@audit.writing()
def check_action(
    *,
    action: CorrectiveAction,
    effective: bool,
    evidence: str,
    signature: Signature,
    plan: str = "",
    owner: User | None = None,
    due_on: date | None = None,
) -> CorrectiveAction:
    """Record whether it worked. If not, `plan`, `owner` and `due_on` open the next action."""
    by = signature.user
    require_role(by, *SUPERVISORS)
    action = _lock(action, _Status.DONE)
    action.self_checked = by.pk in (action.owner_id, action.done_by_id)
    if action.self_checked and not Laboratory.load().allow_self_approval:
        raise Refused(
            _("You own %(record)s or reported it done, so another person must check it."),
            record=action,
        )
    _require_words(evidence, "evidence")
    action.evidence, action.checked_by, action.closed_at = evidence, by, timezone.now()
    action.status = _Status.EFFECTIVE if effective else _Status.INEFFECTIVE
    audit.save(action, gettext_noop("checked"), by=by)
    if not effective:
        if not plan.strip() or due_on is None:
            text = _("An action that did not work leads to another. Say what, and by when.")
            raise Refused(text, "due_on" if plan.strip() else "plan")
        follow_up = CorrectiveAction(
            hold=action.hold,
            follows=action,
            problem=action.problem,
            plan=plan,
            owner=owner or action.owner,
            due_on=due_on,
        )
        save_action(action=follow_up, by=by)
    return action


@audit.writing()
def cancel_action(*, action: CorrectiveAction, by: User, reason: str) -> CorrectiveAction:
    """Give up an action that is still to be done. One that was done must be checked."""
    require_role(by, Role.MANAGER)
    require_reason(reason)
    action = _lock(action, _Status.OPEN)
    action.status, action.status_reason = _Status.CANCELLED, reason
    action.closed_at = timezone.now()
    return audit.save(action, gettext_noop("cancelled"), by=by, reason=reason)


def _lock(action: CorrectiveAction, status: CorrectiveAction.Status) -> CorrectiveAction:
    stored = audit.lock(action)
    if stored.status == status:
        return stored
    if stored.status == _Status.OPEN:
        raise Refused(_("%(record)s is not done yet, so it cannot be checked."), record=stored)
    if stored.status == _Status.DONE:
        raise Refused(_("%(record)s is done, and only its check is left."), record=stored)
    raise Refused(_("%(record)s is closed."), record=stored)


def _require_not_past(day: date, field: str) -> None:
    if day < Laboratory.load().today():
        raise Refused(_("Give today's date, or a later one."), field)


def _require_words(text: str, field: str) -> None:
    if not any(map(str.isalnum, text)):
        raise Refused(_("Say it in words that an assessor can follow."), field)
