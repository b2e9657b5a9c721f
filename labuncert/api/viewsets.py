"""The bases of every viewset: access by role, validation, and writing through a service."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, ParamSpec

from django.http.response import HttpResponseBase
from django.utils import translation
from rest_framework import viewsets
from rest_framework.permissions import SAFE_METHODS
from rest_framework.request import Request
from rest_framework.response import Response

from labuncert.core.accounts.access import EVERYONE, require_role
from labuncert.core.models import Record, Role, User
from labuncert.core.pages.lists import SearchFilters
from labuncert.documents.languages import in_language

from .fields import with_decimal_strings
from .filters import ChangedSinceBackend, FilterSetBackend
from .idempotency import run_once
from .protocol import MAX_BYTES
from .schema import ViewSetSchema
from .serializers import BodySerializer, StrictSerializer

P = ParamSpec("P")

# For requests that carry a file, or a study's data.
MAX_UPLOAD_BYTES = 30 * 2**20


class ServiceViewSet(viewsets.GenericViewSet[Any]):
    """Endpoints that validate a request and pass it to a service."""

    # Who may read. A method that writes names its own roles, with `@allow`.
    roles: tuple[Role, ...] = EVERYONE
    # `serializer_class` shows the answer, and these three read the request: that of `create`, of
    # `partial_update`, and of an `@action`, which takes `request_serializer_class` as a keyword.
    create_serializer_class: type[StrictSerializer] | None = None
    update_serializer_class: type[StrictSerializer] | None = None
    request_serializer_class: type[StrictSerializer] | None = None
    max_bytes = MAX_BYTES
    lookup_value_converter = "int"
    schema = ViewSetSchema()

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
        require_role(self.user, *getattr(handler, "roles", self.roles))

    @property
    def user(self) -> User:
        """The user whose token the request carries."""
        return self.request.user  # type: ignore[return-value]

    def get_request_serializer_class(self) -> type[StrictSerializer] | None:
        """Return the serializer of the request's body, or of a GET request's query."""
        if self.action == "create":
            return self.create_serializer_class
        if self.action == "partial_update":
            return self.update_serializer_class
        if self.request.method in SAFE_METHODS:
            return self.request_serializer_class
        return self.request_serializer_class or BodySerializer

    @cached_property
    def request_serializer(self) -> Any:
        """The request's serializer, validated. An invalid request is answered with 400."""
        serializer_class: Any = self.get_request_serializer_class()
        reads = self.request.method in SAFE_METHODS
        serializer = serializer_class(
            data=self.request.query_params.dict() if reads else self.request.data,
            partial=self.action == "partial_update",
            context=self.get_serializer_context(),
        )
        serializer.is_valid(raise_exception=True)
        return serializer

    @cached_property
    def arguments(self) -> dict[str, Any]:
        """The request's validated keys, to pass to a service."""
        return dict(self.request_serializer.arguments)

    def get_object(self) -> Any:
        """Return the record, with the revision that a writer saw. The service checks it."""
        record = super().get_object()
        if self.request.method not in SAFE_METHODS:
            data = self.request_serializer.validated_data
            record.revision = data.get("revision", record.revision)
        return record

    def write(self, service: Callable[P, Any], /, *args: P.args, **kwargs: P.kwargs) -> Response:
        """Call a service, once for each Idempotency-Key, and answer with what it returns.

        Any document that it issues is in the request's `language`.
        """
        language = self.request_serializer.validated_data.get("language")
        call = partial(service, *args, **kwargs)

        def call_and_serialize() -> Any:
            outcome = in_language(language, call) if language else call()
            if not isinstance(outcome, Record):
                return with_decimal_strings(outcome)
            # Read again, so that the answer is the same as that of a later GET.
            return self.get_serializer(type(outcome)._default_manager.get(pk=outcome.pk)).data

        status = 201 if self.action == "create" else 200
        return Response(run_once(self.request, call_and_serialize), status)


class RecordViewSet(ServiceViewSet, viewsets.ReadOnlyModelViewSet[Any]):
    """Also lists and shows the records of one model."""

    # The same filter set as the list's page uses.
    filterset_class: type[SearchFilters] | None = None
    filter_backends = [FilterSetBackend, ChangedSinceBackend]

    def filter_queryset(self, queryset: Any) -> Any:
        return super().filter_queryset(queryset) if self.action == "list" else queryset
