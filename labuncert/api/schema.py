"""How endpoints are described in the OpenAPI document."""

from typing import Any

from drf_spectacular.extensions import OpenApiSerializerFieldExtension
from drf_spectacular.openapi import AutoSchema
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse

from . import idempotency
from .fields import JSON_OBJECT, StoredJsonField
from .json_schema import describe_types

# For `extend_schema`: an answer with no serializer, and a POST that does not call `write`.
OBJECT_RESPONSE = OpenApiResponse(JSON_OBJECT)
NO_IDEMPOTENCY_KEY = OpenApiParameter(idempotency.HEADER, location="header", exclude=True)

# For a POST that `may_be_job`.
PREFER = OpenApiParameter(
    "Prefer",
    str,
    "header",
    description="With “respond-async”, the answer is 202 and a job, to follow under /jobs/.",
)

_IDEMPOTENCY_KEY = OpenApiParameter(
    idempotency.HEADER,
    str,
    "header",
    description="Sending the same key and body again repeats the answer, not the act.",
)
_PROBLEMS = {
    "400": "The request breaks a rule.",
    "401": "The token is missing, unknown or revoked.",
    "403": "The user's roles do not allow it.",
    "404": "There is no such record.",
    "409": "The record has changed, or the idempotency key was used for another request.",
    "413": "The request is too large.",
    "415": "The body is not application/json.",
    "429": "Too many requests, or too many wrong passwords.",
    "503": "The database is busy or cannot be reached. Nothing was saved, so send it again.",
}
_PROBLEM = {
    "type": "object",
    "required": ["error"],
    "properties": {
        "error": {"type": "string"},
        "fields": {
            "type": "object",
            "additionalProperties": {"type": "array", "items": {"type": "string"}},
        },
    },
}


class ViewSetSchema(AutoSchema):
    """Describes a `ServiceViewSet`, whose requests and answers have different serializers."""

    view: Any

    def get_request_serializer(self) -> Any:
        return self.view.get_request_serializer_class()

    def get_override_parameters(self) -> list[Any]:
        if self.method != "GET":
            return [_IDEMPOTENCY_KEY]
        query = self.view.get_request_serializer_class()
        return [query] if query else []


class StoredJsonExtension(OpenApiSerializerFieldExtension):  # type: ignore[no-untyped-call]
    """Describes a `StoredJsonField` by its shape, or else as any JSON."""

    target_class = StoredJsonField

    def map_serializer_field(self, auto_schema: AutoSchema, direction: Any) -> dict[str, Any]:
        shape = self.target.shape
        return describe_types([shape], auto_schema.registry)[0] if shape else {}


def add_problems(result: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
    """Add the error responses, which all operations share, to the finished document."""
    result["components"]["schemas"]["Problem"] = _PROBLEM
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for operations in result["paths"].values():
        for operation in operations.values():
            for status, text in _PROBLEMS.items():
                operation["responses"].setdefault(status, {"description": text, "content": content})
    return result
