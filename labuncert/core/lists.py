"""Lists with search, filters and pages."""

import re
from datetime import date, datetime, time, timedelta
from typing import Any, ClassVar

import django_filters
from django import forms
from django.db.models import Q, QuerySet
from django.http import HttpResponse
from django.shortcuts import render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from .access import Request
from .fields import DayField

PAGE_SIZE = 50


class DayFilter(django_filters.Filter):
    """Bounds a time by a whole local day: "gte" from its start, "lt" through its end."""

    field_class = DayField

    def filter(self, qs: QuerySet[Any], value: date | None) -> QuerySet[Any]:
        if value is None:
            return qs
        day = value + timedelta(days=self.lookup_expr == "lt")
        start = datetime.combine(day, time(), timezone.get_current_timezone())
        return qs.filter(**{f"{self.field_name}__{self.lookup_expr}": start})


class SearchFilters(django_filters.FilterSet):
    q = django_filters.CharFilter(
        label=_("Search"), method="search", max_length=200, widget=forms.SearchInput
    )
    search_fields: ClassVar[tuple[str, ...]] = ()

    def search(self, queryset: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        for word in text.split():
            # SQLite's icontains ignores case in ASCII only.
            anywhere = [Q(**{f"{field}__iregex": re.escape(word)}) for field in self.search_fields]
            queryset = queryset.filter(Q(*anywhere, _connector=Q.OR))
        return queryset


def choice_filter(label: Any, choices: Any, **kwargs: Any) -> Any:
    return django_filters.ChoiceFilter(label=label, choices=choices, empty_label=_("All"), **kwargs)


def record_filter(label: Any, queryset: QuerySet[Any], **kwargs: Any) -> Any:
    return django_filters.ModelChoiceFilter(
        label=label, queryset=queryset, empty_label=_("All"), **kwargs
    )


def list_context(
    request: Request, filters: type[SearchFilters], queryset: QuerySet[Any], size: int = PAGE_SIZE
) -> dict[str, Any]:
    found = filters(request.GET, queryset=queryset, request=request)
    asked = request.GET.get("page", "")
    page = max(int(asked), 1) if asked.isdecimal() and len(asked) < 8 else 1
    # One row too many shows whether there is a next page, without counting the whole table.
    rows = list(found.qs[(page - 1) * size : page * size + 1]) if found.is_valid() else []
    return {
        "filters": found.form,
        "filtered": found.form.has_changed() or page > 1,
        "rows": rows[:size],
        "page": page,
        "next_page": page + 1 if len(rows) > size else None,
    }


def list_page(
    request: Request,
    filters: type[SearchFilters],
    queryset: QuerySet[Any],
    template: str,
    **context: Any,
) -> HttpResponse:
    return render(request, template, list_context(request, filters, queryset) | context)
