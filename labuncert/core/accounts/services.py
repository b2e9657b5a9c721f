"""Writes to users and the laboratory."""

from typing import Any

from axes.utils import reset
from django.core.files import File
from django.utils.crypto import salted_hmac
from django.utils.translation import gettext as _
from django.utils.translation import gettext_noop

from ..errors import Refused
from ..models import Laboratory, Role, User
from ..policies import note_policies
from ..records import attachments, audit
from ..records.saving import save_record
from .access import require_role


def setup_code() -> str:
    """The code that `serve` prints, so that only whoever started it can set the laboratory up."""
    return salted_hmac("labuncert.setup", "code", algorithm="sha256").hexdigest()[:16]


@audit.writing()
def set_up(*, laboratory: Laboratory, administrator: User) -> User:
    """Save the laboratory and its first administrator, whose password is already set."""
    if User.objects.exists():
        raise Refused(_("This laboratory is already set up. Sign in instead."))
    administrator.roles = list(dict.fromkeys([*administrator.roles, Role.ADMINISTRATOR.value]))
    save_record(administrator, by=None)
    laboratory.pk = 1
    note_policies(laboratory)
    save_record(laboratory, by=administrator)
    return administrator


@audit.writing()
def save_laboratory(
    *,
    laboratory: Laboratory,
    by: User,
    reason: str,
    logo: "File[Any] | None" = None,
    remove_logo: bool = False,
) -> Laboratory:
    """Save the laboratory's changed details, and replace or remove its logo."""
    require_role(by, Role.ADMINISTRATOR)
    if logo or remove_logo:
        laboratory.logo = attachments.store_logo(logo, by=by) if logo else None
    note_policies(laboratory)
    return save_record(laboratory, by=by, reason=reason)


@audit.writing()
def save_user(*, user: User, by: User, reason: str = "") -> User:
    """Add a user whose password is already set, or change anything but the password."""
    require_role(by, Role.ADMINISTRATOR)
    if not user.roles or not set(user.roles) <= set(Role.values):
        raise Refused(_("Choose at least one role."), "roles")
    if user.pk:
        user.password = audit.lock(user).password
    save_record(user, by=by, reason=reason)
    if not any(other.has_role(Role.ADMINISTRATOR) for other in User.objects.all()):
        raise Refused(_("The laboratory needs an administrator. Appoint another one first."))
    return user


@audit.writing()
def set_password(*, user: User, password: str, by: User | None) -> User:
    """Set one's own password, or anyone's as administrator, and lift any lock-out.

    `by` is None at the server's command line.
    """
    if by is not None and by != user:
        require_role(by, Role.ADMINISTRATOR)
    user = User.objects.get(pk=user.pk)
    user.set_password(password)
    reset(username=user.username)
    return audit.save(user, gettext_noop("password changed"), by=by)
