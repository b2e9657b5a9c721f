"""The filter set of sampling studies, which their page and the API share."""

from django.utils.translation import gettext_lazy

from labuncert.bench.models import Point
from labuncert.core.pages.lists import SearchFilters, choice_filter, record_filter

from ..models import SamplingStudy


class SamplingStudyFilters(SearchFilters):
    """The search, filters and export columns of sampling studies."""

    search_fields = ("number", "point__code", "point__name")
    columns = ("number", "point", "method", "variant", "since", "until", "valid_until", "status")
    point = record_filter(gettext_lazy("Sampling point"), Point.objects.all())
    status = choice_filter(gettext_lazy("Status"), SamplingStudy.Status.choices)
