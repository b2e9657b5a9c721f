"""Ordering, completing and cancelling tests."""

from collections.abc import Collection, Iterable
from datetime import datetime

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Role, User
from labuncert.core.records import audit, bulk
from labuncert.methods.models import Method

from ..models import Order, Result, Sample

ACTIONS = {
    Order.Status.ORDERED: gettext_noop("ordered"),
    Order.Status.MISSED: gettext_noop("missed"),
    Order.Status.DONE: gettext_noop("done"),
    Order.Status.CANCELLED: gettext_noop("cancelled"),
}


@audit.writing()
def order_test(*, sample: Sample, method: Method, by: User) -> Order:
    """Ask for one more test of a sample."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    if not method.in_use:
        raise Refused(_("%(method)s is not in use."), "method", method=method)
    if sample.orders.filter(method=method, status__in=Order.OPEN).exists():
        raise Refused(_("This test is already ordered."), "method")
    if current := sample.results.filter(method=method, variant="", status__in=Result.CURRENT):
        raise Refused(
            _("%(sample)s already has result %(result)s. Correct that, or ask for a retest."),
            sample=sample,
            result=current[0],
        )
    return add_order(sample, method, by=by)


@audit.writing()
def cancel_order(*, order: Order, by: User, reason: str) -> Order:
    """Cancel a test that is waiting or was missed."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    require_reason(reason)
    order = audit.lock(order)
    if not order.is_open:
        raise Refused(_("This test is already done or cancelled."))
    return set_status(order, Order.Status.CANCELLED, by=by, reason=reason)


@audit.writing()
def cancel_orders(*, sample: Sample, by: User, reason: str) -> Sample:
    """Cancel all of a sample's open tests, as when the line stood still for its round."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    if not (orders := sample.orders.filter(status__in=Order.OPEN)):
        raise Refused(_("This sample waits for no test."))
    for order in orders:
        cancel_order(order=order, by=by, reason=reason)
    return sample


def add_order(
    sample: Sample,
    method: Method,
    *,
    by: User | None,
    due_at: datetime | None = None,
    status: Order.Status = Order.Status.ORDERED,
) -> Order:
    """Record an order. The caller has checked the role, and that no such order is open."""
    return audit.save(_new_order(sample, method, by, due_at, status), ACTIONS[status], by=by)


def add_orders(tests: Iterable[tuple[Sample, Method]], *, by: User) -> None:
    """Record many orders at once, as `add_order` does."""
    orders = [_new_order(sample, method, by) for sample, method in tests]
    audit.save_all([audit.Change(order, ACTIONS[Order.Status.ORDERED], by) for order in orders])


def _new_order(
    sample: Sample,
    method: Method,
    by: User | None,
    due_at: datetime | None = None,
    status: Order.Status = Order.Status.ORDERED,
) -> Order:
    now = timezone.now()
    order = Order(sample=sample, method=method, status=status, ordered_at=now, ordered_by=by)
    order.due_at = due_at or max(now, sample.round_at or now)
    return order


def set_orders(sample: Sample, methods: Collection[Method], *, by: User, reason: str) -> None:
    """Order and cancel tests until these are the sample's open ones."""
    ordered = {order.method: order for order in sample.orders.filter(status__in=Order.OPEN)}
    for method, order in ordered.items():
        if method not in methods:
            set_status(order, Order.Status.CANCELLED, by=by, reason=reason)
    for method in dict.fromkeys(methods):
        if method not in ordered:
            add_order(sample, method, by=by)


def mark_done(sample: Sample, method: Method, *, by: User | None) -> None:
    """Close the sample's open order for that method, if it has one."""
    mark_all_done([sample], method, by=by)


def mark_all_done(samples: Iterable[Sample], method: Method, *, by: User | None) -> None:
    """Close these samples' open orders for that method."""
    done, changes = Order.Status.DONE, []
    for batch in bulk.batches(dict.fromkeys(samples)):
        by_key = {sample.pk: sample for sample in batch}
        for order in Order.objects.filter(sample__in=by_key, method=method, status__in=Order.OPEN):
            order.sample, order.method = by_key[order.sample_id], method
            _move(order, done, by, "")
            changes.append(audit.Change(order, ACTIONS[done], by))
    if changes:
        audit.save_all(changes)


def order_again(sample: Sample, method: Method, *, by: User) -> None:
    """Put a sample back on the worklist, unless it is there."""
    if not sample.orders.filter(method=method, status__in=Order.OPEN).exists():
        add_order(sample, method, by=by)


def set_status(order: Order, status: Order.Status, *, by: User | None, reason: str = "") -> Order:
    """Move an open order on, with an audit entry."""
    _move(order, status, by, reason)
    return audit.save(order, ACTIONS[status], by=by, reason=reason)


def _move(order: Order, status: Order.Status, by: User | None, reason: str) -> None:
    order.status, order.status_reason = status, reason
    if not order.is_open:
        order.closed_at, order.closed_by = timezone.now(), by


def audit_upgraded_orders() -> None:
    """Give their first audit entries to the orders that a migration made from the old worklist."""
    unaudited = Order.objects.filter(status=Order.Status.ORDERED, revision=0)
    if unaudited.exists():
        with audit.writing():
            for order in unaudited.select_related("sample", "method"):
                audit.save(order, gettext_noop("carried over by an upgrade"), by=None)
