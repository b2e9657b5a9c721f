"""Users, the laboratory, files, tokens and the audit trail."""

from typing import Any

from django.contrib.auth.password_validation import validate_password
from django.http import FileResponse
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import extend_schema
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts import services
from labuncert.core.accounts.access import ANY_ROLE, allow
from labuncert.core.accounts.filters import UserFilters
from labuncert.core.models import Attachment, AuditEntry, Laboratory, Role, User
from labuncert.core.records import attachments
from labuncert.quality.proof.filters import TrailFilters
from labuncert.quality.proof.integrity import ASSESSORS

from ... import tokens
from ...models import Token
from ...schema import NO_IDEMPOTENCY_KEY, OBJECT_RESPONSE
from ...viewsets import MAX_UPLOAD_BYTES, RecordViewSet
from ..serializers import administration as serializers


class UserViewSet(RecordViewSet):
    """The people who can sign in."""

    queryset = User.objects.all()
    serializer_class = serializers.UserSerializer
    create_serializer_class = serializers.NewUserSerializer
    update_serializer_class = serializers.UserChangeSerializer
    filterset_class = UserFilters
    roles = (Role.ADMINISTRATOR, Role.AUDITOR)

    @allow(Role.ADMINISTRATOR)
    def create(self, request: Request) -> Response:
        """Add a user."""
        user = self.request_serializer.apply_to(User())

        def add(new_password: str) -> User:
            validate_password(new_password, user)
            user.set_password(new_password)
            return services.save_user(user=user, by=self.user)

        return self.write(add, **self.arguments)

    @allow(Role.ADMINISTRATOR)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change a user's details or roles, or disable the account."""
        user = self.get_object()
        self.request_serializer.apply_to(user)
        return self.write(services.save_user, user=user, by=self.user, **self.arguments)

    @allow(Role.ADMINISTRATOR)
    @action(
        detail=True, methods=["post"], request_serializer_class=serializers.NewPasswordSerializer
    )
    def password(self, request: Request, pk: int) -> Response:
        """Set a user's password."""
        user = self.get_object()

        def change(new_password: str) -> User:
            validate_password(new_password, user)
            return services.set_password(user=user, password=new_password, by=self.user)

        return self.write(change, **self.arguments)

    @allow(*ANY_ROLE)
    @action(detail=False)
    def me(self, request: Request) -> Response:
        """Show the user whose token this is."""
        return Response(self.get_serializer(self.user).data)


class LaboratoryViewSet(RecordViewSet):
    """The laboratory. There is one, with the key 1."""

    queryset = Laboratory.objects.all()
    serializer_class = serializers.LaboratorySerializer
    update_serializer_class = serializers.LaboratoryChangeSerializer
    max_bytes = MAX_UPLOAD_BYTES

    @allow(Role.ADMINISTRATOR)
    def partial_update(self, request: Request, pk: int) -> Response:
        """Change the laboratory's details or settings."""
        laboratory = self.get_object()
        self.request_serializer.apply_to(laboratory)
        arguments: dict[str, Any] = {"reason": ""} | self.arguments
        return self.write(
            services.save_laboratory, laboratory=laboratory, by=self.user, **arguments
        )


class AttachmentViewSet(RecordViewSet):
    """Stored files: scans, logos and rendered documents."""

    queryset = Attachment.objects.all()
    serializer_class = serializers.AttachmentSerializer

    @extend_schema(responses={(200, "application/octet-stream"): OpenApiTypes.BINARY})
    @action(detail=True)
    def content(self, request: Request, pk: int) -> FileResponse:
        """Download the file."""
        response = attachments.download(self.get_object())
        response["Content-Type"] = "application/octet-stream"
        return response


class TokenViewSet(RecordViewSet):
    """Your API tokens. An administrator or auditor sees everyone's."""

    queryset = Token.objects.none()
    serializer_class = serializers.TokenSerializer
    create_serializer_class = serializers.NewTokenSerializer
    roles = ANY_ROLE

    def get_queryset(self) -> Any:
        if getattr(self, "swagger_fake_view", False):
            return self.queryset
        return tokens.visible_to(self.user)

    @allow(*ANY_ROLE)
    @extend_schema(responses={201: OBJECT_RESPONSE}, parameters=[NO_IDEMPOTENCY_KEY])
    def create(self, request: Request) -> Response:
        """Make a token. Not idempotent: a repeated answer would need the secret to be stored."""
        name = self.arguments["name"] or "API"
        token, secret = tokens.issue_token(user=self.user, name=name, by=self.user)
        return Response({"id": token.pk, "token": secret}, 201)

    @allow(*ANY_ROLE)
    @action(detail=True, methods=["post"])
    def revoke(self, request: Request, pk: int) -> Response:
        """Revoke a token. Only an administrator may revoke another user's."""
        return self.write(tokens.revoke_token, token=self.get_object(), by=self.user)


class AuditEntryViewSet(RecordViewSet):
    """The audit trail."""

    queryset = AuditEntry.objects.all()
    serializer_class = serializers.AuditEntrySerializer
    filterset_class = TrailFilters
    roles = ASSESSORS
