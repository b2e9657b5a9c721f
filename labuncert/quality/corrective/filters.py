"""The filter set of corrective actions, which their page and the API share."""

from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import SearchFilters, choice_filter

from ..models import CorrectiveAction


class ActionFilters(SearchFilters):
    """The search, filters and export columns of corrective actions."""

    search_fields = ("number", "problem", "plan", "owner__full_name", "hold__number")
    columns = (
        "number",
        "hold",
        "problem",
        "plan",
        "owner",
        "due_on",
        "work_done",
        "done_at",
        "check_on",
        "evidence",
        "checked_by",
        "closed_at",
        "status",
    )
    status = choice_filter(gettext_lazy("Status"), CorrectiveAction.Status.choices)
