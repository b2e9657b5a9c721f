"""The filter set of results that a manager can pick."""

import django_filters
from django import forms
from django.db.models import QuerySet

from labuncert.bench import selectors as bench
from labuncert.bench.filters import MeasurementFilters
from labuncert.bench.models import Result


class PickFilters(MeasurementFilters):
    """Narrows the results from which a manager picks some to approve or report."""

    search_index = ("id", "sample", "titre")
    result = django_filters.NumberFilter("pk", widget=forms.HiddenInput, max_value=2**63 - 1)
    sample = django_filters.NumberFilter("sample", widget=forms.HiddenInput, max_value=2**63 - 1)

    def page_rows(self) -> QuerySet[Result]:
        return bench.listed(self.qs)
