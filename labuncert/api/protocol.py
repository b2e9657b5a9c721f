"""What every endpoint shares: tokens, JSON in, errors out, and pages."""

import re
from collections.abc import Mapping
from typing import Any

from django.core import exceptions as django
from django.http import Http404
from drf_spectacular.extensions import OpenApiAuthenticationExtension
from rest_framework import authentication, exceptions, pagination, parsers
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.errors import Busy, Stale
from labuncert.core.models import User
from labuncert.files.json_text import Repeated, load_json
from labuncert.metrology.errors import InputError

from .tokens import holder_of

MAX_BYTES = 2**20
_MAX_DEPTH = 30


class TooLarge(exceptions.APIException):
    status_code = 413


class Conflict(exceptions.APIException):
    status_code = 409


class Bearer(authentication.BaseAuthentication):
    def authenticate(self, request: Request) -> tuple[User, None]:
        # Set only by a worker, for a request whose token was checked when it was queued.
        if queued_by := getattr(request, "job_user", None):
            return queued_by, None
        scheme, _space, secret = request.headers.get("Authorization", "").partition(" ")
        user = holder_of(secret.strip()) if scheme.lower() == "bearer" else None
        if user is None:
            raise exceptions.AuthenticationFailed(
                "Send a valid token as “Authorization: Bearer …”."
            )
        return user, None

    def authenticate_header(self, request: Request) -> str:
        return "Bearer"


class BearerScheme(OpenApiAuthenticationExtension):  # type: ignore[no-untyped-call]
    target_class = Bearer
    name = "token"

    def get_security_definition(self, auto_schema: Any) -> dict[str, str]:
        return {"type": "http", "scheme": "bearer"}


class DecimalJson(parsers.BaseParser):
    """Numbers stay as they were written, so 31.50 keeps its zero."""

    media_type = "application/json"

    def parse(
        self,
        stream: Any,
        media_type: str | None = None,
        parser_context: Mapping[str, Any] | None = None,
    ) -> Any:
        limit = getattr((parser_context or {}).get("view"), "max_bytes", MAX_BYTES)
        data = stream.read(limit + 1)
        if len(data) > limit:
            raise TooLarge(f"The request is too large: the limit here is {limit} bytes.")
        body = load_json(data, max_bytes=limit)
        _require_storable(body, 0)
        if parser_context:
            # A job keeps the request as it was written.
            parser_context["request"].raw_body = data
        return body


def _require_storable(value: Any, depth: int) -> None:
    if depth > _MAX_DEPTH:
        raise exceptions.ParseError("The JSON is nested too deeply.")
    if isinstance(value, Repeated):
        raise exceptions.ParseError("A key is given twice.")
    if isinstance(value, str) and re.search("[\0\ud800-\udfff]", value):
        raise exceptions.ParseError("Text may not hold a null character or half a surrogate pair.")
    for item in (
        [*value, *value.values()]
        if isinstance(value, dict)
        else value
        if isinstance(value, list)
        else ()
    ):
        _require_storable(item, depth + 1)


class Pages(pagination.CursorPagination):
    ordering = "-pk"
    page_size, max_page_size, page_size_query_param = 50, 500, "page_size"

    def decode_cursor(self, request: Request) -> Any:
        cursor = super().decode_cursor(request)
        if cursor and not re.fullmatch(r"[0-9]{1,18}", str(cursor.position or 0)):
            raise exceptions.NotFound(self.invalid_cursor_message)
        return cursor


def on_error(error: Exception, context: Any) -> Response | None:
    """Every error is {"error": a sentence, "fields": {name: [sentences]}}."""
    detail: Any = str(error)
    if isinstance(error, django.ValidationError):
        detail = error.message_dict if hasattr(error, "error_dict") else error.messages
        status = 409 if isinstance(error, Stale) else 503 if isinstance(error, Busy) else 400
    elif isinstance(error, exceptions.APIException):
        detail, status = error.detail, error.status_code
    elif isinstance(error, Http404):
        detail, status = "There is no such record.", 404
    elif isinstance(error, django.PermissionDenied | InputError | OverflowError):
        status = 403 if isinstance(error, django.PermissionDenied) else 400
    else:
        return None
    fields: dict[str, list[str]] = {}
    _flatten(detail, (), fields)
    text = " ".join(
        f"{name}: {line}" if name else line for name, lines in fields.items() for line in lines
    )
    fields.pop("", None)
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    if wait := 10 if status == 503 else getattr(error, "wait", None):
        headers["Retry-After"] = str(wait)
    return Response({"error": text, "fields": fields}, status, headers=headers)


def _flatten(detail: Any, path: tuple[str, ...], messages: dict[str, list[str]]) -> None:
    if isinstance(detail, dict):
        for key, item in detail.items():
            _flatten(
                item,
                path if key in ("__all__", "non_field_errors") else (*path, str(key)),
                messages,
            )
    elif isinstance(detail, list):
        for index, item in enumerate(detail):
            _flatten(item, (*path, str(index)) if isinstance(item, dict | list) else path, messages)
    else:
        name = re.sub(
            r"^p(\d+)-", lambda cell: f"portions.{int(cell[1]) - 1}.readings.", ".".join(path)
        )
        messages.setdefault(name, []).append(str(detail))
