"""Pieces of requests and answers."""

import base64
import binascii
from datetime import date
from decimal import Decimal
from typing import Any

from django.conf import settings
from django.core.files.base import ContentFile
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.core import fields as core
from labuncert.core.errors import MAX_REASON
from labuncert.core.models import Record
from labuncert.files.schema import Schema
from labuncert.metrology.errors import InputError


class Strict(serializers.Serializer[Any]):
    """A misspelt key is refused, not ignored."""

    def to_internal_value(self, data: Any) -> Any:
        if self.parent is not None and self.root.partial:
            # A PATCH may leave a part out, but not half of one.
            missing = [name for name, field in self.fields.items() if field.required]
            if isinstance(data, dict) and (lacking := set(missing) - data.keys()):
                raise serializers.ValidationError(
                    {key: ["This field is required."] for key in lacking}
                )
        if isinstance(data, dict) and (unknown := data.keys() - self.fields.keys()):
            raise serializers.ValidationError(
                {key[:60]: ["Unknown key."] for key in sorted(unknown)[:10]}
            )
        return super().to_internal_value(data)


class Body(Strict):
    revision = serializers.IntegerField(
        required=False,
        min_value=0,
        help_text="The revision that you saw. If the record has changed since, the answer is 409.",
    )


class Reasoned(Body):
    reason = serializers.CharField(max_length=MAX_REASON)


class Signed(Body):
    password = serializers.CharField(trim_whitespace=False, max_length=1000)


class Issuing(Body):
    language = serializers.ChoiceField(
        [code for code, _name in settings.LANGUAGES],
        required=False,
        help_text="Of the documents that this issues. English by default.",
    )


class Number(serializers.CharField):
    """A decimal string."""

    def to_internal_value(self, data: Any) -> str:
        return core.decimal_text(super().to_internal_value(data))


class Day(serializers.DateField):
    default_validators = [core.validate_year]


@extend_schema_field({"type": "string", "format": "date-time"})
class Moment(serializers.Field[Any, Any, Any, Any]):
    """ISO 8601. Without an offset, it is the laboratory's time."""

    def to_internal_value(self, data: Any) -> Any:
        return core.MomentField().clean(data)


@extend_schema_field({})
class Figures(serializers.ReadOnlyField):
    """Stored JSON, with each measured value as a decimal string."""

    def to_representation(self, value: Any) -> Any:
        return as_text(value)


@extend_schema_field({"type": "object", "additionalProperties": {}})
class Content(serializers.Field[Any, Any, Any, Any]):
    """An object that one of the strict schemas checks, as the record shows it."""

    def __init__(self, schema: type[Schema], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.schema = schema

    def to_internal_value(self, data: Any) -> Any:
        try:
            return self.schema.read(data)
        except InputError as error:
            raise serializers.ValidationError(str(error)) from None


class File(Strict):
    name = serializers.CharField(max_length=200)
    content = serializers.CharField(help_text="Base64.")

    def validate(self, attrs: Any) -> Any:
        try:
            return ContentFile(base64.b64decode(attrs["content"], validate=True), attrs["name"])
        except (binascii.Error, ValueError):
            raise serializers.ValidationError({"content": "This is not base64."}) from None


def key_of(model: Any, **kwargs: Any) -> Any:
    return serializers.PrimaryKeyRelatedField(
        queryset=model.objects.all(),
        pk_field=serializers.IntegerField(min_value=1, max_value=2**63 - 1),
        **kwargs,
    )


def text(most: int = MAX_REASON) -> serializers.CharField:
    return serializers.CharField(max_length=most, allow_blank=True, default="")


def as_text(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: as_text(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_text(item) for item in value]
    if isinstance(value, float | Decimal):
        return f"{Decimal(str(value)):f}"
    return value.isoformat() if isinstance(value, date) else value


def answer(model: Any, names: str, **declared: Any) -> Any:
    """The serializer that shows a record: its key and revision, and the fields named."""
    listed = ["id", "revision"] if issubclass(model, Record) else []
    for name in names.split():
        if model._meta.get_field(name).get_internal_type() == "JSONField":
            declared.setdefault(name, Figures())
    listed = list(dict.fromkeys([*listed, *names.split(), *declared]))
    own = [name for name in listed if name not in declared]
    meta = type("Meta", (), {"model": model, "fields": listed, "read_only_fields": own})
    return type(
        f"{model.__name__}Serializer", (serializers.ModelSerializer,), {"Meta": meta, **declared}
    )


def details(name: str, model: Any, names: str, base: type[Body] = Body, **declared: Any) -> Any:
    """The body that gives a record's own fields. Services check them, as they do for pages."""
    builder = serializers.ModelSerializer[Any]()
    for field_name in names.split():
        field = model._meta.get_field(field_name)
        optional: dict[str, Any] = {"required": False} if field.blank or field.has_default() else {}
        optional |= {"allow_null": True} if field.null else {}
        kind = field.get_internal_type()
        if field.is_relation:
            declared[field_name] = key_of(field.related_model, **optional)
        elif kind in ("DateField", "DateTimeField"):
            declared[field_name] = Day(**optional) if kind == "DateField" else Moment(**optional)
        else:
            field_class, options = builder.build_standard_field(field_name, field)
            options = {
                key: value
                for key, value in options.items()
                if key not in ("validators", "style", "label")
            }
            declared[field_name] = (Number if isinstance(field, core.DecimalText) else field_class)(
                **options
            )
    return type(name, (base,), declared)
