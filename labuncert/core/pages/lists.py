"""Lists with search, filters and pages."""

from datetime import date, datetime, time, timedelta
from typing import Any, ClassVar

import django_filters
from django import forms
from django.db.models import Q, QuerySet
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.utils import timezone
from django.utils.translation import gettext_lazy as _

from ..accounts.access import Request
from ..fields import DayField
from ..records import lookalikes, search
from . import labels
from .exports import FORMATS, Column, export_page

PAGE_SIZE = 50
MOST_WORDS = 8


def between_days(
    queryset: QuerySet[Any], field: str, first: date | None, last: date | None
) -> QuerySet[Any]:
    """Bound a time by whole local days, in a way that its index can serve."""
    return queryset.filter(within_days(field, first, last))


def within_days(field: str, first: date | None, last: date | None) -> Q:
    """The condition that `between_days` applies."""
    zone = timezone.get_current_timezone()
    ends = {"gte": first, "lt": last and last + timedelta(days=1)}
    return Q(
        *(
            (f"{field}__{lookup}", datetime.combine(day, time(), zone))
            for lookup, day in ends.items()
            if day
        )
    )


class DayFilter(django_filters.Filter):
    """Bounds a time by a whole local day: "gte" from its start, "lt" through its end."""

    field_class = DayField

    def filter(self, qs: QuerySet[Any], value: date | None) -> QuerySet[Any]:
        ends = (value, None) if self.lookup_expr == "gte" else (None, value)
        return between_days(qs, self.field_name, *ends)


class SearchFilters(django_filters.FilterSet):
    q = django_filters.CharFilter(
        label=_("Search"), method="search", max_length=200, widget=forms.SearchInput
    )
    search_fields: ClassVar[tuple[str, ...]] = ()
    # For a large table, in their place: "id" or foreign keys, which lead to `searched` records.
    search_index: ClassVar[tuple[str, ...]] = ()
    # What an export of the list holds.
    columns: ClassVar[tuple[Column, ...]] = ()

    def page_rows(self) -> QuerySet[Any]:
        """The filtered records as a page reads them, which may be less than an export needs."""
        return self.qs  # type: ignore[no-any-return]

    def export_rows(self) -> QuerySet[Any]:
        """The filtered records, with all that `columns` read of them."""
        return self.qs  # type: ignore[no-any-return]

    def search(self, queryset: QuerySet[Any], name: str, text: str) -> QuerySet[Any]:
        for word in text.split()[:MOST_WORDS]:
            conditions = [_containing(field, word) for field in self.search_fields]
            conditions += [_indexed(queryset.model, link, word) for link in self.search_index]
            queryset = queryset.filter(Q(*conditions, _connector=Q.OR))
        return queryset


def _containing(field: str, word: str) -> Q:
    # SQLite's icontains ignores case in ASCII only.
    return Q(**{f"{field}__iregex": lookalikes.pattern(word)})


def _indexed(model: Any, link: str, word: str) -> Q:
    target, path = (
        (model, "") if link == "id" else (model._meta.get_field(link).related_model, f"{link}__")
    )
    keys = search.matches(target, word)
    if keys is None:
        return Q(*(_containing(path + field, word) for field in target.searched), _connector=Q.OR)
    return Q(**{f"{link}__in": keys})


def choice_filter(label: Any, choices: Any, **kwargs: Any) -> Any:
    return django_filters.ChoiceFilter(label=label, choices=choices, empty_label=_("All"), **kwargs)


def record_filter(label: Any, queryset: QuerySet[Any], **kwargs: Any) -> Any:
    return django_filters.ModelChoiceFilter(
        label=label, queryset=queryset, empty_label=_("All"), **kwargs
    )


def list_context(
    request: Request, filters: type[SearchFilters], queryset: QuerySet[Any], size: int = PAGE_SIZE
) -> dict[str, Any]:
    """The context for one page of a filtered list, with its filter form."""
    filter_set = filters(request.GET, queryset=queryset, request=request)
    context = page_of(request, filter_set.page_rows() if filter_set.is_valid() else [], size)
    return context | {
        "filters": filter_set.form,
        "filtered": filter_set.form.has_changed() or context["page"] > 1,
    }


def page_of(request: Request, items: Any, size: int) -> dict[str, Any]:
    """The context for the requested page of `items`: `rows`, `page` and `next_page`."""
    requested = request.GET.get("page", "")
    page = max(int(requested), 1) if requested.isdecimal() and len(requested) < 8 else 1
    # One row too many shows whether there is a next page, without counting the whole table.
    rows = list(items[(page - 1) * size : page * size + 1])
    return {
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
) -> HttpResponseBase:
    """A filtered list as a page, a spreadsheet or labels, whichever the query asks for.

    A scanned label in the search box leads straight to its record.
    """
    meta, labelled = queryset.model._meta, hasattr(queryset.model, "label_lines")
    route = f"{meta.app_label}:{meta.model_name}"
    if labelled and (key := labels.record_key(request.GET.get("q", ""), route)):
        return redirect(route, key)
    kind, printing = request.GET.get("export", ""), labelled and "labels" in request.GET
    if kind in FORMATS or printing:
        filter_set = filters(request.GET, queryset=queryset, request=request)
        if filter_set.is_valid() and printing:
            only = request.GET.get("only", "")
            chosen = (
                filter_set.qs.filter(pk=only)
                if only.isdecimal() and len(only) < 19
                else filter_set.qs
            )
            return labels.label_page(request, chosen[: labels.MOST_LABELS])
        if filter_set.is_valid():
            return export_page(request, filter_set.export_rows(), filters.columns, kind)
    context["labelled"] = labelled
    return render(request, template, list_context(request, filters, queryset) | context)
