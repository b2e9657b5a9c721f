from typing import Any

from django.contrib.auth.password_validation import validate_password
from rest_framework import serializers

from labuncert.core import attachments, services
from labuncert.core.access import EVERYONE
from labuncert.core.models import Attachment, AuditEntry, Laboratory, Role, User
from labuncert.core.views.administration import UserFilters
from labuncert.quality.proof.views import ASSESSORS, TrailFilters

from .. import tokens
from ..fields import Body, File, Reasoned, answer, details, text
from ..models import Token
from ..resources import LARGE, OBJECT, Records, act, changed, look

_USER = "username full_name position email"


class NewPassword(Body):
    new_password = serializers.CharField(trim_whitespace=False, max_length=1000)


def _roles() -> Any:
    return serializers.ListField(child=serializers.ChoiceField(Role.values), max_length=len(Role))


class Users(Records):
    queryset = User.objects.all()
    serializer_class = answer(
        User, f"{_USER} roles is_active", email=serializers.CharField(read_only=True)
    )
    roles = (Role.ADMINISTRATOR, Role.AUDITOR)
    filters = UserFilters

    @act(Role.ADMINISTRATOR, body=details("NewUser", User, _USER, NewPassword, roles=_roles()))
    def create(self, new_password: str, **data: Any) -> User:
        user = changed(User(), data)
        validate_password(new_password, user)
        user.set_password(new_password)
        return services.save_user(user=user, by=self.by)

    @act(
        Role.ADMINISTRATOR,
        body=details("UserChange", User, f"{_USER} is_active", Reasoned, roles=_roles()),
    )
    def partial_update(self, user: User, reason: str = "", **data: Any) -> User:
        return services.save_user(user=changed(user, data), by=self.by, reason=reason)

    @act(Role.ADMINISTRATOR, body=NewPassword)
    def password(self, user: User, new_password: str) -> User:
        validate_password(new_password, user)
        return services.set_password(user=user, password=new_password, by=self.by)

    @look(*EVERYONE, detail=False, answers=serializer_class)
    def me(self) -> User:
        return self.by


_LABORATORY = "name address contact web_address time_zone allow_self_approval"


class Laboratories(Records):
    """There is one, with the key 1."""

    queryset = Laboratory.objects.all()
    serializer_class = answer(Laboratory, f"{_LABORATORY} logo is_demo")
    max_bytes = LARGE

    @act(
        Role.ADMINISTRATOR,
        body=details(
            "LaboratoryChange",
            Laboratory,
            _LABORATORY,
            Reasoned,
            logo=File(),
            remove_logo=serializers.BooleanField(),
        ),
    )
    def partial_update(self, laboratory: Laboratory, reason: str = "", **data: Any) -> Laboratory:
        return services.save_laboratory(
            laboratory=changed(laboratory, data), by=self.by, reason=reason, **data
        )


class Files(Records):
    queryset = Attachment.objects.all()
    serializer_class = answer(Attachment, "name size sha256")

    @look(media="application/octet-stream")
    def content(self, file: Attachment) -> Any:
        response = attachments.download(file)
        response["Content-Type"] = "application/octet-stream"
        return response


class NewToken(Body):
    name = text(100)


class Tokens(Records):
    queryset = Token.objects.none()
    serializer_class = answer(Token, "user name created_at revoked_at")

    def get_queryset(self) -> Any:
        return (
            self.queryset
            if getattr(self, "swagger_fake_view", False)
            else tokens.visible_to(self.by)
        )

    @act(*EVERYONE, body=NewToken, answers=OBJECT, writes=False)
    def create(self, name: str) -> dict[str, Any]:
        """Not idempotent, because a repeated answer would have to be stored, secret and all."""
        token, secret = tokens.issue_token(user=self.by, name=name or "API", by=self.by)
        return {"id": token.pk, "token": secret}

    @act(*EVERYONE)
    def revoke(self, token: Token) -> Token:
        return tokens.revoke_token(token=token, by=self.by)


class Audit(Records):
    queryset = AuditEntry.objects.all()
    serializer_class = answer(
        AuditEntry,
        "sequence format at user action reason record_type record_id label content previous_hash "
        "hash",
    )
    roles = ASSESSORS
    filters = TrailFilters
