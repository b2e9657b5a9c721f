"""The demo laboratory, built through the services.

The worked examples hold published figures. Everything else is simulated, and says so.
"""

from datetime import UTC, datetime

from django.utils import timezone
from django_stubs_ext import StrOrPromise

from labuncert.core.models import AuditEntry, Laboratory
from labuncert.core.records import audit

from . import (
    corrective,
    gost5100,
    ions,
    lot,
    magnetite,
    months,
    oversight,
    plant,
    proficiency,
    sampling,
    satmagan,
    soda,
    total_iron,
    upkeep,
)
from .chains import cargo, ore, solutions, xrf
from .people import USERNAMES, add_missing_users, demo_staff, open_laboratory
from .timeline import as_of, building, play

__all__ = ["OPENED_AT", "USERNAMES", "as_of", "build", "examples"]

# The day before the published example.
OPENED_AT = datetime(2025, 3, 17, 7, tzinfo=UTC)

_EXAMPLES = (total_iron, magnetite, soda, lot, satmagan, gost5100, ions, ore, cargo, sampling)


@audit.writing()
def build(password: str) -> list[str]:
    """Build the demo, or bring an earlier one up to this hour.

    Returns the names of the users that it added with this password. The others keep theirs.
    """
    fresh = not Laboratory.load().revision
    start = OPENED_AT if fresh else AuditEntry.objects.latest("sequence").at
    with as_of(start):
        added = open_laboratory(password) if fresh else add_missing_users(password)
    # A visitor may have renamed the users, and what follows is then theirs to do.
    if staff := demo_staff():
        with building(), timezone.override(Laboratory.load().zone):
            chapters = (
                *_EXAMPLES,
                months,
                xrf,
                solutions,
                proficiency,
                corrective,
                oversight,
                plant,
            )
            stories = [item.story(staff) for item in chapters] if fresh else [plant.sequel(staff)]
            play([upkeep.story(staff), *stories], start)
    return added


def example_codes() -> list[str]:
    """The codes by which the worked examples are found."""
    return [item.CODE for item in _EXAMPLES]


def examples() -> list[tuple[str, str, StrOrPromise]]:
    """Each worked example's code, the address of its page, and a line about it."""
    return [(item.CODE, url, item.ABOUT) for item in _EXAMPLES if (url := item.example())]
