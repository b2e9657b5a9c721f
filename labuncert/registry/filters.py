"""Filter sets, which list pages and the API share."""

from collections.abc import Callable
from typing import ClassVar

from django.db.models import QuerySet
from django.utils import timezone
from django.utils.text import capfirst
from django.utils.translation import gettext as _
from django.utils.translation import gettext_lazy

from labuncert.core.pages.exports import Column
from labuncert.core.pages.lists import SearchFilters, choice_filter

from . import vocabulary
from .models import Instrument, Stock


class StockFilters(SearchFilters):
    """The search, filters and export columns of titrant batches, and the base for CRMs."""

    search_fields: ClassVar[tuple[str, ...]] = ("code", "name")
    columns: ClassVar[tuple[Column, ...]] = (
        "code",
        "name",
        "prepared_on",
        "expires_on",
        "in_use",
        "notes",
    )
    state = choice_filter(
        gettext_lazy("State"),
        [
            ("usable", gettext_lazy("In date")),
            ("expired", gettext_lazy("Expired")),
            ("unused", gettext_lazy("Not in use")),
        ],
        method="in_state",
    )

    def in_state(self, queryset: QuerySet[Stock], name: str, state: str) -> QuerySet[Stock]:
        if state == "unused":
            return queryset.filter(in_use=False)
        today, in_use = timezone.localdate(), queryset.filter(in_use=True)
        usable = [
            item.pk for item in in_use.filter(expires_on__gte=today) if item.last_day >= today
        ]
        return in_use.filter(pk__in=usable) if state == "usable" else in_use.exclude(pk__in=usable)


class CrmFilters(StockFilters):
    """The search, filters and export columns of CRMs."""

    search_fields = ("code", "name", "lot", "producer", "certificate_number")
    columns = (
        "code",
        "name",
        "lot",
        "producer",
        "certificate_number",
        "certified_on",
        "expires_on",
        "in_use",
        (
            gettext_lazy("Certified values"),
            lambda crm: " | ".join(f"{v.component} {v}" for v in crm.certified_values),
        ),
        "opened_on",
        "days_after_opening",
        "notes",
    )


def _of_certificate(name: str) -> Callable[[Instrument], object]:
    """Gives a field of an instrument's certificate, if an import could enter that one again.

    One that rests on approved work, or has an erratum, is more than its figures.
    """

    def read(instrument: Instrument) -> object:
        certificate = instrument.certificate
        is_typed = certificate and not (certificate.basis or certificate.errata)
        return getattr(certificate, name) if is_typed else None

    return read


class InstrumentFilters(SearchFilters):
    """The search, filters and export columns of instruments."""

    search_fields = ("code", "name", "serial_number")
    columns = (
        "code",
        "kind",
        "name",
        "serial_number",
        "range_min",
        "range_max",
        "unit",
        "in_service",
        (gettext_lazy("Uncertainty"), lambda item: item.certificate and item.certificate.summary),
        (
            gettext_lazy("Last valid day"),
            lambda item: item.certificate and item.certificate.valid_until,
        ),
        (gettext_lazy("certificate number"), _of_certificate("number")),
        (gettext_lazy("issued by"), _of_certificate("issuer")),
        (gettext_lazy("calibrated on"), _of_certificate("calibrated_on")),
        (gettext_lazy("Certificate's figures"), _of_certificate("figures")),
        "notes",
    )
    kind = choice_filter(
        gettext_lazy("Kind"),
        lambda: [(kind, capfirst(_(kind))) for kind in vocabulary.instrument_kinds()],
    )
    in_service = choice_filter(
        gettext_lazy("State"),
        [("1", gettext_lazy("In service")), ("0", gettext_lazy("Out of service"))],
    )
