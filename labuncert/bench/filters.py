"""Filter sets, which list pages and the API share."""

from django.db.models import OuterRef, QuerySet, Subquery
from django.utils.translation import gettext_lazy

from labuncert.core.models import User
from labuncert.core.pages.lists import DayFilter, SearchFilters, choice_filter, record_filter
from labuncert.methods.models import Method
from labuncert.registry.models import Instrument, Titrant

from . import columns as exported
from . import customers, selectors
from .models import (
    Authorisation,
    CheckSchedule,
    Hold,
    Order,
    Point,
    Result,
    Retest,
    Sample,
    Titre,
    WorksheetRow,
)
from .models.customers import contact_text
from .rounds import uncancelled
from .shift_filters import ShiftFilters


class MaterialFilters(SearchFilters):
    """The search and export columns of materials."""

    search_fields = ("name",)
    columns = (
        "name",
        (
            gettext_lazy("Specification"),
            lambda item: " | ".join(
                f"{s.quantity} {s.limits.text}"
                for s in item.specifications.all()
                if s.in_use and not s.customer_id
            ),
        ),
    )


class CustomerFilters(SearchFilters):
    """The search and export columns of customers."""

    search_fields = ("name",)
    columns = (
        "name",
        (gettext_lazy("Contacts"), lambda item: " | ".join(map(contact_text, item.contacts))),
        "language",
        "rule",
    )


class PointFilters(SearchFilters):
    """The search, filters and export columns of sampling points."""

    search_fields = ("code", "name")
    columns = (
        "code",
        "name",
        "material",
        (gettext_lazy("Schedule"), lambda point: point.schedule),
        "allowed_minutes",
        (gettext_lazy("Panel of tests"), lambda point: " | ".join(map(str, point.panel.all()))),
        "in_use",
    )
    material = record_filter(gettext_lazy("Material"), selectors.materials())


class OrderFilters(SearchFilters):
    """The search and filters of ordered tests."""

    search_index = ("sample",)
    sample = record_filter(gettext_lazy("Sample"), Sample.objects.all())
    point = record_filter(
        gettext_lazy("Sampling point"), Point.objects.all(), field_name="sample__point"
    )
    method = record_filter(gettext_lazy("Method"), Method.objects.all())
    status = choice_filter(gettext_lazy("Status"), Order.Status.choices)


class WorksheetRowFilters(SearchFilters):
    """The search and filters of worksheet rows."""

    search_index = ("sample",)
    sample = record_filter(gettext_lazy("Sample"), Sample.objects.all())
    method = record_filter(gettext_lazy("Method"), Method.objects.all())
    status = choice_filter(gettext_lazy("Status"), WorksheetRow.Status.choices)


class SampleFilters(ShiftFilters):
    """The search, filters and export columns of samples."""

    search_index = ("id",)
    time_fields = ("round_at", "received_at")
    columns = (
        "number",
        "code",
        "material",
        "customer",
        "description",
        (gettext_lazy("received at"), lambda s: s.received_at if s.has_receipt else None),
        "sampled_at",
        "sampling",
        "point",
        "round_at",
        (gettext_lazy("Sampling time"), lambda sample: sample.sampling_time),
    )
    material = record_filter(gettext_lazy("Material"), selectors.materials())
    point = record_filter(gettext_lazy("Sampling point"), Point.objects.all())
    customer_record = record_filter(gettext_lazy("Customer"), customers.customers())
    show = choice_filter(
        gettext_lazy("Show"),
        [
            ("waiting", gettext_lazy("Waiting for readings")),
            ("rounds", gettext_lazy("Rounds")),
            ("missed", gettext_lazy("Missed")),
        ],
        method="showing",
    )
    since = DayFilter("received_at", "gte", label=gettext_lazy("From"))
    until = DayFilter("received_at", "lt", label=gettext_lazy("To"))

    def showing(self, queryset: QuerySet[Sample], name: str, value: str) -> QuerySet[Sample]:
        if value == "missed":
            missed = Order.objects.filter(status=Order.Status.MISSED)
            return queryset.filter(pk__in=missed.values("sample"))
        if value == "rounds":
            return uncancelled(queryset.exclude(round_at=None)).order_by("round_at", "code")
        waiting = queryset.filter(pk__in=selectors.worklist().values("sample"))
        own = selectors.worklist().filter(sample=OuterRef("pk"))
        return waiting.order_by(Subquery(own.values("due_at")[:1]), "id")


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


class ResultFilters(ShiftFilters, MeasurementFilters):
    """The search, filters and export columns of results."""

    search_index = ("id", "sample", "titre")
    time_fields = ("measured_at",)
    columns = exported.RESULTS
    material = record_filter(
        gettext_lazy("Material"), selectors.materials(), field_name="sample__material"
    )
    point = record_filter(
        gettext_lazy("Sampling point"), Point.objects.all(), field_name="sample__point"
    )
    status = choice_filter(
        gettext_lazy("Status"),
        [*Result.Status.choices, ("unfinished", gettext_lazy("Draft or returned"))],
        method="with_status",
    )

    def page_rows(self) -> QuerySet[Result]:
        return selectors.listed(self.qs)

    def export_rows(self) -> QuerySet[Result]:
        unread = "parameters", "answers", "entered_at", "sample__received_at"
        rows = selectors.for_calculations(selectors.results(self.qs)).defer(*unread)
        return rows.prefetch_related("titre")

    def with_status(self, queryset: QuerySet[Result], name: str, status: str) -> QuerySet[Result]:
        return queryset.filter(status__in=Result.DRAFTS if status == "unfinished" else [status])


class RetestFilters(SearchFilters):
    """The search and filters of retests."""

    search_fields = ("number", "sample__code")
    status = choice_filter(gettext_lazy("Status"), Retest.Status.choices)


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


class AuthorisationFilters(SearchFilters):
    """The search, filters and export columns of authorisations."""

    search_fields = ("user__full_name", "method__code", "evidence")
    columns = (
        "user", "method", "is_trainee", "valid_from", "valid_until", "evidence", "granted_by",
        "granted_at", "revoked_from",
    )  # fmt: skip
    user = record_filter(
        gettext_lazy("Analyst"), User.objects.filter(pk__in=Authorisation.objects.values("user"))
    )
    method = record_filter(gettext_lazy("Method"), Method.objects.all())


class CheckScheduleFilters(SearchFilters):
    """The search and filter of schedules of checks."""

    search_fields = ("standard", "instrument__code")
    instrument = record_filter(gettext_lazy("Instrument"), Instrument.objects.all())


class CheckFilters(SearchFilters):
    """The search, filters and export columns of one schedule's checks."""

    search_fields = ("remarks", "analyst__full_name")
    columns = (
        "checked_at", "reading", "nominal", "tolerance",
        (gettext_lazy("Unit"), lambda check: check.schedule.unit),
        "is_good", "analyst", "entered_at", "remarks", "status",
    )  # fmt: skip
    since = DayFilter(label=gettext_lazy("From"), field_name="checked_at", lookup_expr="gte")
    until = DayFilter(label=gettext_lazy("To"), field_name="checked_at", lookup_expr="lt")


class ScheduledCheckFilters(CheckFilters):
    """The same, for the checks of all schedules."""

    schedule = record_filter(gettext_lazy("schedule of checks"), CheckSchedule.objects.all())
    instrument = record_filter(
        gettext_lazy("Instrument"), Instrument.objects.all(), field_name="schedule__instrument"
    )
