"""The demo laboratory, built through the services.

The worked examples hold published figures. Everything else is simulated, and says so.
"""

from django.utils import timezone

from labuncert.bench.models import Sample
from labuncert.core import audit
from labuncert.core.models import Laboratory, Record

from . import total_iron
from .laboratory import USERNAMES, open_laboratory

__all__ = ["USERNAMES", "build", "examples"]

_CHAPTERS = (total_iron,)


@audit.writing()
def build(password: str) -> None:
    """Build the demo, or bring an earlier one up to today."""
    fresh = not Laboratory.load().revision
    staff = open_laboratory(password)
    with timezone.override(Laboratory.load().zone):
        for chapter in _CHAPTERS:
            if fresh:
                chapter.build(staff)
            chapter.keep_current(staff)


def examples() -> list[tuple[str, Record, str]]:
    """The worked examples, each with a line about it."""
    samples = Sample.objects.filter(code__in=[chapter.CODE for chapter in _CHAPTERS])
    return [(sample.code, sample, sample.description) for sample in samples.order_by("pk")]
