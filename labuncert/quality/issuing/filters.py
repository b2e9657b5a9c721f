"""The filter set of results that can be reported."""

from typing import Any

from django.db.models import Max, QuerySet
from django.utils.translation import gettext_lazy

from labuncert.bench.models import Result
from labuncert.core.pages.lists import choice_filter

from ..review.filters import PickFilters

RECENT = 5000


class IssueFilters(PickFilters):
    """Narrows the approved results from which a document is made."""

    show = choice_filter(
        gettext_lazy("Show"), [("new", gettext_lazy("Not yet on a certificate"))], method="new"
    )

    def new(self, queryset: QuerySet[Any], name: str, value: str) -> QuerySet[Any]:
        if self.form.changed_data == ["show"]:
            # Where nearly all are certified, looking for the rest would read the whole table.
            last = Result.objects.aggregate(last=Max("pk", default=0))["last"]
            queryset = queryset.filter(pk__gt=last - RECENT)
        return queryset.filter(certificate__isnull=True)
