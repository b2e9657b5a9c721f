"""For the services that decide on holds. They check the role."""

from typing import Any

from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core import audit
from labuncert.core.errors import MAX_REASON, Refused
from labuncert.core.models import User
from labuncert.core.numbering import next_number

from ..models import Hold


def place(hold: Hold, *, by: User | None, results: Any = ()) -> Hold:
    hold.number, hold.placed_at = next_number("H"), timezone.now()
    hold.save()
    hold.results.add(*results)
    return audit.save(hold, gettext_noop("placed"), by=by, reason=hold.reason)


def lift(hold: Hold, *, by: User | None, cause: str, action: str) -> Hold:
    if hold.status != Hold.Status.OPEN:
        raise Refused(_("%(hold)s is already lifted."), hold=hold)
    for field, text in (("cause", cause), ("action", action)):
        if not 0 < len(text.strip()) <= MAX_REASON:
            raise Refused(_("Record this, in up to %(limit)s characters."), field, limit=MAX_REASON)
    hold.status, hold.cause, hold.action = Hold.Status.LIFTED, cause, action
    return audit.save(hold, gettext_noop("lifted"), by=by, reason=cause)
