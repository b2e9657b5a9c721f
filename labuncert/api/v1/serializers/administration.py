"""Users, the laboratory, files, tokens and the audit trail."""

from rest_framework import serializers

from labuncert.core.models import Attachment, AuditEntry, Laboratory, Role, User

from ...fields import OptionalTextField
from ...models import Token
from ...serializers import (
    BodySerializer,
    FileSerializer,
    ModelBodySerializer,
    ReasonedSerializer,
    RecordSerializer,
)

USER_FIELDS = ["username", "full_name", "position", "email"]
LABORATORY_FIELDS = [
    "name",
    "address",
    "contact",
    "web_address",
    "time_zone",
    "shift_starts",
    "allow_self_approval",
    "require_authorisation",
    "second_person_publishes",
    "control_each_shift",
    "control_every",
]


class UserSerializer(RecordSerializer):
    """A person who can sign in."""

    email = serializers.CharField(read_only=True)

    class Meta:
        model = User
        fields = ["id", "revision", *USER_FIELDS, "roles", "is_active"]


class NewPasswordSerializer(BodySerializer):
    """A password to give a user."""

    new_password = serializers.CharField(trim_whitespace=False, max_length=1000)


class _UserBodySerializer(ModelBodySerializer):
    roles = serializers.ListField(child=serializers.ChoiceField(Role.values), max_length=len(Role))


class NewUserSerializer(NewPasswordSerializer, _UserBodySerializer):
    """A user to add."""

    class Meta:
        model = User
        fields = ["revision", "new_password", "roles", *USER_FIELDS]


class UserChangeSerializer(ReasonedSerializer, _UserBodySerializer):
    """Changes to a user."""

    class Meta:
        model = User
        fields = ["revision", "reason", "roles", *USER_FIELDS, "is_active"]


class LaboratorySerializer(RecordSerializer):
    """The laboratory's details and settings."""

    class Meta:
        model = Laboratory
        fields = ["id", "revision", *LABORATORY_FIELDS, "logo", "is_demo"]


class LaboratoryChangeSerializer(ReasonedSerializer, ModelBodySerializer):
    """Changes to the laboratory's details and settings."""

    logo = FileSerializer()
    remove_logo = serializers.BooleanField()

    class Meta:
        model = Laboratory
        fields = ["revision", "reason", "logo", "remove_logo", *LABORATORY_FIELDS]


class AttachmentSerializer(RecordSerializer):
    """A stored file, without its bytes."""

    class Meta:
        model = Attachment
        fields = ["id", "revision", "name", "size", "sha256"]


class TokenSerializer(RecordSerializer):
    """An API token, without its secret."""

    class Meta:
        model = Token
        fields = ["id", "revision", "user", "name", "created_at", "revoked_at"]


class NewTokenSerializer(BodySerializer):
    """A token to make, named for its purpose."""

    name = OptionalTextField(max_length=100)


class AuditEntrySerializer(RecordSerializer):
    """One change in the audit trail."""

    class Meta:
        model = AuditEntry
        fields = [
            "sequence",
            "format",
            "at",
            "user",
            "action",
            "reason",
            "record_type",
            "record_id",
            "label",
            "content",
            "previous_hash",
            "hash",
        ]
