"""Asking for a retest, and choosing which of the two results is reported."""

from collections.abc import Sequence

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.core.records.numbering import next_number

from .. import selectors
from ..models import Order, Result, Retest
from ..retests import retest_of, sides
from ..standing import examine_all
from . import orders
from .derived import follow
from .storing import set_status


@audit.writing()
def request_retest(*, result: Result, by: User, reason: str) -> Retest:
    """Put the sample back on the worklist. The result and its test's other outputs stay."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    require_reason(reason)
    result = audit.lock(result)
    _require_repeatable(result)
    first = selectors.outputs_with(result)
    for other in filter(None, map(retest_of, first)):
        raise Refused(_("A retest, %(retest)s, is already under way."), retest=other)
    retest = Retest.objects.create(
        number=next_number("RT"),
        sample=result.sample,
        method=result.method,
        reason=reason,
        asked_by=by,
        asked_at=timezone.now(),
    )
    retest.first.set(first)
    orders.order_again(result.sample, result.method, by=by)
    return audit.save(retest, gettext_noop("asked for"), by=by, reason=reason)


def _require_repeatable(result: Result) -> None:
    if not result.is_current:
        raise Refused(_("%(result)s is already superseded or withdrawn."), result=result)
    if result.control_id:
        raise Refused(_("A control is not retested. Run a new control sample."))
    if result.is_derived:
        raise Refused(_("This result is calculated from others. Retest one of those."))
    if result.calculation.value is None:
        raise Refused(_("%(result)s needs more portions first."), result=result)
    if not result.method.in_use:
        raise Refused(_("%(method)s is not in use."), method=result.method)


@audit.writing()
def decide_retest(*, retest: Retest, report: str, by: User, reason: str) -> Retest:
    """Record that the "first" result or the "second" is reported, and supersede the other.

    The choice holds for every output that was repeated. A chosen retest then awaits approval.
    """
    retest = _lock_open(retest, by, reason)
    if report not in (Retest.Status.FIRST, Retest.Status.SECOND):
        raise Refused(_("Choose the first result or the retest."), "report")
    first, second = sides(retest)
    audit.require_unaltered([*first, *second])
    if not second or any(result.status != Result.Status.RETESTED for result in second):
        raise Refused(_("The retest must be finished and submitted first."))
    repeated = [result for result in first if result.variant in {r.variant for r in second}]
    chosen, other = (repeated, second) if report == Retest.Status.FIRST else (second, repeated)
    # The newest of each output: a correction may be waiting beside a stopped result.
    for examination in examine_all({result.variant: result for result in chosen}.values()):
        examination.require_stands(but=examination.holds)
    _close(retest, report, first, by=by, reason=reason)
    for result in other:
        set_status(
            result, Result.Status.SUPERSEDED, gettext_noop("superseded"), by=by, reason=reason
        )
    if report == Retest.Status.SECOND:
        for result in second:
            earlier = [item for item in repeated if item.variant == result.variant]
            result.replaces = result.replaces or earlier[-1]
            set_status(
                result, Result.Status.SUBMITTED, gettext_noop("chosen"), by=by, reason=reason
            )
        follow(second)
    return retest


@audit.writing()
def cancel_retest(*, retest: Retest, by: User, reason: str) -> Retest:
    """Close a retest that has no result, and leave the first as it is."""
    retest = _lock_open(retest, by, reason)
    first, second = sides(retest)
    if second:
        raise Refused(
            _("%(result)s has been entered. Choose between the two, or withdraw it first."),
            result=second[0],
        )
    _close(retest, Retest.Status.CANCELLED, first, by=by, reason=reason)
    return retest


def _lock_open(retest: Retest, by: User, reason: str) -> Retest:
    require_role(by, Role.MANAGER)
    require_reason(reason)
    retest = audit.lock(retest)
    if not retest.is_open:
        raise Refused(_("%(retest)s is already closed."), retest=retest)
    return retest


def _close(retest: Retest, status: str, first: Sequence[Result], *, by: User, reason: str) -> None:
    # The links go in before the status does, because the status freezes them.
    retest.first.set(first)
    retest.status, retest.status_reason = status, reason
    retest.closed_by, retest.closed_at = by, timezone.now()
    audit.save(retest, gettext_noop("closed"), by=by, reason=reason)
    others = retest.sample.retests.filter(method=retest.method, status=Retest.Status.OPEN)
    if status == Retest.Status.CANCELLED and not others:
        for order in retest.sample.orders.filter(method=retest.method, status__in=Order.OPEN):
            orders.set_status(order, Order.Status.CANCELLED, by=by, reason=reason)
