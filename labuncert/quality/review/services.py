from collections.abc import Sequence

from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.bench.corrections import authors_of
from labuncert.bench.models import Result
from labuncert.bench.selectors import linked_to
from labuncert.bench.services.release import Reasons, release
from labuncert.bench.services.storing import review_if_control, set_status
from labuncert.core.accounts.access import require_role
from labuncert.core.accounts.approval import Signature, countersign
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit


@audit.writing()
def approve_results(
    *, results: Sequence[Result], signature: Signature, reasons: Reasons | None = None
) -> list[Result]:
    """Release all of the results for reporting, or none. They cannot be edited afterwards."""
    by = signature.user
    require_role(by, Role.MANAGER)
    approved = _lock_submitted(results)
    release(approved, by=by, reasons=reasons)
    _require_sources_approved(approved)
    for result in approved:
        result.judged_against = limits.dump() if (limits := result.limits) else None
        countersign(result, signature, authors=authors_of(result))
        for old in result.siblings.filter(status=Result.Status.APPROVED):
            reason = _("Replaced by %(result)s.") % {"result": result}
            set_status(
                old, Result.Status.SUPERSEDED, gettext_noop("superseded"), by=by, reason=reason
            )
        set_status(result, Result.Status.APPROVED, gettext_noop("approved"), by=by)
        review_if_control(result)
    return approved


@audit.writing()
def return_results(*, results: Sequence[Result], by: User, reason: str) -> list[Result]:
    """Send submitted results back for correction, with a reason."""
    require_role(by, Role.MANAGER)
    require_reason(reason)
    return [
        set_status(result, Result.Status.RETURNED, gettext_noop("returned"), by=by, reason=reason)
        for result in _with_linked(_lock_submitted(results))
    ]


def _with_linked(results: Sequence[Result]) -> list[Result]:
    """Outputs of the same readings go back together, since any further portions serve all."""
    linked = [*results, *(other for result in results for other in linked_to(result))]
    return [item for item in dict.fromkeys(linked) if item.status == Result.Status.SUBMITTED]


def _require_sources_approved(results: Sequence[Result]) -> None:
    for result in results:
        for used in result.built_on.all():
            if used.is_open and used not in results:
                raise Refused(
                    _("%(result)s is built on %(source)s. Approve that first, or both together."),
                    result=result,
                    source=used,
                )


def _lock_submitted(results: Sequence[Result]) -> list[Result]:
    if not results:
        raise Refused(_("Tick at least one result."))
    locked = [audit.lock(result) for result in dict.fromkeys(results)]
    for result in locked:
        if result.status != Result.Status.SUBMITTED:
            raise Refused(_("%(result)s is not awaiting approval."), result=result)
    return locked
