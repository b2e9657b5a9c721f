"""Registering and correcting samples."""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from copy import copy
from datetime import datetime
from functools import cache

from django.utils.translation import gettext as _

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import Role, User
from labuncert.core.moments import past_moment
from labuncert.core.records import audit
from labuncert.core.records.numbering import next_numbers
from labuncert.core.records.saving import ADDED, save_record
from labuncert.methods.models import Method

from ..models import Order, Result, Sample
from ..models.names import name_key
from ..rounds import require_unreserved
from .customers import get_or_add_customer
from .materials import get_or_add_material
from .orders import add_orders, set_orders

MAX_CODES = 500
MAX_CODE_LENGTH = 300
# The fields that a new sample's own rules check, or that are chosen among stored records.
_NOT_TYPED = {
    field.name
    for field in Sample._meta.fields
    if field.is_relation or not field.editable or field.name == "code"
}


@audit.writing()
def register_samples(
    *,
    codes: Sequence[str],
    by: User,
    like: Sample | None = None,
    material: str = "",
    methods: Iterable[Method] = (),
    first_measured_at: datetime | None = None,
) -> list[Sample]:
    """Register all of the codes or none, each with the details of `like`.

    If that gives no time of receipt, `first_measured_at` or the present stands in for one.
    With no `methods`, they wait for their material's panel.
    """
    require_role(by, Role.ANALYST, Role.MANAGER)
    codes = [" ".join(code.split()) for code in codes]
    _require_new(codes)
    samples = plan_samples(codes, like, material, first_measured_at, by=by)
    tests = list(dict.fromkeys(methods))
    store_samples([(sample, tests) for sample in samples], by=by)
    return samples


def plan_samples(
    codes: list[str],
    like: Sample | None,
    material: str,
    first_measured_at: datetime | None,
    *,
    by: User,
) -> list[Sample]:
    """Check samples whose codes are known to be new. Only a new material or customer is saved."""
    if not all(0 < len(code) <= MAX_CODE_LENGTH for code in codes):
        raise Refused(_("A code has 1 to %(limit)s characters."), "codes", limit=MAX_CODE_LENGTH)
    require_unreserved(codes, "codes")
    pattern = like or Sample()
    pattern.receipt_typed = pattern.received_at is not None
    if first_measured_at and not pattern.receipt_typed:
        pattern.received_at = first_measured_at
    _complete(pattern, material, by=by)
    pattern.clean_fields(exclude=_NOT_TYPED)
    samples = [copy(pattern) for _code in codes[1:]] + [copy(pattern) if like else pattern]
    for sample, code in zip(samples, codes, strict=True):
        sample.code = code
    return samples


def store_samples(planned: Sequence[tuple[Sample, Sequence[Method]]], *, by: User) -> None:
    """Number and save planned samples. Each waits for its tests, or else its material's panel."""
    samples = [sample for sample, _tests in planned]
    for sample, number in zip(samples, next_numbers("S", len(samples)), strict=True):
        sample.number = number
    audit.save_all([audit.Change(sample, ADDED, by, links={}) for sample in samples])
    panel_of = cache(lambda material: list(material.panel.filter(in_use=True)) if material else [])
    # Test by test, so that the worklist has each method's samples together.
    waiting: dict[Method, list[Sample]] = {}
    for sample, tests in planned:
        for method in tests or panel_of(sample.material):
            waiting.setdefault(method, []).append(sample)
    add_orders(((sample, method) for method in waiting for sample in waiting[method]), by=by)


@audit.writing()
def correct_sample(
    *, sample: Sample, material: str, methods: Collection[Method], by: User, reason: str
) -> Sample:
    """Save a sample's changed details, and set the methods that it still waits for."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    if sample.results.filter(status=Result.Status.APPROVED) and not by.has_role(Role.MANAGER):
        raise Refused(_("This sample has an approved result, so only a manager can change it."))
    sample.code = " ".join(sample.code.split())
    stored = audit.lock(sample)
    if sample.code != stored.code:
        require_unreserved([sample.code], "code")
    sample.receipt_typed |= sample.received_at != stored.received_at
    if name_key(sample.customer) != name_key(stored.customer):
        sample.customer_record = None
    _complete(sample, material, by=by)
    save_record(sample, by=by, reason=reason)
    begun = sample.results.filter(status__in=Result.CURRENT).values_list("method", flat=True)
    waiting = [method for method in methods if method.pk not in begun]
    # A further ion, say, may be ordered of a method that has a result already.
    kept = sample.orders.filter(method__in=methods, status__in=Order.OPEN)
    set_orders(sample, [*waiting, *(order.method for order in kept)], by=by, reason=reason)
    return sample


def _complete(sample: Sample, material: str, *, by: User) -> None:
    sample.material = get_or_add_material(material, by=by) if material.strip() else None
    if sample.customer_record:
        sample.customer_record = sample.customer_record.successor
        sample.customer = sample.customer or sample.customer_record.name
    else:
        sample.customer_record = get_or_add_customer(sample.customer, by=by)
    if not sample.has_receipt:
        # Its time of receipt is only the plan, which may lie ahead and contradicts nothing.
        past_moment(sample.sampled_at, "sampled_at")
        return
    sample.received_at = past_moment(sample.received_at, "received_at")
    if sample.sampled_at and sample.sampled_at > sample.received_at:
        raise Refused(_("A sample cannot be taken after it was received."), "sampled_at")


def _require_new(codes: list[str]) -> None:
    if not 1 <= len(codes) <= MAX_CODES:
        raise Refused(_("Give from 1 to %(limit)s codes."), "codes", limit=MAX_CODES)
    if twice := [code for code, count in Counter(codes).items() if count > 1]:
        raise Refused(_("Listed twice: %(codes)s."), "codes", codes=", ".join(twice[:10]))
    if taken := Sample.objects.filter(code__in=codes).values_list("code", flat=True)[:10]:
        raise Refused(_("Already registered: %(codes)s."), "codes", codes=", ".join(taken))
