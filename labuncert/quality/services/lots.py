from collections.abc import Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench.models import Sample
from labuncert.core import audit
from labuncert.core.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.fields import decimal_text
from labuncert.core.models import Role, User
from labuncert.core.services import save_record

from ..models import Lot

MAX_SAMPLES = 500


@audit.writing()
def save_lot(*, lot: Lot, parts: Sequence[tuple[Sample, str]], by: User, reason: str = "") -> Lot:
    """`parts` gives each sample with its mass, as typed."""
    require_role(by, Role.MANAGER)
    samples = [sample for sample, _mass in parts]
    if not 1 <= len(parts) <= MAX_SAMPLES:
        raise Refused(_("Give from 1 to %(limit)s codes."), "parts", limit=MAX_SAMPLES)
    if len(set(samples)) < len(samples):
        raise Refused(_("Each sample may be listed only once."), "parts")
    lot.parts = [[sample.pk, decimal_text(mass)] for sample, mass in parts]
    if any(mass <= Decimal(0) for mass in lot.masses.values()):
        raise Refused(_("Each mass must be above zero."), "parts")
    return save_record(lot, by=by, reason=reason, links={"samples": samples})
