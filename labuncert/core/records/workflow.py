"""The steps that every `WorkflowRecord` takes: begun, changed, submitted, approved or withdrawn."""

from collections.abc import Sequence
from typing import Any, TypeVar

from django.apps import apps
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ..accounts.access import require_role
from ..accounts.approval import Signature, countersign
from ..errors import Refused, require_reason
from ..models import Role, User, WorkflowRecord
from . import audit
from .numbering import next_number

W = TypeVar("W", bound=WorkflowRecord)

STARTED, RECORDED, SUBMITTED = (
    gettext_noop("started"),
    gettext_noop("recorded"),
    gettext_noop("submitted"),
)
APPROVED = gettext_noop("approved")


def require_open(work: W, by: User) -> W:
    """Lock and return the stored work, or refuse if this user may not change it."""
    require_role(by, Role.METROLOGIST)
    stored = audit.lock(work)
    if not stored.is_open:
        raise Refused(_("%(record)s is approved or withdrawn, and cannot change."), record=stored)
    return stored


def save(work: W, series: str, *, by: User, reason: str = "") -> W:
    """Begin the work, or change it. A change takes it back from the manager."""
    require_role(by, Role.METROLOGIST)
    if work.pk:
        require_open(work, by)
        action = RECORDED
    else:
        work.number, work.author, action = next_number(series), by, STARTED
    work.full_clean(exclude=[field.name for field in work._meta.fields if not field.editable])
    work.status = WorkflowRecord.Status.DRAFT
    return audit.save(work, action, by=by, reason=reason)


def submit(work: W, *, by: User, reason: str = "") -> W:
    """Hand work to the manager for approval. It must come from `require_open`."""
    work.status, work.status_reason = WorkflowRecord.Status.SUBMITTED, ""
    return audit.save(work, SUBMITTED, by=by, reason=reason)


def approve(
    work: W,
    signature: Signature,
    *,
    queries: Sequence[str] = (),
    reason: str = "",
    **last_fields: Any,
) -> W:
    """Freeze submitted work. If it has `queries`, the manager must answer them with a reason."""
    require_role(signature.user, Role.MANAGER)
    work = _submitted(work)
    countersign(work, signature, authoring=(STARTED, RECORDED, SUBMITTED))
    if queries and not any(map(str.isalnum, reason)):
        raise Refused(
            _("%(queries)s Give a reason for approving it, or return it."),
            "reason",
            queries=" ".join(queries),
        )
    for name, value in last_fields.items():
        setattr(work, name, value)
    work.status = WorkflowRecord.Status.APPROVED
    return audit.save(work, APPROVED, by=signature.user, reason=reason)


def approval_reason(work: WorkflowRecord) -> str:
    """What the manager answered to the work's queries, if anything."""
    reasons = audit.entries(work).filter(action=APPROVED).values_list("reason", flat=True)
    return (work.approved_at and reasons.first()) or ""


@audit.writing()
def send_back(*, work: W, by: User, reason: str) -> W:
    """Return submitted work to draft, with the manager's reason."""
    require_role(by, Role.MANAGER)
    require_reason(reason)
    work = _submitted(work)
    work.status, work.status_reason = WorkflowRecord.Status.DRAFT, reason
    return audit.save(work, gettext_noop("returned"), by=by, reason=reason)


def withdraw(work: W, *, by: User, reason: str) -> W:
    """Withdraw work, with a reason. Once it is approved, only a manager may."""
    require_role(by, Role.METROLOGIST, Role.MANAGER)
    require_reason(reason)
    work = audit.lock(work)
    if work.status == WorkflowRecord.Status.WITHDRAWN:
        raise Refused(_("%(result)s is already superseded or withdrawn."), result=work)
    if work.status == WorkflowRecord.Status.APPROVED and not by.has_role(Role.MANAGER):
        raise Refused(_("Only a manager can withdraw approved work."))
    work.status, work.status_reason = WorkflowRecord.Status.WITHDRAWN, reason
    return audit.save(work, gettext_noop("withdrawn"), by=by, reason=reason)


def with_status(status: WorkflowRecord.Status, most: int) -> list[WorkflowRecord]:
    """The work of every kind that has this status, up to `most` of each kind."""
    kinds = [model for model in apps.get_models() if issubclass(model, WorkflowRecord)]
    return [work for model in kinds for work in model._default_manager.filter(status=status)[:most]]


def _submitted(work: W) -> W:
    work = audit.lock(work)
    if work.status != WorkflowRecord.Status.SUBMITTED:
        raise Refused(_("%(result)s is not awaiting approval."), result=work)
    return work
