"""The demo laboratory, built through the services.

The worked examples hold published figures. Everything else is simulated, and says so.
"""

from django.utils import timezone
from django_stubs_ext import StrOrPromise

from labuncert.core.models import Laboratory
from labuncert.core.records import audit

from . import gost5100, ions, lot, magnetite, months, proficiency, satmagan, soda, total_iron
from .chains import cargo, ore, solutions
from .laboratory import USERNAMES, keep_certified, open_laboratory, put_away_expired

__all__ = ["USERNAMES", "build", "examples"]

_CHAPTERS = (total_iron, magnetite, soda, lot, satmagan, gost5100, ions)
# These use the last titre of the simulated months.
_CHAINS = (ore, cargo)


@audit.writing()
def build(password: str) -> None:
    """Build the demo, or bring an earlier one up to today."""
    fresh = not Laboratory.load().revision
    staff = open_laboratory(password)
    with timezone.override(Laboratory.load().zone):
        for chapter in (*_CHAPTERS, months, *_CHAINS, solutions, proficiency) if fresh else ():
            chapter.build(staff)
        keep_certified(staff)
        put_away_expired(staff)
        total_iron.keep_current(staff)


def examples() -> list[tuple[str, str, StrOrPromise]]:
    """Each worked example's code, the address of its page, and a line about it."""
    return [
        (chapter.CODE, url, chapter.ABOUT)
        for chapter in (*_CHAPTERS, *_CHAINS)
        if (url := chapter.example())
    ]
