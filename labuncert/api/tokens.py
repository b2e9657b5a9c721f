import hashlib
import secrets

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.translation import gettext_noop

from labuncert.core.accounts.access import require_role
from labuncert.core.models import Role, User
from labuncert.core.records import audit

from .models import Token


@audit.writing()
def issue_token(*, user: User, name: str, by: User | None) -> tuple[Token, str]:
    """The record and its secret. `by` is None at the server's command line."""
    secret = f"lu_{secrets.token_urlsafe(32)}"
    token = Token(user=user, name=name, digest=_digest(secret), created_at=timezone.now())
    return audit.save(token, gettext_noop("issued"), by=by), secret


@audit.writing()
def revoke_token(*, token: Token, by: User) -> Token:
    if token.user != by:
        require_role(by, Role.ADMINISTRATOR)
    token = Token.objects.get(pk=token.pk)
    if token.revoked_at:
        return token
    token.revoked_at = timezone.now()
    return audit.save(token, gettext_noop("revoked"), by=by)


def holder_of(secret: str) -> User | None:
    usable = Token.objects.filter(digest=_digest(secret), revoked_at=None, user__is_active=True)
    token = usable.select_related("user").first()
    return token.user if token else None


def visible_to(user: User) -> QuerySet[Token]:
    tokens = Token.objects.select_related("user")
    return tokens if user.has_role(Role.ADMINISTRATOR, Role.AUDITOR) else tokens.filter(user=user)


def _digest(secret: str) -> str:
    """A fast hash is enough: the secret is 256 random bits."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()
