"""The base of every resource: reading by role, and acting through a service."""

import hashlib
import json
from collections.abc import Callable
from functools import partial, wraps
from typing import Any, ClassVar

from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.db.models.functions import Lower
from django.http.response import HttpResponseBase
from django.utils import translation
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, OpenApiResponse, extend_schema
from rest_framework import decorators, exceptions, filters, viewsets
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.encoders import JSONEncoder

from labuncert.core import audit
from labuncert.core.access import EVERYONE, require_role
from labuncert.core.approval import sign
from labuncert.core.fields import MomentField
from labuncert.core.lists import SearchFilters
from labuncert.core.models import AuditEntry, Record, Role, Submission, User
from labuncert.core.pages import without_secrets
from labuncert.documents.languages import in_language

from .fields import Body, as_text
from .protocol import MAX_BYTES, Conflict

# For requests that carry a file, or a study's data.
LARGE = 30 * 2**20
OBJECT = {"type": "object", "additionalProperties": {}}
_KEY = OpenApiParameter(
    "Idempotency-Key",
    str,
    "header",
    description="Sending the same key and body again repeats the answer, not the act.",
)


class PageFilters(filters.BaseFilterBackend):
    """The filters of the record's list page, and `changed_since`."""

    def filter_queryset(self, request: Request, queryset: Any, view: Any) -> Any:
        if view.action != "list":
            return queryset
        if view.filters:
            found = view.filters(request.query_params, queryset=queryset, request=request)
            if not found.is_valid():
                raise exceptions.ValidationError(dict(found.errors))
            queryset = found.qs
        if asked := request.query_params.get("changed_since"):
            try:
                entries = AuditEntry.objects.filter(at__gte=MomentField().clean(asked))
            except ValidationError as error:
                raise exceptions.ValidationError({"changed_since": error.messages}) from None
            if queryset.model is AuditEntry:
                return queryset & entries
            # Lower() keeps SQLite to the index of times, away from that of kinds.
            kind = queryset.model._meta.label_lower
            changed = entries.alias(kind=Lower("record_type")).filter(kind=kind)
            queryset = queryset.filter(pk__in=changed.values("record_id"))
        return queryset

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        known = (
            {name: str(item.label) for name, item in view.filters.base_filters.items()}
            if view.filters
            else {}
        )
        known["changed_since"] = "Only records saved at or after this ISO 8601 time."
        return [
            {
                "name": name,
                "in": "query",
                "required": False,
                "description": text,
                "schema": {"type": "string"},
            }
            for name, text in known.items()
        ]


class Endpoints(viewsets.GenericViewSet[Any]):
    roles: ClassVar[tuple[Role, ...]] = EVERYONE
    filters: ClassVar[type[SearchFilters] | None] = None
    max_bytes: ClassVar[int] = MAX_BYTES
    filter_backends = [PageFilters]
    lookup_value_converter = "int"

    @classmethod
    def as_view(cls, *args: Any, **kwargs: Any) -> Any:
        view = super().as_view(*args, **kwargs)
        # Tokens take the place of a sign-in here.
        view.public = True  # type: ignore[attr-defined]
        return view

    def dispatch(self, *args: Any, **kwargs: Any) -> HttpResponseBase:
        # Programs read these strings, so they do not change with anyone's language.
        with translation.override("en"):
            return super().dispatch(*args, **kwargs)

    def check_permissions(self, request: Request) -> None:
        handler = getattr(self, self.action or "", None)
        require_role(self.by, *getattr(handler, "roles", self.roles))

    @property
    def by(self) -> User:
        return self.request.user  # type: ignore[return-value]


class Records(Endpoints, viewsets.ReadOnlyModelViewSet[Any]):
    pass


def changed(record: Any, data: dict[str, Any]) -> Any:
    """The record, with those of the body's keys that are its own fields taken out and set."""
    for field in record._meta.fields:
        if field.editable and field.name in data:
            setattr(record, field.name, data.pop(field.name))
    return record


