"""Filter sets, which list pages and the API share."""

from typing import Any

import django_filters
from django import forms
from django.db.models import Max, QuerySet
from django.utils.translation import gettext_lazy

from labuncert.bench.filters import MeasurementFilters
from labuncert.bench.models import Result
from labuncert.core.lists import SearchFilters, choice_filter

RECENT = 5000


class LotFilters(SearchFilters):
    """The search and export columns of lots."""

    search_fields = ("code", "description")
    columns = (
        "code",
        "material",
        "description",
        (gettext_lazy("Mass"), lambda lot: lot.mass),
        "mass_unit",
    )


class PickFilters(MeasurementFilters):
    """Narrows the results from which a manager picks some to approve or report."""

    search_index = ("id", "sample", "titre")
    result = django_filters.NumberFilter("pk", widget=forms.HiddenInput, max_value=2**63 - 1)
    sample = django_filters.NumberFilter("sample", widget=forms.HiddenInput, max_value=2**63 - 1)


class IssueFilters(PickFilters):
    """Narrows the approved results from which a document is made."""

    show = choice_filter(
        gettext_lazy("Show"), [("new", gettext_lazy("Not yet on a certificate"))], method="new"
    )

    def new(self, queryset: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        if self.form.changed_data == ["show"]:
            # Where nearly all are certified, looking for the rest would read the whole table.
            last = Result.objects.aggregate(last=Max("pk", default=0))["last"]
            queryset = queryset.filter(pk__gt=last - RECENT)
        return queryset.filter(certificate__isnull=True)
