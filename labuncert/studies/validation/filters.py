"""Filter sets, which list pages and the API share."""

from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import SearchFilters, choice_filter

from ..models import Study


class StudyFilters(SearchFilters):
    """The search, filters and export columns of validation studies."""

    search_fields = ("number", "title")
    columns = ("number", "title", "method", "author", "status", "approved_at")
    status = choice_filter(gettext_lazy("Status"), Study.Status.choices)
