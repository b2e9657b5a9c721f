"""The keys of a document's `content`, as `documents.services.issue` stores them.

These classes only describe it, in the OpenAPI document. It is sent as it was stored, so a key that
the first release did not store must have `required=False`.
"""

from typing import Any

from drf_spectacular.extensions import OpenApiSerializerFieldExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import extend_schema_field
from rest_framework import serializers

from labuncert.documents.kinds import KINDS

from ...fields import StoredJsonField
from ...json_schema import UnvalidatedJsonGenerator, describe_types


class BodyField(serializers.Field[Any, Any, Any, Any]):
    """The part of the content that differs by kind."""


class BodyExtension(OpenApiSerializerFieldExtension):  # type: ignore[no-untyped-call]
    """Describes a body as any of the kinds' `body` types."""

    target_class = BodyField

    def map_serializer_field(self, auto_schema: AutoSchema, direction: Any) -> dict[str, Any]:
        bodies = dict.fromkeys(kind.body for kind in KINDS.values())
        schemas = describe_types(
            list(bodies),
            auto_schema.registry,
            prefix="Document",
            generator=UnvalidatedJsonGenerator,
        )
        return {"anyOf": schemas}


class ContentIssuerSerializer(serializers.Serializer[Any]):
    """Who issued the document."""

    name = serializers.CharField()
    position = serializers.CharField()


class ContentLaboratorySerializer(serializers.Serializer[Any]):
    """The laboratory's details when the document was issued."""

    name = serializers.CharField()
    address = serializers.CharField()
    contact = serializers.CharField()
    time_zone = serializers.CharField()
    is_demo = serializers.BooleanField()
    logo_id = serializers.IntegerField(allow_null=True, help_text="The id of a file.")


class ContentReplacedSerializer(serializers.Serializer[Any]):
    """The document that this one amends, and why."""

    number = serializers.CharField()
    issued_at = serializers.CharField(help_text="ISO 8601, to the minute.")
    reason = serializers.CharField()


class ContentTranslationSerializer(serializers.Serializer[Any]):
    """The whole body again, in the document's second language."""

    language = serializers.CharField()
    body = BodyField()


class ContentSerializer(serializers.Serializer[Any]):
    """Everything that the document prints, frozen when it was issued."""

    format = serializers.IntegerField(help_text="The version of this layout.")
    number = serializers.CharField()
    issued_at = serializers.CharField(help_text="ISO 8601, to the minute.")
    issued_by = ContentIssuerSerializer()
    laboratory = ContentLaboratorySerializer()
    replaces = ContentReplacedSerializer(allow_null=True)
    records = serializers.ListField(
        child=serializers.CharField(), help_text="What it reports, such as bench.result:93."
    )
    chain_head = serializers.CharField(help_text="The audit trail's last entry at that time.")
    software = serializers.CharField()
    body = BodyField(help_text="Its keys depend on the document's `kind`.")
    translation = ContentTranslationSerializer(required=False)


@extend_schema_field(ContentSerializer)
class ContentField(StoredJsonField):
    """A document's stored content."""
