"""Filter sets, which list pages and the API share."""

from django.db.models import QuerySet
from django.utils.translation import gettext_lazy

from labuncert.core.pages.lists import DayFilter, SearchFilters, choice_filter, record_filter
from labuncert.methods.models import Method
from labuncert.registry.models import Titrant

from . import columns as exported
from . import selectors
from .models import Hold, Result, Sample, Task, Titre


class MaterialFilters(SearchFilters):
    """The search and export columns of materials."""

    search_fields = ("name",)
    columns = (
        "name",
        (
            gettext_lazy("Specification"),
            lambda item: " | ".join(
                f"{s.quantity} {s.limits.text}" for s in item.specifications.all() if s.in_use
            ),
        ),
    )


class SampleFilters(SearchFilters):
    """The search, filters and export columns of samples."""

    search_index = ("id",)
    columns = (
        "number",
        "code",
        "material",
        "customer",
        "description",
        "received_at",
        "sampled_at",
        "sampling",
    )
    material = record_filter(gettext_lazy("Material"), selectors.materials())
    show = choice_filter(
        gettext_lazy("Show"), [("waiting", gettext_lazy("Waiting for readings"))], method="waiting"
    )
    since = DayFilter("received_at", "gte", label=gettext_lazy("From"))
    until = DayFilter("received_at", "lt", label=gettext_lazy("To"))

    def waiting(self, queryset: QuerySet[Sample], name: str, value: str) -> QuerySet[Sample]:
        return queryset.filter(pk__in=Task.objects.values("sample")).order_by("id")


class MeasurementFilters(SearchFilters):
    """Narrows titres or results by method and by the day of measurement."""

    method = record_filter(gettext_lazy("Method"), Method.objects.all())
    since = DayFilter("measured_at", "gte", label=gettext_lazy("From"))
    until = DayFilter("measured_at", "lt", label=gettext_lazy("To"))


class TitreFilters(MeasurementFilters):
    """The search, filters and export columns of titres."""

    search_fields = ("number", "titrant__code")
    columns = exported.TITRES
    kind = choice_filter(gettext_lazy("Kind"), Titre.Kind.choices)
    titrant = record_filter(gettext_lazy("Titrant batch"), Titrant.objects.all())
    status = choice_filter(gettext_lazy("Status"), Titre.Status.choices)


class ResultFilters(MeasurementFilters):
    """The search, filters and export columns of results."""

    search_index = ("id", "sample", "titre")
    columns = exported.RESULTS
    material = record_filter(
        gettext_lazy("Material"), selectors.materials(), field_name="sample__material"
    )
    status = choice_filter(
        gettext_lazy("Status"),
        [*Result.Status.choices, ("unfinished", gettext_lazy("Draft or returned"))],
        method="with_status",
    )

    def with_status(self, queryset: QuerySet[Result], name: str, status: str) -> QuerySet[Result]:
        return queryset.filter(status__in=Result.DRAFTS if status == "unfinished" else [status])


class HoldFilters(SearchFilters):
    """The search, filters and export columns of holds."""

    search_fields = ("number", "reason")
    columns = (
        "number",
        "reason",
        "method",
        "placed_at",
        "since",
        "until",
        "status",
        "cause",
        "action",
    )
    status = choice_filter(gettext_lazy("Status"), Hold.Status.choices)
