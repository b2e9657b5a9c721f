"""The plain add-or-correct that every app shares."""

from collections.abc import Mapping
from typing import Any, TypeVar

from django.utils.translation import gettext_noop

from ..errors import require_reason
from ..models import Record, User
from . import audit, rehearsal

R = TypeVar("R", bound=Record)
ADDED = gettext_noop("added")


@audit.writing()
def save_record(
    record: R, *, by: User | None, reason: str = "", links: Mapping[str, Any] | None = None
) -> R:
    """Add a record, or correct it with a reason. The caller checks the role.

    `links` sets many-to-many fields, in time for the audit entry.
    """
    if record.revision:
        audit.lock(record)
        require_reason(reason)
    record.full_clean(exclude=_unchecked(record))
    action = gettext_noop("corrected") if record.revision else ADDED
    for name, others in (links or {}).items():
        record.save()
        getattr(record, name).set(others)
    return audit.save(record, action, by=by, reason=reason)


def _unchecked(record: Record) -> list[str]:
    """The fields that nobody types, and those that point to what a rehearsal has only planned."""
    return [
        field.name
        for field in record._meta.fields
        if not field.editable
        or (
            field.is_relation
            and (other := record._state.fields_cache.get(field.name))
            and rehearsal.is_provisional(other)
        )
    ]