def act(
    *roles: Role,
    body: Any = Body,
    detail: bool = True,
    answers: Any = None,
    writes: bool = True,
    name: str = "",
) -> Callable[[Callable[..., Any]], Any]:
    """Make a method an endpoint. It gets the record, if `detail`, and the body's keys.

    A `password` reaches it as a `signature`. `create` and `partial_update` are POST and PATCH.
    """

    def declare(method: Callable[..., Any]) -> Any:
        creates, patches = method.__name__ == "create", method.__name__ == "partial_update"
        status = 201 if creates else 200

        @wraps(method)
        def endpoint(self: Endpoints, request: Request, pk: int | None = None) -> Response:
            records = [self.get_object()] if detail and not creates else []
            given = body(data=request.data, partial=patches)
            given.is_valid(raise_exception=True)
            data = dict(given.validated_data)
            if (revision := data.pop("revision", None)) is not None and records:
                records[0].revision = revision
            if "password" in data:
                data["signature"] = sign(self.by, data.pop("password"), request._request)

            language = data.pop("language", None)

            def run() -> Any:
                do = partial(method, self, *records, **data)
                return _shown(self, in_language(language, do) if language else do(), answers)

            return Response(_once(request, run) if writes else run(), status)

        endpoint.roles = roles  # type: ignore[attr-defined]
        responses = (
            {status: OpenApiResponse(answers) if isinstance(answers, dict) else answers}
            if answers
            else None
        )
        described = extend_schema(
            request=body, responses=responses, parameters=[_KEY] if writes else []
        )
        if creates or patches:
            return described(endpoint)
        return described(
            decorators.action(["post"], detail=detail, url_path=name or _path(method))(endpoint)
        )

    return declare


def look(
    *roles: Role, detail: bool = True, answers: Any = OBJECT, media: str = "", query: Any = None
) -> Callable[[Callable[..., Any]], Any]:
    """Make a method a GET endpoint, which answers with JSON or, given its `media`, a file."""

    def declare(method: Callable[..., Any]) -> Any:
        @wraps(method)
        def endpoint(self: Endpoints, request: Request, pk: int | None = None) -> Any:
            records, data = [self.get_object()] if detail else [], {}
            if query:
                given = query(data=request.query_params.dict())
                given.is_valid(raise_exception=True)
                data = given.validated_data
            found = method(self, *records, **data)
            return found if media else Response(_shown(self, found, answers))

        if roles:
            endpoint.roles = roles  # type: ignore[attr-defined]
        shape = OpenApiResponse(answers) if isinstance(answers, dict) else answers
        responses: Any = {(200, media): OpenApiTypes.BINARY} if media else {200: shape}
        described = extend_schema(responses=responses, parameters=[query] if query else [])
        options: dict[str, Any] = {"filter_backends": [], "pagination_class": None}
        return described(
            decorators.action(["get"], detail=detail, url_path=_path(method), **options)(endpoint)
        )

    return declare


def _path(method: Callable[..., Any]) -> str:
    return method.__name__.replace("_", "-")


def _shown(view: Endpoints, found: Any, answers: Any) -> Any:
    if isinstance(answers, dict):
        return as_text(found)
    serializer = answers or view.get_serializer_class()
    serializer = type(serializer.child) if hasattr(serializer, "child") else serializer
    many = isinstance(found, list | QuerySet)
    if isinstance(found, Record):
        found = type(found)._default_manager.get(pk=found.pk)
    return serializer(found, many=many, context=view.get_serializer_context()).data


def _once(request: Request, run: Callable[[], Any]) -> Any:
    key = request.headers.get("Idempotency-Key")
    if not key:
        return run()
    asked = without_secrets(dict(request.data))
    identity, fingerprint = (
        hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()
        for parts in (["api", request.user.pk, key], [request.path, asked])
    )
    with audit.writing():
        if earlier := Submission.objects.filter(key=identity).first():
            known, outcome = json.loads(earlier.outcome)
            if known != fingerprint:
                raise Conflict("This Idempotency-Key was used for another request.")
            return outcome
        outcome = run()
        Submission.remember(identity, json.dumps([fingerprint, outcome], cls=JSONEncoder))
        return outcome
