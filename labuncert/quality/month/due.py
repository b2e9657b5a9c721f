"""What falls due: certificates, stock, qualifications, authorisations and proficiency rounds."""

from datetime import timedelta

from django.utils.text import capfirst

from labuncert.bench.personnel import authorisations_due
from labuncert.core.models import Laboratory
from labuncert.registry.models import WARNING_DAYS
from labuncert.registry.selectors import Due, falling_due
from labuncert.studies.sampling.standing import studies_due
from labuncert.verification.models import Qualification

from ..proficiency.selectors import rounds_due


def everything_due() -> list[Due]:
    """All that is falling due, earliest first."""
    laboratory = Laboratory.load()
    horizon = laboratory.today() + timedelta(days=WARNING_DAYS)
    qualifications = Qualification.objects.filter(user__is_active=True).select_related("user")
    latest = {item.user_id: item for item in qualifications.order_by("valid_until")}
    name = str(capfirst(Qualification._meta.verbose_name))
    due = [
        Due(item, name, item.valid_until) for item in latest.values() if item.valid_until <= horizon
    ]
    due += authorisations_due(laboratory)
    return sorted(
        [*falling_due(), *due, *rounds_due(horizon), *studies_due(horizon)],
        key=lambda item: item.last_day,
    )
