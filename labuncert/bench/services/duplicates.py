"""Duplicate samples of rounds, from which the uncertainty of sampling is found."""

from django.utils import timezone
from django.utils.translation import gettext as _

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.core.records.numbering import next_number
from labuncert.core.records.saving import ADDED

from ..models import Order, Sample
from ..rounds import DUPLICATE_MARK, uncancelled
from .orders import add_order


@audit.writing()
def register_duplicate(*, sample: Sample, by: User) -> Sample:
    """Register a second sample of a round, which waits for the same tests."""
    require_role(by, Role.ANALYST, Role.MANAGER)
    first = Sample.objects.get(pk=sample.pk)
    audit.require_unaltered([first])
    if first.round_at is None:
        text = _("%(sample)s is not a round of a sampling point, so it takes no duplicate.")
        raise Refused(text, sample=first)
    code, now = first.code + DUPLICATE_MARK, timezone.now()
    if taken := getattr(first, "duplicate", None) or Sample.objects.filter(code=code).first():
        raise Refused(_("Already registered: %(codes)s."), codes=taken)
    if not uncancelled(Sample.objects.filter(pk=first.pk)):
        raise Refused(_("%(sample)s is cancelled, so it takes no duplicate."), sample=first)
    duplicate = Sample(
        number=next_number("S"),
        code=code,
        duplicate_of=first,
        material=first.material,
        sampling=first.sampling,
        sampled_at=first.sampled_at,
        received_at=first.round_at,
    )
    duplicate.clean_fields(exclude=[f.name for f in Sample._meta.fields if f.name != "code"])
    audit.save(duplicate, ADDED, by=by)
    asked = first.orders.exclude(status=Order.Status.CANCELLED).filter(method__in_use=True)
    for method in dict.fromkeys(order.method for order in asked.select_related("method")):
        add_order(duplicate, method, by=by, due_at=max(now, first.round_at))
    return duplicate
