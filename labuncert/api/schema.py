"""Last touches to the OpenAPI document."""

from typing import Any

_PROBLEMS = {
    "400": "The request breaks a rule.",
    "401": "The token is missing, unknown or revoked.",
    "403": "The user's roles do not allow it.",
    "404": "There is no such record.",
    "409": "The record has changed, or the idempotency key was used for another request.",
    "413": "The request is too large.",
    "415": "The body is not application/json.",
    "429": "Too many requests, or too many wrong passwords.",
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


def add_problems(result: dict[str, Any], **kwargs: Any) -> dict[str, Any]:
    result["components"]["schemas"]["Problem"] = _PROBLEM
    content = {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}}
    for operations in result["paths"].values():
        for operation in operations.values():
            for status, text in _PROBLEMS.items():
                operation["responses"].setdefault(status, {"description": text, "content": content})
    return result
