"""Serializer fields that requests and answers share."""

from datetime import date
from decimal import Decimal
from typing import Any

from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.core import fields as core
from labuncert.core.errors import MAX_REASON
from labuncert.core.records.database import record_of
from labuncert.files.schema import Schema
from labuncert.methods.models import Method
from labuncert.metrology.errors import InputError

MAX_ID = 2**63 - 1
JSON_OBJECT = {"type": "object", "additionalProperties": {}}


class NumberField(serializers.CharField):
    """A decimal string, which keeps its trailing zeros."""

    def to_internal_value(self, data: Any) -> str:
        return core.decimal_text(super().to_internal_value(data))


class ReadingField(serializers.CharField):
    """A decimal string, or a bound such as "<0.01"."""

    def to_internal_value(self, data: Any) -> str:
        return core.reading_text(super().to_internal_value(data))


class OptionalTextField(serializers.CharField):
    """Text that is empty if it is left out."""

    def __init__(self, max_length: int = MAX_REASON, **kwargs: Any) -> None:
        super().__init__(max_length=max_length, allow_blank=True, default="", **kwargs)


class DayField(serializers.DateField):
    """An ISO 8601 date with a plausible year."""

    default_validators = [core.validate_year]


@extend_schema_field({"type": "string", "format": "date-time"})
class MomentField(serializers.Field[Any, Any, Any, Any]):
    """An ISO 8601 time. Without an offset, it is the laboratory's time."""

    def to_internal_value(self, data: Any) -> Any:
        return core.MomentField().clean(data)

    def to_representation(self, value: Any) -> Any:
        return value.isoformat()


class IdField(serializers.PrimaryKeyRelatedField[Any]):
    """A record's id, within what the database can look up."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(pk_field=serializers.IntegerField(min_value=1, max_value=MAX_ID), **kwargs)


class MethodCodeField(serializers.SlugRelatedField[Method]):
    """A method, given by its code."""

    queryset = Method.objects.all()

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(slug_field="code", **kwargs)


class ReferenceField(serializers.CharField):
    """A record of any kind, given as in `Record.reference`."""

    def to_internal_value(self, data: Any) -> Any:
        record = record_of(super().to_internal_value(data))
        if record is None:
            raise serializers.ValidationError("There is no such record.")
        return record

    def run_validators(self, value: Any) -> None:
        """Skip CharField's validators, because the value is a record by now."""


@extend_schema_field(JSON_OBJECT)
class SchemaField(serializers.Field[Any, Any, Any, Any]):
    """An object in a request, which a pydantic `Schema` checks and reads."""

    def __init__(self, schema: type[Schema], **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.schema = schema

    def to_internal_value(self, data: Any) -> Any:
        try:
            return self.schema.read(data)
        except InputError as error:
            raise serializers.ValidationError(str(error)) from None


class StoredJsonField(serializers.ReadOnlyField):
    """Stored JSON in an answer, with each measured value as a decimal string.

    `shape` is a type that pydantic understands. It only describes the keys, in the OpenAPI
    document: the JSON is sent as it was stored.
    """

    def __init__(self, shape: Any = None, **kwargs: Any) -> None:
        super().__init__(**kwargs)
        self.shape = shape

    def to_representation(self, value: Any) -> Any:
        return with_decimal_strings(value)


def with_decimal_strings(value: Any) -> Any:
    """Return a copy of nested data, with floats and decimals as strings and dates in ISO 8601."""
    if isinstance(value, dict):
        return {key: with_decimal_strings(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [with_decimal_strings(item) for item in value]
    if isinstance(value, float | Decimal):
        return f"{Decimal(str(value)):f}"
    return value.isoformat() if isinstance(value, date) else value
