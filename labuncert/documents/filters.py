"""Filter sets, which list pages and the API share."""

from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import DayFilter, SearchFilters, choice_filter

from .kinds import KINDS
from .models import Document


class DocumentFilters(SearchFilters):
    """The search, filters and export columns of documents."""

    search_index = ("id",)
    columns = (
        "number",
        (gettext_lazy("Kind"), lambda item: item.type.title),
        "subject",
        "issued_at",
        "issued_by",
        "status",
    )
    kind = choice_filter(gettext_lazy("Kind"), lambda: [(k.code, k.title) for k in KINDS.values()])
    status = choice_filter(gettext_lazy("Status"), Document.Status.choices)
    since = DayFilter("issued_at", "gte", label=gettext_lazy("From"))
    until = DayFilter("issued_at", "lt", label=gettext_lazy("To"))
