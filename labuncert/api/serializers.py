"""The bases of every serializer: for requests, and for the records that answers show."""

import base64
import binascii
from typing import Any

from django.conf import settings
from django.core.files.base import ContentFile
from django.db import models
from rest_framework import serializers

from labuncert.core.accounts.approval import sign
from labuncert.core.errors import MAX_REASON
from labuncert.core.fields import DecimalText

from .fields import DayField, IdField, MomentField, NumberField, StoredJsonField


class RecordSerializer(serializers.ModelSerializer[Any]):
    """Shows a record. Every field is read-only, because requests have their own serializers."""

    def build_field(self, field_name: str, info: Any, *args: Any, **kwargs: Any) -> Any:
        if isinstance(info.fields.get(field_name), models.JSONField):
            return StoredJsonField, {}
        return super().build_field(field_name, info, *args, **kwargs)

    def get_extra_kwargs(self) -> dict[str, Any]:
        return {name: {"read_only": True} for name in self.Meta.fields}


class StrictSerializer(serializers.Serializer[Any]):
    """Reads a request or a part of one. A misspelt key is refused, not ignored."""

    def to_internal_value(self, data: Any) -> Any:
        if self.parent is not None and self.root.partial:
            # A PATCH may leave a part out, but not half of one.
            required = {name for name, field in self.fields.items() if field.required}
            if isinstance(data, dict) and (missing := required - data.keys()):
                raise serializers.ValidationError(
                    {key: ["This field is required."] for key in missing}
                )
        if isinstance(data, dict) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError(
                {key[:60]: ["Unknown key."] for key in sorted(unknown)[:10]}
            )
        return super().to_internal_value(data)

    @property
    def arguments(self) -> dict[str, Any]:
        """The validated data to pass to a service. The viewset applies revision and language."""
        data = self.validated_data
        return {name: data[name] for name in data if name not in ("revision", "language")}


class BodySerializer(StrictSerializer):
    """A request that writes."""

    revision = serializers.IntegerField(
        required=False,
        min_value=0,
        help_text="The revision that you saw. If the record has changed since, the answer is 409.",
    )


class ReasonedSerializer(BodySerializer):
    """A request with a reason, which the audit trail keeps."""

    reason = serializers.CharField(max_length=MAX_REASON)


class SignedSerializer(BodySerializer):
    """A request that needs the user's password, which reaches the service as a `signature`."""

    password = serializers.CharField(trim_whitespace=False, max_length=1000)

    def validate(self, attrs: Any) -> Any:
        request = self.context["request"]
        attrs["signature"] = sign(request.user, attrs.pop("password"), request._request)
        return attrs


class IssuingSerializer(BodySerializer):
    """A request that issues documents."""

    language = serializers.ChoiceField(
        [code for code, _name in settings.LANGUAGES],
        required=False,
        help_text="Of the documents that this issues. By default the customer's, or else English.",
    )


class ModelBodySerializer(BodySerializer, serializers.ModelSerializer[Any]):
    """A request that gives a record's own fields.

    It checks their types and lengths only. The service checks the rest, as it does for pages.
    """

    def build_standard_field(self, field_name: str, model_field: Any) -> Any:
        if isinstance(model_field, models.DateTimeField):
            return MomentField, _optionality(model_field)
        if isinstance(model_field, models.DateField):
            return DayField, _optionality(model_field)
        field_class, options = super().build_standard_field(field_name, model_field)
        for name in ("validators", "style", "label"):
            options.pop(name, None)
        return NumberField if isinstance(model_field, DecimalText) else field_class, options

    def build_relational_field(self, field_name: str, relation_info: Any) -> Any:
        queryset = relation_info.related_model.objects.all()
        return IdField, {"queryset": queryset, **_optionality(relation_info.model_field)}

    def get_uniqueness_extra_kwargs(self, *args: Any, **kwargs: Any) -> Any:
        return {}, {}

    def get_validators(self) -> list[Any]:
        return []

    def apply_to(self, record: Any) -> Any:
        """Set the model's editable fields that the request gives, and return the unsaved record."""
        for name in self._model_fields_given():
            setattr(record, name, self.validated_data[name])
        return record

    @property
    def arguments(self) -> dict[str, Any]:
        """The validated data that `apply_to` does not set."""
        applied = self._model_fields_given()
        return {name: value for name, value in super().arguments.items() if name not in applied}

    def _model_fields_given(self) -> list[str]:
        model: Any = self.Meta.model
        fields = model._meta.fields
        return [f.name for f in fields if f.editable and f.name in self.validated_data]


def _optionality(model_field: Any) -> dict[str, bool]:
    optional = model_field.blank or model_field.has_default()
    return {"required": not optional, "allow_null": model_field.null}


class FileSerializer(StrictSerializer):
    """A file inside a JSON request."""

    name = serializers.CharField(max_length=200)
    content = serializers.CharField(help_text="Base64.")

    def validate(self, attrs: Any) -> Any:
        try:
            return ContentFile(base64.b64decode(attrs["content"], validate=True), attrs["name"])
        except (binascii.Error, ValueError):
            raise serializers.ValidationError({"content": "This is not base64."}) from None


class PeriodSerializer(StrictSerializer):
    """Whole days in the laboratory's zone. Either end may be left open."""

    since = DayField(default=None)
    until = DayField(default=None)
