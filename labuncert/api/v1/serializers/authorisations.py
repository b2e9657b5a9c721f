"""Analysts' authorisations."""

from labuncert.bench.models import Authorisation

from ...fields import MethodCodeField, MomentField
from ...serializers import FileSerializer, ModelBodySerializer, ReasonedSerializer, RecordSerializer

FIELDS = ["user", "method", "is_trainee", "valid_from", "valid_until", "evidence"]


class AuthorisationSerializer(RecordSerializer):
    """An analyst's authorisation for a method."""

    class Meta:
        model = Authorisation
        fields = ["id", "revision", *FIELDS, "file", "granted_by", "granted_at", "revoked_from"]


class NewAuthorisationSerializer(ModelBodySerializer):
    """An authorisation to grant."""

    method = MethodCodeField()
    upload = FileSerializer(required=False)

    class Meta:
        model = Authorisation
        fields = ["revision", "upload", *FIELDS]


class RevocationSerializer(ReasonedSerializer):
    """Why an authorisation is revoked, and from when if that is earlier than now."""

    since = MomentField(required=False)
