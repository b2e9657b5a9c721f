"""Filter sets, which list pages and the API share."""

from operator import attrgetter

from django.apps import apps
from django.utils.text import capfirst
from django.utils.translation import gettext_lazy

from labuncert.core.models import Record, User
from labuncert.core.pages.lists import DayFilter, SearchFilters, choice_filter, record_filter


def _kinds() -> list[tuple[str, str]]:
    kinds = (model._meta for model in apps.get_models() if issubclass(model, Record))
    return sorted(
        ((kind.label_lower, str(capfirst(kind.verbose_name))) for kind in kinds), key=lambda k: k[1]
    )


class TrailFilters(SearchFilters):
    """The search, filters and export columns of the audit trail."""

    search_fields = ("label", "reason", "action")
    columns = (
        *(
            (name, attrgetter(name))
            for name in (
                "sequence",
                "at",
                "user",
                "action",
                "reason",
                "record_type",
                "record_id",
                "label",
                "content",
                "previous_hash",
                "hash",
            )
        ),
    )
    record_type = choice_filter(gettext_lazy("Kind"), _kinds)
    user = record_filter(gettext_lazy("User"), User.objects.all())
    since = DayFilter("at", "gte", label=gettext_lazy("From"))
    until = DayFilter("at", "lt", label=gettext_lazy("To"))
