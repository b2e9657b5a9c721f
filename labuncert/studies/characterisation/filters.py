"""Filter sets, which list pages and the API share."""

from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import SearchFilters, choice_filter

from ..models import Characterisation


class CharacterisationFilters(SearchFilters):
    """The search, filters and export columns of characterisations."""

    search_fields = ("number", "instrument__code")
    columns = ("number", "instrument", "valid_until", "status", "approved_at")
    status = choice_filter(gettext_lazy("Status"), Characterisation.Status.choices)
