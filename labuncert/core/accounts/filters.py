"""Filter sets, which list pages and the API share."""

from django.utils.translation import gettext_lazy

from ..models import Role
from ..pages.lists import SearchFilters, choice_filter


class UserFilters(SearchFilters):
    """The search, filters and export columns of users."""

    search_fields = ("username", "full_name", "position")
    columns = ("username", "full_name", "position", "email", "roles", "is_active")
    roles = choice_filter(gettext_lazy("Role"), Role.choices, lookup_expr="icontains")
