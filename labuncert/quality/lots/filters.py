"""The filter set of lots, which their page and the API share."""

from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import SearchFilters


class LotFilters(SearchFilters):
    """The search and export columns of lots."""

    search_fields = ("code", "description")
    columns = (
        "code",
        "material",
        "description",
        (gettext_lazy("Mass"), lambda lot: lot.mass),
        "mass_unit",
        "weighing_uncertainty",
        "include_sampling",
    )
