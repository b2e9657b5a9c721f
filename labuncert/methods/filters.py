"""Filter sets, which list pages and the API share."""

from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import SearchFilters, choice_filter


class MethodFilters(SearchFilters):
    """The search, filters and export columns of methods."""

    search_fields = ("code", "name")
    columns = ("code", "name", "current", "in_use")
    in_use = choice_filter(
        gettext_lazy("State"), [("1", gettext_lazy("In use")), ("0", gettext_lazy("Not in use"))]
    )
