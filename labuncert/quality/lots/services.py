import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from django.utils.translation import gettext as _

from labuncert.bench.models import Sample
from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused
from labuncert.core.fields import decimal_text
from labuncert.core.models import Role, User
from labuncert.core.records import audit
from labuncert.core.records.saving import save_record

from ..models import Lot
from .means import why_not_one_lot

MAX_SAMPLES = 500


@audit.writing()
def save_lot(*, lot: Lot, parts: Sequence[tuple[Sample, str]], by: User, reason: str = "") -> Lot:
    """Create or change a lot. `parts` gives each sample with its mass, as typed."""
    require_role(by, Role.MANAGER)
    samples = [sample for sample, _mass in parts]
    if not 1 <= len(parts) <= MAX_SAMPLES:
        raise Refused(_("Give from 1 to %(limit)s codes."), "parts", limit=MAX_SAMPLES)
    if len(set(samples)) < len(samples):
        raise Refused(_("Each sample may be listed only once."), "parts")
    require_one_material(lot, Sample.objects.filter(pk__in=[sample.pk for sample in samples]))
    lot.parts = [[sample.pk, mass_text(mass)] for sample, mass in parts]
    if any(mass <= Decimal(0) for mass in lot.masses.values()):
        raise Refused(_("Each mass must be above zero."), "parts")
    if lot.weighing_uncertainty and Decimal(decimal_text(lot.weighing_uncertainty)) >= 100:
        raise Refused(_("Give it in per cent of the mass, below 100."), "weighing_uncertainty")
    return save_record(lot, by=by, reason=reason, links={"samples": samples})


def mass_text(typed: str) -> str:
    """A mass as it is stored. Its thousands may be set apart by spaces: 1 388,5."""
    grouped = re.fullmatch(r"\d{1,3}(\s\d{3})+([.,]\d*)?", typed.strip())
    return decimal_text("".join(typed.split()) if grouped else typed)


def require_one_material(lot: Lot, samples: Iterable[Sample]) -> None:
    """Refuse samples that cannot be averaged as this lot."""
    samples = list(samples)
    if tested := Sample.objects.filter(
        pk__in=[sample.pk for sample in samples], proficiency_rounds__isnull=False
    ).first():
        message = _("%(sample)s belongs to a proficiency round, and is no part of a lot.")
        raise Refused(message, "parts", sample=tested)
    if obstacle := why_not_one_lot(lot, samples):
        raise Refused(obstacle, "parts")
