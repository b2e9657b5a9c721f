"""The filters of a list: those of its page, and `changed_since`."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db.models.functions import Lower
from rest_framework import exceptions, filters
from rest_framework.request import Request

from labuncert.core.fields import MomentField
from labuncert.core.models import AuditEntry


class FilterSetBackend(filters.BaseFilterBackend):
    """Filters a list by the viewset's `filterset_class`."""

    def filter_queryset(self, request: Request, queryset: Any, view: Any) -> Any:
        if not view.filterset_class:
            return queryset
        filterset = view.filterset_class(request.query_params, queryset=queryset, request=request)
        if not filterset.is_valid():
            raise exceptions.ValidationError(dict(filterset.errors))
        return filterset.qs

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        declared = view.filterset_class.base_filters if view.filterset_class else {}
        return [_parameter(name, str(item.label)) for name, item in declared.items()]


class ChangedSinceBackend(filters.BaseFilterBackend):
    """Keeps the records that the audit trail shows as saved at or after a time."""

    def filter_queryset(self, request: Request, queryset: Any, view: Any) -> Any:
        since = request.query_params.get("changed_since")
        if not since:
            return queryset
        try:
            entries = AuditEntry.objects.filter(at__gte=MomentField().clean(since))
        except ValidationError as error:
            raise exceptions.ValidationError({"changed_since": error.messages}) from None
        if queryset.model is AuditEntry:
            return queryset & entries
        # Lower() keeps SQLite to the index of times, away from that of kinds.
        kind = queryset.model._meta.label_lower
        changes = entries.alias(kind=Lower("record_type")).filter(kind=kind)
        return queryset.filter(pk__in=changes.values("record_id"))

    def get_schema_operation_parameters(self, view: Any) -> list[dict[str, Any]]:
        return [_parameter("changed_since", "Only records saved at or after this ISO 8601 time.")]


def _parameter(name: str, description: str) -> dict[str, Any]:
    return {
        "name": name,
        "in": "query",
        "required": False,
        "description": description,
        "schema": {"type": "string"},
    }
