"""Granting and revoking analysts' authorisations."""

from collections.abc import Sequence
from copy import copy
from datetime import datetime
from typing import Any

from django.core.files import File
from django.utils import timezone
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.errors import Refused, require_reason
from labuncert.core.models import Laboratory, Role, User
from labuncert.core.moments import past_moment
from labuncert.core.records import attachments, audit
from labuncert.core.records.saving import save_record
from labuncert.methods.models import Method

from ..models import Authorisation


@audit.writing()
def authorise(
    *, like: Authorisation, methods: Sequence[Method], by: User, upload: "File[Any] | None" = None
) -> list[Authorisation]:
    """Grant an authorisation for each method, with the analyst, days and evidence of `like`.

    Its first day may be past. The results that it then reaches say so.
    """
    require_role(by, Role.MANAGER)
    if like.user == by and not Laboratory.load().allow_self_approval:
        raise Refused(_("Another manager must authorise you."), "user")
    if Role.ANALYST not in like.user.roles:
        raise Refused(_("%(name)s is not an analyst."), "user", name=like.user)
    if like.valid_until and like.valid_until < like.valid_from:
        raise Refused(_("The last valid day is before the first."), "valid_until")
    like.evidence, like.granted_by, like.granted_at = like.evidence.strip(), by, timezone.now()
    like.file = attachments.store_upload(upload, by=by) if upload else None
    granted = []
    for method in methods:
        authorisation = copy(like)
        authorisation.method = method
        _require_not_overruled(authorisation)
        granted.append(save_record(authorisation, by=by))
    return granted


@audit.writing()
def revoke_authorisation(
    *, authorisation: Authorisation, by: User, reason: str, since: datetime | None = None
) -> Authorisation:
    """End an authorisation now, or from an earlier time, which queries the results since then."""
    require_role(by, Role.MANAGER)
    require_reason(reason)
    authorisation = audit.lock(authorisation)
    since = past_moment(since, "since") if since else timezone.now()
    if authorisation.revoked_from and authorisation.revoked_from <= since:
        raise Refused(_("It is already revoked. Only an earlier time can be given."), "since")
    authorisation.revoked_from = since
    return audit.save(authorisation, gettext_noop("revoked"), by=by, reason=reason)


def _require_not_overruled(new: Authorisation) -> None:
    """A full authorisation outweighs training, so retraining under one would query nothing."""
    day = max(new.valid_from, Laboratory.load().today())
    if not new.is_trainee or (new.valid_until or day) < day:
        return
    full = Authorisation.objects.filter(user=new.user, method=new.method, is_trainee=False)
    if standing := next((item for item in full if item.covers(timezone.now(), day)), None):
        text = _("%(record)s is fully authorised. Revoke that first, to record training.")
        raise Refused(text, "is_trainee", record=standing)
