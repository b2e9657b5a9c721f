"""Four eyes: the approver is not an author, and re-enters a password."""

from collections.abc import Collection
from dataclasses import dataclass

from axes.utils import reset
from django.contrib.auth import authenticate
from django.http import HttpRequest
from django.utils import timezone
from django.utils.translation import gettext as _

from ..errors import Refused
from ..models import Approvable, Laboratory, User
from ..records import audit


@dataclass(frozen=True)
class Signature:
    """Proof that the user has just given their password. Get one from `sign`."""

    user: User


def sign(user: User, password: str, request: HttpRequest | None = None) -> Signature:
    """Check the password before the write begins: hashing is slow, and a failure must count.

    With a request, failures are throttled as at sign-in.
    """
    if request is None:
        correct = user.check_password(password)
    else:
        correct = authenticate(request, username=user.username, password=password) == user
    if not correct:
        raise Refused(_("The password is wrong."), "password")
    reset(username=user.username)
    return Signature(user)


def countersign(
    record: Approvable,
    signature: Signature,
    *,
    authoring: Collection[str] = (),
    authors: Collection[User] = (),
) -> None:
    """Put the approval on the record, unsaved. Refuse an author, unless self-approval is allowed.

    Besides `authors`, anyone who did one of the `authoring` audit actions to it is an author.
    """
    by = signature.user
    own = by in authors or audit.entries(record).filter(user=by, action__in=authoring).exists()
    if own and not Laboratory.load().allow_self_approval:
        raise Refused(
            _("You worked on %(record)s, so another person must approve it."), record=record
        )
    record.approved_by, record.approved_at, record.self_approved = by, timezone.now(), own
